"""Any table, from delimited text, a workbook or Parquet, as a header and a grid of text cells."""

import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.dtypes import StringDType

from heatsphere import limits
from heatsphere.data.delimited import MOST_LINES, Row, split_rows
from heatsphere.data.files import File, decode
from heatsphere.errors import InputError, Key, counted, suggestion
from heatsphere.notes import Notes


def fold_name(name: str) -> str:
    """A column's name without case, spaces or punctuation: `Adj. Close` is `adj_close`."""
    return re.sub(r"[\W_]+", "", name).casefold() or name.strip()


@dataclass
class Sheet:
    name: str
    header: list[str]
    cells: np.ndarray
    lines: np.ndarray  # where each row stands in the file
    delimiter: str = ""
    axis: str = "line"  # "column", once transposed

    def place(self, row: int | np.integer, column: int) -> str:
        return f"{self.axis} {self.lines[row]} ({self.header[column] or 'unnamed'})"

    def find(self, *names: str) -> int | None:
        """The column of the first of these names that there is."""
        for name in names:
            found = [i for i, have in enumerate(self.header) if have == name]
            found = found or [i for i, have in enumerate(self.header) if fold_name(have) == fold_name(name)]
            if len(found) > 1:
                raise InputError(f"{self.name}: {len(found)} columns are named {name!r}; rename or remove one")
            if found:
                return found[0]
        return None

    def require(self, name: str, key: str) -> int:
        if (column := self.find(name)) is None:
            noun = "column" if self.axis == "line" else "row"
            raise InputError(
                f"{self.name}: no {noun} {name!r}, which ", Key(key), f" names. {suggestion(name, self.header)}"
            )
        return column

    def column(self, column: int) -> np.ndarray:
        return self.cells[:, column].astype(object)

    def rows(self, wanted: Any) -> "Sheet":
        return replace(self, cells=self.cells[wanted], lines=self.lines[wanted])

    def transposed(self) -> "Sheet":
        first = np.array(self.header[1:], dtype=StringDType())
        cells = np.column_stack([first, self.cells[:, 1:].T])
        return replace(self, header=["", *self.column(0)], cells=cells, lines=np.arange(len(first)) + 2, axis="column")


