"""A run's progress: one live line on a terminal, and a bounded number of plain lines in a pipe."""

import os
import shutil
import sys
import textwrap
import time
from typing import TextIO

from tqdm import tqdm

MOST_LINES = 40  # in a pipe, however many jobs there are
PATIENCE = 30  # seconds after which a pipe is told of a further step all the same


def is_live(stream: TextIO) -> bool:
    return stream.isatty() and os.getenv("TERM") != "dumb"


def wrapped(text: str, stream: TextIO) -> str:
    """To the terminal's width. Paths and URLs stay whole, and so do the lines in a pipe."""
    if not is_live(stream):
        return text
    width = min(shutil.get_terminal_size().columns, 120) - 1
    wrapper = textwrap.TextWrapper(width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, text.splitlines()))


def show(text: str) -> None:
    """Print above the live line, if there is one."""
    tqdm.write(wrapped(text, sys.stderr), file=sys.stderr)


class LiveLine:
    def __init__(self, total: int) -> None:
        layout = "{n}/{total} |{bar:12}| {elapsed}  {desc}"
        self._bar = tqdm(total=total, bar_format=layout, dynamic_ncols=True, leave=False, file=sys.stderr)

    def update(self, done: int, in_hand: list[str]) -> None:
        self._bar.n = done
        self._bar.set_description_str("; ".join(in_hand))

    def close(self) -> None:
        self._bar.close()


class PlainLines:
    def __init__(self, total: int) -> None:
        self._total = total
        self._named: set[str] = set()
        self._last_share = -1
        self._last_time = time.monotonic()

    def update(self, done: int, in_hand: list[str]) -> None:
        share = done * MOST_LINES // self._total
        is_due = share > self._last_share or time.monotonic() - self._last_time > PATIENCE
        unnamed = [step for step in in_hand if step not in self._named]
        if unnamed and is_due:
            show(f"[{done}/{self._total}] {'; '.join(unnamed)}")
            self._named.update(unnamed)
            self._last_share = share
            self._last_time = time.monotonic()

    def close(self) -> None:
        pass
