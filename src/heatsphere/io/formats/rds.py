"""R's .rds and .RData files: a matrix, dense or sparse, a data frame, or the calls of a maftools object.

rdata only parses a file, so no code in it is run. Its converters are not used, since they know no sparse matrix.
"""

import re
import struct
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from heatsphere import limits
from heatsphere.compute.matrices import dense
from heatsphere.errors import InputError, Key, listing
from heatsphere.io.files import File, windows_1252
from heatsphere.io.format import Format, ReadOptions, choose_matrix
from heatsphere.io.names import Names, as_strings, numbered
from heatsphere.io.plain_table import MatrixTable, SheetTable, Table, check_shape
from heatsphere.io.sheet import Sheet, TypedColumns, cell_text
from heatsphere.notes import Notes

USUAL = ("counts", "X", "otu_table", "assays/RNA/counts")
START = re.compile(rb"(RD[XAB][23]\r?\n)?(?=X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)")
SPARSE = re.compile(r"[dln][gst][CRT]Matrix")
AXES = ("rows", "columns")
DEEPEST = 4  # lists and slots within each other, enough for a Seurat object's counts
WAY_OUT = "In R, save the matrix or the data frame alone, with saveRDS."
UNREADABLE = (AssertionError, AttributeError, IndexError, KeyError, TypeError, ValueError, RuntimeError, struct.error)
Node = Any  # the library's RObject


@dataclass
class RMatrix:
    """A matrix of numbers, with the names of its rows and columns if it has them."""

    X: Any  # of numbers, dense or sparse
    rows: np.ndarray | None
    columns: np.ndarray | None


@dataclass
class RFrame:
    """A data frame, with the names of its rows if it has them."""

    header: list[str]
    columns: list[np.ndarray]  # of numbers, or of texts that are blank where missing
    rows: np.ndarray | None


def recognises(files: Sequence[File]) -> bool:
    return len(files) == 1 and bool(START.match(files[0].head))


def read(files: Sequence[File], options: ReadOptions, notes: Notes) -> Table:
    name = files[0].name
    tables = _tables_in(files[0])
    numeric = [key for key, table in tables.items() if _holds_numbers(table) or key == options.matrix]
    chosen = choose_matrix(name, numeric or list(tables), USUAL, options, notes)
    table = tables[chosen]
    if described := _with_described_samples(name, chosen, tables, options, notes):
        return described
    if isinstance(table, RFrame) or not set(options.columns).isdisjoint(_listed(table.rows) + _listed(table.columns)):
        return SheetTable(name=name, sheet=_sheet(name, table), matrix=chosen)
    return _matrix_table(name, chosen, table)


def read_sheet(file: File, options: ReadOptions, notes: Notes) -> Sheet:
    """Return the table that `sheet` names, or else the one with the most of the columns that are sought."""
    tables = _tables_in(file)
    found = {key: _matches(table, options.header_names) for key, table in tables.items()}
    best = [options.sheet] if options.sheet in tables else [key for key in tables if found[key] == max(found.values())]
    if len(best) > 1:
        several = f"{file.name}: it holds several tables ({listing(best, 20)}). Set "
        raise InputError(several, Key("label"), " to a column that only one has, or save that one alone.")
    return _sheet(file.name, tables[str(best[0])])


def _matches(table: RMatrix | RFrame, sought: Sequence[str]) -> int:
    """Count the sought names that are columns of a table."""
    names = Names(table.header if isinstance(table, RFrame) else _listed(table.columns))
    return sum(bool(names.called(name)) for name in sought if name)


