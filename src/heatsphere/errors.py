"""The error that users are meant to read, and the phrases that its messages share."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from heatsphere.notes import Note

ERROR = "error: "
BEFORE_ERROR = "Before the error:"
Value = str | bool | int | tuple[str, ...]


@dataclass(frozen=True)
class Key:
    """A setting that a message names. A config spells it `m_r`, and the command spells it --m-r.

    Advice gives it a value or some choices. The tests follow all such advice, and require that its error goes away.
    """

    name: str
    value: Value | None = None  # which is printed with the key
    choices: tuple[str, ...] = ()  # which the words after the key list

    def __str__(self) -> str:
        if self.value is None:
            return f"`{self.name}`"
        section, _, name = self.name.rpartition(".")
        setting = f"{name}: {_in_yaml(self.value)}"
        return f"`{section}: {{{setting}}}`" if section else f"`{setting}`"


def _in_yaml(value: Value) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_in_yaml, value))}]"
    return "'" + value.replace("'", "''") + "'" if isinstance(value, str) else str(value).lower()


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


Part = str | Key | Place | Subject  # of a message


class InputError(ValueError):
    """Bad data, settings or sources. Commands print it without a traceback.

    The message is given in parts, so that the command, a config and Python can each spell a setting in their own way.
    """

    earlier_notes: tuple["Note", ...] = ()  # such as what was dropped, which may be the real cause

    def __init__(self, *parts: Part) -> None:
        super().__init__(*parts)
        self.parts = parts

    def __str__(self) -> str:
        return self.spelled(str)

    def spelled(self, spell: Callable[[Part], str]) -> str:
        """Return the earlier notes and then the message, with each part turned into text by `spell`."""
        message = "".join(map(spell, self.parts)).strip()
        if not self.earlier_notes:
            return message
        return "\n".join([BEFORE_ERROR, *(note.line(spell) for note in self.earlier_notes), ERROR + message])


@contextmanager
def naming_task(dataset: str, task: str) -> Iterator[None]:
    """Put the data set and the task before the message of an `InputError` that is raised in the `with` block."""
    try:
        yield
    except InputError as error:
        raise InputError(Subject(dataset, task), ": ", *error.parts) from None


def listing(items: Iterable[object], most: int = 5) -> str:
    """Return the first `most` items as text, and count the rest, as in `a, b, c and 4 more`."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that suggests the choice nearest to a misspelt word, or lists the choices if none is near."""
    choices = [choice for choice in choices if choice]
    if nearest := _nearest(word, choices):
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {listing(choices, 25)}."


def _nearest(word: str, choices: list[str]) -> list[str]:
    return get_close_matches(word, choices[:10_000], n=1)


def no_such(noun: str, name: str, key: str, present: Iterable[str]) -> tuple[Part, ...]:
    """Return the parts of a message that says that what a key names is absent, and suggests what is present."""
    choices = [choice for choice in present if choice and choice != name]
    advised = Key(key, choices=tuple(_nearest(name, choices) or choices[:25]))
    return f"no {noun} {name!r}, which ", advised, f" names. {suggestion(name, choices) if choices else ''}"


def one_of(key: str, choices: Iterable[str]) -> tuple[Part, ...]:
    """Return the parts of a message that offer these values for a key, to follow the word "set"."""
    choices = [choice for choice in choices if choice]
    if len(choices) == 1:
        return (Key(key, choices[0]),)
    shown = (repr(choice) if " " in choice or "," in choice else choice for choice in choices)
    return Key(key, choices=tuple(choices[:30])), f" to one of {listing(shown, 30)}"


def counted(number: int, noun: str, plural: str = "") -> str:
    """Return a number with its noun, as in `1 file` or `1,200 files`."""
    if number == 1:
        return f"1 {noun}"
    plural = plural or f"{noun}s"
    return f"{number:,} {plural}"
