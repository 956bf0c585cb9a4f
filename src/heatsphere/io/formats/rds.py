"""R's .rds and .RData files: a matrix, a data frame, or a container such as Seurat's. No code in a file is run."""

import re
import struct
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from heatsphere import limits
from heatsphere.compute.matrices import dense
from heatsphere.errors import InputError, Key, listing, one_of
from heatsphere.io.files import File
from heatsphere.io.format import Format, ReadOptions, choose_matrix
from heatsphere.io.formats.r_containers import Found, Place, find_tables, r_string
from heatsphere.io.formats.r_values import RFrame, RMatrix, pairs
from heatsphere.io.names import Names, as_strings, numbered
from heatsphere.io.plain_table import MatrixTable, SheetTable, Table
from heatsphere.io.sheet import Sheet, TypedColumns
from heatsphere.io.spelling import UNMATCHED, NameMatches, match_names
from heatsphere.notes import Notes

USUAL = ("counts", "X", "otu_table")
START = re.compile(rb"(RD[XAB][23]\r?\n)?(?=X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)")
AXES = ("rows", "columns")
UNREADABLE = (AssertionError, AttributeError, IndexError, KeyError, TypeError, ValueError, RuntimeError, struct.error)


def recognises(files: Sequence[File]) -> bool:
    return len(files) == 1 and bool(START.match(files[0].head))


def read(files: Sequence[File], options: ReadOptions, notes: Notes) -> Table:
    name, found = files[0].name, _tables_in(files[0])
    chosen = _choose_counts(name, found, options, notes)
    table, own = found[chosen].table, found[chosen].samples
    assert table
    beside, axis = _columns_beside(name, chosen, found, options, notes)
    described = {} if own is None else dict(zip(own.header, own.columns, strict=True))
    inside = set(options.columns).difference(described) & {*_listed(table.rows), *_header(table)}
    counts = table.as_matrix() if isinstance(table, RFrame) and beside else table
    if not isinstance(counts, RMatrix) or (inside and not beside):
        return SheetTable(name=name, sheet=_sheet(name, table), matrix=chosen, samples_in="rows" if own else "")
    matrix = MatrixTable(name=name, X=counts.X, matrix=chosen, row_names=counts.rows, column_names=counts.columns)
    if own is None:
        return replace(matrix, vectors=beside, samples_in=AXES[axis] if beside else "")
    annotations = Sheet.from_columns(name, described | beside, counts.X.shape[0]) if described or beside else None
    return replace(matrix, samples_in="rows", annotations=annotations)


def read_sheet(file: File, options: ReadOptions, notes: Notes) -> Sheet:
    """Return the table that `sheet` names, or else the one with the most of the columns that are sought.

    Where several have as many, a container's table of samples wins.
    """
    found = _tables_in(file)
    tables = {key: each.table for key, each in found.items() if each.table and not each.samples}
    if not tables or (options.prose and any(each.is_usual for each in found.values())):
        raise InputError(f"{file.name}: it holds no table of {'documents' if options.prose else 'samples'}")
    fits = {key: (_matches(table, options.header_names), found[key].is_usual) for key, table in tables.items()}
    best = [options.sheet] if options.sheet in tables else [key for key in tables if fits[key] == max(fits.values())]
    if len(best) > 1:
        several = f"{file.name}: it holds several tables ({listing(best, 20)}). Set "
        raise InputError(several, Key("label"), " to a column that only one has, or save that one alone.")
    return _sheet(file.name, tables[str(best[0])])


