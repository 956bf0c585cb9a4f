"""Which methods a data set gets, with which map to the sphere and which grids."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from heatsphere.compute.matrices import rows_where, stored_values
from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError, Key, Subject, listing
from heatsphere.experiment.outcome import outcome_of
from heatsphere.kernels.sphere import default_mapping
from heatsphere.models.methods import METHODS
from heatsphere.models.methods.covariate_trainer import ADDITIVE_ALONE, KERNEL_ALONE, without_counts
from heatsphere.models.methods.declared import all_methods
from heatsphere.models.methods.learner import Method
from heatsphere.models.methods.regression import as_regression
from heatsphere.settings.protocol import Scoring

EVEN_TOTALS = 1.01  # the totals of rounded proportions differ by less than this factor
GAMMAS_ALONE = [0.5, 2, 8]
CS_ALONE = [0.1, 1, 10, 100]  # on so few dimensions, a larger C takes long and changes little
MethodGrid = tuple[Method, Sequence[float], Sequence[float]]  # a method, the values of its parameter, and those of C


def mapping_for(dataset: Dataset, settings: Scoring) -> str:
    """Return the map to the sphere: the one that the settings name, or else the one that suits the values."""
    if settings.mapping == "auto":
        return default_mapping(dataset.X)
    if settings.mapping == "sqrt":
        _refuse_negatives(dataset, settings, "the sqrt map", "Set ", Key("mapping", "l2"), ".")
    return settings.mapping


def methods_of(settings: Scoring) -> dict[str, Method]:
    """Return every built-in and declared method for the settings' kind of outcome, by name."""
    return all_methods(settings.methods, settings.is_numeric)


def methods_for(dataset: Dataset, settings: Scoring) -> list[Method]:
    """Return the methods that the settings list, or else all that suit the data and are not too slow for it."""
    known = methods_of(settings)
    if settings.kernels is None:
        without = [*settings.without, *too_slow_for(dataset)]
        return [method for method in _suited_to(dataset, known.values()) if method.name not in without]
    methods = [known[name] for name in settings.kernels]
    if for_counts := [method.name for method in methods if method.transform.needs_counts]:
        with_std = tuple(dict.fromkeys("std" if name in for_counts else name for name in settings.kernels))
        _refuse_negatives(dataset, settings, listing(for_counts), "Set ", Key("kernels", with_std), " instead.")
    return methods


def covariate_grids(methods: Iterable[Method], settings: Scoring, units: np.ndarray) -> list[MethodGrid]:
    """Return the grids for the covariates alone, given the methods that the counts get and each sample's unit.

    They must be able to learn whatever the counts reflect of the covariates. So beside a kernel and an additive
    model, they get the forest and the declared estimators if the counts do.
    """
    shared = [method for method in methods if method.name == "forest" or method.is_estimator]
    grids: list[MethodGrid] = [(without_counts(method), *grid_for(method, settings, 1)) for method in shared]
    if not settings.scores_covariates_alone:
        return grids
    kernel, additive = (as_regression(each) if settings.is_numeric else each for each in (KERNEL_ALONE, ADDITIVE_ALONE))
    group_size = len(units) / len(np.unique(units))  # the samples of a group may be worth no more than one
    return [(additive, sorted({1.0, group_size}), [np.nan]), (kernel, GAMMAS_ALONE, CS_ALONE), *grids]


def too_slow_for(dataset: Dataset) -> list[str]:
    """Return the methods that suit the data, but would add more than about a quarter to the time of the others."""
    m = len(dataset.ids)
    quarter_of_others = 400 * (m + 50) + m**2 / 10  # in the units of `lasso_work`, from measured CPU times
    is_slow = lasso_work(dataset, *dataset.X.shape) > quarter_of_others
    return ["lasso"] if is_slow and _suited_to(dataset, [METHODS["lasso"]]) else []


def lasso_work(dataset: Dataset, m: int, n: int) -> float:
    """Return a measure of the lasso's time on m samples and n features of this data set."""
    density = np.count_nonzero(stored_values(dataset.X)) / math.prod(dataset.X.shape)
    one_model = 20_000 + density * m * n  # a model costs as much as 20,000 values before it reads any
    n_classes = 2 if dataset.labels is None else outcome_of(dataset.labels).classes.max() + 1
    if n_classes == 1:  # least squares takes many more passes once thousands of weights can be non-zero
        return one_model * max(1, min(m, n) / 1000) ** 2
    return one_model * (1 if n_classes == 2 else n_classes)


def grid_for(method: Method, settings: Scoring, n_features: int) -> tuple[Sequence[float], Sequence[float]]:
    """Return the values to try for the method's parameter and for C. NaN stands for one that the method lacks."""
    Cs = settings.Cs if method.learner.takes_C else [np.nan]
    if method.parameter is None:
        return [np.nan], Cs
    given = settings.grids.get(method.name)
    return given if isinstance(given, list) else method.parameter.automatic(n_features), Cs


def _suited_to(dataset: Dataset, methods: Iterable[Method]) -> list[Method]:
    is_signed = bool((stored_values(dataset.X) < 0).any())
    pointless = ["total"] if _has_even_totals(dataset) else []
    return [method for method in methods if method.suits(is_signed) and method.name not in pointless]


def _has_even_totals(dataset: Dataset) -> bool:
    totals = dataset.X.sum(axis=1)
    return totals.max() <= EVEN_TOTALS * totals.min(where=totals > 0, initial=np.inf)


def _refuse_negatives(dataset: Dataset, settings: Scoring, what: str, *advice: str | Key) -> None:
    rows = rows_where(dataset.X, stored_values(dataset.X) < 0)
    if rows.size:
        cause = f": {what} cannot take the negative values of samples {listing(dataset.ids[rows])}. "
        raise InputError(Subject(settings.name), cause, *advice)
