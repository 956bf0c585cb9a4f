"""How many runs of cross-validation are worth their time. The sizes of the classes and groups decide, and no score."""

import numpy as np

from heatsphere.experiment.independence import yardstick
from heatsphere.experiment.intervals import widest
from heatsphere.experiment.plan import Samples

MOST_RUNS = 5
LEAST_GAIN = 0.01  # by which a run must move each end of an interval


def useful_runs(samples: Samples, folds: int, metric: str) -> int:
    one_fold = np.zeros(len(samples.rows), dtype=int)
    measures = yardstick(samples.labels, samples.units, [one_fold], metric) | {"distinct_folds": np.inf}
    runs = 1
    while runs < MOST_RUNS and widest(runs, folds, measures) - widest(runs + 1, folds, measures) >= LEAST_GAIN:
        runs += 1
    return runs
