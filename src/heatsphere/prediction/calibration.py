"""From a model's scores to probabilities: a softmax with one slope, and an offset for each class."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from heatsphere.kernels.matrices import Matrix
from heatsphere.models.methods.forest import Forest
from heatsphere.models.methods.learner import Learner, Method

RIDGE = 0.25  # on the offsets, so that a rare class's is not set by two or three samples


@dataclass(frozen=True)
class Calibration:
    slope: float
    offsets: np.ndarray

    @classmethod
    def fit(cls, scores: np.ndarray, y: np.ndarray) -> Self:
        """By maximum likelihood, on scores[sample, class] from models that did not see those samples.

        As in Platt (1999), the targets stop short of 1, or a perfect record on a few samples would claim certainty.
        """
        m, classes = scores.shape
        doubt = 2 / (m + 4)
        targets = np.where(y[:, None] == np.arange(classes), 1 - doubt, doubt / (classes - 1))
        spread = scores.std(axis=1).mean() or 1.0
        scores = scores / spread

        def loss(values: np.ndarray) -> tuple[float, np.ndarray]:
            slope, offsets = values[0], values[1:]
            logs = log_softmax(slope * scores + offsets, axis=1)
            excess = np.exp(logs) - targets
            gradient = np.append((excess * scores).sum(), excess.sum(axis=0) + RIDGE * offsets)
            return RIDGE * offsets @ offsets / 2 - (targets * logs).sum(), gradient

        # A model that does worse than guessing gets no slope, not a negative one.
        bounds = [(0, None), *[(None, None)] * classes]
        best = minimize(loss, np.zeros(classes + 1), jac=True, bounds=bounds, method="L-BFGS-B").x
        return cls(float(best[0] / spread), best[1:])

    def log_probabilities(self, scores: np.ndarray) -> np.ndarray:
        return log_softmax(self.slope * scores + self.offsets, axis=1)


def evidence(learner: Learner, method: Method, points: Matrix) -> np.ndarray:
    """[sample, class]: the class's worst margin against any other, or for a forest the log of its votes and one."""
    if isinstance(learner, Forest):
        return np.log(learner.scores(points) + 1 / len(learner.roots))
    pairs = np.concatenate([batch.pairs[0] for batch in learner.decide(points, method)], axis=1)
    classes = math.isqrt(2 * len(pairs)) + 1
    earlier, later = np.triu_indices(classes, 1)
    worst = np.full((classes, pairs.shape[1]), np.inf)
    np.minimum.at(worst, earlier, pairs)
    np.minimum.at(worst, later, -pairs)
    return worst.T
