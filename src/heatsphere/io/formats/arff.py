"""Weka's and OpenML's ARFF files, dense or sparse. Lines are split as Weka splits them."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from heatsphere import limits
from heatsphere.errors import InputError, counted, listing
from heatsphere.io.files import File, read_lines
from heatsphere.io.format import Format, ReadOptions
from heatsphere.io.names import Names, as_strings, repeated
from heatsphere.io.numbers import first_word, is_number, parse_numbers
from heatsphere.io.plain_table import MatrixTable, SheetTable, Table
from heatsphere.io.sheet import SEPARATOR, JoinedRows, Sheet, join_fields
from heatsphere.notes import Notes

START = re.compile(rb"(%[^\n]*\n\s*)*@relation[\s'\"]", re.IGNORECASE)
QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
# A quote or a comment starts only where a value could, so `5'UTR` and `10%` are plain values.
QUOTED_OR_COMMENT = re.compile(rf"(?<![^\s,{{}}])({QUOTED}|%.*)")
ATTRIBUTE = re.compile(rf"@attribute\b\s*({QUOTED}|[^\s{{]+)\s*(\{{|[a-z]+)(.*)", re.IGNORECASE)
WEIGHT = re.compile(r"\s*([-+\d.eE]+)\s*\}")
ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|[0-7]{1,3}|.)")
CONTROLS = {"n": "\n", "r": "\r", "t": "\t", "b": "\b", "f": "\f"}
MISSING = "?"


class Attribute(NamedTuple):
    """A column, as the file's header declares it."""

    name: str
    is_numeric: bool
    values: list[str] | None = None  # that a nominal attribute may take

    @property
    def default(self) -> str:
        """Return the value that a sparse row means by leaving this attribute out."""
        if self.values:
            return self.values[0]
        return "0" if self.is_numeric else ""


class Instance(NamedTuple):
    """One row of the data."""

    values: str  # with SEPARATOR between them, and blank where missing
    indices: np.ndarray | None  # of the values, in a sparse row
    weight: float

    def split(self) -> np.ndarray:
        """Return the values as an array of strings."""
        is_empty = self.indices is not None and not len(self.indices)
        return np.array([] if is_empty else self.values.split(SEPARATOR), dtype=object)


class Relation(NamedTuple):
    """A whole file, whose rows are parsed as they are asked for."""

    name: str  # of the file
    attributes: list[Attribute]
    rows: Iterator[tuple[int, Instance]]  # with their line numbers
    is_sparse: bool


def recognises(files: Sequence[File]) -> bool:
    return len(files) == 1 and bool(START.match(files[0].start))


def read(files: Sequence[File], options: ReadOptions, notes: Notes) -> Table:
    relation = _relation(files[0], options.encoding, notes)
    last = relation.attributes[-1]
    target = last.name if last.values else ""  # as in Weka
    if relation.is_sparse:
        return _sparse_table(relation, target, options)
    return SheetTable(name=relation.name, sheet=_sheet(relation), samples_in="rows", target_column=target)


def read_sheet(file: File, options: ReadOptions, notes: Notes) -> Sheet:
    return _sheet(_relation(file, options.encoding, notes))


def _relation(file: File, encoding: str | None, notes: Notes) -> Relation:
    """Parse a file's header, and return it with an iterator over the rows."""
    stripped = enumerate(map(str.strip, read_lines(file, encoding, notes)), 1)
    lines = [(number, line) for number, line in stripped if line and not line.startswith("%")]
    start = next((place for place, (_, line) in enumerate(lines) if line[:5].lower() == "@data"), 0)
    if start < 2:
        raise InputError(f"{file.name}: it needs lines of @attribute, and then @data; the file may be cut short")
    attributes = []
    for number, line in lines[1:start]:
        try:
            attributes.append(_parse_attribute(line))
        except ValueError as error:
            raise InputError(f"{file.name}, line {number}: {error}") from None
    if twice := repeated(each.name for each in attributes):
        raise InputError(f"{file.name}: attributes that are declared twice: {listing(twice)}")
    number, first_row = lines[start][0], lines[start][1][len("@data") :].lstrip(", \t")
    lines[: start + 1] = [(number, first_row)] if first_row and not first_row.startswith("%") else []
    is_sparse = any(line.startswith("{") for _, line in lines)
    return Relation(file.name, attributes, _rows(file, lines, attributes, notes), is_sparse)


def _rows(
    file: File, lines: list[tuple[int, str]], attributes: list[Attribute], notes: Notes
) -> Iterator[tuple[int, Instance]]:
    """Yield each line's number and its row. The list of lines is emptied, or a large file would be held twice."""
    weighted = []
    lines.reverse()
    while lines:
        number, line = lines.pop()
        try:
            row = _parse_instance(line, attributes)
        except ValueError as error:
            raise InputError(f"{file.name}, line {number}: {error}") from None
        if row.weight != 1:
            weighted.append(f"line {number}")
        yield number, row
    notes.list_items("warning", f"{file.path.name}: the weights of instances are not used", weighted)


