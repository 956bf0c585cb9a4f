"""The way round GitHub's limit on requests for single files: one request for the archive of their commit."""

import re
import tarfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote

from heatsphere import limits
from heatsphere.io.download.cache import Cache
from heatsphere.io.download.http import Unavailable
from heatsphere.io.download.sources import Source
from heatsphere.transactions import locked

FILES = "https://raw.githubusercontent.com"
ARCHIVES = "https://github.com"
MAX_ARCHIVE_BYTES = 500_000_000  # an archive holds the whole repository, and its size is not known beforehand


def archives_of(sources: Iterable[Source]) -> dict[str, dict[str, Source]]:
    """Group the sources that are pinned to a commit: by their archive's URL, and then by their path in it."""
    pinned = re.compile(re.escape(FILES) + r"/([\w.-]+/[\w.-]+)/([0-9a-f]{40})/([^?#]+)")
    archives: dict[str, dict[str, Source]] = defaultdict(dict)
    for source in sources:
        match = next(filter(None, map(pinned.fullmatch, source.urls)), None)
        if match:
            repository, commit, path = match.groups()
            archives[f"{ARCHIVES}/{repository}/archive/{commit}.tar.gz"][unquote(path)] = source
    return archives


def fetch_archive(cache: Cache, url: str, members: dict[str, Source]) -> dict[str, str]:
    """Verify these members of one archive, and add them to the cache. Return, by path, why any was not added."""
    print(f"Requests for single files are limited, so {url} is tried.", flush=True)
    added = set()
    wrong = {}
    not_reached = "the archive does not hold it"
    try:
        for path, content in _read_members(cache, url, set(members)):
            try:
                cache.add(members[path], content, origin=url)
                added.add(path)
            except Unavailable as reason:
                wrong[path] = str(reason)
    except Unavailable as reason:
        not_reached = str(reason)
    return {path: wrong.get(path, not_reached) for path in members if path not in added}


@contextmanager
def _place_for_archive(folder: Path) -> Iterator[Path]:
    """Yield a path that no other process uses, and delete its file afterwards."""
    archive = folder / "archive.tar.gz.part"
    with locked(folder, wait=True):
        archive.unlink(missing_ok=True)  # GitHub packs an archive anew on request, so a part cannot be resumed
        try:
            yield archive
        finally:
            archive.unlink(missing_ok=True)


def _read_members(cache: Cache, url: str, paths: set[str]) -> Iterator[tuple[str, bytes]]:
    """Download an archive, and yield the path and content of each of these files that it holds."""
    with _place_for_archive(cache.folder / ".archive") as archive:
        cache.copy(url, archive, MAX_ARCHIVE_BYTES)
        try:
            with tarfile.open(archive, "r|gz") as tar:
                for member in tar:
                    path = member.name.partition("/")[2]  # below the folder that is named after the commit
                    is_wanted = path in paths and member.isfile() and member.size <= limits.MAX_BYTES
                    if is_wanted and (stream := tar.extractfile(member)):
                        yield path, stream.read()
        except (tarfile.TarError, zlib.error, EOFError):
            if archive.stat().st_size <= MAX_ARCHIVE_BYTES:
                raise Unavailable("a damaged archive") from None
        if archive.stat().st_size > MAX_ARCHIVE_BYTES:
            raise Unavailable(f"the archive is over {MAX_ARCHIVE_BYTES / 1e6:,.0f} MB")
