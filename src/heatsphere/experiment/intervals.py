"""95% intervals. docs/statistics.md gives the reasons and the simulated error rates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtri, stdtrit

from heatsphere.experiment.effective_size import EffectiveSize

FEW_TASKS = 5  # fewer say too little about the spread between tasks
ENOUGH_ERRORS = 10  # from this many, their spread over the folds shows how often they come
# The allowance below R², set by simulation to cover log-normal errors. docs/statistics.md gives the error rates.
UNSEEN_ERRORS, UNSEEN_OFFSET = 10, 15
# One run's variance over the samples is multiplied by ENLARGED[metric] + ENLARGED_BY_RUN / runs, as set by simulation.
ENLARGED, ENLARGED_BY_RUN = {"accuracy": 1.1, "balanced_accuracy": 1.1, "roc_auc": 1.7}, 0.6
ENOUGH_UNITS = 25  # samples or groups, for a standard error over them
MARGIN = 0.01  # two scores that surely differ by less count as the same
MOST_RUNS = 5
NARROW = 0.04  # the half-width of an interval that needs no further run
LEAST_GAIN = 0.005  # by which a further run must shorten that half-width
SAME = "the same"


class Interval(NamedTuple):
    """An estimate, with the two ends of its confidence interval."""

    value: float
    low: float
    high: float

    def scaled(self, factor: float) -> "Interval":
        """Multiply the value and both ends by a factor of either sign."""
        return Interval(self.value * factor, *sorted((self.low * factor, self.high * factor)))

    def within(self, least: float, most: float) -> "Interval":
        """Cut the ends off at these limits."""
        return Interval(self.value, max(self.low, least), min(self.high, most))

    def including(self, other: "Interval") -> "Interval":
        """Move the ends outward as far as is needed to hold another interval. An unknown end takes the other's."""
        return Interval(self.value, np.fmin(self.low, other.low), np.fmax(self.high, other.high))

    @property
    def side(self) -> int:
        """Return 1 or -1 if the interval lies above or below zero, and otherwise 0."""
        return int(self.low > 0) - int(self.high < 0)

    @property
    def answer(self) -> str:
        """Return the word that answers whether this difference is above zero."""
        if self.side:
            return "yes" if self.side > 0 else "no"
        return SAME if self.low > -MARGIN and self.high < MARGIN else "unclear"


UNKNOWN = Interval(np.nan, np.nan, np.nan)


def over_folds(scores: ArrayLike, n_splits: int, m: float = np.inf, distinct_folds: float = np.inf) -> Interval:
    """Return the mean of scores, or of paired differences, over all runs and folds of m samples. NaN is skipped.

    Training sets overlap, so the variance of the mean of J folds is s^2 (1/J + test size / training size), and not
    s^2 / J (Nadeau and Bengio 2003). Scores move in steps of one test sample, which puts a floor under s^2: folds
    that happen to agree must not give an interval of no width. J counts only the distinct folds, since a partition
    that comes again adds no evidence.
    """
    scores = _without_nan(scores)
    if scores.size < 2:
        return UNKNOWN
    J = int(min(scores.size, distinct_folds))
    variance = max(scores.var() * J / (J - 1), (n_splits / m) ** 2 / 6)
    return _nadeau_bengio(scores.mean(), variance, J, n_splits)


def of_score(scores: ArrayLike, n_splits: int, size: EffectiveSize) -> Interval:
    """Return one task's mean score over its folds, with an interval.

    Where few units fail, the folds cannot show how many more would, so the lower end allows for that: among G units,
    a kind that makes up 1 - 0.025^(1/G) of the population is missed once in forty times. Folds can also agree by
    chance, so the interval always holds the binomial one.
    """
    sizes = (n_splits, size.m_effective, size.folds_counted(n_splits))
    interval = over_folds(scores, *sizes)
    least_half_width = over_folds(np.zeros_like(_without_nan(scores)), *sizes).high
    unseen_loss = (interval.value - size.worst) * (1 - 0.025 ** (1 / size.m_independent))
    if unseen_loss > least_half_width:  # otherwise even folds that agree leave room for it
        n_errors = size.m_independent * (1 - interval.value) / (1 - size.worst)
        below = np.hypot(interval.value - interval.low, unseen_loss * max(1 - n_errors / ENOUGH_ERRORS, 0))
        interval = interval._replace(low=float(interval.value - below))
    return interval.including(wilson(interval.value, size.m_effective)).within(0, 1)


def wilson(share: float, n: float) -> Interval:
    """Return Wilson's interval for the share of successes in n independent trials."""
    added = float(ndtri(0.975)) ** 2 / n
    middle = (share + added / 2) / (1 + added)
    half_width = (added * share * (1 - share) + added**2 / 4) ** 0.5 / (1 + added)
    return Interval(share, middle - half_width, middle + half_width)