def _sheet(relation: Relation) -> Sheet:
    """Return all the rows as a sheet, with sparse rows written out."""
    attributes = relation.attributes
    default = as_strings(each.default for each in attributes)
    lines, rows = [], []
    for number, row in relation.rows:
        values = row.values
        if row.indices is not None:
            whole = default.copy()
            whole[row.indices] = row.split()
            values = join_fields(whole.tolist())
        lines.append(number)
        rows.append(values)
        limits.check_limit(relation.name, len(rows) * len(attributes), limits.MAX_CELLS, "cells")
    written = Sheet.from_cells(
        relation.name, [each.name for each in attributes], lines, JoinedRows(rows, len(attributes))
    )
    return _typed(written, attributes)


def _typed(written: Sheet, attributes: list[Attribute]) -> Sheet:
    """Return the sheet with each column of the type that its attribute declares."""
    numeric = [column for column, each in enumerate(attributes) if each.is_numeric]
    others = np.setdiff1d(written.at_columns, numeric)
    values, words, _ = parse_numbers(written, numeric, ".", Notes())
    if words is not None:
        place = int(words.any(axis=0).argmax())
        raise InputError(f"{written.name}, {first_word(written, numeric[place], words[:, place])} is not a number")
    cells = written.cells.strings(written.at_rows, others).to_numpy(zero_copy_only=False)
    columns = dict(zip(numeric, values.T, strict=True))
    for column, own in zip(others, cells.reshape(len(written), len(others)).T, strict=True):
        _check_declared(written.name, attributes[column], own, written.lines)
        columns[column] = own
    return Sheet.from_columns(written.name, {each.name: columns[c] for c, each in enumerate(attributes)}, written.lines)


def _check_declared(name: str, attribute: Attribute, cells: np.ndarray, lines: np.ndarray) -> None:
    """Refuse a value that a nominal attribute does not declare."""
    strangers = set(cells) - {"", *attribute.values} if attribute.values else set()
    if strangers:
        line, cell = next(pair for pair in zip(lines, cells, strict=True) if pair[1] in strangers)
        raise InputError(f"{name}, line {line}: {cell!r} is not among the values that {attribute.name!r} declares")


def _sparse_table(relation: Relation, target: str, options: ReadOptions) -> MatrixTable:
    """Return a matrix of the attributes that hold numbers. The others, and any that are asked for, are annotations."""
    header = [each.name for each in relation.attributes]
    names = Names(header, numbered=True)
    asked_for = {column for name in (*options.columns, target) if name for column in names.matching(name)}
    numeric = [column for column, each in enumerate(relation.attributes) if _holds_numbers(each)]
    X, annotations = _split(relation, numeric, sorted(set(range(len(header))).difference(numeric) | asked_for))
    return MatrixTable(
        name=relation.name,
        X=X,
        column_names=as_strings(header)[numeric],
        samples_in="rows",
        annotations=annotations,
        target_column=target,
        header=header,
    )


def _holds_numbers(attribute: Attribute) -> bool:
    """Return whether an attribute is numeric, or is nominal and counts from zero, as a word's presence does."""
    values = attribute.values
    if not values:
        return attribute.is_numeric
    return values[0] == "0" and all(is_number(value) and "," not in value for value in values)


def _split(relation: Relation, features: list[int], annotations: list[int]) -> tuple[sparse.csr_array, Sheet]:
    """Return a sparse matrix of some attributes, and a sheet of others."""
    attributes = relation.attributes
    is_feature = np.isin(np.arange(len(attributes)), features)
    is_annotation = np.isin(np.arange(len(attributes)), annotations)
    lines, indices, counts, rows = [], [np.empty(0, dtype=int)], [np.empty(0)], []
    for number, row in relation.rows:
        columns = np.arange(len(attributes)) if row.indices is None else row.indices
        values = row.split()
        wanted = is_feature[columns]
        try:
            counts.append(np.where(values == "", "nan", values)[wanted].astype(np.float64))
        except ValueError as error:
            raise InputError(f"{relation.name}, line {number}: a value is not a number ({error})") from None
        indices.append(columns[wanted])
        aside = is_annotation[columns]
        given = dict(zip(columns[aside].tolist(), values[aside], strict=True))
        rows.append(join_fields([given.get(column, attributes[column].default) for column in annotations]))
        lines.append(number)
    parts = np.concatenate(counts), np.concatenate(indices), np.cumsum([len(each) for each in counts])
    X = sparse.csr_array(parts, shape=(len(lines), len(attributes)))[:, features]
    others = [attributes[column] for column in annotations]
    written = Sheet.from_cells(relation.name, [each.name for each in others], lines, JoinedRows(rows, len(others)))
    return X, _typed(written, others)


