"""The ranking of the features: how each goes with the outcome, and how much a model relies on it."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.feature_selection import f_classif, f_regression

from heatsphere.compute.matrices import Matrix, dense, stored_values, totals_of
from heatsphere.covariates import together
from heatsphere.experiment.outcome import Numbers
from heatsphere.experiment.plan import TaskData
from heatsphere.experiment.search import Tick
from heatsphere.io.names import as_strings
from heatsphere.models.methods.learner import batches
from heatsphere.models.methods.transforms import proportions
from heatsphere.prediction.feature_tests import LEVEL, permutation_tests
from heatsphere.prediction.regressor import TunedRegressor
from heatsphere.prediction.tuned_model import TunedModel

CANDIDATES = 40  # features tried in each fold
SAMPLES = 150  # predictions for each of them, in each fold
COLUMNS = ["feature", "drop", "low", "high", "higher_in", "correlation", "p_value", "marked"]


def important_features(
    samples: TaskData,
    fold: np.ndarray,
    models: Sequence[TunedModel],
    names: np.ndarray,
    seed: int,
    tick: Tick = lambda: None,
) -> tuple[pd.DataFrame, float]:
    """Return a table that ranks all the features, and the correlation that one needs to be marked.

    `models` holds the model that was fitted without each fold. `drop` is how far the log odds of the true class fall
    when a feature is shuffled among held-out samples, or for a numeric outcome how far R² falls. It is averaged over
    the folds in which the feature was a candidate, since in the others it was not measured.

    A chance link with the labels shows in the held-out folds too, and shuffling any feature can blur a model.
    So only a permutation test marks a feature, and a drop lifts only a marked feature to the top.
    """
    rng = np.random.default_rng(seed)
    drops: dict[int, np.ndarray] = {}
    for number, model in enumerate(models):
        held = rng.permutation(np.flatnonzero(fold == number))[:SAMPLES]
        columns = _candidates(model, samples.subset(np.flatnonzero(fold != number)))
        for column, drop in zip(columns, _drops(model, samples.subset(held), columns, rng), strict=True):
            drops.setdefault(column, np.full(len(fold), np.nan))[held] = drop
        tick()
    by_sample = pd.DataFrame({"unit": samples.units, "class": samples.y})
    unit = samples.labels.var() if isinstance(samples.outcome, Numbers) else 1
    means, errors = np.full((2, len(names)), np.nan)
    for column, drop in drops.items():
        means[column], errors[column] = _balanced_mean(by_sample.assign(value=drop / unit).dropna())

    mostly_shares = np.mean([_sees_shares(model, samples.X) for model in models]) >= 0.5
    tests = permutation_tests(proportions(samples.X) if mostly_shares else samples.X, samples, rng)
    is_marked, low, high = tests.p_value <= LEVEL, means - 2 * errors, means + 2 * errors
    cells = [as_strings(names), means, low, high, tests.higher_in, tests.correlation, tests.p_value, is_marked]
    clear_drops = np.where(is_marked & (low > 0), means, 0)
    order = np.lexsort((-tests.correlation, np.nan_to_num(tests.p_value), -clear_drops))
    table = pd.DataFrame({name: column[order] for name, column in zip(COLUMNS, cells, strict=True)})
    return table, tests.needed


def _candidates(model: TunedModel, training: TaskData) -> np.ndarray:
    """Return the features that go most with the outcome in the training samples, as the model sees them."""
    with warnings.catch_warnings(action="ignore"):  # about constant features
        f_test = f_regression if isinstance(training.outcome, Numbers) else f_classif
        points = model.points(together(training.X, training.covariates))
        ratios = np.nan_to_num(f_test(points, training.outcome.y)[0])[: training.X.shape[1]]
    return np.argsort(-ratios, kind="stable")[:CANDIDATES]


def _sees_shares(model: TunedModel, X: Matrix) -> bool:
    return model.method.transform.ignores_depth and not (stored_values(X) < 0).any()


def _drops(model: TunedModel, held: TaskData, columns: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the fall in `_goodness`, as [column, sample], when each column in turn takes other samples' values."""
    size = len(held.rows)
    donors = np.array([rng.permutation(size) for _ in range(min(SAMPLES // size, 5))])
    # A model that sees proportions is given the donor's proportion, and not its count.
    depths = totals_of(held.X) if _sees_shares(model, held.X) else np.ones(size)
    own = dense(held.X[:, columns]).T
    given = own[:, donors] / depths[donors] * depths
    X, truth = held.X, held.labels
    before, drops = _goodness(model, together(X, held.covariates), truth), np.zeros(given.shape)
    changes = np.argwhere(given != own[:, None])  # most counts are zero before and after
    for batch in batches(len(changes), 1 + stored_values(X).size // size, 2**20):
        which, repeat, rows = changes[batch].T
        places, shape = (np.arange(len(rows)), columns[which]), (len(rows), X.shape[1])
        without = X[rows] - sparse.csr_array((own[which, rows], places), shape=shape)
        changed = without + sparse.csr_array((given[which, repeat, rows], places), shape=shape)
        changed = together(changed, held.covariates and held.covariates[rows])
        drops[which, repeat, rows] = before[rows] - _goodness(model, changed, truth[rows])
    return drops.mean(axis=1)


def _goodness(model: Any, X: Matrix, labels: np.ndarray) -> np.ndarray:
    """Return how well each sample is predicted: by minus its squared error, or by the log odds of its true class."""
    if isinstance(model, TunedRegressor):
        return -((model.predict(X) - labels) ** 2)
    logs = model.predict_log_proba(X)
    is_true = labels[:, None] == model.classes_
    return logs[is_true] - np.logaddexp.reduce(np.where(is_true, -np.inf, logs), axis=1)


def _balanced_mean(table: pd.DataFrame) -> tuple[float, float]:
    """Return the mean value with the classes weighted equally, and its standard error. Each group counts once."""
    classes = table.groupby(["class", "unit"])["value"].mean().groupby("class")
    variance = (classes.var() / classes.size()).mean() / classes.ngroups
    return float(classes.mean().mean()), float(np.sqrt(variance))
