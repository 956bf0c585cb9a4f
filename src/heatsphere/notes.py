"""What a run has to tell its user: what it recognised, what it dropped, and what to beware of."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

from heatsphere.errors import InputError, Part, listing

WARNING = "Warning: "
Level = Literal["info", "dropped", "warning"]
Wording = str | tuple[Part, ...]  # in parts where it names a setting, as an error does


@dataclass(frozen=True)
class Note:
    """One message for the user."""

    level: Level
    wording: Wording
    items: tuple[str, ...] = ()  # every row, file or task that it concerns
    is_beside_score: bool = False  # the verdict shows it

    @property
    def text(self) -> str:
        """Return the message without its list of items."""
        return str(Note(self.level, self.wording))

    def __str__(self) -> str:
        return self.spelled(str)

    def spelled(self, spell: Callable[[Part], str]) -> str:
        """Return the message and its first items, with each part of the message turned into text by `spell`."""
        text = self.wording if isinstance(self.wording, str) else "".join(map(spell, self.wording))
        if not self.items:
            return text
        return f"{text} ({len(self.items):,}): {listing(self.items, 8)}"

    def line(self, spell: Callable[[Part], str] = str) -> str:
        """Return the note as a terminal shows it, where nothing else gives its level."""
        return marked(self.level, self.spelled(spell))


class Notes(list[Note]):
    """The notes of one data set or run, in the order in which they arose."""

    def say(self, level: Level, *parts: Part) -> None:
        """Add a note that is made of these parts."""
        self.append(Note(level, parts))

    def beside_score(self, level: Level, *parts: Part) -> None:
        """Add a note on what may explain the score, which the verdict shows."""
        self.append(Note(level, parts, is_beside_score=True))

    def list_items(self, level: Level, wording: Wording, items: Iterable[Any]) -> None:
        """Add a note that counts and names the items. Add nothing if there are none."""
        names = tuple(map(printable, items))
        if names:
            self.append(Note(level, wording, names))

    def lines(self, spell: Callable[[Part], str] = str) -> list[str]:
        """Return the notes as a terminal shows them."""
        return [note.line(spell) for note in self]

    @contextmanager
    def before_errors(self) -> Iterator[None]:
        """Make an `InputError` that is raised in the `with` block start with these notes."""
        try:
            yield
        except InputError as error:
            error.earlier_notes = tuple(dict.fromkeys([*self, *error.earlier_notes]))
            raise


def marked(level: str, text: str) -> str:
    """Return a note's text, with "Warning:" before it if that is its level."""
    return WARNING + text if level == "warning" else text


def printable(name: object) -> str:
    """Return a name as text that can be printed. A file's name can hold bytes that are not text, which are escaped."""
    return str(name).encode(errors="backslashreplace").decode()