def of_difference(
    differences: ArrayLike, n_splits: int, size: EffectiveSize, standard_error: float = np.nan
) -> Interval:
    """Return the mean difference between two methods over one task's folds, with an interval.

    `standard_error` is that of one run, over the samples or groups. It is used if it is known and they are enough, and
    otherwise the spread over the folds is. It overlooks that each sample also trains the other folds' models, so it
    is enlarged. Methods that never disagreed might on other samples, so four disagreements are added, two each way.
    """
    differences = _without_nan(differences)
    if np.isnan(standard_error) or not suits_standard_error(size.metric, size.m_independent):
        return over_folds(differences, n_splits, size.effective_n, size.folds_counted(n_splits))
    n_runs = differences.size / n_splits
    variance = standard_error**2 * (ENLARGED[size.metric] + ENLARGED_BY_RUN / n_runs) + 4 / size.effective_n**2
    # An area's variance is mostly that of its smallest class, which has at least a quarter of the effective samples.
    degrees_of_freedom = size.m_independent / 4 if size.metric == "roc_auc" else size.m_independent - 1
    return _t_interval(differences.mean(), variance, max(int(degrees_of_freedom), 2))


def suits_standard_error(metric: str, m_independent: float) -> bool:
    """Tell whether so many independent samples or groups give a better interval than the folds do."""
    return m_independent >= ENOUGH_UNITS or metric == "roc_auc"  # on few samples, the folds' areas agree far too often


def of_one_test(score: float, size: EffectiveSize) -> Interval:
    """Return Clopper and Pearson's interval for one model's score on one set of samples."""
    n = size.effective_n * (0.75 if size.metric == "roc_auc" else 1)  # ranks vary more than hits
    hits, misses = score * n, (1 - score) * n
    low = betaincinv(hits, misses + 1, 0.025) if hits else 0.0
    high = betaincinv(hits + 1, misses, 0.975) if misses else 1.0
    return Interval(score, float(low), float(high))


def of_r2(scores: ArrayLike, chance: ArrayLike, n_splits: int, size: EffectiveSize) -> Interval:
    """Return one task's R² over its folds, with an interval. `chance` is the training mean's R² on each fold.

    1 - R² is a ratio of two sums of squares, and both vary from sample to sample. So the interval is that of the
    ratio's logarithm, from each fold's influence on it.
    """
    is_scored = ~np.isnan(np.ravel(scores))
    model, guess = 1 - np.ravel(scores)[is_scored], 1 - np.ravel(chance)[is_scored]
    if model.size < 2:
        return UNKNOWN
    J = int(min(model.size, size.folds_counted(n_splits)))
    half_width = _nadeau_bengio(0, influence_variance(model, guess) * J / (J - 1), J, n_splits).high
    # A model that predicts the training mean shows no spread, yet that mean may be two standard errors off.
    least_half_width = 2**2 / size.m_independent
    return _around_r2(1 - model.mean(), max(half_width, least_half_width), size)


def of_one_r2(r2: float, influence_variance: float, size: EffectiveSize) -> Interval:
    """Return the interval for one model's R² on one set of samples."""
    if np.isnan(r2) or size.m_independent < 2:
        return Interval(r2, np.nan, np.nan)
    half_width = _t_interval(0, influence_variance / size.m_independent, int(size.m_independent) - 1).high
    return _around_r2(r2, half_width, size)


def influence_variance(numerators: np.ndarray, denominators: np.ndarray) -> float:
    """Return the variance of the terms' influence on the logarithm of sum(numerators) / sum(denominators)."""
    if not (numerators.any() and denominators.any()):
        return 0.0
    return float(np.var(numerators / numerators.mean() - denominators / denominators.mean()))


def _around_r2(r2: float, half_width: float, size: EffectiveSize) -> Interval:
    """Return R² with its interval, given the half-width for log(1 - R²) that the errors show.

    A sample of a heavy-tailed outcome often lacks the rare large errors, so the lower end allows for those. The upper
    end is at least as far as normal errors would put it.
    """
    explained, n = np.clip(r2, 0, 1), size.m_independent
    below = np.hypot(half_width, UNSEEN_ERRORS * explained / np.sqrt(n + UNSEEN_OFFSET))
    above = max(half_width, 4 * np.sqrt(explained / n))
    return Interval(float(r2), float(1 - (1 - r2) * np.exp(below)), float(1 - (1 - r2) * np.exp(-above)))


