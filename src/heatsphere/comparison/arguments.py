"""Turn the arguments of `compare_kernels` into a data set, and word messages in terms of those arguments."""

from collections.abc import Mapping, Set
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heatsphere.data.classes import check_class_sizes, choose_classes
from heatsphere.data.clues import ReadingLog
from heatsphere.data.confounding import check_confounding
from heatsphere.data.covariate_columns import check_covariates
from heatsphere.data.dataset import Dataset
from heatsphere.data.in_memory import (
    aligned_with,
    annotations_of,
    check_is_matrix,
    check_same_rows,
    covariates_of,
    ids_of,
    is_anndata,
    is_array_like,
    matrix_with_gaps,
    names_of,
    outcomes_of,
    table_of,
)
from heatsphere.data.missing import with_gaps_filled
from heatsphere.data.outcomes import check_outcomes, with_outcomes, without_missing_outcomes
from heatsphere.data.schema import Schema
from heatsphere.errors import InputError, Key, Part, Place, counted, listing, suggestion
from heatsphere.experiment.config import Config
from heatsphere.io.names import as_strings, numbered
from heatsphere.io.spelling import one_spelling
from heatsphere.notes import Notes

ARGUMENTS = {"group": "groups", "label": "y", "out": "folder"}  # those that are not named after their keys
ADVICE = {
    "group": "groups={!r}",
    "group_pattern": "groups=X.index.astype(str).str.extract({!r})[0]",
    "ignore": "X.drop(columns={!r})",
}


class GivenSamples(NamedTuple):
    """The arguments that describe the samples. All have the order of X, which holds only features."""

    X: Any
    y: Any
    groups: Any
    leave_out: Any
    covariates: pd.DataFrame | None
    notes: Notes  # on how their rows were paired


def given_samples(X: Any, y: Any, groups: Any, leave_out: Any, covariates: Any) -> GivenSamples:
    """Look up the arguments that name columns, take those out of X, and put the others in the order of X."""
    check_is_matrix(X)
    notes, columns, taken = Notes(), {"y": y, "groups": groups, "leave_out": leave_out}, []
    for argument, values in columns.items():
        if isinstance(values, str):
            columns[argument] = _named_columns(X, [values], argument).squeeze(axis="columns")
            taken.append(values)
        elif values is not None and not is_array_like(values):
            raise InputError(f"{argument} must hold a value for each sample, and not be this {type(values).__name__}")
        else:
            columns[argument] = aligned_with(X, values, argument, notes)
    frame = _covariate_frame(X, covariates)
    if frame is not None:
        frame = aligned_with(X, frame, "covariates", notes)
        if isinstance(y, str) and y in frame.columns:
            raise InputError(f"covariates: the column {y!r} is y itself")
        taken += [] if names_of(X) is None else list(frame.columns)
    if taken and isinstance(X, pd.DataFrame):
        X = X.drop(columns=taken, errors="ignore")
    return GivenSamples(X, **columns, covariates=frame, notes=notes)


def dataset_of(samples: GivenSamples, config: Config) -> Dataset:
    """Check the arguments and make a data set of them, with its labels checked as those of a file are."""
    (name,) = config.run
    X, y, groups, studies, covariates, notes = samples
    matrix, names = matrix_with_gaps(X), names_of(X)
    ids = ids_of(X, matrix.shape[0])
    features = numbered(matrix.shape[1]) if names is None else as_strings(str(column).strip() for column in names)
    reading, folds = config.reading(name), config.cv_of(name).folds
    labels = _per_sample("y", y, ids, may_be_missing=reading.numeric)
    dataset = Dataset(matrix, ids, features, labels, notes=Notes(notes), schema=Schema(is_numbered=names is None))
    dataset.groups = None if groups is None else _per_sample("groups", groups, ids)
    dataset.studies = None if studies is None else _per_sample("leave_out", studies, ids)
    dataset.annotations = _other_columns(X, dataset, covariates)
    if covariates is not None:
        check_same_rows(X, covariates)
        dataset.covariates = covariates_of(covariates, dataset.notes)
    with dataset.notes.before_errors(), ReadingLog() as log:
        if reading.numeric:
            dataset = with_outcomes(dataset, outcomes_of(y, log), "y", is_training=True)
            dataset = without_missing_outcomes(dataset, "y")
            check_outcomes(dataset, folds, "y")
        else:
            dataset = choose_classes(dataset, reading, "y", set())
            check_class_sizes(dataset, folds, "y", log)
        check_confounding(dataset, reading, folds, "y", log)
        check_covariates(dataset)
    dataset = with_gaps_filled(dataset)
    if dataset.filled is not None:
        cells = counted(dataset.filled.nnz, "missing cell")
        wording = f"The training data's median is filled in for {cells}, in features"
        dataset.notes.list_items("info", wording, features[np.unique(dataset.filled.indices)])
    return dataset


