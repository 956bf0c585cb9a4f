"""Whether a matrix's samples are its rows or its columns, and what names and labels them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from heatsphere.compute.matrices import stored_values
from heatsphere.data.clues import ALL_TEXT, ReadingLog, TableClues
from heatsphere.data.heuristics.columns import roles_in
from heatsphere.data.heuristics.orientation import samples_are_columns
from heatsphere.data.heuristics.selection import Selection
from heatsphere.data.ids import are_listed
from heatsphere.data.schema import Schema
from heatsphere.data.table_layouts import MatrixLayout, folders_of
from heatsphere.errors import Key, counted, listing
from heatsphere.io.formats.arrays import TARGETS, find_array
from heatsphere.io.names import Names, fold_name
from heatsphere.io.plain_table import MatrixTable
from heatsphere.io.sheet import Sheet, TypedColumns

IDS = ("ids", "id", "samples", "sampleids", "samplenames", "barcodes", "obsnames", "cellnames")
FEATURES = ("features", "featurenames", "genes", "genenames", "varnames", "columns", "vocabulary", "words")


def infer_matrix(table: MatrixTable, selection: Selection, clues: TableClues, log: ReadingLog) -> Schema:
    """Return the schema of one matrix of numbers."""
    label, id_vector = _label_and_id_vectors(table, clues)
    by_shape = ""  # a model stores this answer, since a square matrix of new samples cannot show it
    if table.samples_in:
        transposed = table.samples_in == "columns"
    elif _names_show_samples(table, clues):
        transposed = samples_are_columns(_outline(table), clues)
    else:
        vector = label or id_vector
        count = len(table.vectors[vector]) if vector else clues.label_count
        transposed = _shape_is_transposed(table.X.shape, count, clues)
        by_shape = "columns" if transposed else "rows"

    layout = MatrixLayout(description=_describe(table, transposed), roles=roles_in(table, clues), transposed=transposed)
    if table.header:
        layout = _without_described_columns(layout, table, selection, clues, log)
    layout = _with_vectors(layout, table, label, id_vector) if table.vectors else _with_id_column(layout, table, clues)
    if table.tool:  # a file for each sample, which may lie in a folder for each class
        folders = folders_of(table.origins)
        layout = replace(layout, label_by_folder=1 < len(set(folders)) <= len(folders) // 2)
    unshared: Iterable[str] = ()
    if table.absent_from_run:
        layout, unshared = _with_runs(layout, table, clues, log)

    annotations = layout.annotations(table) if clues.settings.id else None
    schema = Schema(
        format=table.format,
        tool=table.tool,
        samples=by_shape,
        id="" if annotations is None or layout.id_column is None else annotations.header[layout.id_column],
        matrix=table.matrix,
        is_stacked=bool(table.absent_from_run),
        lists_zeros=table.lists_zeros,
        layouts=(layout,),
    )
    return schema.with_unused(unshared)


def shared_features(
    features: np.ndarray, absent: Mapping[str, np.ndarray], is_signed: bool, clues: TableClues, log: ReadingLog
) -> np.ndarray:
    """Return a mask of the features to keep, where some files lack some. `absent` holds a mask for each file.

    An absent feature counts as 0, unless the user objects, or the values are signed, so that 0 is one like any other.
    """
    shared = ~np.any(list(absent.values()), axis=0)
    if shared.all():
        return shared
    if clues.settings.missing == "drop_features" or is_signed:
        log.list_items("dropped", "Features that some file lacks", features[~shared])
        return shared
    lacking = listing((file for file, mask in absent.items() if mask.any()), 3)
    log.list_items("warning", f"Features that a file lacks count as 0 there, in {lacking}", features[~shared])
    advice = f" to drop_features to use only the {counted(int(shared.sum()), 'feature')} that every file has."
    log.say("info", "A model could tell from such zeros which file a sample came from. Set ", Key("missing"), advice)
    return np.ones_like(shared)


def _label_and_id_vectors(table: MatrixTable, clues: TableClues) -> tuple[str | None, str | None]:
    """Return the names of the vectors of labels and of ids. A lone vector of any other name holds the labels."""
    settings, vectors = clues.settings, table.vectors
    label = find_array(vectors, [settings.label] if settings.label else TARGETS)
    named = {*settings.roles.values(), *settings.covariates}
    others = [key for key in vectors if fold_name(key) not in IDS + FEATURES and key not in named]
    if label is None and not settings.label and len(others) == 1:
        label = others[0]
    return label, find_array(vectors, [settings.id] if settings.id else IDS)


def _names_show_samples(table: MatrixTable, clues: TableClues) -> bool:
    """Return whether the matrix has names, and there is something to compare them with."""
    has_names = table.row_names is not None or table.column_names is not None
    return has_names and bool(clues.listed_ids or clues.settings.label_pattern or clues.prior.features)


def _outline(table: MatrixTable) -> Sheet:
    """Return a sheet with the matrix's names but not its numbers, so that they can be put to a sheet's tests."""
    height, width = table.X.shape
    rows = pa.array([""] * height if table.row_names is None else table.row_names, pa.large_string())
    header = ["", *([""] * width if table.column_names is None else table.column_names)]
    cells = TypedColumns([rows, *[pa.array(np.zeros(height))] * width])
    return Sheet.from_cells(table.name, header, np.arange(height), cells)


def _shape_is_transposed(shape: tuple[int, ...], samples: int | None, clues: TableClues) -> bool:
    """Return whether the samples are columns, as their number shows, or else the number of a model's features."""
    rows, columns = shape
    if clues.settings.samples:
        return clues.settings.samples == "columns"
    if rows == columns:
        return clues.prior.schema.samples == "columns"
    return rows == len(clues.prior.features) if samples is None else columns == samples


