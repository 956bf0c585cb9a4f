"""`compare_kernels`: a comparison of data that a Python program holds in memory."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from heatsphere.comparison.arguments import GivenSamples, as_argument, dataset_of, given_samples, own_labels
from heatsphere.comparison.result import ComparisonResult
from heatsphere.comparison.sequence import Comparison
from heatsphere.data.in_memory import names_of
from heatsphere.errors import InputError
from heatsphere.experiment.config import Config, validate
from heatsphere.io.names import as_strings
from heatsphere.report.studies import new_study_warning
from heatsphere.settings.methods import Methods, given_methods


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
) -> ComparisonResult:
    """Compare spherical kernels, flat kernels and the usual methods on the same folds, and fit the best.

    Parameters
    ----------
    X : array, DataFrame, sparse matrix or AnnData object of shape (n_samples, n_features)
        Raw counts, or any other numbers. A missing cell gets its feature's median in each training set.
    y : array of shape (n_samples,) or str
        The class of each sample, or its outcome if that is numeric. A string names a column of X, or of the obs of an
        AnnData object. A Series is put in the order of X if both have text ids. The same holds for `groups`,
        `leave_out` and `covariates`.
    numeric : bool, default=False
        Whether y is a number to predict, such as age or pH. Samples whose outcome is missing are left out.
    groups : array of shape (n_samples,) or str, optional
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
    ComparisonResult
        Its `summary`, `overall`, `differences`, `folds`, `scores`, `samples`, `left_out` and `notes` are
        DataFrames, which docs/outputs.md describes. Its `model` is the best point of any grid, fitted again: a
        scikit-learn classifier that takes rows like those of X, and has `predict_proba`. `save_model` stores it.
        Its `predictions` and `importance` are computed when first used, and `save(folder)` writes all that
        `heatsphere compare` does. In a notebook it shows its answers and its main figure.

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
    samples = given_samples(X, y, groups, leave_out, covariates)
    data = {
        "kind": "table",
        "covariates": [] if samples.covariates is None else list(map(str, samples.covariates.columns)),
        "path": "(in memory)",
        "numeric": numeric,
        "mapping": mapping,
        "m_r": m_r,
        "kernels": kernels,
        "grids": grids or {},
        "metric": metric,
        "group_duplicates": group_duplicates,
        "classes": None if classes is None else as_strings(np.atleast_1d(classes)),
        "min_class_size": min_class_size,
        "max_samples": max_samples,
    }
    cv = {"folds": folds, "nested": nested, "max_iter": max_iter} | ({} if runs == "auto" else {"runs": runs})
    values = {"run": name, "datasets": {name: data}, "cv": cv, "seed": seed}
    values["methods"] = given_methods(methods)
    try:
        return _compare(samples, validate(values, "compare_kernels"), choose_runs=runs == "auto")
    except InputError as error:
        raise InputError(error.spelled(as_argument)) from None


def _compare(samples: GivenSamples, config: Config, choose_runs: bool) -> ComparisonResult:
    comparison = Comparison(dataset_of(samples, config), config, choose_runs)
    for note in [*samples.notes, *config.idle_keys(comparison.name)]:
        warnings.warn(note.spelled(as_argument), stacklevel=3)
    results = comparison.cross_validate(spell=as_argument)
    if warning := new_study_warning(results):
        warnings.warn(warning, stacklevel=3)
    if not results.has_models:  # only a control ran
        return ComparisonResult.of(comparison, None)
    classes = None if results.is_numeric else own_labels(samples.y, np.asarray(comparison.dataset.labels))
    result = ComparisonResult.of(comparison, comparison.refit(classes))
    names = names_of(samples.X)
    if names is not None and all(isinstance(name, str) for name in names):
        result.model.feature_names_in_ = names.to_numpy(object)
    if result.model.caution:
        warnings.warn(result.model.caution, stacklevel=3)
    return result
