"""The score to expect on a new study, and what the studies' names alone would score on the ordinary folds."""

from collections.abc import Sequence

import numpy as np

from heatsphere.experiment import intervals
from heatsphere.experiment.effective_size import EffectiveSize
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.outcome import Numbers, Outcome
from heatsphere.experiment.split import CVRun
from heatsphere.models.methods.learner import Decisions
from heatsphere.settings.protocol import BALANCED_METRICS

STUDY_ALONE_COLUMNS = ["study_alone", "study_alone_low", "study_alone_high"]  # of summary.tsv
FAR_ABOVE = 0.1  # ten points, or a tenth of the variance


def mean_over_studies(studies: Sequence[Interval], lowest_score: float) -> Interval:
    """Return the mean of the left-out studies' scores, with an interval for the mean over all such studies.

    The studies train each other's models, so their scores are not independent: as between folds, the variance is
    Nadeau and Bengio's.
    """
    values = np.array([study.value for study in studies])
    if len(values) < 2:
        return Interval(float(values[0]), np.nan, np.nan)
    between = intervals.over_folds(values, n_splits=len(values))
    half_width = max(between.high - between.value, _own_noise(studies))
    return Interval(between.value, between.value - half_width, between.value + half_width).within(lowest_score, 1)


def is_far_above(ordinary: float, studies: Sequence[Interval]) -> bool:
    """Tell whether the ordinary score is far above these studies' mean, by more than their samples' noise explains."""
    gap = ordinary - np.mean([study.value for study in studies])
    # Both scores rest on as many samples. The upper ends matter, and an interval of R² is far from symmetric.
    upward = [study._replace(low=2 * study.value - study.high) for study in studies]
    return bool(gap > max(FAR_ABOVE, np.sqrt(2) * _own_noise(upward)))


def score_of_names(runs: Sequence[CVRun], studies: np.ndarray, size: EffectiveSize) -> Interval:
    """Return the score, on the folds of these runs, of predicting each sample from its study alone."""
    scores: list[float] = []
    chance: list[float] = []
    for run in runs:
        outcome, study = run.outcome, np.unique(studies[run.dataset_rows], return_inverse=True)[1]
        row = outcome.metrics(run.metric).index(run.metric)
        for test in (run.fold == k for k in range(run.n_splits)):
            decisions = _decide_by_study(outcome, study, test, run.metric in BALANCED_METRICS)
            one_fold = np.zeros(test.sum(), dtype=int)
            by_fold, _ = outcome.score([decisions], outcome.y[test], one_fold, run.metric, run.n_splits)
            scores.append(by_fold[row, 0, 0])
        chance.extend(outcome.guessing(run.fold).get("chance", np.full(run.n_splits, np.nan)))
    return runs[0].outcome.score_interval(np.array(scores), np.array(chance), runs[0].n_splits, size)


def _decide_by_study(outcome: Outcome, study: np.ndarray, test: np.ndarray, balanced: bool) -> Decisions:
    """Give each test sample its study's mean outcome, or its commonest class, among the other samples.

    Each study also gets one sample's worth of all the studies together, which decides where it has none of its own.
    """
    is_numeric = isinstance(outcome, Numbers)
    values = outcome.y[:, None] if is_numeric else np.eye(outcome.y.max() + 1)[outcome.y]
    overall = values[~test].mean(axis=0)
    totals = np.tile(overall, (study.max() + 1, 1))
    np.add.at(totals, study[~test], values[~test])
    means = (totals / (1 + np.bincount(study[~test], minlength=len(totals)))[:, None])[study[test]].T
    if is_numeric:
        return Decisions.of_numbers(means)
    weighed = means / overall[:, None] if balanced else means
    first, second = np.triu_indices(len(means), 1)
    pairs = (weighed[first] - weighed[second]) / (weighed[first] + weighed[second])
    return Decisions(weighed.argmax(axis=0)[None], pairs[None])


def _own_noise(studies: Sequence[Interval]) -> float:
    """Return the half-width that the mean's interval would have if only the choice of samples varied."""
    return float(np.sqrt(np.nansum([((study.high - study.low) / 2) ** 2 for study in studies])) / len(studies))
