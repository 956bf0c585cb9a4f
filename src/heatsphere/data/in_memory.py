"""Data sets from what a Python caller holds: a matrix with gaps, a DataFrame, an AnnData object, or documents."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse

from heatsphere.compute.matrices import Matrix, as_matrix, dense
from heatsphere.covariates import Covariates
from heatsphere.data.annotations import MOST_COLUMNS
from heatsphere.data.clues import ALL_TEXT, Clues, Prior, ReadingLog
from heatsphere.data.covariate_columns import Cells, parse_covariate
from heatsphere.data.dataset import Dataset, count_matrix
from heatsphere.data.heuristics.columns import infer_sheet
from heatsphere.data.heuristics.selection import Selection
from heatsphere.data.schema import Schema
from heatsphere.errors import InputError, listing
from heatsphere.io.names import as_strings, repeated
from heatsphere.io.numbers import parse_numbers
from heatsphere.io.plain_table import SheetTable
from heatsphere.io.sheet import Sheet, TypedColumns, cell_text
from heatsphere.io.spelling import UNMATCHED, match_names
from heatsphere.notes import Notes
from heatsphere.settings.reading import TableReading


def is_anndata(X: Any) -> bool:
    """Tell whether X has the parts of an AnnData object. That package is never imported."""
    return isinstance(getattr(X, "obs", None), pd.DataFrame) and hasattr(X, "var_names") and hasattr(X, "X")


def is_array_like(values: Any) -> bool:
    """Tell whether NumPy can safely convert an object. It would take any other apart, and can crash on it."""
    if isinstance(values, Sequence) and not isinstance(values, str | bytes):
        samples = {type(item): item for item in values}.values()
        return all(is_array_like(item) or np.isscalar(item) or not hasattr(item, "__len__") for item in samples)
    return sparse.issparse(values) or hasattr(values, "__array__") or hasattr(values, "__array_interface__")


def values_of(X: Any) -> Any:
    """Return an AnnData object's matrix, or any other matrix as it is. Refuse an object that is neither."""
    if is_anndata(X):
        if (X := X.X) is None:
            raise InputError("X is an AnnData object without a matrix; put the counts in its X, as from a layer")
        X = X.to_memory() if hasattr(X, "to_memory") else X  # a sparse matrix that is still on disk
    check_is_matrix(X)
    return X


def check_is_matrix(X: Any) -> None:
    """Refuse an object that is neither like an array nor like an AnnData object."""
    if not (is_array_like(X) or is_anndata(X)):
        kinds = "an array, a DataFrame, a sparse matrix or an AnnData object"
        raise InputError(f"X must be a matrix with a row for each sample ({kinds}), and not this {type(X).__name__}")


def matrix_with_gaps(X: Any) -> Matrix:
    """Return the values of X as `as_matrix` does, but allow missing cells, which become NaN."""
    X = values_of(X)
    try:
        return as_matrix(X)
    except InputError:
        if sparse.issparse(X) and not np.isnan(sparse.csr_array(X).data).any():
            raise
        values = np.asarray(dense(X), dtype=object)
    gaps = pd.isna(values)
    return np.where(gaps, np.nan, as_matrix(np.where(gaps, 0, values)))


def names_of(X: Any) -> pd.Index | None:
    """Return the names of the features of X, if it has any. A DataFrame's columns 0, 1, 2... are only positions."""
    if is_anndata(X):
        return pd.Index(X.var_names)
    return X.columns if isinstance(X, pd.DataFrame) and not X.columns.equals(pd.RangeIndex(X.shape[1])) else None


def table_of(X: Any) -> pd.DataFrame | pd.Series | None:
    """Return what holds the ids and any named columns of the samples of X: an AnnData object's obs, or X itself."""
    if is_anndata(X):
        return X.obs
    return X if isinstance(X, pd.DataFrame | pd.Series) else None


def ids_of(X: Any, count: int) -> np.ndarray:
    """Return the ids of the samples of X as strings, or else the numbers from 0."""
    table = table_of(X)
    return as_strings(range(count) if table is None else table.index)


def aligned_with(X: Any, values: Any, name: str, notes: Notes) -> Any:
    """Return an argument's values in the order of the samples of X, if both have ids. `name` is the argument's.

    Numbers may be ids or only the row numbers from before a shuffle, so they never move a value.
    """
    table = table_of(X)
    if table is None or not isinstance(values, pd.Series | pd.DataFrame) or table.index.equals(values.index):
        return values
    ids, listed = as_strings(table.index), as_strings(values.index)
    matches = match_names(ids, listed)
    places, is_found = matches.places, matches.places != UNMATCHED
    is_in_place = len(ids) == len(listed) and (places == np.arange(len(ids)))[is_found].all()
    if any(all(isinstance(label, Real) for label in index) for index in (table.index, values.index)):
        if is_found.all() and len(ids) == len(listed) and not is_in_place:
            problem = f"The index of {name} holds the numbers of X's index in another order"
            notes.say("warning", f"{problem}. They were paired by position. If they are ids, give {name}.loc[X.index].")
        return values
    if is_in_place:
        wording = f"{name} was paired with X by position, though it lacks some of X's ids"
        notes.list_items("warning", wording, ids[~is_found])
        matches.report(notes, f"The ids of {name}")
        return values
    by_position = f"To pair them by position, give {name}.reset_index(drop=True)"
    if not is_found.all():
        raise InputError(f"{name} has no row for these ids of X: {listing(ids[~is_found])}. {by_position}")
    if twice := repeated(ids):
        raise InputError(f"{name} has X's ids in another order, and some are repeated: {listing(twice)}. {by_position}")
    if twice := sorted(set(repeated(listed)).intersection(listed[places])):
        raise InputError(f"{name} has several rows for these ids of X: {listing(twice)}")
    notes.say("warning", f"The rows of {name} were put in the order of X, by their ids.")
    matches.report(notes, f"The ids of {name}")
    notes.list_items("dropped", f"Ids of {name} that X lacks", np.delete(listed, places))
    return values.iloc[places]