def read_sheet(
    file: File,
    notes: Notes,
    *,
    expect: Iterable[str | None] = (),
    only_expected: bool = False,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Sheet:
    """`expect` holds names that mark the header. With `only_expected`, other columns are not looked at,
    and each line is a row.
    """
    names = {fold_name(name) for name in expect if name}

    def is_header(fields: list[str]) -> bool:
        return any(fold_name(field) in names for field in fields)

    joined: list[int] = []
    if file.data.startswith(b"PAR1"):
        delimiter, rows = "", _parquet_rows(file)
    elif file.data.startswith(b"PK\x03\x04"):
        delimiter, rows = "", _workbook_rows(file, sheet, notes)
    else:
        text = decode(file, encoding, notes)
        delimiter, rows = split_rows(text, is_header, None if only_expected else joined)
        if not only_expected:
            limits.check_limit(file.name, text.count(delimiter), limits.MAX_CELLS, "cells")
    rows = (row for row in rows if any(map(str.strip, row[1])))
    skipped = []
    while (first := next(rows, None)) and first[1][0].startswith("#") and _filled(first) == 1:
        skipped.append(first)  # there can be any number of these
    top = [first, *islice(rows, MOST_LINES)] if first else []
    if not top:
        raise InputError(f"{file.name}: the file is empty, or holds only comments")
    start = next((i for i, row in enumerate(top) if is_header(row[1]) and _filled(row) > 1), None)
    if start is None:
        usual = Counter(map(_filled, top)).most_common(1)[0][0]
        start = next(i for i, row in enumerate(top) if 2 * _filled(row) > usual or _has_corner(row, usual))
    titles = (f"line {number}" for number, fields in top[:start] if not fields[0].startswith("#"))
    notes.about("info", f"{file.path.name}: lines above the header were passed over", titles)
    header, body = [field.strip() for field in top[start][1]], top[start + 1 :]
    if body and all(len(fields) == len(header) + 1 and fields[-1].strip() for _, fields in body):
        header.insert(0, "")  # R leaves out the name of the index
    wanted = [i for i, name in enumerate(header) if is_header([name])] if only_expected else None
    cells, lines = _grid(file, chain(body, rows), header, wanted, notes)
    spanning = (f"line {number}" for number in joined)
    notes.about("warning", f"{file.path.name}: quoted fields that run over several lines", spanning)
    header = header if wanted is None else [header[i] for i in wanted]
    used = [i for i, name in enumerate(header) if name or (cells[:, i] != "").any()]
    cells = cells if len(used) == len(header) else cells[:, used]
    return Sheet(file.name, [header[i] for i in used], cells, lines, delimiter)


def _filled(row: Row) -> int:
    return sum(1 for field in row[1] if field.strip())


def _has_corner(row: Row, usual: int) -> bool:
    return not row[1][0].strip() and _filled(row) == usual - 1


def _grid(
    file: File, rows: Iterator[Row], header: list[str], wanted: Sequence[int] | None, notes: Notes
) -> tuple[np.ndarray, np.ndarray]:
    width, lines, comments, long = len(header), [], [], []

    def regular() -> Iterator[list[str]]:
        for row in rows:
            number, fields = row
            if fields[0].startswith("#") and width > 1 and _filled(row) == 1:
                comments.append(f"line {number}")
                continue
            if len(fields) != width:
                if any(map(str.strip, fields[width:])):
                    if wanted is None:
                        raise InputError(
                            f"{file.name}, line {number}: {counted(len(fields), 'field')}, but the header has "
                            f"{width}. Put quotes around a field that holds the delimiter."
                        )
                    long.append(f"line {number}")
                fields = fields[:width] + [""] * (width - len(fields))
            lines.append(number)
            yield fields if wanted is None else [fields[i] for i in wanted]

    source, blocks = regular(), [np.empty((0, width if wanted is None else len(wanted)), dtype=StringDType())]
    while block := list(islice(source, 1 + 2**20 // width)):
        blocks.append(np.strings.strip(np.array(block, dtype=StringDType())))
        limits.check_limit(file.name, len(lines) * len(block[0]), limits.MAX_CELLS, "cells")
    notes.about("dropped", f"{file.path.name}: comment lines among the rows", comments)
    notes.about("warning", f"{file.path.name}: rows with more fields than the header, read from the left", long)
    return np.concatenate(blocks), np.array(lines, dtype=np.int64)


def _cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None or value != value else str(value).removesuffix(" 00:00:00")


def _workbook_rows(file: File, name: str | None, notes: Notes) -> Iterator[Row]:
    import openpyxl

    try:
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(file.data)).infolist())
        limits.check_limit(file.name, size, limits.MAX_BYTES, "bytes unpacked")
        with warnings.catch_warnings(action="ignore"):  # about styles
            book = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True)
        if name and name not in book.sheetnames:
            raise InputError(f"{file.name}: no sheet {name!r}. {suggestion(name, book.sheetnames)}")
        page = book[name] if name else book.worksheets[0]
        if not name and len(book.sheetnames) > 1:
            notes.say("warning", f"{file.path.name}: read the first sheet, {page.title!r}; `sheet` picks another.")
        page.reset_dimensions()  # some writers record a wrong size, which would cut rows off
        for number, values in enumerate(page.iter_rows(values_only=True), 1):
            yield number, [_cell_text(value) for value in values]
    except InputError:
        raise
    except (OSError, KeyError, ValueError, SyntaxError, zipfile.BadZipFile) as error:
        raise InputError(f"{file.name}: not a readable .xlsx workbook ({error})") from None


def _parquet_rows(file: File) -> Iterator[Row]:
    from pyarrow import ArrowException, parquet

    try:
        source = parquet.ParquetFile(io.BytesIO(file.data))
        shape = source.metadata
        limits.check_limit(file.name, shape.num_rows * shape.num_columns, limits.MAX_CELLS, "cells")
        table = source.read(use_threads=False)
    except (ArrowException, OSError) as error:
        raise InputError(f"{file.name}: not a readable Parquet file ({error})") from None
    # pandas stores its index last, or not at all if it is a range.
    recorded = (table.schema.pandas_metadata or {}).get("index_columns", [])
    for span in (index for index in recorded if isinstance(index, dict) and index["name"]):
        table = table.add_column(0, span["name"], [range(span["start"], span["stop"], span["step"])])
    first = [index for index in recorded if isinstance(index, str)]
    table = table.select(sorted(range(table.num_columns), key=lambda i: table.column_names[i] not in first))
    yield 0, ["" if name.startswith("__index_level_") else name for name in table.column_names]
    batches = table.to_batches(1 + 2**20 // max(table.num_columns, 1))
    records = (row for batch in batches for row in zip(*(c.to_pylist() for c in batch.columns), strict=True))
    for number, values in enumerate(records, 1):
        yield number, [_cell_text(value) for value in values]