def _with_described_samples(
    name: str, chosen: str, tables: dict[str, RMatrix | RFrame], options: ReadOptions, notes: Notes
) -> MatrixTable | None:
    """Return the counts with the wanted columns that stand in the file's other tables, or None if none does."""
    counts = _as_matrix(tables[chosen]) if len(tables) > 1 else None
    axes = [AXES.index(options.samples)] if options.samples else [0, 1]
    vectors = {}
    for column in () if options.expected_samples else options.columns:  # a label file comes first
        holders = [key for key, table in tables.items() if _matches(table, [column])]
        if not holders or chosen in holders or column in _listed(tables[chosen].rows):
            continue
        if counts and len(holders) > 1:  # the others may describe other samples, such as a test set
            fitting = [key for key in holders if _rows_of_samples(_as_frame(name, tables[key]), counts, axes)]
            holders = fitting or holders
        frame = _as_frame(name, tables[holders[0]])
        rows = _rows_of_samples(frame, counts, axes) if counts and len(holders) == 1 else None
        if rows is None and column in options.required_columns:
            apart = f"{name}: {column!r} is in {listing(holders)}, apart from the counts, and it is unclear which "
            raise InputError(apart, "value is whose. Save it with the samples' ids, and give that as ", Key("labels"))
        if rows is None:
            continue
        axes = [rows.axis]
        values = frame.columns[Names(frame.header).called(column)[0]]
        vectors[column] = np.append(values, "" if values.dtype == object else np.nan)[rows.places]
        if not rows.by_name:
            notes.say("warning", f"With no ids to join them by, {holders[0]} is matched to the samples by order.")
    if not (counts and vectors):
        return None
    return replace(_matrix_table(name, chosen, counts), vectors=vectors, samples_in=AXES[axes[0]])


def _matrix_table(name: str, chosen: str, matrix: RMatrix) -> MatrixTable:
    return MatrixTable(name=name, X=matrix.X, matrix=chosen, row_names=matrix.rows, column_names=matrix.columns)


class SampleRows(NamedTuple):
    """How a data frame describes the samples of a matrix."""

    axis: int  # of the matrix, along which the samples lie
    places: np.ndarray  # each sample's row in the frame, or -1 if it has none
    by_name: bool


def _rows_of_samples(frame: RFrame, counts: RMatrix, axes: list[int]) -> SampleRows | None:
    """Match a frame's rows with one axis of the counts: by name if both have names, and otherwise by order."""
    ids = [counts.rows, counts.columns]
    text_columns = [column for column in (frame.rows, *frame.columns) if column is not None and column.dtype == object]
    for listed in text_columns:
        row_of = {name: row for row, name in enumerate(listed)}
        for axis in axes if len(row_of) == len(listed) else ():
            places = np.array([row_of.get(name, -1) for name in _listed(ids[axis])], dtype=int)
            if 2 * (places >= 0).sum() > min(counts.X.shape[axis], len(listed)):
                return SampleRows(axis, places, by_name=True)
    count = len(frame.columns[0])
    fitting = [axis for axis in axes if counts.X.shape[axis] == count and (frame.rows is None or ids[axis] is None)]
    return SampleRows(fitting[0], np.arange(count), by_name=False) if len(fitting) == 1 else None


def _as_matrix(table: RMatrix | RFrame) -> RMatrix | None:
    """Return a table as a matrix, or None if it has a column of text."""
    if isinstance(table, RMatrix):
        return table
    if not table.columns or any(column.dtype == object for column in table.columns):
        return None
    return RMatrix(np.column_stack(table.columns), table.rows, as_strings(title.strip() for title in table.header))


def _as_frame(name: str, table: RMatrix | RFrame) -> RFrame:
    """Return a table as a data frame."""
    if isinstance(table, RFrame):
        return table
    if sparse.issparse(table.X):
        limits.check_limit(name, table.X.shape[0] * table.X.shape[1], limits.MAX_CELLS, "cells")
    header = _listed(table.columns) or list(as_strings(numbered(table.X.shape[1])))
    return RFrame(header, list(dense(table.X).T), table.rows)


def _holds_numbers(table: RMatrix | RFrame) -> bool:
    """Return whether a table could hold counts, as a vector or a table about the samples could not."""
    if isinstance(table, RMatrix):
        return min(table.X.shape) > 0
    count = sum(column.dtype != object for column in table.columns)
    return count > 1 and 2 * count >= len(table.columns)


def _listed(names: np.ndarray | None) -> list[str]:
    return [] if names is None else list(names)


def _sheet(name: str, table: RMatrix | RFrame) -> Sheet:
    """Return a data frame or a matrix as a sheet. The names of its rows become a first column without a name."""
    table = _as_frame(name, table)
    header, columns = table.header, table.columns
    if table.rows is not None:
        header, columns = ["", *header], [table.rows, *columns]
    if not columns:
        raise InputError(f"{name}: its data frame is empty")
    arrays = [pa.array(column, pa.large_string() if column.dtype == object else pa.float64()) for column in columns]
    return Sheet.from_cells(
        name, [title.strip() for title in header], np.arange(1, len(columns[0]) + 1), TypedColumns(arrays)
    )


