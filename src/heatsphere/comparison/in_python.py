"""`compare_kernels`: a comparison of data that a Python program holds in memory."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from heatsphere.comparison.sequence import Comparison
from heatsphere.data.classes import check_class_sizes, choose_classes
from heatsphere.data.clues import ReadingLog
from heatsphere.data.confounding import check_confounding
from heatsphere.data.covariate_columns import check_covariates
from heatsphere.data.dataset import Dataset
from heatsphere.data.in_memory import (
    check_same_rows,
    covariates_of,
    has_names,
    ids_of,
    index_levels,
    matrix_with_gaps,
    outcomes_of,
)
from heatsphere.data.missing import with_gaps_filled
from heatsphere.data.outcomes import check_outcomes, with_outcomes, without_missing_outcomes
from heatsphere.data.schema import Schema
from heatsphere.errors import InputError, Key, Part, Place, counted, listing
from heatsphere.experiment.config import Config, validate
from heatsphere.experiment.results import Results
from heatsphere.io.names import as_strings, numbered
from heatsphere.io.spelling import one_spelling
from heatsphere.report.studies import new_study_warning
from heatsphere.settings.methods import Methods, given_methods

ARGUMENTS = {"group": "groups", "label": "y"}  # those that are not named after their keys
ADVICE = {
    "group": "groups=X.reset_index()[{!r}]",
    "group_pattern": "groups=X.index.astype(str).str.extract({!r})[0]",
    "ignore": "X.drop(columns={!r})",
}


def compare_kernels(
    X: Any,
    y: Any,
    *,
    numeric: bool = False,
    groups: Any = None,
    kernels: Sequence[str] | None = None,
    grids: Mapping[str, Any] | None = None,
    mapping: str = "auto",
    m_r: int | str | None = None,
    metric: str | None = None,
    folds: int = 5,
    runs: int | str = 5,
    nested: bool = True,
    seed: int = 0,
    name: str = "data",
    leave_out: Any = None,
    group_duplicates: bool = True,
    classes: Sequence[Any] | None = None,
    min_class_size: int = 1,
    max_samples: int | None = None,
    max_iter: int = 1_000_000,
    methods: Methods | None = None,
    covariates: Any = None,
) -> Results:
    """Compare spherical kernels, flat kernels and the usual methods on the same folds, and fit the best.

    Parameters
    ----------
    X : array, DataFrame or sparse matrix of shape (n_samples, n_features)
        Raw counts, or any other numbers. A missing cell gets its feature's median in each training set.
    y : array of shape (n_samples,)
        The class of each sample, or its outcome if that is numeric.
    numeric : bool, default=False
        Whether y is a number to predict, such as age or pH. Samples whose outcome is missing are left out.
    groups : array of shape (n_samples,), optional
        Samples of one group, such as one patient's, stay in one fold.
    kernels : list of str, optional
        Exactly these methods, of lin, rbf, cos, prx, ext, srbf, pow, tfidf, log, clr, std, lasso, forest and the
        control total. By default, all that suit the data, and lasso only where it adds little to the time.
    grids : dict, optional
        Values to try, under "C" or a method's name. Each method's grid is automatic otherwise.
    mapping : {"auto", "sqrt", "l2"}, default="auto"
        The map to the sphere. "auto" is "sqrt" unless a value is negative.
    m_r : int or "smallest", optional
        Train on this many k-means representatives of each class, or on as many as the smallest class has.
    metric : {"accuracy", "balanced_accuracy", "roc_auc"}, optional
        For tuning and scoring. The default is accuracy, or balanced accuracy with `m_r`.
    folds : int, default=5
        The folds of the cross-validation.
    runs : int or "auto", default=5
        How often it is repeated, with new folds. "auto" chooses from the size of the data, as the command does.
    nested : bool, default=True
        Whether to estimate the scores on new samples. Without it, there is only the optimistic best of each grid.
    seed : int, default=0
        All randomness derives from this and from `name`.
    name : str, default="data"
        The data set's name. With a workflow's name and settings, the numbers are the workflow's.
    leave_out : array of shape (n_samples,) or str, optional
        Each sample's study, or the column of X that holds it. Each study is then also predicted by models that were
        tuned and fitted without it, in the table `left_out`.
    group_duplicates : bool, default=True
        Whether copies, multiples and near copies of a sample stay in one fold, and so do the repeated subjects that
        a DataFrame's index shows, as in P04_rep1. Otherwise they lift the scores.
    classes : list, optional
        Compare only the samples of these classes.
    min_class_size : int, default=1
        Leave out the classes that have fewer samples.
    max_samples : int, optional
        Use a stratified random choice of at most this many samples.
    max_iter : int, default=1_000_000
        The cap on the iterations of one fit. Fits that reach it are kept and counted.
    methods : dict or path, optional
        Your own kernels and estimators, which run beside the others, as in {"bray": {"kernel": bray, "input":
        "proportions", "grid": {"gamma": [1, 2]}}}; or a YAML file with such a section. See docs/own-method.md.
    covariates : list of str or DataFrame, optional
        What is known of the samples besides their counts, such as age and sex: the names of columns of X, or a
        DataFrame with the rows of X. The model uses both, and the table `covariates` scores each alone too.

    Returns
    -------
    Results
        Its `summary`, `overall`, `differences`, `folds`, `scores`, `samples`, `left_out` and `notes` are
        DataFrames, which docs/outputs.md describes. Its `model` is the best point of any grid, fitted again: a
        scikit-learn classifier that takes rows like those of X, and has `predict_proba`. `save_model` stores it.

    Examples
    --------
    >>> from sklearn.datasets import load_digits
    >>> X, y = load_digits(n_class=2, return_X_y=True)
    >>> result = compare_kernels(X, y, kernels=["ext", "tfidf"], runs=1)
    >>> result.summary["kernel"].tolist()
    ['ext', 'tfidf']
    >>> result.model.predict(X[:4]).tolist()
    [0, 1, 0, 1]
    """
    X, covariates = _split_off_covariates(X, covariates)
    data = {
        "kind": "table",
        "covariates": [] if covariates is None else list(map(str, covariates.columns)),
        "path": "(in memory)",
        "numeric": numeric,
        "mapping": mapping,
        "m_r": m_r,
        "kernels": kernels,
        "metric": metric,
        "group_duplicates": group_duplicates,
        "classes": None if classes is None else as_strings(np.atleast_1d(classes)),
        "min_class_size": min_class_size,
        "max_samples": max_samples,
    }
    cv = {"folds": folds, "nested": nested, "max_iter": max_iter} | ({} if runs == "auto" else {"runs": runs})
    values = {"run": name, "datasets": {name: data}, "grids": grids or {}, "cv": cv, "seed": seed}
    values["methods"] = given_methods(methods)
    try:
        return _compare(
            X, y, groups, leave_out, covariates, validate(values, "compare_kernels"), choose_runs=runs == "auto"
        )
    except InputError as error:
        raise InputError(error.spelled(_as_argument)) from None


def _split_off_covariates(X: Any, covariates: Any) -> tuple[Any, pd.DataFrame | None]:
    """Return X without the covariates, and a DataFrame of them if there are any."""
    if covariates is None or not len(covariates):
        return X, None
    columns = getattr(X, "columns", [])
    if isinstance(covariates, pd.DataFrame | pd.Series | Mapping) or np.ndim(covariates) == 2:
        frame = pd.DataFrame(covariates)
        return X.drop(columns=frame.columns, errors="ignore") if has_names(X) else X, frame
    names = [covariates] if isinstance(covariates, str) else list(covariates)
    if absent := [name for name in names if name not in columns]:
        raise InputError(f"covariates: X has no column {listing(map(repr, absent))}; give names, or a DataFrame")
    return X.drop(columns=names), X[names]


def _compare(X: Any, y: Any, groups: Any, studies: Any, covariates: Any, config: Config, choose_runs: bool) -> Results:
    if isinstance(studies, str):
        if studies not in getattr(X, "columns", []):
            raise InputError(f"leave_out: X has no column {studies!r}; give its name, or a study for each row")
        X, studies = X.drop(columns=studies), X[studies]
    comparison = Comparison(_dataset(X, y, groups, studies, covariates, config), config, choose_runs)
    results = comparison.cross_validate(spell=_as_argument)
    if warning := new_study_warning(results):
        warnings.warn(warning, stacklevel=3)
    if not results.has_models:  # only a control ran
        return results
    saved = comparison.refit(None if results.is_numeric else _own_labels(y, np.asarray(comparison.dataset.labels)))
    results.model = saved.model
    results.model._description = saved
    if has_names(X) and all(isinstance(column, str) for column in X.columns):
        results.model.feature_names_in_ = X.columns.to_numpy(object)
    if results.model.caution:
        warnings.warn(results.model.caution, stacklevel=3)
    return results


def _dataset(X: Any, y: Any, groups: Any, studies: Any, covariates: pd.DataFrame | None, config: Config) -> Dataset:
    """Check the arguments and make a data set of them, with its labels checked as those of a file are."""
    (name,) = config.run
    matrix = matrix_with_gaps(X)
    ids = ids_of(X, matrix.shape[0])
    features = as_strings(str(column).strip() for column in X.columns) if has_names(X) else numbered(matrix.shape[1])
    reading, folds = config.reading(name), config.cv_of(name).folds
    labels = _per_sample("y", y, ids, may_be_missing=reading.numeric)
    dataset = Dataset(matrix, ids, features, labels, schema=Schema(is_numbered=not has_names(X)))
    dataset.annotations = index_levels(X, labels)
    dataset.groups = None if groups is None else _per_sample("groups", groups, ids)
    dataset.studies = None if studies is None else _per_sample("leave_out", studies, ids)
    if covariates is not None:
        check_same_rows(X, covariates)
        dataset.covariates = covariates_of(covariates, dataset.notes)
    with ReadingLog() as log:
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


def _as_argument(part: Part) -> str:
    """Spell one part of a message, with a setting called by the name of its argument."""
    if isinstance(part, Place):
        n_sections = {"datasets": 2, "cv": 1}.get(part.path[0], 0)
        return ".".join(part.path[n_sections:] or part.path)
    if isinstance(part, Key) and part.value is not None:
        return "`" + ADVICE.get(part.name, part.name + "={!r}").format(part.value) + "`"
    if isinstance(part, Key):
        name = part.name.removeprefix("cv.")
        return f"`{ARGUMENTS.get(name, name)}`"
    return str(part)


def _per_sample(name: str, values: Any, ids: np.ndarray, may_be_missing: bool = False) -> np.ndarray:
    """Return an argument's values as strings, after checking that it has one for each sample."""
    values = np.asarray(values, dtype=object)
    if values.shape != ids.shape:
        raise InputError(f"{name} must hold one value for each of the {len(ids)} rows of X, not {values.shape}")
    missing = pd.isna(values)
    if missing.any() and not may_be_missing:
        raise InputError(f"{name} is missing for rows {listing(ids[missing])}")
    return as_strings(np.where(missing, "", values))


def _own_labels(y: Any, compared: np.ndarray) -> dict[str, Any] | None:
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
