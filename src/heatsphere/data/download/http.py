"""HTTP with time-outs, bounded retries, resumption, and a memory of dead hosts."""

import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests
import urllib3
from tqdm import tqdm

Result = TypeVar("Result")
CONNECT_TIMEOUT = 4.0
BACKOFF = 0.5  # seconds, doubled after each try
LONGEST_WAIT = 120.0
TRANSIENT = {403, 408, 429, 500, 502, 503, 504}  # the GDC has answered 403 for open files, briefly


class Unavailable(Exception):
    """This source cannot serve the file; the next one may."""


class _TryAgain(Exception):
    def __init__(self, reason: str, wait: float = 0) -> None:
        super().__init__(reason)
        self.wait = wait


class Client:
    def __init__(self, timeout: float, retries: int) -> None:
        self.timeout, self.retries = (min(timeout, CONNECT_TIMEOUT), timeout), retries
        self.session = requests.Session()
        self.session.headers["Accept-Encoding"] = "identity"  # so that ranges count the file's own bytes
        self.dead: dict[str, str] = {}
        self.answered: set[str] = set()
        self.failures: Counter[str] = Counter()

    def post_json(self, url: str, body: Any) -> Any:
        def attempt() -> Any:
            with self._request("POST", url, json=body) as response:
                try:
                    return response.json()
                except requests.JSONDecodeError:
                    raise _TryAgain("the reply is not JSON") from None

        return self._retrying(url, attempt)

    def download(self, url: str, partial: Path, most: int) -> None:
        """Complete the file `partial`, from where it ends if the server allows, with `most` bytes at most."""

        def attempt() -> None:
            have = partial.stat().st_size if partial.exists() else 0
            with self._request("GET", url, headers={"Range": f"bytes={have}-"} if have else {}) as response:
                if response.status_code == 416:  # nothing past that point; verification decides
                    return
                have = have if response.status_code == 206 else 0
                length = response.headers.get("Content-Length", "")
                total = have + int(length) if length.isdecimal() else None
                bar = tqdm(
                    desc=url.rsplit("/")[-1], total=total, initial=have, unit="B", unit_scale=True, delay=1, leave=False
                )
                with partial.open("ab" if have else "wb") as out, bar:
                    # Some servers label a .gz file as a gzip encoding of its contents.
                    while chunk := response.raw.read1(2**16, decode_content=".gz" not in partial.suffixes):
                        out.write(chunk)
                        bar.update(len(chunk))
                        if out.tell() > most:
                            return

        self._retrying(url, attempt)

    def _request(self, method: str, url: str, **options: Any) -> requests.Response:
        response = self.session.request(method, url, timeout=self.timeout, stream=True, **options)
        self.answered.add(_host(url))
        if response.status_code in (200, 203, 206, 416):
            return response
        response.close()
        if response.status_code in TRANSIENT:
            raise _TryAgain(f"HTTP {response.status_code}", _retry_after(response))
        raise Unavailable(f"HTTP {response.status_code}")

    def _retrying(self, url: str, attempt: Callable[[], Result]) -> Result:
        host = _host(url)
        if host in self.dead:
            raise Unavailable(f"not tried, as the host failed before: {self.dead[host]}")
        for tries in range(self.retries + 1):
            wait, silent = 0.0, False
            try:
                result = attempt()
                self.failures[host] = 0
                return result
            except _TryAgain as error:
                reason, wait = str(error), error.wait
            except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
                silent = "timed out" in str(error)
                reason = "timed out" if silent else f"the connection failed ({type(error).__name__})"
                was_cut = "Connection aborted" in str(error)
                if host not in self.answered and not was_cut:  # no such host, refused, or never a word
                    self.dead[host] = reason
                    break
            if wait > LONGEST_WAIT:
                self.dead[host] = reason = f"{reason}, and asked to wait {wait:.0f} s"
                break
            if tries < self.retries:
                time.sleep(max(wait, BACKOFF * 2**tries))
        self.failures[host] += 1
        if silent or self.failures[host] >= 2:
            self.dead[host] = reason
        raise Unavailable(reason)


def _host(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}"


def _retry_after(response: requests.Response) -> float:
    value = response.headers.get("Retry-After", "")
    if value.isdecimal():
        return float(value)
    with suppress(ValueError, TypeError):
        return (parsedate_to_datetime(value) - datetime.now(UTC)).total_seconds()
    return 0.0