def _tables_in(file: File) -> dict[str, RMatrix | RFrame]:
    """Return a file's tables by name, as in `counts` or `study/counts`. An .rds file's one object is called `data`."""
    start = START.match(file.head)
    assert start
    try:
        with warnings.catch_warnings(action="ignore"):
            root = _parsed(file.data[start.end() :])
        variables = _pairs(root) if start[1] else {"": root}
        found = [table for name, node in variables.items() for table in _tables(name, node, file.name)]
    except InputError:
        raise
    except (*UNREADABLE, MemoryError) as error:
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        raise InputError(f"{file.name}: it is cut short, or holds what only R reads ({cause}). {WAY_OUT}") from None
    if not found:
        raise InputError(f"{file.name}: it holds no matrix and no data frame. {WAY_OUT}")
    return {name.removeprefix("/") or "data": table for name, table in found}


def _parsed(data: bytes) -> Node:
    """Return the root of the tree of objects that rdata parses from the bytes."""
    from rdata import parser

    if not data.startswith(b"X"):
        return parser.parse_data(data, extension=".rds").object
    from heatsphere.io.formats.r_parser import parse

    return parse(data)


def _tables(name: str, node: Node, where: str) -> Iterator[tuple[str, RMatrix | RFrame]]:
    """Yield the name and the content of each table in an object, and in its lists and slots."""
    node = _resolved(node)
    kind = node.info.type.name
    attributes = _pairs(node.attributes)
    classes = list(_vector(attributes["class"])) if "class" in attributes else []
    if "MAF" in classes and "maf.silent" in attributes:
        yield f"{name}/calls", _with_silent_calls(_frame(attributes["data"]), _frame(attributes["maf.silent"]))
        yield from _tables(f"{name}/clinical.data", attributes["clinical.data"], where)
    elif kind == "S4" and SPARSE.fullmatch(classes[0]):
        yield name, RMatrix(_sparse(classes[0], attributes, where), *_dimnames(attributes.get("Dimnames")))
    elif kind == "S4" and classes[0] == "dgeMatrix":
        yield name, _dense(_vector(attributes["x"]), attributes["Dim"], attributes.get("Dimnames"))
    elif kind == "VEC" and ("data.frame" in classes or "row.names" in attributes):
        yield name, _frame(node)
    elif kind in ("LGL", "INT", "REAL", "STR"):
        if "dim" in attributes and len(attributes["dim"].value) == 2:
            yield name, _dense(_vector(node), attributes["dim"], attributes.get("dimnames"))
        elif len(node.value) > 1 and name.count("/") <= 1:
            yield name, RFrame([name.rpartition("/")[2]], [_vector(node)], _names(attributes.get("names")))
    elif kind in ("VEC", "S4") and name.count("/") < DEEPEST:
        parts = dict(zip(_keys(node), node.value, strict=True)) if kind == "VEC" else attributes
        for key, part in parts.items():
            if key != "class" or kind == "VEC":
                yield from _tables(f"{name}/{key}", part, where)


def _frame(node: Node) -> RFrame:
    """Return a data frame. A column that holds a matrix becomes several columns."""
    header, columns = [], []
    for name, part in zip(_keys(node), node.value, strict=True):
        attributes = _pairs(part.attributes)
        values = _vector(part)
        if "dim" in attributes and len(attributes["dim"].value) == 2:  # one column can hold a whole matrix
            inner = _dimnames(attributes.get("dimnames"))[1]
            count = attributes["dim"].value[1]
            header += [f"{name}.{key}" for key in (range(1, count + 1) if inner is None else inner)]
            columns += list(values.reshape(count, -1))
        else:
            header.append(name)
            columns.append(values)
    if len({len(column) for column in columns}) > 1:
        raise ValueError("the columns of a data frame differ in length")
    return RFrame(header, columns, _row_names(_pairs(node.attributes).get("row.names")))


def _row_names(node: Node | None) -> np.ndarray | None:
    """Return a data frame's row names, or None if they only count the rows."""
    if node is None or node.info.type.name != "INT":
        return _names(node)
    if np.ma.is_masked(node.value) or np.array_equal(node.value, np.arange(1, len(node.value) + 1)):
        return None
    return as_strings(node.value.tolist())


