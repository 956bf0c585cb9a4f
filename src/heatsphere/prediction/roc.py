"""The ROC curve of two classes: the mean of the outer folds' curves, so that its area is the mean of their AUCs.

A fold's curve is rebuilt from its samples' placements, which are the shares of the other class that each is rightly
ranked against. Cross-validation keeps those where it scores by ROC AUC, so the curve needs no further fit.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from heatsphere.experiment import intervals, select
from heatsphere.experiment.plan import TaskData
from heatsphere.experiment.split import CVRun
from heatsphere.prediction.classifier import TunedClassifier

COLUMNS = ["label", "false_positive_rate", "true_positive_rate", "low", "high", "roc_auc", "runs"]
FALSE_POSITIVE_RATES = (np.arange(500) + 0.5) / 500
CONTROL = re.compile(r"(?i)(.*[\W_])?(healthy|controls?|ctrl|normal|negative|benign|non?|false)([\W_].*)?|0")


class Placements(NamedTuple):
    """The placements of the held-out samples in one run of nested cross-validation."""

    fold: np.ndarray  # of each sample
    by_fold: list[np.ndarray]  # [model, sample of the fold], with a model for each grid point that ties for the best


def placements_of_runs(runs: Sequence[CVRun]) -> list[Placements]:
    """Return the placements by the family `best` in each of these runs of two classes, if the runs have kept them."""
    return [
        Placements(run.fold, select.chosen_sample_scores(select.candidates(run, run.methods)["best"], run.fold))
        for run in runs
        if run.metric == "roc_auc" and len(set(run.labels)) == 2
    ]


def placements_of_models(models: Sequence[TunedClassifier], fold: np.ndarray, data: TaskData) -> Placements:
    """Return the placements by models that were each fitted without one fold."""
    tests = [data.subset(np.flatnonzero(fold == number)) for number in range(len(models))]
    return Placements(
        fold, [model.placements(test.inputs, test.labels) for model, test in zip(models, tests, strict=True)]
    )


def roc_table(runs: Sequence[Placements], data: TaskData) -> pd.DataFrame:
    """Return the mean curve over the folds of these runs, with a 95% interval at each false positive rate."""
    label = positive_class(data.labels)
    is_positive = data.labels == label
    curves, areas, n_negatives = [], [], []
    for run in runs:
        for number, placements in enumerate(run.by_fold):
            in_fold = is_positive[run.fold == number]
            if in_fold.any() and not in_fold.all():
                curves.append(np.mean([curve_of(row, in_fold) for row in placements], axis=0))
                areas.append(placements[:, in_fold].mean(dtype=float))
                n_negatives.append((~in_fold).sum())
    if not curves:
        return pd.DataFrame(columns=COLUMNS)
    size = data.outcome.effective_size(data.units, [run.fold for run in runs], "roc_auc")
    n_splits, n_positive = len(runs[0].by_fold), len(set(data.units[is_positive]))
    band = [_interval(rates, n_splits, size.folds_counted(n_splits), n_positive) for rates in np.transpose(curves)]
    means, lows, highs = np.transpose(band)
    # A fold with k negatives cannot show a rate below 1/k. The true curve may be much lower there.
    lows[FALSE_POSITIVE_RATES * np.mean(n_negatives) < 1] = 0
    values = [label, FALSE_POSITIVE_RATES, means, lows, highs, np.mean(areas), len(runs)]
    return pd.DataFrame(dict(zip(COLUMNS, values, strict=True)))


def positive_class(labels: np.ndarray) -> str:
    """Return the class that is sought: the one that is not named like a control, or else the rarer one."""
    sizes = pd.Series(labels).value_counts().sort_index()
    return min(sizes.index, key=lambda name: (bool(CONTROL.fullmatch(str(name))), sizes[name]))


def curve_of(placements: np.ndarray, is_positive: np.ndarray) -> np.ndarray:
    """Return one model's true positive rate on one fold, at each of FALSE_POSITIVE_RATES."""
    n_positive, n_negative = is_positive.sum(), (~is_positive).sum()
    # The negatives that outrank a positive, with ties as a half, give the middle of its step along the curve.
    middles, counts = np.unique(np.round(2 * n_negative * (1 - placements[is_positive])) / 2, return_counts=True)
    ends = np.cumsum(counts)
    starts = ends - counts
    # A negative that ties with those positives is outranked by half of them, so its placement lies between the two.
    outranked = np.sort(np.round(2 * n_positive * placements[~is_positive]) / 2)
    n_tied = np.searchsorted(outranked, ends, "left") - np.searchsorted(outranked, starts, "right")
    false_positives = np.column_stack([middles - n_tied / 2, middles + n_tied / 2]).ravel()
    true_positives = np.column_stack([starts, ends]).ravel()
    return np.interp(FALSE_POSITIVE_RATES, false_positives / n_negative, true_positives / n_positive)


def _interval(rates: np.ndarray, n_splits: int, distinct_folds: float, n_positive: int) -> intervals.Interval:
    """Return the mean of the folds' true positive rates. As for a score, its interval holds the binomial one."""
    mean = float(np.clip(rates.mean(), 0, 1))
    by_folds = intervals.over_folds(rates, n_splits, distinct_folds=distinct_folds)
    return intervals.wilson(mean, n_positive).including(by_folds).within(0, 1)
