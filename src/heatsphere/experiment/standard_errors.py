"""The standard error, over the samples, of the difference between two methods (Bayle et al. 2020)."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from heatsphere.experiment import select
from heatsphere.experiment.effective_size import number_units
from heatsphere.experiment.outcome import Classes
from heatsphere.experiment.split import CVRun
from heatsphere.models.methods.learner import Method

COLUMNS = ["task", "a", "b", "standard_error"]


def standard_error_table(runs: Sequence[CVRun], methods: Sequence[Method]) -> pd.DataFrame:
    """Tabulate the standard error of one run's difference, for every two methods or families in each task.

    Counts that only reflect a covariate help a little to model it, so the question whether they add to it needs the
    wider of our two intervals. Except for the ROC AUC, that is the one over the folds, and the pair is left out.
    """
    rows = [
        (run.task.name, *pair, variance)
        for run in runs
        if run.scores_each_sample
        for pair, variance in variances_of_differences(run, select.candidates(run, methods)).items()
        if select.COVARIATES_ALONE not in pair or run.metric == "roc_auc"
    ]
    variances = pd.DataFrame(rows, columns=COLUMNS).groupby(["task", "a", "b"], sort=False).mean()
    return (variances.astype(float) ** 0.5).reset_index()


def variances_of_differences(run: CVRun, candidates: Mapping[str, select.Candidate]) -> dict[tuple[str, str], float]:
    """Return, for every two candidates, the variance of their difference in this run. A group counts as one sample."""
    sample_scores = np.array([select.nested_sample_scores(candidate, run.fold) for candidate in candidates.values()])
    influences = Classes(run.labels).influences(sample_scores, run.fold, run.metric)
    units = number_units(run.units, len(run.fold))
    by_unit = {name: np.bincount(units, values) for name, values in zip(candidates, influences, strict=True)}
    n_units = units.max() + 1
    return {(a, b): n_units * np.var(by_unit[a] - by_unit[b], ddof=1) for a, b in combinations(candidates, 2)}
