"""What a run has to tell its user: what it recognised, what it dropped, and what to beware of."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

from heatsphere.errors import Part, listing

Level = Literal["info", "dropped", "warning"]
Wording = str | tuple[Part, ...]  # in parts where it names a setting, as an error does


@dataclass(frozen=True)
class Note:
    level: Level
    wording: Wording
    items: tuple[str, ...] = ()  # every row, file or task that it concerns

    @property
    def text(self) -> str:
        """Without the items."""
        return str(Note(self.level, self.wording))

    def __str__(self) -> str:
        return self.spelled(str)

    def spelled(self, spell: Callable[[Part], str]) -> str:
        """With the keys spelled in a front end's own way."""
        text = self.wording if isinstance(self.wording, str) else "".join(map(spell, self.wording))
        return f"{text} ({len(self.items):,}): {listing(self.items, 8)}" if self.items else text


class Notes(list[Note]):
    def say(self, level: Level, *parts: Part) -> None:
        self.append(Note(level, parts))

    def about(self, level: Level, wording: Wording, items: Iterable[Any]) -> None:
        """Add a note that names the items, if there are any."""
        names = tuple(map(printable, items))
        if names:
            self.append(Note(level, wording, names))


def printable(name: object) -> str:
    """A file's name can hold bytes that are not text."""
    return str(name).encode(errors="backslashreplace").decode()
