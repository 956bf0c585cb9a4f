"""How often the intervals for a numeric outcome miss the truth, on synthetic data.

The outcome is a linear function of three features, plus noise. The truth for R² is the saved model's R² on many new
samples. The argument is the number of trials for each setting.
"""

import sys
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from heatsphere.comparison.tasks_and_runs import draw_runs, plan_tasks
from heatsphere.data.dataset import Dataset
from heatsphere.experiment import intervals, select
from heatsphere.experiment.config import validate
from heatsphere.experiment.effective_size import number_units
from heatsphere.experiment.outcome import Numbers
from heatsphere.experiment.search import score_runs
from heatsphere.io.names import as_strings
from heatsphere.prediction.regressor import TunedRegressor

N_FEATURES, N_NEW, N_SPLITS = 3, 400_000, 5


class Study(NamedTuple):
    shape: str  # of the noise: normal, t3 or lognormal. With exp, the noise is normal and the outcome is exponentiated.
    noise: float  # its standard deviation, where the signal has 1
    samples: int
    group_size: int
    runs: int

    def draw(self, n_samples: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the features, the outcome and the groups. A group shares most of its features and of its noise."""
        n_groups = n_samples // self.group_size
        group = np.repeat(np.arange(n_groups), self.group_size)
        X, noise = rng.normal(size=(n_groups, N_FEATURES))[group], self._noise(n_groups, rng)[group]
        if self.group_size > 1:
            X, noise = X + 0.3 * rng.normal(size=X.shape), 0.9 * noise + 0.44 * self._noise(len(group), rng)
        y = X.sum(axis=1) / np.sqrt(N_FEATURES) + self.noise * noise
        return X, np.exp(y / np.hypot(1, self.noise)) if self.shape == "exp" else y, group

    def _noise(self, size: int, rng: np.random.Generator) -> np.ndarray:
        if self.shape == "t3":
            return rng.standard_t(3, size) / np.sqrt(3)
        if self.shape == "lognormal":
            return (rng.lognormal(size=size) - np.exp(0.5)) / np.sqrt(np.e**2 - np.e)
        return rng.normal(size=size)


def simulate(study: Study, n_trials: int) -> pd.Series:
    """Return, in percent, how often R²'s interval lies above and below the truth, and the predictions' coverage."""
    rng, rows = np.random.default_rng(5), []
    X_new, y_new, _ = study.draw(N_NEW, rng)
    data = {"kind": "table", "path": "-", "numeric": True, "kernels": ["lin"], "grids": {"C": [0.1, 10]}}
    for seed in range(n_trials):
        X, y, group = study.draw(study.samples, rng)
        groups = as_strings(group) if study.group_size > 1 else None
        dataset = Dataset(X, as_strings(range(len(y))), np.arange(N_FEATURES), y, groups)
        config = validate({"run": "d", "datasets": {"d": data}, "seed": seed, "cv": {"runs": study.runs}})
        runs = draw_runs(dataset, plan_tasks(dataset, config.planning("d")), config.sampling("d"))
        runs = score_runs(dataset, runs, config.scoring("d"))
        outcome = Numbers(y)
        size = outcome.effective_size(number_units(groups, len(y)), [run.fold for run in runs], "r2")
        scores = [select.nested_scores(run.scores["lin"]) for run in runs]
        interval = intervals.of_r2(scores, [outcome.guessing(run.fold)["chance"] for run in runs], N_SPLITS, size)

        grid, point = select.best_method(runs, runs[0].methods)
        model = TunedRegressor("lin", C=grid.at(point).C, random_state=seed).fit(X, y, groups)
        at_ones, *at_steps = model.predict(1 + np.vstack([np.zeros(N_FEATURES), np.eye(N_FEATURES)]))
        errors = y_new - at_ones - (X_new - 1) @ (at_steps - at_ones)  # the model is linear, and this is far quicker
        truth, (low, high) = 1 - np.mean(errors**2) / y_new.var(), model.error_range_
        covered = np.mean((low <= errors) & (errors <= high))
        rows.append({"truth": truth, "above": interval.low > truth, "below": interval.high < truth, "covered": covered})
    return 100 * pd.DataFrame(rows).mean()


SIZES = [(30, 1, 5), (100, 1, 3), (1000, 1, 1), (100, 10, 3), (300, 6, 3)]
NOISES = [("lognormal", 0.3), ("lognormal", 1), ("exp", 0.3), ("t3", 0.3), ("normal", 0.3)]
STUDIES = [Study(*noise, *size) for noise, size in product(NOISES, SIZES)]

if __name__ == "__main__":
    for number, study in enumerate(STUDIES):
        result = simulate(study, int(sys.argv[1]) if sys.argv[1:] else 200).round(1)
        if number == 0:
            print(*study._fields, *result.index, sep="\t")
        print(*study, *result, sep="\t", flush=True)
