"""A header and a grid of cells, from any format. No cell is held as a Python object."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
from pyarrow import compute

from heatsphere.errors import InputError, Key, listing, no_such
from heatsphere.io.names import Names, as_strings, numbered

SEPARATOR = "\0"
MOST_DIGITS = 15  # of a whole number that a float is sure to hold exactly


class Cells(Protocol):
    """The cells behind a sheet, which its views share."""

    cache: dict[Any, Any]  # the columns and numbers that views have asked for, so that none is parsed twice

    def column(self, column: int, rows: np.ndarray) -> list[str]:
        """Return some cells of one column as strings."""

    def strings(self, rows: np.ndarray, columns: np.ndarray) -> pa.Array:
        """Return a block of cells as strings, row after row in one array."""

    def is_typed(self, columns: np.ndarray) -> np.ndarray:
        """Return a mask of the columns that the file stores as numbers."""

    def typed_numbers(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return a block of typed columns as floats."""


def join_fields(fields: Sequence[str]) -> str:
    """Return a row as one string, with SEPARATOR between its fields."""
    row = SEPARATOR.join(fields)
    if row.count(SEPARATOR) >= len(fields):
        return SEPARATOR.join(text.replace(SEPARATOR, "\ufffd") for text in fields)
    return row


def cell_text(value: Any) -> str:
    """Return a value as a spreadsheet would show it: 3.0 is "3", and a missing value is blank."""
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None or value != value else str(value).removesuffix(" 00:00:00")


