"""What a format returns: a table as the file holds it, before anything is guessed, joined or dropped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from heatsphere import limits
from heatsphere.compute.matrices import Matrix
from heatsphere.errors import InputError, listing
from heatsphere.io.sheet import Sheet
from heatsphere.io.spelling import UNMATCHED, match_names


@dataclass(frozen=True, kw_only=True)
class Table:
    """What the two kinds of table have in common."""

    name: str  # of the file, for messages
    format: str = ""  # such as "a Parquet table"
    matrix: str = ""  # which of the file's several matrices this is
    samples_in: str = ""  # rows or columns, where the format fixes it
    annotations: Sheet | None = None  # what the file says about the samples, with a row for each
    target_column: str = ""  # the column that the format itself declares to be the target


@dataclass(frozen=True, kw_only=True)
class SheetTable(Table):
    """Cells under a header, in which any column may hold numbers, ids or text."""

    sheet: Sheet


@dataclass(frozen=True, kw_only=True)
class MatrixTable(Table):
    """A matrix of numbers, with whatever names the file gives it. A missing cell is NaN."""

    X: Any
    row_names: np.ndarray | None = None
    column_names: np.ndarray | None = None
    vectors: Mapping[str, np.ndarray] = field(default_factory=dict)  # that may describe either its rows or its columns
    lists_zeros: bool = True  # false where the file names only the features that occur
    detail: str = ""  # added to the format's name, such as "(from Salmon)"
    tool: str = ""  # that wrote a file for each sample
    # The rest is only for a table whose samples are known to be its rows.
    targets: np.ndarray | None = None  # where the format itself has a place for them
    places: np.ndarray | None = None  # where each row stands in the file, such as "line 3"
    origins: np.ndarray | None = None  # each row's file or run, such as "a/quant.sf" or "GSM1_d1"
    has_usual_order: bool = False  # whether other files about these rows tend to follow their order, without ids
    aliases: np.ndarray | None = None  # second names of the features, such as gene symbols
    extras: Mapping[str, np.ndarray] = field(default_factory=dict)  # masks of the features that are not data, by sort
    absent_from_run: Mapping[str, np.ndarray] = field(default_factory=dict)  # for joined runs, masks of what each lacks
    header: Sequence[str] = ()  # where X and the annotations are columns of one table, all of those in order

    def __post_init__(self) -> None:
        rows, columns = self.X.shape
        if self.column_names is not None and len(self.column_names) != columns:
            raise InputError(f"{self.name}: {len(self.column_names):,} names for {columns:,} features")
        if self.row_names is not None and len(self.row_names) != rows:
            raise InputError(f"{self.name}: {len(self.row_names):,} ids for {rows:,} samples")

    @cached_property
    def floats(self) -> Matrix:
        """Return the matrix as `as_floats` gives it."""
        return as_floats(self.X, self.name)

    @cached_property
    def transposed_floats(self) -> Matrix:
        """Return the transposed matrix as `as_floats` gives it."""
        return as_floats(self.X.T, self.name)


def as_floats(X: Any, name: str) -> Matrix:
    """Return any real matrix as doubles: an array, or a CSR matrix that stores no zeros."""
    if X.ndim != 2 or X.dtype.kind not in "biuf":
        raise InputError(f"{name}: the features must be a matrix of real numbers")
    if not sparse.issparse(X):
        return np.asarray(X, dtype=np.float64)
    check_shape(name, *X.shape)
    X = sparse.csr_array(X, dtype=np.float64)
    X.sum_duplicates()
    X.eliminate_zeros()
    return X


def check_shape(name: str, samples: int, features: int) -> None:
    """Refuse a sparse matrix that is too large, before memory is allocated for it."""
    limits.check_limit(name, samples, limits.MAX_ROWS, "rows")
    limits.check_limit(name, features, limits.MAX_FEATURES, "features")


def union_of_features(names: Sequence[np.ndarray], exactly: bool = True) -> tuple[np.ndarray, list[list[int]]]:
    """Return all the features of several matrices, and where each matrix's columns stand among them.

    Each matrix's names are matched to the earlier ones by `match_names`, to which `exactly` is passed.
    """
    if all(np.array_equal(own, names[0]) for own in names[1:]):
        return names[0], [list(range(len(names[0])))] * len(names)
    union: list[object] = []
    places = []
    for own in names:
        columns = match_names(own, union, exactly=exactly).places
        is_new = columns == UNMATCHED
        columns[is_new] = len(union) + np.arange(is_new.sum())
        union += own[is_new].tolist()
        places.append(columns.tolist())
    return np.array(union, dtype=np.result_type(*names)), places


def absent_features(places: Sequence[list[int]], width: int) -> np.ndarray:
    """Return a mask with a row for each matrix, which is true for the features of the union that it lacks."""
    absent = np.ones((len(places), width), dtype=bool)
    for row, columns in enumerate(places):
        absent[row, columns] = False
    return absent


def check_features_overlap(files: Sequence[str], features: np.ndarray, absent: np.ndarray) -> None:
    """Refuse to join a file that has no feature in common with the first."""
    for file, own in zip(files[1:], absent[1:], strict=True):
        if (own | absent[0]).all():
            raise InputError(
                f"{file}: none of its features ({listing(features[~own], 3)}) is in {files[0]} "
                f"({listing(features[~absent[0]], 3)}). Files are joined only if they hold other samples of one kind."
            )


def stack_rows(matrices: list[Matrix], places: list[list[int]], width: int, where: str) -> Matrix:
    """Return the matrices one below another, with the columns of each at their places and 0 elsewhere."""
    starts = np.cumsum([0, *(X.shape[0] for X in matrices)])
    if any(map(sparse.issparse, matrices)):
        blocks = []
        for X, columns in zip(map(sparse.csr_array, matrices), places, strict=True):
            indices = np.array(columns, dtype=np.int32)[X.indices]
            blocks.append(sparse.csr_array((X.data, indices, X.indptr), shape=(X.shape[0], width)))
        return sparse.csr_array(sparse.vstack(blocks, format="csr")).sorted_indices()
    limits.check_limit(where, int(starts[-1]) * width, limits.MAX_CELLS, "cells")
    whole = np.zeros((starts[-1], width))
    for X, columns, start in zip(matrices, places, starts, strict=False):
        whole[start : start + len(X), columns] = X
    return whole