def _with_silent_calls(calls: RFrame, silent: RFrame) -> RFrame:
    """Join maftools' two tables of calls, which may store one column as different types."""
    if not silent.columns or not len(silent.columns[0]):
        return calls
    others = dict(zip(silent.header, silent.columns, strict=True))
    blank = as_strings([""] * len(silent.columns[0]))
    columns = []
    for name, column in zip(calls.header, calls.columns, strict=True):
        parts = [column, others.get(name, blank)]
        if (parts[0].dtype == object) != (parts[1].dtype == object):
            parts = [as_strings(map(cell_text, part.tolist())) for part in parts]
        columns.append(np.concatenate(parts))
    return RFrame(calls.header, columns, None)


def _dense(values: np.ndarray, dim: Node, dimnames: Node | None) -> RMatrix | RFrame:
    """Return a matrix of numbers as such, and a matrix of texts as a data frame."""
    X = values.reshape(tuple(dim.value), order="F")
    rows, columns = _dimnames(dimnames)
    if X.dtype != object:
        return RMatrix(X, rows, columns)
    return RFrame([str(name) for name in (range(1, X.shape[1] + 1) if columns is None else columns)], list(X.T), rows)


def _sparse(kind: str, slots: dict[str, Node], where: str) -> sparse.sparray:
    """Return a sparse matrix. R's package names a class by its values, shape and storage, as in dgCMatrix."""
    shape = tuple(map(int, slots["Dim"].value))
    check_shape(where, *shape)
    i, j, p = (np.asarray(slots[key].value) if key in slots else None for key in "ijp")
    indices = j if i is None else i
    assert indices is not None
    values = _vector(slots["x"]) if "x" in slots else np.ones(len(indices))
    if kind[2] == "T":
        X = sparse.coo_array((values, (i, j)), shape=shape)
    else:
        X = (sparse.csc_array if kind[2] == "C" else sparse.csr_array)((values, indices, p), shape=shape)
        X.check_format()  # an index out of range would crash the interpreter later
    if kind[1] == "s":  # only one triangle is stored
        return X + X.T - sparse.diags_array(X.diagonal())
    if kind[1] == "t" and _vector(slots["diag"])[0] == "U":
        return X + sparse.eye_array(shape[0])
    return X


def _vector(node: Node) -> np.ndarray:
    """Return floats with NaN for NA, or texts with a blank. A factor gives its levels."""
    kind = node.info.type.name
    if kind == "STR":
        return np.array([_text(each.value) for each in node.value], dtype=object)
    if kind == "VEC":  # a list as a column, which is no feature
        return as_strings(["(list)"] * len(node.value))
    if kind not in ("LGL", "INT", "REAL"):
        raise TypeError(f"a column of R's type {kind}")
    attributes = _pairs(node.attributes)
    classes = set(_vector(attributes["class"])) if "class" in attributes else set()
    if "levels" in attributes:
        return as_strings(["", *_vector(attributes["levels"])])[np.ma.filled(node.value, 0)]
    if "integer64" in classes:  # whole numbers in the bits of doubles, as data.table reads large counts
        whole = node.value.view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    values = np.ma.filled(node.value.astype(np.float64, copy=False), np.nan)
    if classes & {"Date", "POSIXct"}:
        days = values.astype("datetime64[D]" if "Date" in classes else "datetime64[s]")
        return as_strings(np.where(np.isnan(values), "", days.astype(str)))
    return values


def _text(data: bytes | None) -> str:
    if data is None:
        return ""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return windows_1252(data)


def _names(node: Node | None) -> np.ndarray | None:
    return _vector(node) if node is not None and node.info.type.name == "STR" else None


def _dimnames(node: Node | None) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Return the names of a matrix's rows and of its columns, either of which may be None."""
    if node is None or node.info.type.name != "VEC":
        return None, None
    return _names(node.value[0]), _names(node.value[1])


def _keys(node: Node) -> list[str]:
    """Return the names in a list, or the positions of the parts that have none."""
    names = _names(_pairs(node.attributes).get("names"))
    return [name or str(place) for place, name in enumerate([""] * len(node.value) if names is None else names, 1)]


def _pairs(node: Node | None) -> dict[str, Node]:
    """Return a chain of named values, in which R keeps attributes, slots and a workspace's variables."""
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        pairs[_text(_resolved(node.tag).value.value)] = node.value[0]
        node = node.value[1]
    return pairs


def _resolved(node: Node) -> Node:
    return node.referenced_object if node.info.type.name == "REF" else node


FORMAT = Format("an R file", recognises, read, read_sheet)