@dataclass
class JoinedRows:
    """Cells of text. Each row is one string, with SEPARATOR between its `width` fields."""

    rows: list[str]
    width: int
    cache: dict[Any, Any] = field(default_factory=dict)

    def column(self, column: int, rows: np.ndarray) -> list[str]:
        chosen = (self.rows[row] for row in rows.tolist())
        if column == 0 and self.width > 1:  # to split would copy the rest of each row
            return [row[: row.index(SEPARATOR)].strip() for row in chosen]
        if 2 * column < self.width:
            return [row.split(SEPARATOR, column + 1)[column].strip() for row in chosen]
        return [row.rsplit(SEPARATOR, self.width - column)[column - self.width].strip() for row in chosen]

    def strings(self, rows: np.ndarray, columns: np.ndarray) -> pa.Array:
        # Arrow wants the bytes of all the cells in one buffer, and the offset at which each starts.
        data, ends = self._bytes(rows)
        # Each separator counts as a cell too, and is passed over with the columns that are not wanted.
        offsets = np.zeros(2 * len(ends) + 1, dtype=np.int64)
        offsets[1::2] = ends
        offsets[2::2] = ends + 1
        cells = pa.LargeStringArray.from_buffers(2 * len(ends), pa.py_buffer(offsets), pa.py_buffer(data))
        starts = 2 * self.width * np.arange(len(rows))
        return cells.take(np.add.outer(starts, 2 * columns).ravel())

    def whole_numbers(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray | None:
        """Return a block of cells as floats, row after row, or None unless each is only a few digits.

        Counts are read faster in this way than through `strings`.
        """
        data, ends = self._bytes(rows)
        at = ends.reshape(len(rows), self.width).take(columns, axis=1).ravel() - 1  # each cell's last digit
        values, unfinished = np.zeros(len(at)), np.arange(len(at))  # the cells that have a digit at this power
        for power in range(MOST_DIGITS):
            digits = data.take(at) - np.uint8(ord("0"))
            if digits.max() > 9:
                return None
            if len(at) == len(values):
                values += 10.0**power * digits
            else:
                np.add.at(values, unfinished, 10.0**power * digits)
            at -= 1
            longer = np.flatnonzero(data.take(at) != 0)  # before the first cell, -1 finds the last separator
            if not longer.size:
                return values
            at, unfinished = at.take(longer), unfinished.take(longer)
        return None

    def _bytes(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the bytes of some rows with a separator after every cell, and the places of those separators."""
        text = SEPARATOR.join([*(self.rows[row] for row in rows.tolist()), ""])
        data = np.frombuffer(text.encode(errors="replace"), dtype=np.uint8)
        return data, np.flatnonzero(data == 0)

    def is_typed(self, columns: np.ndarray) -> np.ndarray:
        return np.zeros(len(columns), dtype=bool)

    def typed_numbers(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        raise TypeError("text has no typed columns")


@dataclass
class TypedColumns:
    """Cells that have types. Each column is an Arrow array."""

    arrays: list[Any]
    cache: dict[Any, Any] = field(default_factory=dict)

    def column(self, column: int, rows: np.ndarray) -> list[str]:
        cells = self.arrays[column].take(rows)
        if not pa.types.is_large_string(cells.type):
            return [cell_text(value).strip() for value in cells.to_pylist()]
        distinct = cells.unique()  # texts recur, so each is converted once
        converted = as_strings(cell_text(value).strip() for value in distinct.to_pylist())
        return converted[compute.index_in(cells, distinct).to_numpy()].tolist()

    def strings(self, rows: np.ndarray, columns: np.ndarray) -> pa.Array:
        by_column = [self.column(column, rows) for column in columns]
        return pa.array([cell for row in zip(*by_column, strict=True) for cell in row], pa.large_string())

    def is_typed(self, columns: np.ndarray) -> np.ndarray:
        kinds = (self.arrays[column].type for column in columns.tolist())
        return np.array([pa.types.is_integer(k) or pa.types.is_floating(k) or k == pa.bool_() for k in kinds], bool)

    def typed_numbers(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        values = np.empty((len(columns), len(rows)))
        for position, column in enumerate(columns.tolist()):
            values[position] = self.arrays[column].to_numpy(zero_copy_only=False)[rows]
        return values.T


@dataclass(frozen=True)
class Sheet:
    """A view of some rows and columns of cells, under a header. Choosing or transposing them copies no cell."""

    name: str
    header: list[str]
    lines: np.ndarray  # where each row stands in the file
    cells: Cells
    at_rows: np.ndarray  # where this sheet's rows and columns are among the cells
    at_columns: np.ndarray
    delimiter: str = ""
    sure_of_header: bool = True  # False where the first row of a file was simply taken for it
    index: np.ndarray | None = None  # once transposed, the former header

    @classmethod
    def from_cells(cls, name: str, header: list[str], lines: Any, cells: Cells) -> "Sheet":
        """Build a sheet that shows all the cells."""
        return cls(name, header, np.asarray(lines), cells, np.arange(len(lines)), np.arange(len(header)))

    @classmethod
    def from_columns(cls, name: str, columns: Mapping[str, Any], lines: Any) -> "Sheet":
        """Build a sheet from sequences of text or numbers. `lines` is the number of rows, or the line of each."""
        arrays = [_arrow(values) for values in columns.values()]
        lines = numbered(lines) if isinstance(lines, int) else lines
        return cls.from_cells(name, list(columns), lines, TypedColumns(arrays))

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def is_transposed(self) -> bool:
        return self.index is not None

    @property
    def axis(self) -> str:
        """Return what a row of this sheet is in the file: a line or a column."""
        return "column" if self.is_transposed else "line"

    @cached_property
    def names(self) -> Names:
        return Names(self.header, numbered=True)

    def place(self, row: int | np.integer, column: int) -> str:
        """Return where a cell stands in the file, such as "line 3 (age)"."""
        return f"{self.axis} {self.lines[row]} ({self.header[column] or 'unnamed'})"

    def places(self) -> np.ndarray:
        """Return where each row stands in the file, such as "line 3"."""
        prefix = f"{self.axis} "
        return np.array([prefix + str(number) for number in self.lines.tolist()], dtype=object)

    def find(self, *names: str, by_position: bool = True) -> int | None:
        """Return the column of the first of these names that the header has, or None."""
        for name in names:
            found = self.names.called(name) or (self.names.at(name) if by_position else [])
            if len(found) > 1:
                raise InputError(f"{self.name}: {len(found)} columns are named {name!r}; rename or remove one")
            if found:
                return found[0]
        return None

    def require(self, name: str, key: str) -> int:
        """Return the column of this name. If there is none, the error says which key named it."""
        column = self.find(name)
        if column is None:
            noun = "row" if self.is_transposed else "column"
            if key == "label" and os.path.isfile(name):  # noqa: PTH113  (Path raises on a name that is too long)
                absent = (f"{self.name}: no {noun} {name!r}, which ", Key(key), " names. That is a file, so set ")
                raise InputError(*absent, Key("labels", name), " in its place.")
            raise InputError(f"{self.name}: ", *no_such(noun, name, key, self.header))
        return column

    def column(self, column: int) -> np.ndarray:
        """Return a column's cells as strings."""
        key = (self.is_transposed, self.at_rows.tobytes(), int(self.at_columns[column]))
        if key not in self.cells.cache:
            if self.is_transposed:
                cells = [
                    cell.strip() for cell in self.cells.strings(self.at_columns[[column]], self.at_rows).to_pylist()
                ]
            else:
                cells = self.cells.column(int(self.at_columns[column]), self.at_rows)
            self.cells.cache[key] = np.array(cells, dtype=object)
        return self.cells.cache[key].copy()

    def complete_column(self, column: int, noun: str) -> np.ndarray:
        """Return a column of names, and refuse a blank one. `NA` and `None` are names like any other."""
        names = self.column(column)
        blank = np.flatnonzero(names == "")
        if blank.size:
            raise InputError(f"{self.name}: the {noun} is missing in {listing(self.place(r, column) for r in blank)}")
        return names

    def rows(self, wanted: Any) -> "Sheet":
        """Return a view of the sheet with only these rows."""
        index = None if self.index is None else self.index[wanted]
        return replace(self, lines=self.lines[wanted], at_rows=self.at_rows[wanted], index=index)

    def columns(self, wanted: Sequence[int]) -> "Sheet":
        """Return a view of the sheet with only these columns."""
        return replace(self, header=[self.header[c] for c in wanted], at_columns=self.at_columns[list(wanted)])

    @cached_property
    def with_header_as_row(self) -> "Sheet":
        """Return the sheet with its header as the first row, and its columns named by position.

        A sheet of typed columns stays as it is.
        """
        if not isinstance(self.cells, JoinedRows):
            return self
        first = np.full(self.cells.width, "", dtype=object)
        first[self.at_columns] = self.header
        return replace(
            self,
            header=[str(column + 1) for column in self.at_columns],
            lines=np.append(self.lines[0] - 1, self.lines),
            cells=JoinedRows([join_fields(first.tolist()), *self.cells.rows], self.cells.width),
            at_rows=np.append(0, self.at_rows + 1),
        )

    def flipped(self) -> "Sheet":
        """Return a copy in which the first column is the header. Unlike `transposed`, it suits only a small sheet."""
        body = np.array(self.cells.strings(self.at_rows, self.at_columns).to_pylist(), dtype=object)
        header, *rows = np.vstack([as_strings(self.header), body.reshape(len(self), -1)]).T.tolist()
        cells = JoinedRows([join_fields(row) for row in rows], len(header))
        return Sheet.from_cells(self.name, [name.strip() for name in header], np.arange(2, len(rows) + 2), cells)

    def transposed(self, header: Sequence[str]) -> "Sheet":
        """Return a view in which the rows are columns, under this header. The former header becomes the index."""
        return replace(
            self,
            header=list(header),
            lines=self.at_columns + 1,
            at_rows=self.at_columns,
            at_columns=self.at_rows,
            index=as_strings(self.header),
        )


def _arrow(values: Any) -> pa.Array:
    """Return numbers as an Arrow array of their type, and anything else as one of strings."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
        return pa.array(values.astype(values.dtype.newbyteorder("=")))
    return pa.array([cell_text(value).encode(errors="replace") for value in values], pa.large_string())
