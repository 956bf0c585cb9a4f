"""What a run has to tell its user: what it recognised, what it dropped, and what to beware of."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from heatsphere.errors import listing


@dataclass(frozen=True)
class Note:
    level: Literal["info", "dropped", "warning"]
    text: str
    items: tuple[str, ...] = ()  # every row, file or task that it concerns

    def __str__(self) -> str:
        return f"{self.text} ({len(self.items):,}): {listing(self.items, 8)}" if self.items else self.text


class Notes(list[Note]):
    def say(self, level: Literal["info", "warning"], text: str) -> None:
        self.append(Note(level, text))

    def about(self, level: Literal["info", "dropped", "warning"], text: str, items: Iterable[Any]) -> None:
        """Add a note that names the items, if there are any."""
        if names := tuple(map(printable, items)):
            self.append(Note(level, text, names))


def printable(name: object) -> str:
    """A file's name can hold bytes that are not text."""
    return str(name).encode(errors="backslashreplace").decode()
