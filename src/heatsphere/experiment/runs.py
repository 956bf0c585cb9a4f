"""How many runs of cross-validation are worth their time. The sizes of the classes and groups decide, and no score."""

import numpy as np

from heatsphere.experiment.independence import yardstick
from heatsphere.experiment.intervals import widest
from heatsphere.experiment.plan import Samples

MOST_RUNS = 5
NARROW = 0.04  # the half-width of an interval that needs no further run
LEAST_GAIN = 0.005  # by which a run must shorten that


def useful_runs(samples: Samples, folds: int, metric: str) -> int:
    one_fold = np.zeros(len(samples.rows), dtype=int)
    measures = yardstick(samples.labels, samples.units, [one_fold], metric)
    for runs in range(1, MOST_RUNS):
        now, then = widest(runs, folds, measures), widest(runs + 1, folds, measures)
        if now < NARROW or now - then < LEAST_GAIN:
            return runs
    return MOST_RUNS
