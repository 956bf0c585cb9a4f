"""How often the interval of a difference calls equal methods different, and how often it finds a true gap.

All the data is synthetic. A cohort is measured several times, on sets of features that have one distribution, and the
same method on each set counts as one of several equal methods. Further sets have a stronger signal, and give the better
methods. The sets can be correlated, as the inputs of two real methods are.

    python benchmarks/differences.py [share of the trials] [seed]
"""

import sys
from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from heatsphere.comparison.tasks_and_runs import draw_runs, plan_tasks
from heatsphere.data.dataset import Dataset
from heatsphere.experiment import intervals, select
from heatsphere.experiment.config import validate
from heatsphere.experiment.effective_size import EffectiveSize
from heatsphere.experiment.search import score_runs
from heatsphere.experiment.split import CVRun, FoldPair, fold_pairs
from heatsphere.experiment.standard_errors import variances_of_differences
from heatsphere.io.names import as_strings

FOLDS = 5
EQUAL, BETTER = ["a", "b", "c", "d"], ["better"]
COLUMNS = ["runs", "wrong", "wrong by folds", "wrong if not enlarged", "gap", "found", "found by folds"]
STRONGER = 1.12  # the signal of the better methods


class Setting(NamedTuple):
    samples: int
    signal: float  # half the distance between the classes' centres, in standard deviations
    features: int = 20
    correlation: float = 0  # between the sets of features
    metric: str = "accuracy"
    minority: float = 0.5  # the share of the smaller class
    group_size: int = 1
    label_by_group: bool = True
    method: str = "lin"
    cohorts: int = 80
    runs: tuple[int, ...] = (1, 2, 5)

    def labels(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return each sample's group and class. Groups are of uneven sizes."""
        n_groups = self.samples // self.group_size
        shares = rng.dirichlet(np.full(n_groups, 3))
        group = np.sort(np.r_[np.arange(n_groups), rng.choice(n_groups, self.samples - n_groups, p=shares)])
        unit = group if self.label_by_group else np.arange(self.samples)
        return group, (unit % round(1 / self.minority) == 0).astype(int)

    def noise(self, group: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        own = rng.normal(size=(self.samples, self.features))
        return own if self.group_size == 1 else 0.8 * rng.normal(size=own.shape)[group] + 0.6 * own

    def datasets(self, rng: np.random.Generator) -> dict[str, Dataset]:
        group, y = self.labels(rng)
        shared = self.noise(group, rng)
        labels, centred = as_strings(y), 2 * y - 1
        groups = as_strings(group) if self.group_size > 1 else None
        datasets = {}
        for name in EQUAL + (BETTER if self.signal else []):
            noise = np.sqrt(self.correlation) * shared + np.sqrt(1 - self.correlation) * self.noise(group, rng)
            signal = self.signal * (STRONGER if name in BETTER else 1) / np.sqrt(self.features)
            X = signal * centred[:, None] + noise
            datasets[name] = Dataset(X, as_strings(range(self.samples)), np.arange(self.features), labels, groups)
        return datasets


class UntunedRun(CVRun):
    """A run without the inner splits, which a forest does not need."""

    @property
    def fold_pairs(self) -> list[FoldPair]:
        return fold_pairs(self.n_splits, nested=False)


class Difference(NamedTuple):
    is_true: bool
    runs: int
    gaps: np.ndarray
    standard_error: float
    size: EffectiveSize


def differences(setting: Setting, seed: int, rng: np.random.Generator) -> Iterator[Difference]:
    """Draw one cohort, and yield the difference of every two methods on it, after each number of runs."""
    datasets = setting.datasets(rng)
    data = {"kind": "table", "path": "-", "kernels": [setting.method], "grids": {"C": [0.1, 1], "srbf": [0.7, 1.3]}}
    data["metric"] = setting.metric
    config = validate({"run": "d", "datasets": {"d": data}, "seed": seed, "cv": {"runs": max(setting.runs)}})
    runs = draw_runs(datasets["a"], plan_tasks(datasets["a"], config.planning("d")), config.sampling("d"))
    if setting.method == "forest":
        runs = [UntunedRun(**vars(run)) for run in runs]
    scored = {name: score_runs(dataset, runs, config.scoring("d")) for name, dataset in datasets.items()}
    by_run = [{name: scored[name][k].scores[setting.method] for name in scored} for k in range(len(runs))]
    variances = [variances_of_differences(run, methods) for run, methods in zip(scored["a"], by_run, strict=True)]
    scores = {name: np.array([select.nested_scores(methods[name]) for methods in by_run]) for name in scored}
    for n_runs in setting.runs:
        size = runs[0].outcome.effective_size(runs[0].units, [run.fold for run in runs[:n_runs]], setting.metric)
        for a, b in combinations(scored, 2):
            standard_error = np.sqrt(np.mean([of_run[a, b] for of_run in variances[:n_runs]]))
            yield Difference(b in BETTER, n_runs, (scores[b] - scores[a])[:n_runs], standard_error, size)


def simulate(setting: Setting, share: float, seed: int) -> pd.DataFrame:
    """Return, for each number of runs, how often in percent each interval is wrong, and finds the true gap."""
    rng, rows = np.random.default_rng([seed, SETTINGS.index(setting)]), []
    for cohort in range(round(share * setting.cohorts)):
        for found in differences(setting, cohort, rng):
            ours = intervals.of_difference(found.gaps, FOLDS, found.size, found.standard_error).side
            by_folds = intervals.of_difference(found.gaps, FOLDS, found.size).side
            unenlarged = abs(found.gaps.mean()) > 1.96 * found.standard_error
            if found.is_true:
                row = {"gap": found.gaps.mean(), "found": ours > 0, "found by folds": by_folds > 0}
            else:
                row = {"wrong": ours != 0, "wrong by folds": by_folds != 0, "wrong if not enlarged": unenlarged}
            rows.append({"runs": found.runs} | {column: 100.0 * value for column, value in row.items()})
    return pd.DataFrame(rows, columns=COLUMNS).groupby("runs").mean()


SIGNALS = (0, 0.8)
SETTINGS = [
    Setting(samples, signal, group_size=size, label_by_group=by_group)
    for samples, size in [(150, 12), (160, 4), (200, 2)]
    for signal, by_group in product(SIGNALS, (True, False))
]
SETTINGS += [
    Setting(samples, signal, metric=metric, minority=0.1)
    for metric, samples, signal in product(("accuracy", "balanced_accuracy"), (80, 200), SIGNALS)
]
SETTINGS += [
    Setting(samples, signal, metric="roc_auc", minority=minority)
    for minority, samples, signal in product((0.1, 0.5), (60, 180), SIGNALS)
]
SETTINGS += [Setting(600, signal, metric="roc_auc", cohorts=40) for signal in SIGNALS]
SETTINGS += [Setting(160, signal, metric="roc_auc", group_size=4) for signal in SIGNALS]
SETTINGS += [Setting(200, signal, metric="balanced_accuracy", minority=0.2, group_size=2) for signal in SIGNALS]
SETTINGS += [Setting(300, signal, 100, cohorts=60, runs=(1, 2)) for signal in SIGNALS]
SETTINGS += [Setting(600, *row, cohorts=60) for row in [(0,), (0.8,), (0.8, 20, 0.9)]]
SETTINGS += [Setting(100, signal, 4, method="forest", cohorts=30, runs=(1, 2)) for signal in SIGNALS]
SETTINGS += [Setting(*row) for row in product((30, 100), (0, 0.3, 0.8, 1.6), (5, 100))]
SETTINGS += [Setting(100, signal, correlation=0.9) for signal in SIGNALS]
SETTINGS += [Setting(100, signal, method="srbf") for signal in SIGNALS]
SETTINGS += [Setting(2000, signal, cohorts=40, runs=(1,)) for signal in SIGNALS]
SETTINGS += [Setting(600, 0, cohorts=500, runs=(1, 2))]  # the hardest case, with less error from the simulation

if __name__ == "__main__":
    share, seed = float(sys.argv[1]) if sys.argv[1:] else 1, int(sys.argv[2]) if sys.argv[2:] else 1
    for number, setting in enumerate(SETTINGS):
        table = simulate(setting, share, seed).round(1).reset_index()
        table = table.assign(**{name: value for name, value in setting._asdict().items() if name != "runs"})
        print(table.to_csv(sep="\t", index=False, header=number == 0), end="", flush=True)