def annotations_of(X: Any) -> dict[str, np.ndarray]:
    """Return what X says of its samples besides their features, as text, as a file's other columns are.

    That is an AnnData object's obs, or the levels of a MultiIndex by the names that `reset_index` gives them.
    """
    if is_anndata(X):
        columns = X.obs.iloc[:, :MOST_COLUMNS].items()
        return {str(name): as_strings(column.astype(object).where(column.notna(), "")) for name, column in columns}
    if not (isinstance(X, pd.DataFrame) and isinstance(X.index, pd.MultiIndex)):
        return {}
    names = [f"level_{number}" if name is None else str(name) for number, name in enumerate(X.index.names)]
    return {name: as_strings(X.index.get_level_values(number)) for number, name in enumerate(names)}


def outcomes_of(y: Any, notes: Notes) -> np.ndarray:
    """Return y as floats, with NaN where it holds no number. Its strings are read as a file's cells are."""
    values = pd.Series(np.asarray(y, dtype=object), dtype=object)
    is_number = np.array([isinstance(value, Real) for value in values])
    texts = values[~is_number].where(values.notna(), "")
    outcomes = np.empty(len(values))
    outcomes[is_number] = values[is_number]
    sheet = Sheet.from_columns("y", {"y": texts}, texts.index + 1)
    outcomes[~is_number] = parse_numbers(sheet, [0], None, notes).values[:, 0]
    return outcomes


def check_same_rows(X: Any, covariates: pd.DataFrame) -> None:
    """Refuse covariates that do not have a row for each sample of X."""
    if len(covariates) != (n_samples := X.shape[0] if hasattr(X, "shape") else len(X)):
        raise InputError(f"covariates has {len(covariates):,} rows, and X has {n_samples:,}")


def covariates_of(frame: pd.DataFrame, notes: Notes, categorical: Collection[str] | None = None) -> Covariates:
    """Return a DataFrame's columns as covariates. For a model's new samples, `categorical` names its categories."""
    columns, rows = {}, np.arange(len(frame))
    for key, column in frame.items():
        name, is_training = str(key), categorical is None
        is_category = isinstance(column.dtype, pd.CategoricalDtype) if categorical is None else name in categorical
        if column.dtype.kind in "iuf" and not is_category:
            values = column.to_numpy(float, na_value=np.nan)
            columns[name] = np.where(np.isfinite(values), values, np.nan)
        else:
            sheet = Sheet.from_cells("covariates", [name], rows + 1, TypedColumns([_arrow(column.astype(object))]))
            columns[name] = parse_covariate(name, [Cells(rows, sheet)], len(rows), notes, is_category, is_training)
    return Covariates(columns)


def read_frame(frame: pd.DataFrame, features: Iterable[str], trained: Schema, headless: bool) -> Dataset:
    """Return a model's new samples, with their columns read as a file's would be. Missing cells stay NaN."""
    settings = TableReading(kind="table", path="X", decimal=".", header=not headless, missing="fill", ignore=[ALL_TEXT])
    clues = Clues(settings, {"path": [Path("X")]}, prior=Prior.of_model(features, trained, settings))
    cells = TypedColumns([_arrow(column) for _, column in frame.items()])
    names = range(1, frame.shape[1] + 1) if headless else frame.columns
    sheet = Sheet.from_cells("X", [str(name).strip() for name in names], np.arange(1, len(frame) + 1), cells)
    table = SheetTable(name="X", sheet=sheet, samples_in="rows")
    with ReadingLog() as log:
        schema = infer_sheet(table, Schema(), Selection(clues), clues, log)
    X, columns, _ = schema.layouts[0].features(table, log)
    schema = replace(schema.without_tables(), lists_zeros=trained.lists_zeros)
    return Dataset(X, ids_of(frame, len(frame)), columns, None, notes=Notes(log), schema=schema)


def read_documents(documents: Any, columns: list[str], reading: Mapping[str, Any], trained: Schema) -> Dataset:
    """Count the words of strings, or of these columns of a DataFrame, as a model's training data was counted."""
    from heatsphere.data.words import TextRecipe, count_words  # slow to load

    written = documents
    if isinstance(documents, pd.DataFrame):
        written = ["\n".join(map(str, row)) for row in documents[columns].astype(object).fillna("").to_numpy()]
    if isinstance(written, str) or not (written := list(written)) or not all(isinstance(t, str) for t in written):
        raise InputError("X must be a list of documents, each a string")
    keys = {key: reading[key] for key in ("keep_headers", "stem", "ngrams") if key in reading}
    recipe = TextRecipe(stop_words=trained.stop_words, **keys)
    X, words = count_matrix([count_words(text, recipe).counts for text in written])
    return Dataset(X, ids_of(documents, len(written)), words, None, schema=Schema(lists_zeros=False))


def _arrow(column: pd.Series) -> pa.Array:
    if column.dtype.kind in "iuf":
        return pa.array(column.to_numpy(float, na_value=np.nan))
    return pa.array([None if pd.isna(value) else cell_text(value) for value in column], pa.large_string())
