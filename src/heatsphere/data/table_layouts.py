"""Where the samples and the features are in one table. A layout holds decisions, and makes none."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any, NamedTuple, Self

import numpy as np

from heatsphere import limits
from heatsphere.compute.matrices import Matrix
from heatsphere.errors import InputError, listing
from heatsphere.io.names import as_strings, numbered
from heatsphere.io.numbers import parse_numbers
from heatsphere.io.plain_table import MatrixTable, SheetTable, Table
from heatsphere.io.sheet import Sheet, cell_text
from heatsphere.io.spelling import one_spelling
from heatsphere.notes import Notes


@dataclass(frozen=True)
class Samples:
    """What is known about the samples of a table, apart from their features. Each array has an entry for each."""

    name: str  # of the file, for messages
    count: int
    ids: np.ndarray | None = None  # None if the file names no samples
    annotations: Sheet | None = None  # in which the keys `label`, `group` and `leave_out` are looked up
    labels: np.ndarray | None = None  # where they come with the table, and no key need name them
    groups: np.ndarray | None = None  # likewise
    places: np.ndarray | None = None  # such as "line 3"
    origins: np.ndarray | None = None  # each sample's file or run within the input
    has_usual_order: bool = False  # whether labels without ids may follow the samples' order, though those have ids

    @property
    def names(self) -> np.ndarray:
        """Return the ids, or else the places, or else the numbers from 1."""
        if self.ids is not None:
            return self.ids
        return as_strings(range(1, self.count + 1)) if self.places is None else self.places

    @property
    def bare_ids(self) -> np.ndarray | None:
        """Return the ids without the file's name, with which they start if they repeat in several files."""
        if self.ids is None or self.origins is None:
            return self.ids
        return as_strings(name.removeprefix(f"{origin}:") for name, origin in zip(self.ids, self.origins, strict=True))

    def subset(self, rows: np.ndarray) -> Self:
        """Return only the samples with these numbers."""
        arrays: dict[str, Any] = {
            key: value[rows] for key, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        annotations = None if self.annotations is None else self.annotations.rows(rows)
        return replace(self, count=len(rows), annotations=annotations, **arrays)


class Features(NamedTuple):
    """A table's values, with a row for each sample and NaN for a missing cell."""

    X: Matrix
    names: np.ndarray
    aliases: np.ndarray | None = None  # second names, such as gene symbols


@dataclass(frozen=True, kw_only=True)
class Layout(ABC):
    """How one table gives samples and features."""

    description: str  # such as "an R file with samples in columns"
    roles: Mapping[str, str] = field(default_factory=dict)  # by key, the annotations that give labels, groups or ids
    kept_samples: np.ndarray | None = None  # their numbers, or None for all
    kept_features: np.ndarray | None = None

    @abstractmethod
    def all_samples(self, table: Any) -> Samples:
        """Return the samples, before any is left out."""

    @abstractmethod
    def all_features(self, table: Any, notes: Notes) -> Features:
        """Return the features of all the samples, before any is left out."""

    def samples(self, table: Table) -> Samples:
        """Return the samples that are kept."""
        samples = self.all_samples(table)
        return samples if self.kept_samples is None else samples.subset(self.kept_samples)

    def features(self, table: Table, notes: Notes) -> Features:
        """Return the features that are kept, for the samples that are kept."""
        X, names, aliases = self.all_features(table, notes)
        if (columns := self.kept_features) is not None:
            X, names = X[:, columns], names[columns]
            aliases = None if aliases is None else aliases[columns]
        return Features(X if self.kept_samples is None else X[self.kept_samples], names, aliases)

    def with_features(self, wanted: np.ndarray) -> Self:
        """Return a layout that keeps only those of its features that the mask includes."""
        if wanted.all():
            return self
        kept = np.flatnonzero(wanted) if self.kept_features is None else self.kept_features[wanted]
        return replace(self, kept_features=kept)


@dataclass(frozen=True)
class Header:
    """How a sheet's header differs from the one that its format found."""

    is_data: bool = False  # it is the first row, and the columns go by position
    names: Sequence[str] | None = None  # other names for the columns
    skip_first_row: bool = False  # that row is a header, where none was expected

    def apply(self, sheet: Sheet) -> Sheet:
        """Return the sheet under this header."""
        if self.is_data:
            sheet = sheet.with_header_as_row
        if self.names is not None:
            sheet = replace(sheet, header=list(self.names))
        return sheet.rows(slice(1, None)) if self.skip_first_row else sheet


@dataclass(frozen=True)
class Transposition:
    """How a sheet whose samples are columns becomes one whose samples are rows."""

    sample_columns: Sequence[int]
    feature_names: Sequence[str]  # one for each row

    def apply(self, sheet: Sheet) -> Sheet:
        """Return the sheet with a row for each sample."""
        return sheet.columns(self.sample_columns).transposed(self.feature_names)


@dataclass(frozen=True, kw_only=True)
class SheetLayout(Layout):
    """The layout of a sheet of numbers. Its columns are counted once it has a row for each sample."""

    header: Header
    rows: np.ndarray | None  # a mask of the rows that are read, or None for all
    transposition: Transposition | None
    id_column: int | None
    ids_in_header: bool
    numeric_columns: Sequence[int]
    categories: Mapping[int, Sequence[str]]  # by column, the values that each become a feature of 0 and 1
    decimal: str | None
    words_as_zero: bool  # for stray words that are refused already, and must not be refused again as missing

    def all_samples(self, table: SheetTable) -> Samples:
        sheet = self._view(table)
        ids = sheet.index if self.ids_in_header else None
        if self.id_column is not None:
            ids = sheet.column(self.id_column)
        annotations = sheet if table.annotations is None else _annotations_of_columns(sheet, table.annotations)
        return Samples(table.name, len(sheet), ids, annotations, places=sheet.places())

    def all_features(self, table: SheetTable, notes: Notes) -> Features:
        sheet = self._view(table)
        X, words, _ = parse_numbers(sheet, self.numeric_columns, self.decimal, notes)
        if words is not None and self.words_as_zero:
            X = np.where(words, 0, X)
        blocks, names = [X], [sheet.header[column] for column in self.numeric_columns]
        for column, values in self.categories.items():
            names += [f"{sheet.header[column]}={value}" for value in values]
            limits.check_limit(sheet.name, len(sheet) * len(names), limits.MAX_CELLS, "cells")
            blocks.append(one_spelling(sheet.column(column), values)[:, None] == as_strings(values))
        return Features(np.hstack(blocks) if self.categories else X, np.array(names, dtype=object))

    def _view(self, table: SheetTable) -> Sheet:
        """Return the sheet under its header, with a row for each sample."""
        sheet = self.header.apply(table.sheet)
        if self.rows is not None:
            sheet = sheet.rows(self.rows)
        return self.transposition.apply(sheet) if self.transposition else sheet


def _annotations_of_columns(transposed: Sheet, annotations: Sheet) -> Sheet | None:
    """Return the annotations of a transposed sheet's samples, in its order, or None if they have no columns."""
    if not annotations.header:
        return None
    ids = annotations.column(0) if annotations.index is None else annotations.index
    row_of = {name: row for row, name in enumerate(ids)}
    names = np.asarray(transposed.index)
    if strangers := [name for name in names if name not in row_of]:
        raise InputError(f"{transposed.name}: the lines above the table describe no sample {listing(strangers)}")
    return annotations.rows(np.array([row_of[name] for name in names], dtype=int))


@dataclass(frozen=True, kw_only=True)
class MatrixLayout(Layout):
    """The layout of a matrix of numbers."""

    transposed: bool = False
    id_column: int | None = None  # of the annotations, in place of the matrix's own names
    label_column: int | None = None  # of the annotations, where its name shows that it holds the labels
    names_vector: str | None = None  # that names the features
    ids_start_with_origin: bool = False
    group_by_origin: bool = False
    label_by_folder: bool = False

    def annotations(self, table: MatrixTable) -> Sheet | None:
        """Return the table's annotations, or else those of its vectors that have an entry for each sample."""
        count = table.X.shape[self.transposed]
        vectors = {name: vector for name, vector in table.vectors.items() if len(vector) == count}
        return Sheet.from_columns(table.name, vectors, count) if vectors else table.annotations

    def all_samples(self, table: MatrixTable) -> Samples:
        annotations = self.annotations(table)
        ids = table.column_names if self.transposed else table.row_names
        labels = table.targets
        if annotations is not None and self.id_column is not None:
            ids = annotations.column(self.id_column)
        if annotations is not None and self.label_column is not None:
            labels = annotations.column(self.label_column)
        if self.ids_start_with_origin:
            ids = np.asarray(table.origins) + "_" + np.asarray(ids)
        if self.label_by_folder:
            labels = folders_of(table.origins)
        groups = table.origins if self.group_by_origin else None
        count = table.X.shape[self.transposed]
        return Samples(
            table.name, count, ids, annotations, labels, groups, table.places, table.origins, table.has_usual_order
        )

    def all_features(self, table: MatrixTable, notes: Notes) -> Features:
        X = table.transposed_floats if self.transposed else table.floats
        names = table.row_names if self.transposed else table.column_names
        if self.names_vector:
            names = as_strings(cell_text(name).strip() for name in table.vectors[self.names_vector].tolist())
        return Features(X, numbered(X.shape[1]) if names is None else names, table.aliases)


def folders_of(files: np.ndarray | None) -> np.ndarray:
    """Return the name of the folder that holds each file."""
    return as_strings(PurePosixPath(file).parent.name for file in (() if files is None else files))