def _describe(table: MatrixTable, transposed: bool) -> str:
    return " ".join(filter(None, [table.format, table.detail, "with samples in columns" if transposed else ""]))


def _with_vectors(layout: MatrixLayout, table: MatrixTable, label: str | None, id_vector: str | None) -> MatrixLayout:
    """Return the layout with the vectors that give the labels, the ids and the features' names, where they fit."""
    annotations = layout.annotations(table)
    column_of = {} if annotations is None else {name: column for column, name in enumerate(annotations.header)}
    width = table.X.shape[not layout.transposed]
    names = find_array({key: vector for key, vector in table.vectors.items() if len(vector) == width}, FEATURES)
    return replace(
        layout, label_column=column_of.get(label or ""), id_column=column_of.get(id_vector or ""), names_vector=names
    )


def _with_id_column(layout: MatrixLayout, table: MatrixTable, clues: TableClues) -> MatrixLayout:
    """Return the layout with the annotation that `id` names, unless the label file lists only the matrix's own ids."""
    name, annotations = layout.roles.get("id"), table.annotations
    column = None if annotations is None or not name else annotations.find(name, by_position=not clues.has_label_file)
    if annotations is None or column is None:
        return layout
    own_are_listed = table.row_names is not None and are_listed(table.row_names, clues.listed_ids)
    if own_are_listed and not are_listed(annotations.column(column), clues.listed_ids):
        return layout
    return replace(layout, id_column=column)


def _without_described_columns(
    layout: MatrixLayout, table: MatrixTable, selection: Selection, clues: TableClues, log: ReadingLog
) -> MatrixLayout:
    """Return the layout without the columns that keys name, for a sparse table whose labels are among its columns."""
    assert table.annotations is not None and table.column_names is not None
    names = Names(table.header, numbered=True)
    places = {key: names.called(name) or names.at(name) for key, name in layout.roles.items()}
    roles = {key: table.header[found[0]] if found else layout.roles[key] for key, found in places.items()}
    taken = {*roles.values(), *(table.header[column] for column in selection.named("ignore", names))}
    taken |= {table.header[column] for name in clues.settings.covariates for column in names.called(name)}
    numeric = set(table.column_names)
    wordy = [name for name in table.annotations.header if name not in taken and name not in numeric]
    if wordy and ALL_TEXT not in clues.settings.ignore:
        problem = f"{table.name}: attributes that are not numbers: {listing(wordy, 20)}. Set "
        log.add_problem(problem, Key("ignore", (ALL_TEXT,)), " to leave them out. ", Key("label"), " can name one.")
    is_feature = np.array([name not in taken for name in table.column_names], dtype=bool)
    return replace(layout, roles=roles).with_features(is_feature)


def _with_runs(
    layout: MatrixLayout, table: MatrixTable, clues: TableClues, log: ReadingLog
) -> tuple[MatrixLayout, np.ndarray]:
    """Return the layout of several 10x runs, and the features that it leaves out because some run lacks them."""
    features = np.asarray(table.column_names)
    is_signed = bool((stored_values(table.X) < 0).any())
    wanted = shared_features(features, table.absent_from_run, is_signed, clues, log)
    layout = replace(
        layout,
        # Barcodes recur from run to run, so a cell is named after both, unless the label file does without.
        ids_start_with_origin=not are_listed(np.asarray(table.row_names), clues.listed_ids),
        # A label from a run's name is the same for all its cells.
        group_by_origin=bool(clues.settings.label_pattern and not clues.settings.group),
    )
    return layout.with_features(wanted), features[~wanted]
