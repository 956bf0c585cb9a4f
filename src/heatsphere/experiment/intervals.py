"""95% intervals. docs/method.md gives the reasons and the simulated error rates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

FEW_GENES = 5  # fewer say too little about the spread between genes


class Interval(NamedTuple):
    value: float
    low: float
    high: float

    def scaled(self, factor: float) -> "Interval":
        return Interval(self.value * factor, *sorted((self.low * factor, self.high * factor)))

    def within(self, least: float, most: float) -> "Interval":
        return Interval(self.value, max(self.low, least), min(self.high, most))

    @property
    def side(self) -> int:
        """1 or -1 if the interval lies above or below zero, else 0."""
        return int(self.low > 0) - int(self.high < 0)


UNKNOWN = Interval(np.nan, np.nan, np.nan)


def over_folds(scores: ArrayLike, folds: int, m: float = np.inf) -> Interval:
    """The mean of scores, or of paired differences, over all runs and folds of m samples. NaN is passed over.

    Training sets overlap, so the variance of the mean is s^2 (1/J + test size / training size), not s^2 / J
    (Nadeau and Bengio 2003). Scores move in steps of one test sample, which puts a floor under s^2:
    folds that happen to agree must not give an interval of no width.
    """
    scores = _known(scores)
    if scores.size < 2:
        return UNKNOWN
    variance = max(scores.var(ddof=1), (folds / m) ** 2 / 6)
    # Runs reuse the same samples. With J - 1 degrees of freedom, small tasks find too many differences.
    freedom = min(scores.size - 1, 2 * (folds - 1))
    return _around(scores.mean(), variance * (1 / scores.size + 1 / (folds - 1)), freedom)


def over_training_sets(values: ArrayLike, folds: int) -> Interval:
    """The jackknife, for a statistic of the training sets and not of the folds that they leave out."""
    values = _known(values)
    if values.size < 2:
        return UNKNOWN
    return _around(values.mean(), values.var(ddof=1) * (folds - 1) ** 2 / folds, folds - 1)


def over_tasks(intervals: Sequence[Interval]) -> Interval:
    """The mean over tasks that share their samples, taken as perfectly correlated: pooling narrows nothing."""
    return Interval(*np.mean(intervals, axis=0))


def over_studies(intervals: Sequence[Interval]) -> Interval:
    """Student's over independent studies. A few that happen to agree are not more precise than each is by itself."""
    values, lows, highs = np.transpose(intervals)
    between = student(values)
    own_noise = np.sqrt((((highs - lows) / 2) ** 2).sum()) / len(values)
    half = np.maximum(between.high - between.value, own_noise)
    return Interval(between.value, between.value - half, between.value + half)


def student(values: ArrayLike) -> Interval:
    """For the mean of independent values."""
    values = np.ravel(values)
    if values.size < 2:
        return Interval(values.mean(), np.nan, np.nan)
    return _around(values.mean(), values.var(ddof=1) / values.size, values.size - 1)


def slope(x: ArrayLike, y: ArrayLike) -> Interval:
    """Of the least-squares line; NaN where there are too few points, or x does not vary."""
    x, y = np.ravel(x), np.ravel(y)
    if x.size < 3 or np.ptp(x) == 0:
        return UNKNOWN
    x, y = x - x.mean(), y - y.mean()
    fitted = (x * y).sum() / (x * x).sum()
    return _around(fitted, ((y - fitted * x) ** 2).sum() / (x.size - 2) / (x * x).sum(), x.size - 2)


def over_genes(
    y: np.ndarray, folds: int, *, x: np.ndarray | None = None, m: float = np.inf, of_training: bool = False
) -> Interval:
    """The mean of y[gene, run and fold], or its slope against x. NaN marks a gene that a fold does not use.

    All genes share their folds, so the statistic is taken within each fold, and its spread over the folds holds
    whatever the genes have in common. If the spread between genes gives a wider interval, that one is used.
    """

    def statistic(genes: np.ndarray, xs: np.ndarray, ys: np.ndarray) -> Interval:
        return student(ys[genes]) if x is None else slope(xs[genes], ys[genes])

    used = ~np.isnan(y)
    xs = np.broadcast_to(0.0 if x is None else x, y.shape)
    each = [statistic(used[:, k], xs[:, k], y[:, k]).value for k in np.flatnonzero(used.any(axis=0))]
    by_folds = over_training_sets(each, folds) if of_training else over_folds(each, folds, m)
    genes = used.any(axis=1)
    if genes.sum() < FEW_GENES or np.isnan(by_folds.value):
        return by_folds
    times = np.maximum(used.sum(axis=1), 1)
    by_genes = statistic(genes, xs.sum(axis=1, where=used) / times, y.sum(axis=1, where=used) / times)
    half = np.fmax(by_folds.high - by_folds.value, by_genes.high - by_genes.value)
    return Interval(by_folds.value, by_folds.value - half, by_folds.value + half)


def _known(values: ArrayLike) -> np.ndarray:
    values = np.ravel(values)
    return values[~np.isnan(values)]


def _around(value: float, variance: float, freedom: int) -> Interval:
    half = stdtrit(freedom, 0.975) * np.sqrt(variance)
    return Interval(float(value), float(value - half), float(value + half))
