"""The error that users are meant to read, and the phrases that its messages share."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Key:
    """A setting that a message names. A config spells it `m_r`, and the command spells it --m-r."""

    name: str

    def __str__(self) -> str:
        return f"`{self.name}`"


@dataclass(frozen=True)
class Place:
    """The path to a value in a config."""

    path: tuple[str, ...]

    def __str__(self) -> str:
        return ".".join(self.path)


@dataclass(frozen=True)
class Subject:
    """The data set that a message is about. The command calls it by its file."""

    dataset: str
    task: str | None = None

    def __str__(self) -> str:
        return f"{self.dataset}, task {self.task}" if self.task else self.dataset


Part = str | Key | Place | Subject


class InputError(ValueError):
    """Bad data, settings or sources. Commands print it without a traceback.

    The message is given in parts, so that each front end can spell the keys in its own way.
    """

    def __init__(self, *parts: Part) -> None:
        super().__init__(*parts)
        self.parts = parts

    def __str__(self) -> str:
        return self.spelled(str)

    def spelled(self, spell: Callable[[Part], str]) -> str:
        return "".join(map(spell, self.parts)).strip()


@contextmanager
def about(dataset: str, task: str) -> Iterator[None]:
    """An error raised inside says which task it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(Subject(dataset, task), ": ", *error.parts) from None


def listing(items: Iterable[object], most: int = 5) -> str:
    """`a, b, c and 4 more`."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The nearest choice as a question, or else the choices themselves."""
    choices = [choice for choice in choices if choice]
    if nearest := get_close_matches(word, choices[:10_000], n=1):
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {listing(choices, 25)}."


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {plural or noun + 's'}"
