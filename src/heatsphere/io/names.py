"""Names of columns, features and classes: how to number them, and how to find one that a user gave."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import translate
from functools import cached_property
from typing import TypeVar

import numpy as np

from heatsphere.io.spelling import PUNCTUATION, one_unicode_form

Name = TypeVar("Name")
POSITION = re.compile(r"-?[1-9][0-9]*")
EXPRESSION = re.compile(r"^\^|\$$|\.[*+]|\\[dwsb.]|\][*+]|\(.*\|.*\)")
ENSEMBL = re.compile(r"(ENS[A-Z]+\d{11})\.\d+(_\d+)?")  # GENCODE adds _2 to an id that it lifts over


def as_strings(values: Iterable[object]) -> np.ndarray:
    """Return the values as an array of str objects. A fixed-width array would pad every name to the longest."""
    return np.array(list(map(str, values)), dtype=object)


def with_occurrences(names: Iterable[Name]) -> Iterator[tuple[Name, int]]:
    """Yield each name with the number of times that it has occurred so far, from 1. No two such pairs are equal."""
    seen: dict[Name, int] = {}
    for name in names:
        seen[name] = count = seen.get(name, 0) + 1
        yield name, count


def repeated(names: Iterable[Name]) -> list[Name]:
    """Return the names that occur more than once, each once."""
    return [name for name, count in Counter(names).items() if count > 1]


def numbered(count: int) -> np.ndarray:
    """Return 1, 2, 3 and so on, as the names of unnamed features. They stay integers, since there can be millions."""
    return np.arange(1, count + 1)


def fold_name(name: str) -> str:
    """Return a name without case, spaces or punctuation, so that `Adj. Close` equals `adj_close`."""
    if name.isalnum() and name.isascii():  # as most are, and a table can have very many
        return name.lower()
    return PUNCTUATION.sub("", one_unicode_form(name)).casefold() or name.strip()


def unversioned(name: str) -> str:
    """Return an Ensembl id without its version, and any other name as it is."""
    return ENSEMBL.sub(r"\1", name) if name.startswith("ENS") else name


@dataclass
class Names:
    """A list of names, in which a user's name, position or pattern can be looked up."""

    written: Sequence[str]
    numbered: bool = False  # whether a number that is no name is a position: 1 is the first, and -1 the last

    @cached_property
    def folded(self) -> list[str]:
        """Return the names in the form in which they are compared, which `fold_name` gives."""
        return [fold_name(name) for name in self.written]

    def called(self, name: str) -> list[int]:
        """Return the places of this very name, or else of its other spellings."""
        if name in self.written:
            return [place for place, written in enumerate(self.written) if written == name]
        if POSITION.fullmatch(name):  # -1 is not another spelling of 1
            return []
        wanted = fold_name(name)
        return [place for place, folded in enumerate(self.folded) if folded == wanted]

    def at(self, position: str) -> list[int]:
        """Return the place that a position such as 3 or -1 stands for, in a list that is empty if there is none."""
        if not (self.numbered and POSITION.fullmatch(position)) or abs(int(position)) > len(self.written):
            return []
        number = int(position)
        return [number - 1 if number > 0 else len(self.written) + number]

    def matching(self, name: str) -> list[int]:
        """Return the places of a name, a position, or a pattern in which * stands for anything."""
        if "*" in name and name not in self.written:
            pattern = re.compile(translate(name))
            return [place for place, written in enumerate(self.written) if pattern.match(written)]
        return self.called(name) or self.at(name)

    def fitting(self, pattern: str) -> list[int]:
        """Return what `matching` does, or else the matches of a regular expression, if it plainly is one."""
        found = self.matching(pattern)
        if not found and EXPRESSION.search(pattern):
            with suppress(re.error):
                expression = re.compile(pattern)
                return [place for place, written in enumerate(self.written) if expression.search(written)]
        return found
