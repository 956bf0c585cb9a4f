"""95% intervals. docs/method.md gives the reasons and the simulated error rates."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

FEW_GENES = 5  # fewer say too little about the spread between genes
ENOUGH_ERRORS = 10  # from this many, their spread over the folds shows how often they come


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


def over_folds(scores: ArrayLike, folds: int, m: float = np.inf, distinct: float = np.inf) -> Interval:
    """The mean of scores, or of paired differences, over all runs and folds of m samples. NaN is passed over.

    Training sets overlap, so the variance of the mean is s^2 (1/J + test size / training size), not s^2 / J
    (Nadeau and Bengio 2003). Scores move in steps of one test sample, which puts a floor under s^2:
    folds that happen to agree must not give an interval of no width. J counts only the `distinct` folds, since a
    partition that comes again adds no evidence.
    """
    scores = _known(scores)
    if scores.size < 2:
        return UNKNOWN
    J = int(min(scores.size, distinct))
    variance = max(scores.var() * J / (J - 1), (folds / m) ** 2 / 6)
    return _corrected(scores.mean(), variance, J, folds)


def widest(runs: int, folds: int, yardstick: Mapping[str, Any]) -> float:
    """Half the width to expect around a score of one half, which varies most. It is known before any fit."""
    J = int(min(runs * folds, _most_folds(folds, yardstick)))
    return _corrected(0, folds / steps_in(yardstick) / 4, J, folds).high


def of_score(scores: ArrayLike, folds: int, yardstick: Mapping[str, Any]) -> Interval:
    """For one task. Where few units fail, the folds cannot show how many more would, so the lower end allows for that.

    Among G units, a kind that makes up 1 - 0.025^(1/G) of the population is missed once in forty times.
    """
    sizes = (folds, yardstick["m_effective"], _folds_counted(folds, yardstick))
    interval, floor = over_folds(scores, *sizes), over_folds(np.zeros_like(_known(scores)), *sizes).high
    value, units, worst = interval.value, yardstick["m_independent"], yardstick["worst"]
    unseen = (value - worst) * (1 - 0.025 ** (1 / units))
    if unseen > floor:  # otherwise even folds that agree leave room for it
        errors = units * (1 - value) / (1 - worst)
        below = np.hypot(value - interval.low, unseen * max(1 - errors / ENOUGH_ERRORS, 0))
        interval = interval._replace(low=float(value - below))
    return interval.within(0, 1)


def of_difference(gaps: ArrayLike, folds: int, yardstick: Mapping[str, Any]) -> Interval:
    """For one task."""
    return over_folds(gaps, folds, steps_in(yardstick), _folds_counted(folds, yardstick)).within(-1, 1)


def steps_in(yardstick: Mapping[str, Any]) -> float:
    """A score moves by a whole unit at a time, from the worst that one class for all its samples would give to 1."""
    return min(yardstick["m_effective"], yardstick["m_independent"] / (1 - yardstick["worst"]))


def of_one_test(score: float, yardstick: Mapping[str, Any]) -> Interval:
    """Clopper and Pearson's, for one model on one set of samples."""
    size = steps_in(yardstick) * (0.75 if yardstick["metric"] == "roc_auc" else 1)  # ranks vary more than hits
    hits, misses = score * size, (1 - score) * size
    low = betaincinv(hits, misses + 1, 0.025) if hits else 0.0
    return Interval(score, float(low), float(betaincinv(hits + 1, misses, 0.975) if misses else 1.0))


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


def _folds_counted(folds: int, yardstick: Mapping[str, Any]) -> float:
    return min(yardstick["distinct_folds"], _most_folds(folds, yardstick))


def _most_folds(folds: int, yardstick: Mapping[str, Any]) -> float:
    """A few groups make much the same folds in every run, even where none is repeated. It takes two for each fold."""
    has_groups = yardstick.get("groups", np.inf) < yardstick.get("m_tested", 0)
    return max(folds, yardstick["m_independent"] / 2) if has_groups else np.inf


def _corrected(value: float, variance: float, J: int, folds: int) -> Interval:
    # Runs reuse the same samples. With J - 1 degrees of freedom, small tasks find too many differences.
    return _around(value, variance * (1 / J + 1 / (folds - 1)), min(J - 1, 2 * (folds - 1)))


def _known(values: ArrayLike) -> np.ndarray:
    values = np.ravel(values)
    return values[~np.isnan(values)]


def _around(value: float, variance: float, freedom: int) -> Interval:
    half = stdtrit(freedom, 0.975) * np.sqrt(variance)
    return Interval(float(value), float(value - half), float(value + half))
