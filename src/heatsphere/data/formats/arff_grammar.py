"""The lines of an ARFF file, split as Weka splits them. A line that breaks the grammar raises ValueError."""

import re
from typing import NamedTuple

import numpy as np

from heatsphere.data.sheets.cells import SEPARATOR, joined
from heatsphere.errors import counted

QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
# A quote or a comment starts only where a value could, so `5'UTR` and `10%` are plain values.
QUOTED_OR_COMMENT = re.compile(rf"(?<![^\s,{{}}])({QUOTED}|%.*)")
ATTRIBUTE = re.compile(rf"@attribute\s+({QUOTED}|[^\s{{]+)\s*(\{{|[a-z]+)(.*)", re.IGNORECASE)
WEIGHT = re.compile(r"\s*([-+\d.eE]+)\s*\}")
ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|[0-7]{1,3}|.)")
CONTROLS = {"n": "\n", "r": "\r", "t": "\t", "b": "\b", "f": "\f"}
MISSING = "?"


class Attribute(NamedTuple):
    name: str
    is_numeric: bool
    values: list[str] | None = None  # that a nominal attribute may take

    @property
    def unwritten(self) -> str:
        """What a sparse row means by leaving it out."""
        if self.values:
            return self.values[0]
        return "0" if self.is_numeric else ""


class Instance(NamedTuple):
    values: str  # with SEPARATOR between them, and blank where missing
    indices: np.ndarray | None  # of the values, in a sparse row
    weight: float

    def split(self) -> np.ndarray:
        is_empty = self.indices is not None and not len(self.indices)
        return np.array([] if is_empty else self.values.split(SEPARATOR), dtype=object)


def attribute(line: str) -> Attribute:
    declared = ATTRIBUTE.match(line)
    if not declared:
        raise ValueError("expected @attribute with a name and a type, or @data")
    name, kind = _unquoted(declared[1]), declared[2].lower()
    if kind == "{":
        return Attribute(name, False, _values(_unbraced(_pieces(kind + declared[3]))).split(SEPARATOR)[:-1])
    if kind not in ("numeric", "real", "integer", "string", "date"):
        raise ValueError(f"{name!r} is of the type {kind}, and only numeric, nominal, string and date are read")
    return Attribute(name, kind not in ("string", "date"))


def instance(line: str, width: int) -> Instance:
    """`width` is the number of attributes."""
    pieces = _pieces(line)
    before, brace, last = pieces[-1].rpartition("{")
    weighted = WEIGHT.fullmatch(last) if brace and (before or len(pieces) > 1) else None
    weight = 1.0
    if weighted:
        pieces[-1] = before.rstrip(", \t")
        weight = float(weighted[1])
    if line.startswith("{"):
        pairs = _values(_unbraced(pieces)).split(SEPARATOR)[:-1]
        return Instance(SEPARATOR.join(pairs[1::2]), _indices(pairs, width), weight)
    values = _values(pieces)
    count = values.count(SEPARATOR)
    if count != width:
        raise ValueError(f"{counted(count, 'value')} for {width:,} attributes. Quote a value that holds a space.")
    return Instance(values[:-1], None, weight)


def _indices(pairs: list[str], width: int) -> np.ndarray:
    written = pairs[::2]
    if len(pairs) % 2 or not all(map(str.isdecimal, written)):
        raise ValueError("a sparse row needs an index and a value for each entry")
    indices = list(map(int, written))
    if len(set(indices)) < len(indices) or max(indices, default=0) >= width:
        raise ValueError(f"the indices of a sparse row must differ, and run from 0 to {width - 1:,} at most")
    return np.array(indices, dtype=int)


def _pieces(line: str) -> list[str]:
    """Plain and quoted stretches in turn, without the comment. The first and the last are plain."""
    marks = [place for place in map(line.find, "'\"%") if place >= 0]
    if not marks:
        return [line]
    start = max(min(marks) - 1, 0)  # the pattern is slow, so it is spared a long run of numbers
    pieces = QUOTED_OR_COMMENT.split(line[start:])
    pieces[0] = line[:start] + pieces[0]
    if len(pieces) > 1 and pieces[-2].startswith("%"):
        del pieces[-2:]
    pieces[-1] = pieces[-1].rstrip()
    return pieces


def _unbraced(pieces: list[str]) -> list[str]:
    if not pieces[-1].endswith("}"):
        raise ValueError("the closing brace is missing")
    pieces[-1] = pieces[-1].removesuffix("}")
    pieces[0] = pieces[0].removeprefix("{")
    return pieces


def _values(pieces: list[str]) -> str:
    """Each followed by SEPARATOR. In the file, commas and blanks both separate them."""
    runs = []
    for place, piece in enumerate(pieces):
        if place % 2:
            runs.append(joined([_unquoted(piece)]))
        elif any(mark in piece for mark in (" ", "\t", ",,", MISSING)):
            words = re.sub(",(?=,)", f",{MISSING}", piece) if ",," in piece else piece
            runs += ["" if word == MISSING else word for word in words.replace(",", " ").split()]
        elif piece.strip(","):  # the usual run of numbers is never split into a string for each
            runs.append(piece.strip(",").replace(",", SEPARATOR))
    return SEPARATOR.join([*runs, ""])


def _unquoted(text: str) -> str:
    if len(text) < 2 or text[0] not in "'\"" or text[-1] != text[0]:
        return text
    return ESCAPE.sub(_unescaped, text[1:-1])


def _unescaped(escape: re.Match[str]) -> str:
    code = escape[1]
    if len(code) == 5:
        return chr(int(code[1:], 16))
    return chr(int(code, 8)) if code[0] in "01234567" else CONTROLS.get(code, code)