def useful_runs(size: EffectiveSize, n_splits: int) -> int:
    """Return how many runs of cross-validation are worth their time. The samples' numbers decide, and no score."""
    for n_runs in range(1, MOST_RUNS):
        now, with_another = (widest_half_width(runs, n_splits, size) for runs in (n_runs, n_runs + 1))
        if now < NARROW or now - with_another < LEAST_GAIN:
            return n_runs
    return MOST_RUNS


def widest_half_width(n_runs: int, n_splits: int, size: EffectiveSize) -> float:
    """Return half the width to expect of the interval around a score of one half, which is the widest."""
    J = int(min(n_runs * n_splits, size.most_folds(n_splits)))
    return _nadeau_bengio(0, n_splits / size.effective_n / 4, J, n_splits).high


def over_training_sets(values: ArrayLike, n_splits: int) -> Interval:
    """Return the jackknife's interval for a statistic of the training sets, and not of the folds they leave out."""
    values = _without_nan(values)
    if values.size < 2:
        return UNKNOWN
    return _t_interval(values.mean(), values.var(ddof=1) * (n_splits - 1) ** 2 / n_splits, n_splits - 1)


def over_tasks(intervals: Sequence[Interval]) -> Interval:
    """Average over tasks that share their samples. They count as perfectly correlated, so pooling narrows nothing."""
    return Interval(*np.mean(intervals, axis=0))


def student(values: ArrayLike) -> Interval:
    """Return the mean of independent values, with Student's interval."""
    values = np.ravel(values)
    if values.size < 2:
        return Interval(values.mean(), np.nan, np.nan)
    return _t_interval(values.mean(), values.var(ddof=1) / values.size, values.size - 1)


def slope(x: ArrayLike, y: ArrayLike) -> Interval:
    """Return the slope of the least-squares line. It is NaN if there are too few points, or x does not vary."""
    x, y = np.ravel(x), np.ravel(y)
    if x.size < 3 or np.ptp(x) == 0:
        return UNKNOWN
    x, y = x - x.mean(), y - y.mean()
    fitted = (x * y).sum() / (x * x).sum()
    residual_variance = ((y - fitted * x) ** 2).sum() / (x.size - 2)
    return _t_interval(fitted, residual_variance / (x * x).sum(), x.size - 2)


def over_shared_folds(
    y: np.ndarray, n_splits: int, *, x: np.ndarray | None = None, m: float = np.inf, of_training: bool = False
) -> Interval:
    """Return the mean of y[task, run and fold], or its slope against x, for tasks that all have the same folds.

    NaN marks a task that a fold does not use. The statistic is taken within each fold, so its spread over the folds
    holds whatever the tasks have in common. If the spread between the tasks gives a wider interval, that one is used.
    `of_training` says that y describes each fold's training set.
    """

    def statistic(tasks: np.ndarray, xs: np.ndarray, ys: np.ndarray) -> Interval:
        return student(ys[tasks]) if x is None else slope(xs[tasks], ys[tasks])

    is_used = ~np.isnan(y)
    xs = np.broadcast_to(0.0 if x is None else x, y.shape)
    in_each_fold = [statistic(is_used[:, k], xs[:, k], y[:, k]).value for k in np.flatnonzero(is_used.any(axis=0))]
    by_folds = over_training_sets(in_each_fold, n_splits) if of_training else over_folds(in_each_fold, n_splits, m)
    tasks = is_used.any(axis=1)
    if tasks.sum() < FEW_TASKS or np.isnan(by_folds.value):
        return by_folds
    n_uses = np.maximum(is_used.sum(axis=1), 1)
    by_tasks = statistic(tasks, xs.sum(axis=1, where=is_used) / n_uses, y.sum(axis=1, where=is_used) / n_uses)
    half_width = np.fmax(by_folds.high - by_folds.value, by_tasks.high - by_tasks.value)
    return Interval(by_folds.value, by_folds.value - half_width, by_folds.value + half_width)


def _nadeau_bengio(value: float, variance: float, J: int, n_splits: int) -> Interval:
    """Return the interval of the mean of J folds' scores, given their variance."""
    # Runs reuse the same samples. With J - 1 degrees of freedom, small tasks find too many differences.
    return _t_interval(value, variance * (1 / J + 1 / (n_splits - 1)), min(J - 1, 2 * (n_splits - 1)))


def _without_nan(values: ArrayLike) -> np.ndarray:
    values = np.ravel(values)
    return values[~np.isnan(values)]


def _t_interval(value: float, variance: float, degrees_of_freedom: int) -> Interval:
    half_width = stdtrit(degrees_of_freedom, 0.975) * np.sqrt(variance)
    return Interval(float(value), float(value - half_width), float(value + half_width))