def _choose_counts(name: str, found: dict[str, Found], options: ReadOptions, notes: Notes) -> str:
    """Return the name of the table of counts. One that is in doubt is read only if the user or a model names it."""
    options = replace(options, matrix=options.matrix and _full_name(options.matrix, list(found)))
    stated = options.matrix or options.expected_matrix
    numeric = [key for key, each in found.items() if key == stated or _may_hold_counts(each)]
    if not numeric and len(found) > 1:
        whole = re.sub(r"(\[\[[^[]*\]\]|@[\w.]+)+$", "", next(iter(found.values())).place.code)
        raise InputError(f"{name}: it holds no matrix of counts, only {listing(found)}. {_way_out(whole)}")
    certain = [key for key in numeric if key == stated or found[key].is_usual or not found[key].doubt]
    has_container = any(each.samples or each.is_usual for each in found.values())  # whose other slots hold no counts
    choices = numeric[:1] if not certain else certain if has_container else numeric
    usual = [key for key in certain if found[key].is_usual]
    chosen = choose_matrix(name, choices or list(found), [*USUAL, *(usual if len(usual) == 1 else ())], options, notes)
    counts = found[chosen]
    if counts.table is None or (counts.doubt and chosen != stated):
        refusal = f"{name}: {chosen} cannot be read for certain, since {counts.doubt}. {_way_out(counts.place.code)}"
        readable = [key for key in numeric if found[key].table and not has_container]
        as_stored = ("To read it just as it is stored, set ", *one_of("matrix", readable), ".")
        raise InputError(refusal, *(as_stored if readable else ()))
    if counts.doubt:
        notes.say("warning", f"The matrix {chosen} was read just as it is stored, though {counts.doubt}.")
    if counts.warning:
        notes.say("warning", counts.warning)
    return chosen


def _full_name(stated: str, names: list[str]) -> str:
    """Return the one name that a short one stands for, as `ADT/counts` does for `assays/ADT/layers/counts`."""
    pattern = re.compile("(.*/)?" + "/(.*/)?".join(map(re.escape, stated.split("/"))))
    fitting = [name for name in names if pattern.fullmatch(name)]
    return fitting[0] if len(fitting) == 1 else stated


def _way_out(code: str) -> str:
    return f'Export the counts in R, and check their names:\n  saveRDS(as.matrix({code}), "counts.rds")\n'


def _may_hold_counts(found: Found) -> bool:
    """Return whether a table could hold counts, as a vector or a table about the samples could not."""
    if not isinstance(found.table, RFrame):
        return found.table is None or min(found.table.X.shape) > 0
    count = sum(column.dtype != object for column in found.table.columns)
    return count > 1 and 2 * count >= len(found.table.columns) and not found.is_usual


def _matches(table: RMatrix | RFrame, sought: Sequence[str]) -> int:
    """Count the sought names that are columns of a table."""
    names = Names(_header(table))
    return sum(bool(names.called(name)) for name in sought if name)


def _columns_beside(
    name: str, chosen: str, found: dict[str, Found], options: ReadOptions, notes: Notes
) -> tuple[dict[str, np.ndarray], int]:
    """Return the wanted columns that stand in the file's other tables, and the axis of the counts that they follow."""
    table, own = found[chosen].table, found[chosen].samples
    assert table
    tables = {key: each.table for key, each in found.items() if each.table and (key == chosen or not each.samples)}
    counts = table if isinstance(table, RMatrix) else table.as_matrix() if len(tables) > 1 else None
    axes = [0] if own else [AXES.index(options.samples)] if options.samples else [0, 1]
    vectors = {}
    for column in () if options.expected_samples else options.columns:  # a label file comes first
        holders = [key for key, other in tables.items() if _matches(other, [column])]
        if not holders or chosen in holders or column in _listed(table.rows) or (own and _matches(own, [column])):
            continue
        if counts and len(holders) > 1:  # the others may describe other samples, such as a test set
            fitting = [key for key in holders if _may_describe(_as_frame(name, tables[key]), counts, axes)]
            holders = fitting or holders
        frame = _as_frame(name, tables[holders[0]])
        rows = _rows_of_samples(frame, counts, axes) if counts and len(holders) == 1 else None
        if rows is None and column in options.required_columns:
            apart = f"{name}: {column!r} is in {listing(holders)}, apart from the counts, and it is unclear which "
            raise InputError(apart, "value is whose. Save it with the samples' ids, and give that as ", Key("labels"))
        if rows is None:
            continue
        axes = [rows.axis]
        vectors[column] = frame.take(rows.matches.places).columns[Names(frame.header).called(column)[0]]
        rows.matches.report(notes, "Ids")
        if not rows.by_name:
            notes.say("warning", f"With no ids to join them by, {holders[0]} is matched to the samples by order.")
    return vectors, axes[0]