def own_labels(y: Any, compared: np.ndarray) -> dict[str, Any] | None:
    """Return the user's own label for each class's name.

    Return None if they mix types, spell a class in two ways, or are fractions, which scikit-learn takes for no classes.
    """
    labels = np.asarray(y)
    if labels.dtype == object and len({type(label) for label in labels}) > 1:
        return None
    if labels.dtype.kind == "f" and (labels % 1).any():
        return None
    names = one_spelling(as_strings(np.asarray(y, dtype=object)), sorted(set(compared)))
    own = dict(zip(names, labels, strict=True))
    return own if len(own) == len(set(labels)) else None


def as_argument(part: Part) -> str:
    """Spell one part of a message, with a setting called by the name of its argument."""
    if isinstance(part, Place):
        n_sections = {"datasets": 2, "cv": 1}.get(part.path[0], 0)
        return ".".join(part.path[n_sections:] or part.path)
    if not isinstance(part, Key):
        return str(part)
    name = ARGUMENTS.get(part.name, part.name.removeprefix("cv."))
    if part.value is None:
        return f"`{name}`"
    value = list(part.value) if isinstance(part.value, tuple) else part.value
    return "`" + ADVICE.get(part.name, name + "={!r}").format(value) + "`"


def _covariate_frame(X: Any, covariates: Any) -> pd.DataFrame | None:
    """Return the covariates as a DataFrame, or None if there are none."""
    if covariates is None or not len(covariates):
        return None
    if isinstance(covariates, pd.DataFrame | pd.Series | Mapping):
        return pd.DataFrame(covariates)
    if isinstance(covariates, str):
        covariates = [covariates]
    if not (is_array_like(covariates) or isinstance(covariates, Set)):
        raise InputError(f"covariates must be names or a DataFrame, and not this {type(covariates).__name__}")
    return pd.DataFrame(covariates) if np.ndim(covariates) == 2 else _named_columns(X, list(covariates), "covariates")


def _named_columns(X: Any, names: list[Any], argument: str) -> pd.DataFrame:
    """Return the columns that an argument names, of a DataFrame or its MultiIndex, or of an AnnData object's obs."""
    table, where = table_of(X), "X.obs" if is_anndata(X) else "X"
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{argument}: X has no column {listing(map(repr, names))}; give the values themselves")
    if isinstance(table.index, pd.MultiIndex) and not set(names) <= set(table.columns):
        table = table.reset_index(allow_duplicates=True).set_axis(table.index)
    if absent := [name for name in names if name not in table.columns]:
        hint = suggestion(str(absent[0]), map(str, table.columns))
        raise InputError(f"{argument}: {where} has no column {listing(map(repr, absent))}. {hint}")
    return table[names]


def _other_columns(X: Any, dataset: Dataset, covariates: pd.DataFrame | None) -> dict[str, np.ndarray]:
    """Return the annotations of X that no argument has given a role. They may show a repeated subject or a batch."""
    in_use = [values for values in (dataset.labels, dataset.groups, dataset.studies) if values is not None]
    names_in_use = [] if covariates is None else list(map(str, covariates.columns))
    return {
        name: cells
        for name, cells in annotations_of(X).items()
        if name not in names_in_use and not any(np.array_equal(cells, values) for values in in_use)
    }


def _per_sample(name: str, values: Any, ids: np.ndarray, may_be_missing: bool = False) -> np.ndarray:
    """Return an argument's values as strings, after checking that it has one for each sample."""
    values = np.asarray(values, dtype=object)
    if values.shape != ids.shape:
        raise InputError(f"{name} must hold one value for each of the {len(ids)} rows of X, not {values.shape}")
    missing = pd.isna(values)
    if missing.any() and not may_be_missing:
        raise InputError(f"{name} is missing for rows {listing(ids[missing])}")
    return as_strings(np.where(missing, "", values))
