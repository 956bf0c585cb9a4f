"""95% intervals. docs/method.md gives the reasons and the simulated error rates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


class Interval(NamedTuple):
    value: float
    low: float
    high: float

    def scaled(self, factor: float) -> "Interval":
        return Interval(self.value * factor, *sorted((self.low * factor, self.high * factor)))


def over_folds(scores: ArrayLike, folds: int, m: int) -> Interval:
    """The mean of scores, or of paired differences, over all runs and folds of m samples.

    Training sets overlap, so the variance of the mean is s^2 (1/J + test size / training size), not s^2 / J
    (Nadeau and Bengio 2003). Scores move in steps of one test sample, which puts a floor under s^2:
    folds that happen to agree must not give an interval of no width.
    """
    scores = np.ravel(scores)
    variance = max(scores.var(ddof=1), (folds / m) ** 2 / 6)
    # Runs reuse the same samples. With J - 1 degrees of freedom, small tasks find too many differences.
    freedom = min(scores.size - 1, 2 * (folds - 1))
    return _around(scores.mean(), variance * (1 / scores.size + 1 / (folds - 1)), freedom)


def over_genes(values: ArrayLike) -> Interval:
    """Student's interval for the mean of one value a gene."""
    values = np.ravel(values)
    if values.size < 2:
        return Interval(values.mean(), np.nan, np.nan)
    return _around(values.mean(), values.var(ddof=1) / values.size, values.size - 1)


def over_tasks(intervals: Sequence[Interval]) -> Interval:
    """The mean over tasks that share their samples, taken as perfectly correlated: pooling narrows nothing."""
    return Interval(*np.mean(intervals, axis=0))


def slope(x: ArrayLike, y: ArrayLike) -> Interval:
    """Of the least-squares line; NaN where there are too few points, or x does not vary."""
    x, y = np.ravel(x), np.ravel(y)
    if x.size < 3 or np.ptp(x) == 0:
        return Interval(np.nan, np.nan, np.nan)
    x, y = x - x.mean(), y - y.mean()
    fitted = (x * y).sum() / (x * x).sum()
    return _around(fitted, ((y - fitted * x) ** 2).sum() / (x.size - 2) / (x * x).sum(), x.size - 2)


def _around(value: float, variance: float, freedom: int) -> Interval:
    half = stdtrit(freedom, 0.975) * np.sqrt(variance)
    return Interval(float(value), float(value - half), float(value + half))
