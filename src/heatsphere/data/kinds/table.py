"""Kind `table`: a matrix of numbers in any format, with a label for each sample."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np
from scipy import sparse

from heatsphere.compute.matrices import stored_values
from heatsphere.data.clues import ReadingLog, TableClues
from heatsphere.data.dataset import Dataset
from heatsphere.data.heuristics.bookkeeping import (
    flagged_features,
    infer_features,
    samples_as_fractions,
    without_total_samples,
)
from heatsphere.data.heuristics.columns import infer_sheet
from heatsphere.data.heuristics.matrix_layout import infer_matrix, shared_features
from heatsphere.data.heuristics.selection import Selection
from heatsphere.data.ids import are_listed
from heatsphere.data.kinds import Kind
from heatsphere.data.missing import handle_missing, with_gaps_filled
from heatsphere.data.odd_features import warn_of_names, warn_of_odd_features, warn_of_unnamed_bookkeeping
from heatsphere.data.schema import Schema
from heatsphere.data.table_layouts import Features, Layout, MatrixLayout, Samples, SheetLayout
from heatsphere.errors import InputError, Key, listing, no_such, one_of
from heatsphere.io.files import File, relative_names, short_names, tenx_lists, walk
from heatsphere.io.format import ReadOptions
from heatsphere.io.formats import any_layout
from heatsphere.io.formats.sample_files import sample_names
from heatsphere.io.names import as_strings
from heatsphere.io.plain_table import (
    MatrixTable,
    SheetTable,
    Table,
    absent_features,
    check_features_overlap,
    union_of_features,
)
from heatsphere.io.recognise import FORMATS, read_table
from heatsphere.io.spelling import changes
from heatsphere.notes import Notes


def read_tables(clues: TableClues, log: ReadingLog, threads: int) -> list[Table]:
    """Return a table for each path, or one table if the paths are its parts."""
    if files := _files_of_one_table(clues):
        return [read_table(files, _read_options(clues.paths[0], clues), log)]
    return [read_table(_files_at(path, clues, log), _read_options(path, clues), log) for path in clues.paths]


def infer_layouts(tables: Sequence[Table], clues: TableClues, log: ReadingLog) -> Schema:
    """Return the layout of each table, and check that the keys' names are there and that the tables can be stacked."""
    schema, names, matched = Schema(), [], set()
    for table in tables:
        selection = Selection(clues)
        own, features = _infer_one(table, schema, selection, clues, log)
        schema = Schema.combined([schema, own])
        names.append(features)
        matched |= selection.matched
    if len(tables) > 1:
        schema = _with_shared_features(schema, tables, names, clues, log)
    _check_names(tables[0], schema, names[0], matched, clues, log)
    return replace(schema, is_numbered=schema.lists_zeros and all(own.dtype != object for own in names))


def finish_training_data(dataset: Dataset, clues: TableClues, log: ReadingLog) -> Dataset:
    """Warn of features that may not belong, and deal with the missing cells."""
    _check_features_left(dataset, log)
    alias_of = dataset.schema.aliases
    aliases = as_strings(alias_of.get(feature, feature) for feature in dataset.features) if alias_of else None
    protected = Selection(clues).protected_features(Features(dataset.X, dataset.features, aliases))
    warn_of_unnamed_bookkeeping(dataset, protected)
    warn_of_odd_features(dataset, protected)
    return handle_missing(dataset, clues.settings.missing, _name_of(dataset), log)


def finish_new_samples(dataset: Dataset, clues: TableClues, log: ReadingLog) -> Dataset:
    """Leave out a row of totals, and mark the missing cells."""
    _check_features_left(dataset, log)
    return with_gaps_filled(without_total_samples(dataset))


def _read_options(path: Path, clues: TableClues) -> ReadOptions:
    """Return the options for reading a table of numbers."""
    options = clues.read_options(path)
    # Where the samples may be columns, the label's name can start a row, so it does not mark the header.
    may_be_columns = clues.settings.samples == "columns" or len(options.expected_names) > 1
    return replace(options, header_names=() if may_be_columns else options.columns)


def _files_of_one_table(clues: TableClues) -> list[File]:
    """Return the files, if several paths make one table, as a file for each sample does. Else return none."""
    paths = clues.paths
    if len(paths) == 1 or not all(path.is_file() for path in paths):
        return []
    files = []
    for path, name in zip(paths, relative_names(paths), strict=True):
        file = next(walk(path, Notes()), None)
        if file is None or file.name != str(path):  # an archive
            return []
        files.append(replace(file, path=PurePosixPath(name).with_name(file.path.name)))
    files = [file for file in files if not clues.is_side_file(file)]
    if any(form.recognises(files) for form in FORMATS):
        return files
    # Narrow files that list the same names could be tables of the same samples, unless the files are what is labelled.
    settings = clues.settings
    are_samples = settings.matrix or clues.prior.schema.tool or are_listed(sample_names(files), clues.listed_ids)
    may_fit = are_samples and not (settings.samples or settings.id)
    return files if may_fit and any_layout.fits(files, clues.read_options(paths[0])) else []


def _files_at(path: Path, clues: TableClues, log: ReadingLog) -> list[File]:
    """Return the files of one path, with the lists that lie beside a 10x matrix, and without a folder's label file."""
    files = [file for each in [path, *tenx_lists(path)] for file in walk(each, log)]
    return [file for file in files if not clues.is_side_file(file)] if path.is_dir() else files


