"""How often a score's interval lies above the truth, and how often two equal methods differ, on synthetic cohorts.

A sample is its class's centre, plus an effect of its group, plus noise. Each cohort is measured twice, on independent
features of one distribution, which gives two scores and one difference that should be none. The truth is what the
chosen model, fitted on the whole cohort, scores on 2,000 new groups.
"""

import sys
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from heatsphere.comparison.tasks_and_runs import draw_runs, plan_tasks
from heatsphere.data.dataset import Dataset
from heatsphere.experiment import intervals, select
from heatsphere.experiment.config import Config, validate
from heatsphere.experiment.intervals import useful_runs
from heatsphere.experiment.outcome import Classes
from heatsphere.experiment.search import score_runs
from heatsphere.experiment.split import CVRun
from heatsphere.io.names import as_strings
from heatsphere.models.methods import METHODS
from heatsphere.models.methods.learner import FitSettings

FEATURES, NEW_GROUPS = 4, 2000


class Cohort(NamedTuple):
    groups: int
    size: int  # the typical number of samples in a group
    uneven: bool
    by_group: bool  # a label for each group, or both labels within each
    signal: float
    runs: int | None = 5  # None for as many as the command would choose
    misfits: float = 0  # the share of groups that look like the other class

    def labels(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        sizes = np.full(self.groups, self.size)
        if self.uneven:
            sizes = (self.size * rng.lognormal(-0.5, 1, self.groups)).clip(4, 8 * self.size).astype(int)
        group = np.repeat(np.arange(self.groups), sizes)
        return group, (group if self.by_group else np.arange(len(group))) % 2

    def features(self, group: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """With a label for each group, its samples are near copies, which is the hardest case."""
        effects = rng.normal(size=(group.max() + 1, FEATURES))[group]
        noise = rng.normal(size=effects.shape) * (0.2 if self.by_group else 0.6)
        if self.misfits:
            y = y ^ (rng.random(group.max() + 1) < self.misfits)[group]
        return self.signal * (2 * y[:, None] - 1) + effects + noise


def dataset_of(cohort: Cohort, group: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> Dataset:
    groups = as_strings(group) if cohort.size > 1 else None
    return Dataset(
        cohort.features(group, y, rng), as_strings(range(len(y))), np.arange(FEATURES), as_strings(y), groups
    )


def scored(cohort: Cohort, dataset: Dataset, cv_runs: list[CVRun], config: Config, rng: np.random.Generator) -> tuple:
    """The nested score of each run and fold, and the truth."""
    X, y = dataset.X, np.asarray(dataset.labels).astype(int)
    cv_runs = score_runs(dataset, cv_runs, config.scoring("d"))
    scores, point = select.best_method(cv_runs, [METHODS["lin"]])
    new_y = np.arange(NEW_GROUPS) % 2
    new_X, method = cohort.features(np.arange(NEW_GROUPS), new_y, rng), METHODS["lin"]
    trainer = method.learner.trainer(method, X, y, FitSettings())
    trainer.set_params(method, np.nan)
    decided = trainer.fit(np.arange(len(y)), scores.at(point).C).decide(new_X, method)
    truth = np.mean(np.concatenate([batch.predicted[0] for batch in decided]) == new_y)
    return np.array([select.nested_scores(cv_run.scores["lin"]) for cv_run in cv_runs]), truth


def simulate(cohort: Cohort, cohorts: int) -> pd.Series:
    """In percent. `plain` is the interval that takes every sample and every run for new evidence."""
    rng, rows = np.random.default_rng(3), []
    folds = min(5, cohort.groups // 2) if cohort.by_group else 5
    data = {"kind": "table", "path": "-", "kernels": ["lin"], "grids": {"C": [1, 10]}}
    for seed in range(cohorts):
        group, y = cohort.labels(rng)
        twice = [dataset_of(cohort, group, y, rng) for _ in range(2)]
        runs = cohort.runs or useful_runs(Classes(y).effective_size(group, [0 * y], "accuracy"), folds)
        config = validate({"run": "d", "datasets": {"d": data}, "seed": seed, "cv": {"runs": runs, "folds": folds}})
        cv_runs = draw_runs(twice[0], plan_tasks(twice[0], config.planning("d")), config.sampling("d"))
        measures = Classes(y).effective_size(group, [cv_run.fold for cv_run in cv_runs], "accuracy")
        both = [scored(cohort, dataset, cv_runs, config, rng) for dataset in twice]
        (first, _), (second, _) = both
        differ = intervals.of_difference(first - second, folds, measures).side != 0
        for scores, truth in both:
            ours = intervals.of_score(scores, folds, measures)
            plain = intervals.over_folds(scores, folds, len(y)).within(0, 1)
            misses = {"above": ours.low > truth, "below": ours.high < truth, "plain above": plain.low > truth}
            widths = {"width": ours.high - ours.low, "plain width": plain.high - plain.low}
            rows.append({"truth": truth, **misses, "differ": differ, **widths})
    return 100 * pd.DataFrame(rows).mean()


COHORTS = [
    Cohort(groups, min(20, 300 // groups), uneven, by_group, signal)
    for by_group, counts in ((True, (6, 10, 20, 50)), (False, (5, 10, 20, 50)))
    for groups, uneven, signal in product(counts, (False, True), (0.4, 1.1))
]
COHORTS += [Cohort(*row) for row in product((30, 150), [1], [False], [True], (0.3, 0.8, 1.1), (1, 5))]
COHORTS += [Cohort(100, 1, False, True, 3, runs, misfits) for runs in (1, 5) for misfits in (0.03, 0.04, 0.06)]
COHORTS += [cohort._replace(runs=None) for cohort in COHORTS if cohort.runs == 5]

if __name__ == "__main__":
    for number, cohort in enumerate(COHORTS):
        result = simulate(cohort, int(sys.argv[1]) if sys.argv[1:] else 200).round(1)
        if number == 0:
            print(*cohort._fields, *result.index, sep="\t")
        print(*cohort, *result, sep="\t", flush=True)