class SampleRows(NamedTuple):
    """How a data frame describes the samples of a matrix."""

    axis: int  # of the matrix, along which the samples lie
    matches: NameMatches  # each sample's row in the frame
    by_name: bool


def _rows_of_samples(frame: RFrame, counts: RMatrix, axes: list[int]) -> SampleRows | None:
    """Match a frame's rows with one axis of the counts: by name if both have names, and otherwise by order."""
    ids = [counts.rows, counts.columns]
    text_columns = [column for column in (frame.rows, *frame.columns) if column is not None and column.dtype == object]
    for listed in text_columns:
        for axis in axes if len(set(listed)) == len(listed) else ():
            matches = match_names(_listed(ids[axis]), listed)
            if 2 * (matches.places != UNMATCHED).sum() > min(counts.X.shape[axis], len(listed)):
                return SampleRows(axis, matches, by_name=True)
    count = len(frame.columns[0])
    fitting = [axis for axis in axes if counts.X.shape[axis] == count and (frame.rows is None or ids[axis] is None)]
    return SampleRows(fitting[0], NameMatches(np.arange(count)), by_name=False) if len(fitting) == 1 else None


def _may_describe(frame: RFrame, counts: RMatrix, axes: list[int]) -> bool:
    """Return whether a frame names the samples, or has as many rows."""
    return len(frame.columns[0]) in [counts.X.shape[axis] for axis in axes] or bool(
        _rows_of_samples(frame, counts, axes)
    )


def _as_frame(name: str, table: RMatrix | RFrame) -> RFrame:
    """Return a table as a data frame."""
    if isinstance(table, RFrame):
        return table
    if sparse.issparse(table.X):
        limits.check_limit(name, table.X.shape[0] * table.X.shape[1], limits.MAX_CELLS, "cells")
    header = _listed(table.columns) or list(as_strings(numbered(table.X.shape[1])))
    return RFrame(header, list(dense(table.X).T), table.rows)


def _header(table: RMatrix | RFrame) -> list[str]:
    return table.header if isinstance(table, RFrame) else _listed(table.columns)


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


def _tables_in(file: File) -> dict[str, Found]:
    """Return a file's tables by name, as in `counts` or `study/counts`. An .rds file's one object is called `data`."""
    from heatsphere.io.formats.r_parser import parse  # slow to load

    start = START.match(file.head)
    assert start
    code = f"get(load({r_string(file.name)})[1])" if start[1] else f"readRDS({r_string(file.name)})"
    try:
        with warnings.catch_warnings(action="ignore"):
            root = parse(file.data[start.end() :])
        found: list[Found] = []
        for name, node in pairs(root).items() if start[1] else [("", root)]:
            own = f"{{load({r_string(file.name)}); get({r_string(name)})}}" if name else code
            found += find_tables(node, Place(file.name, name, own))
    except InputError:
        raise
    except (*UNREADABLE, MemoryError) as error:
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        raise InputError(
            f"{file.name}: it is cut short, or holds what only R reads ({cause}). {_way_out(code)}"
        ) from None
    if not found:
        raise InputError(f"{file.name}: it holds no matrix and no data frame. {_way_out(code)}")
    return {each.place.path.removeprefix("/") or "data": each for each in found}


FORMAT = Format("an R file", recognises, read, read_sheet)
