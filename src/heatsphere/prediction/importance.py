"""The features that matter most to a model, measured on the folds that it did not see."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse, stats
from sklearn.feature_selection import f_classif

from heatsphere.experiment.plan import Samples
from heatsphere.kernels.matrices import Matrix, dense, stored
from heatsphere.models.methods import METHODS
from heatsphere.models.methods.transforms import proportions
from heatsphere.prediction.classifier import TunedClassifier

CANDIDATES = 40  # features tried in each fold
SAMPLES = 150  # predictions for each of them, in each fold
LEVEL = 0.01  # the chance that any feature is listed when none has to do with the labels
COLUMNS = ["feature", "drop", "low", "high", "higher_in"]


def important_features(
    samples: Samples, fold: np.ndarray, models: Sequence[TunedClassifier], names: np.ndarray, seed: int
) -> pd.DataFrame:
    """`drop` is how far the log odds of the true class fall when a feature is shuffled among held-out samples.

    It is averaged over the folds in which the feature was a candidate, since in the others it was not measured.

    A chance link with the labels shows in the held-out folds too, and shuffling any feature can blur a model.
    So a feature is listed only if it also differs between the classes, by a test that allows for their number.
    """
    rng = np.random.default_rng(seed)
    drops: dict[int, np.ndarray] = {}
    for number, model in enumerate(models):
        held = rng.permutation(np.flatnonzero(fold == number))[:SAMPLES]
        shuffler = _Shuffler(model, samples.subset(held), rng)
        for column in _candidates(model, samples.subset(np.flatnonzero(fold != number))):
            drops.setdefault(column, np.full(len(fold), np.nan))[held] = shuffler.drops(column)
    values = proportions(samples.X) if all(_sees_shares(model, samples.X) for model in models) else samples.X
    table = pd.DataFrame({"unit": samples.units, "label": samples.labels})
    rows = []
    for column, drop in drops.items():
        mean, error = _balanced_mean(table.assign(value=drop).dropna())
        chance, higher_in = _class_difference(table.assign(value=dense(values[:, [column]]).ravel()))
        if mean > 2 * error and chance < LEVEL / samples.X.shape[1]:
            rows.append((str(names[column]), mean, mean - 2 * error, mean + 2 * error, higher_in))
    return pd.DataFrame(rows, columns=COLUMNS).sort_values("drop", ascending=False, ignore_index=True)


def _candidates(model: TunedClassifier, training: Samples) -> np.ndarray:
    """The features that differ most between the classes of the training samples, as the model sees them."""
    with warnings.catch_warnings(action="ignore"):  # about constant features
        ratios = np.nan_to_num(f_classif(model.points(training.X), training.y)[0])
    return np.argsort(-ratios, kind="stable")[:CANDIDATES]


def _sees_shares(model: TunedClassifier, X: Matrix) -> bool:
    return METHODS[model.kernel].transform.ignores_depth and not (stored(X) < 0).any()


class _Shuffler:
    def __init__(self, model: TunedClassifier, held: Samples, rng: np.random.Generator) -> None:
        self.model, self.size = model, len(held.rows)
        repeats = min(SAMPLES // self.size, 5)
        self.rows = np.tile(np.arange(self.size), repeats)
        self.donors = np.concatenate([rng.permutation(self.size) for _ in range(repeats)])
        self.X = held.X[self.rows]
        self.truth = np.searchsorted(model.classes_, held.labels)[self.rows]
        # A model that sees proportions is given the donor's proportion, and not its count.
        self.depths = np.asarray(held.X.sum(axis=1)).ravel() if _sees_shares(model, held.X) else np.ones(self.size)
        self.before = self._log_odds(self.X)

    def drops(self, column: int) -> np.ndarray:
        own = dense(self.X[:, [column]]).ravel()
        given = own[self.donors] / self.depths[self.donors] * self.depths[self.rows]
        places = (np.arange(len(own)), np.full(len(own), column))
        without = self.X - sparse.csr_array((own, places), shape=self.X.shape)
        after = self._log_odds(without + sparse.csr_array((given, places), shape=self.X.shape))
        return (self.before - after).reshape(-1, self.size).mean(axis=0)

    def _log_odds(self, X: Matrix) -> np.ndarray:
        logs = self.model.predict_log_proba(X)
        is_true = self.truth[:, None] == np.arange(logs.shape[1])
        return logs[is_true] - np.logaddexp.reduce(np.where(is_true, -np.inf, logs), axis=1)


def _by_class(table: pd.DataFrame) -> list[pd.Series]:
    """One value for each group of each class."""
    return [values for _, values in table.groupby(["label", "unit"])["value"].mean().groupby("label")]


def _balanced_mean(table: pd.DataFrame) -> tuple[float, float]:
    """With the classes weighted equally, and its standard error."""
    classes = _by_class(table)
    variance = pd.Series([values.var() / len(values) for values in classes]).mean() / len(classes)
    return float(np.mean([values.mean() for values in classes])), float(np.sqrt(variance))


def _class_difference(table: pd.DataFrame) -> tuple[float, str]:
    """The p-value of Kruskal and Wallis's test, and the class with the highest mean rank."""
    classes = _by_class(table)
    ranks = pd.concat(classes).rank()
    if ranks.nunique() == 1:
        return 1.0, ""
    return float(stats.kruskal(*classes).pvalue), str(ranks.groupby("label").mean().idxmax())