def _parse_attribute(line: str) -> Attribute:
    """Parse an @attribute line. One that breaks the grammar raises ValueError."""
    declared = ATTRIBUTE.match(line)
    if not declared:
        raise ValueError("expected @attribute with a name and a type, or @data")
    name, kind = _unquoted(declared[1]), declared[2].lower()
    if kind == "{":
        return Attribute(name, False, _values(_unbraced(_pieces(kind + declared[3]))).split(SEPARATOR)[:-1])
    if kind not in ("numeric", "real", "integer", "string", "date"):
        raise ValueError(f"{name!r} is of the type {kind}, and only numeric, nominal, string and date are read")
    return Attribute(name, kind not in ("string", "date"))


def _parse_instance(line: str, attributes: list[Attribute]) -> Instance:
    """Parse a line of data. One that breaks the grammar raises ValueError."""
    width = len(attributes)
    pieces = _without_tight_comment(_pieces(line), attributes[-1], width)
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
    if values.count(SEPARATOR) < width:  # Weka takes two commas for one, and other programs for a missing value
        values = _values([p if place % 2 else re.sub(",(?=,)", f",{MISSING}", p) for place, p in enumerate(pieces)])
    count = values.count(SEPARATOR)
    if count != width:
        raise ValueError(f"{counted(count, 'value')} for {width:,} attributes. Quote a value that holds a space.")
    return Instance(values[:-1], None, weight)


def _indices(pairs: list[str], width: int) -> np.ndarray:
    """Return the indices among a sparse row's pairs of an index and a value."""
    written = pairs[::2]
    if len(pairs) % 2 or not all(map(str.isdecimal, written)):
        raise ValueError("a sparse row needs an index and a value for each entry")
    indices = list(map(int, written))
    if len(set(indices)) < len(indices) or max(indices, default=0) >= width:
        raise ValueError(f"the indices of a sparse row must differ, and run from 0 to {width - 1:,} at most")
    return np.array(indices, dtype=int)


def _pieces(line: str) -> list[str]:
    """Return a line's plain and quoted stretches in turn, without its comment. The first and the last are plain."""
    quotes_and_comments = [place for place in map(line.find, "'\"%") if place >= 0]
    if not quotes_and_comments:
        return [line]
    start = max(min(quotes_and_comments) - 1, 0)  # the pattern is slow, so it is spared a long run of numbers
    pieces = QUOTED_OR_COMMENT.split(line[start:])
    pieces[0] = line[:start] + pieces[0]
    if len(pieces) > 1 and pieces[-2].startswith("%"):
        del pieces[-2:]
    pieces[-1] = pieces[-1].rstrip()
    return pieces


def _without_tight_comment(pieces: list[str], last: Attribute, width: int) -> list[str]:
    """Return a row's pieces without a comment that touches its last value, unless the % may be part of that value."""
    for place in range(0, len(pieces), 2):
        before, mark, comment = pieces[place].partition("%")
        if mark:
            is_value = any("%" in value for value in last.values) if last.values else not (last.is_numeric or comment)
            shorter = [*pieces[:place], before]
            return shorter if not is_value and _values(shorter).count(SEPARATOR) == width else pieces
    return pieces


def _unbraced(pieces: list[str]) -> list[str]:
    """Return a line's pieces without the braces around them all."""
    if not pieces[-1].endswith("}"):
        raise ValueError("the closing brace is missing")
    pieces[-1] = pieces[-1].removesuffix("}")
    pieces[0] = pieces[0].removeprefix("{")
    return pieces


def _values(pieces: list[str]) -> str:
    """Return the values, each followed by SEPARATOR. In the file, commas and blanks both separate them."""
    runs = []
    for place, piece in enumerate(pieces):
        if place % 2:
            runs.append(join_fields([_unquoted(piece)]))
        elif any(mark in piece for mark in (" ", "\t", ",,", MISSING)):
            runs += ["" if word == MISSING else word for word in piece.replace(",", " ").split()]
        elif piece.strip(","):  # the usual run of numbers is never split into a string for each
            runs.append(piece.strip(",").replace(",", SEPARATOR))
    return SEPARATOR.join([*runs, ""])


def _unquoted(text: str) -> str:
    """Return a value without its quotes, and with its escapes resolved."""
    if len(text) < 2 or text[0] not in "'\"" or text[-1] != text[0]:
        return text
    return ESCAPE.sub(_unescaped, text[1:-1])


def _unescaped(escape: re.Match[str]) -> str:
    code = escape[1]
    if len(code) == 5:
        return chr(int(code[1:], 16))
    return chr(int(code, 8)) if code[0] in "01234567" else CONTROLS.get(code, code)


FORMAT = Format("an ARFF file", recognises, read, read_sheet)