def _infer_one(
    table: Table, earlier: Schema, selection: Selection, clues: TableClues, log: ReadingLog
) -> tuple[Schema, np.ndarray]:
    """Return the schema of one table, and the names of the features that it keeps."""
    if isinstance(table, SheetTable):
        schema = infer_sheet(table, earlier, selection, clues, log)
        assert isinstance(schema.layouts[0], SheetLayout)
        extras = flagged_features(table, schema.layouts[0])
    else:
        assert isinstance(table, MatrixTable)
        schema, extras = infer_matrix(table, selection, clues, log), dict(table.extras)
    (layout,) = schema.layouts
    samples, features = layout.samples(table), layout.features(table, log)
    _check_samples(samples, features, layout, clues, log)

    if layout.kept_features is not None:
        extras = {sort: mask[layout.kept_features] for sort, mask in extras.items()}
    wanted, rank = infer_features(features, extras, table.name, selection, clues, log)
    layout, names = layout.with_features(wanted), features.names[wanted]
    schema = schema.with_unused(features.names[~wanted])
    if features.aliases is not None:
        aliases = dict(zip(names, features.aliases[wanted], strict=True))
        schema = replace(schema.with_unused(features.aliases[~wanted]), aliases=aliases)
    if names.dtype == object:
        warn_of_names(names, log)
    if samples.ids is not None and (repeats := samples_as_fractions(features.X, wanted)) is not None:
        log.list_items("dropped", "Samples that only repeat another's counts as fractions", samples.ids[repeats])
        layout = replace(layout, kept_samples=np.flatnonzero(~repeats))
    return replace(schema, rank=rank, layouts=(layout,)), names


def _check_samples(samples: Samples, features: Features, layout: Layout, clues: TableClues, log: ReadingLog) -> None:
    """Refuse a table that has no samples, or that needs labels and has none."""
    if not samples.count:
        raise InputError(f"{samples.name}: it holds no samples")
    if not (clues.states_labels or "label" in layout.roles or samples.labels is not None or clues.is_optional("label")):
        likely = _likely_labels(samples, features)
        of_what = ", from its table of samples" if samples.annotations and isinstance(layout, MatrixLayout) else ""
        log.problems.clear()  # they may be only that the labels were taken for features
        raise InputError(
            f"{samples.name}: it has no labels yet. ",
            *(("Set ", *one_of("label", likely)) if likely else (Key("label"), " names the column of classes")),
            f"{of_what}. Or set ",
            Key("labels"),
            " to a file of them, or ",
            Key("label_pattern"),
            " to take them from the ids.",
        )


def _likely_labels(samples: Samples, features: Features) -> list[str]:
    """Return the columns that are no features and have a value twice, or else the last few."""
    sheet = samples.annotations
    if sheet is None or sheet.is_transposed:
        return []
    taken = set(features.names)
    others = {name: place for place, name in enumerate(sheet.header) if name and name not in taken}
    likely = [name for name, place in others.items() if 1 < len(set(sheet.column(place))) < samples.count]
    return likely or sheet.header[-3:]


def _with_shared_features(
    schema: Schema, tables: Sequence[Table], names: list[np.ndarray], clues: TableClues, log: ReadingLog
) -> Schema:
    """Return the schema with what becomes of the features that some tables lack. `names` holds each table's."""
    features, places = union_of_features(names, exactly=False)
    for own, columns in zip(names[1:], places[1:], strict=True):
        log.list_items(
            "info", "Features were matched between files in another spelling", changes(own, features[columns])
        )
    absent = absent_features(places, len(features))
    if not absent.any():
        return schema
    matrices = [layout.features(table, log).X for layout, table in zip(schema.layouts, tables, strict=True)]
    if not log.problems:
        has_no_names = any(
            own.dtype != object and not sparse.issparse(X) for own, X in zip(names, matrices, strict=True)
        )
        if has_no_names or (clues.settings.header is False and len(set(map(len, names))) > 1):
            where, widths = listing((table.name for table in tables), 3), listing(f"{len(own):,}" for own in names)
            raise InputError(f"{where}: the features have no names to join them by, and their numbers differ: {widths}")
        check_features_overlap([table.name for table in tables], features, absent)
    is_signed = any((stored_values(X) < 0).any() for X in matrices)
    wanted = shared_features(features, dict(zip(short_names(clues.paths), absent, strict=True)), is_signed, clues, log)
    layouts = tuple(layout.with_features(wanted[own]) for layout, own in zip(schema.layouts, places, strict=True))
    return replace(schema.with_unused(features[~wanted]), layouts=layouts)


def _check_names(
    table: Table,
    schema: Schema,
    features: np.ndarray,
    matched: set[tuple[str, str]],
    clues: TableClues,
    log: ReadingLog,
) -> None:
    """Log a problem for each name under a key that has matched nothing, and suggest one of this table's."""
    for key in ("features", "ignore", "keep", "categorical"):
        for name in () if clues.is_optional(key) else getattr(clues.settings, key):
            is_covariate = key == "categorical" and name in clues.settings.covariates  # perhaps of the label file
            if (key, name) not in matched and not is_covariate:
                annotations = schema.layouts[0].samples(table).annotations
                columns = [] if annotations is None else annotations.header
                present = dict.fromkeys([*columns, *map(str, features[:10_000])])
                log.add_problem(f"{table.name}: ", *no_such("column", name, key, present))


def _check_features_left(dataset: Dataset, log: ReadingLog) -> None:
    if not dataset.X.shape[1] and not log.problems:
        raise InputError(f"{_name_of(dataset)}: no features are left; check ", Key("ignore"), " and ", Key("samples"))


def _name_of(dataset: Dataset) -> str:
    assert dataset.schema.labelling
    return dataset.schema.labelling.name


KIND = Kind(read_tables, infer_layouts, finish_training_data, finish_new_samples)
