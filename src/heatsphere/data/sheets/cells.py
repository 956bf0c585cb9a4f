"""Two ways to hold a sheet's cells, in neither of which a cell is a Python object."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

SEPARATOR = "\0"


class Cells(Protocol):
    def column(self, column: int, rows: np.ndarray) -> list[str]: ...

    def texts(self, rows: np.ndarray, columns: np.ndarray) -> pa.Array:
        """Row after row, in one array."""

    def is_typed(self, columns: np.ndarray) -> np.ndarray:
        """True for each column that the file stores as numbers."""

    def typed_numbers(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray: ...


def joined(fields: Sequence[str]) -> str:
    row = SEPARATOR.join(fields)
    if row.count(SEPARATOR) >= len(fields):
        return SEPARATOR.join(field.replace(SEPARATOR, "\ufffd") for field in fields)
    return row


def cell_text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None or value != value else str(value).removesuffix(" 00:00:00")


@dataclass
class JoinedRows:
    """Each row is one string, with SEPARATOR between its `width` fields."""

    rows: list[str]
    width: int

    def column(self, column: int, rows: np.ndarray) -> list[str]:
        chosen = (self.rows[row] for row in rows.tolist())
        if 2 * column < self.width:
            return [row.split(SEPARATOR, column + 1)[column].strip() for row in chosen]
        return [row.rsplit(SEPARATOR, self.width - column)[column - self.width].strip() for row in chosen]

    def texts(self, rows: np.ndarray, columns: np.ndarray) -> pa.Array:
        # Arrow wants the bytes of all the cells in one buffer, and the offset at which each starts.
        text = SEPARATOR.join([*(self.rows[row] for row in rows.tolist()), ""])
        data = np.frombuffer(text.encode(errors="replace"), dtype=np.uint8)
        ends = np.flatnonzero(data == 0)
        # Each separator counts as a cell too, and is passed over with the columns that are not wanted.
        offsets = np.zeros(2 * len(ends) + 1, dtype=np.int64)
        offsets[1::2] = ends
        offsets[2::2] = ends + 1
        cells = pa.LargeStringArray.from_buffers(2 * len(ends), pa.py_buffer(offsets), pa.py_buffer(data))
        starts = 2 * self.width * np.arange(len(rows))
        return cells.take(np.add.outer(starts, 2 * columns).ravel())

    def is_typed(self, columns: np.ndarray) -> np.ndarray:
        return np.zeros(len(columns), dtype=bool)

    def typed_numbers(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        raise TypeError("text has no typed columns")


@dataclass
class TypedColumns:
    """Each column is an Arrow array."""

    arrays: list[Any]

    def column(self, column: int, rows: np.ndarray) -> list[str]:
        return [cell_text(value).strip() for value in self.arrays[column].take(rows).to_pylist()]

    def texts(self, rows: np.ndarray, columns: np.ndarray) -> pa.Array:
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
