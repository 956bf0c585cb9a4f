"""An additive model of the covariates alone: a line, a curve and a step in each, and the products of their pairs.

Each term has a ridge penalty of its own, which the training set chooses by marginal likelihood. So a covariate that
does not matter costs almost nothing, and there is no grid whose noisy scores could choose badly.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple, Self

import numpy as np

from heatsphere.compute.matrices import Matrix
from heatsphere.compute.threads import one_blas_thread
from heatsphere.models.methods.learner import FitSettings, Learner, Regressor, Trainer
from heatsphere.models.svm.engines import class_weights

N_COSINES = 12  # in a curve
MOST_PAIRED = 15  # columns; more would have too many products to learn
# A term stays only if its t² is above about the factor on its penalty. These are picked from many, so need more than 1.
STEP_FACTOR, PRODUCT_FACTOR = 8, 3
N_UPDATES = 15  # of the penalties
PENALTY_RANGE = (1e-6, 1e12)


def cosines(values: np.ndarray, training: np.ndarray, most: int = N_COSINES) -> np.ndarray:
    """Return the columns of a smooth curve in the values, given the training values. They are cosines.

    A value's place is halfway between its rank and its size, so that both a crowd and a long tail have room to bend.
    """
    distinct, counts = np.unique(training, return_counts=True)
    if len(distinct) < 3:  # a line fits any two values
        return np.empty((len(values), 0))
    ranks = (counts.cumsum() - counts / 2) / len(training)
    places = np.interp(values, distinct, (ranks + (distinct - distinct[0]) / np.ptp(distinct)) / 2)
    return np.cos(np.pi * np.outer(places, np.arange(1, min(most + 1, len(distinct)))))


class SerialTrainer(Trainer):
    """A trainer that fits one model at a time, since a limit on BLAS's threads holds for the whole process."""

    def n_threads(self, n_train: int) -> int:
        return 1


@dataclass(frozen=True)
class AdditiveModel(Learner):
    """A fitted additive model of each class's indicator. Its parameter is how many samples count as one."""

    trainer = SerialTrainer
    takes_C = False

    training: np.ndarray  # the points that it was fitted on
    thresholds: np.ndarray  # of the step in each column
    coefficients: np.ndarray  # [column of the terms, target]
    intercepts: np.ndarray

    @classmethod
    def fit(cls, points: Matrix, y: np.ndarray, param: float, C: float, settings: FitSettings) -> Self:
        weights = class_weights(y, settings.balanced)[y]
        return cls._fit(points, np.eye(y.max() + 1)[y], weights / weights.mean() / param)

    def scores(self, points: Matrix) -> np.ndarray:
        with one_blas_thread():
            return _terms(points, self.training, self.thresholds).columns @ self.coefficients + self.intercepts

    @classmethod
    def _fit(cls, points: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> Self:
        thresholds = np.array([_best_threshold(column, targets, weights) for column in points.T])
        terms = _terms(points, points, thresholds)
        means, target_means = (np.average(each, axis=0, weights=weights) for each in (terms.columns, targets))
        with one_blas_thread():
            centred = terms._replace(columns=terms.columns - means)
            coefficients = _ridge_by_term(centred, targets - target_means, weights)
            return cls(points, thresholds, coefficients, target_means - means @ coefficients)


@dataclass(frozen=True)
class AdditiveRegressor(AdditiveModel, Regressor):
    """A fitted additive model of a numeric outcome."""

    @classmethod
    def fit(cls, points: Matrix, y: np.ndarray, param: float, C: float, settings: FitSettings) -> Self:
        return cls._fit(points, y[:, None], np.full(len(y), 1 / param))

    def predict(self, points: Matrix) -> np.ndarray:
        return self.scores(points)[:, 0]


class Terms(NamedTuple):
    """The columns of an additive model. Those of one term share a penalty."""

    columns: np.ndarray
    term: np.ndarray  # the number of each column's term
    factors: np.ndarray  # on each term's penalty


def _terms(points: np.ndarray, training: np.ndarray, thresholds: np.ndarray) -> Terms:
    """Return the terms for these points. Dividing a cosine by its frequency squared penalises a curve as a spline."""
    varying = np.flatnonzero(np.ptp(training, axis=0))
    lines = [points[:, [k]] for k in varying] or [np.zeros((len(points), 1))]
    curves = [cosines(points[:, k], training[:, k]) for k in varying]
    curves = [curve / np.arange(1, curve.shape[1] + 1) ** 2 for curve in curves if curve.size]
    products = [a * b for a, b in combinations(lines, 2)] if len(lines) <= MOST_PAIRED else []
    steps = [points[:, [k]] > thresholds[k] for k in varying if np.isfinite(thresholds[k])]
    blocks = [*lines, *curves, *steps, *products]
    factors = np.repeat([1, STEP_FACTOR, PRODUCT_FACTOR], [len(lines) + len(curves), len(steps), len(products)])
    return Terms(np.hstack(blocks), np.repeat(range(len(blocks)), [block.shape[1] for block in blocks]), factors)


def _best_threshold(values: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> float:
    """Return the value at which a step explains most of the targets, or NaN if a line fits as well."""
    distinct, place = np.unique(values, return_inverse=True)
    if len(distinct) < 3:
        return np.nan
    centred = targets - np.average(targets, axis=0, weights=weights)
    sums = np.array([np.bincount(place, weights * column).cumsum()[:-1] for column in centred.T])
    below = np.bincount(place, weights).cumsum()[:-1]
    best = ((sums**2).sum(axis=0) / (below * (weights.sum() - below))).argmax()
    return distinct[best : best + 2].mean()


def _ridge_by_term(terms: Terms, targets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the coefficients of a ridge regression on centred data, with MacKay's updates of each term's penalty."""
    X, term, factors = terms
    gram, moments = (X.T * weights) @ X, (X.T * weights) @ targets
    total = weights @ (targets**2).sum(axis=1)
    penalties = np.full(len(term), 0.01)
    for _ in range(N_UPDATES):
        inverse = np.linalg.inv(gram + np.diag(penalties))
        coefficients = inverse @ moments
        freedom = np.maximum(1 - penalties * inverse.diagonal(), 1e-12)  # the degrees that each column uses
        residual = total - (coefficients * (2 * moments - gram @ coefficients)).sum()
        noise = residual / max(weights.sum() - 1 - freedom.sum(), 1)
        sizes = np.bincount(term, (coefficients**2).sum(axis=1))
        with np.errstate(all="ignore"):  # a term may have shrunk to nothing
            penalties = np.nan_to_num(factors * noise * np.bincount(term, freedom) / sizes).clip(*PENALTY_RANGE)[term]
    return coefficients
