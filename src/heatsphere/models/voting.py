"""Predictions of one-vs-one SVMs, by LIBSVM's vote."""

import numpy as np

from heatsphere.kernels.jit import compiled

BLOCK = 160  # test samples at a time, so that their decision values stay in the first-level cache


@compiled
def vote(gram: np.ndarray, y: np.ndarray, test: np.ndarray, beta: np.ndarray, intercepts: np.ndarray) -> np.ndarray:
    """The class for each C and each column `test` of gram[fitted sample, any sample].

    A decision of exactly 0 goes to the later class, and a tied vote to the earliest.
    """
    _, classes, grid = beta.shape
    predicted = np.empty((grid, test.size), np.int64)
    for start in range(0, test.size, BLOCK):
        columns = test[start : start + BLOCK].astype(np.uint32)
        size = columns.size
        decisions = np.zeros((classes, classes, grid, size))
        row = np.empty(size)
        for sample in range(y.size):
            gathered = False
            for other in range(classes):
                a, b = min(y[sample], other), max(y[sample], other)
                for c in range(grid):
                    weight = beta[sample, other, c]
                    if weight == 0:
                        continue
                    if not gathered:
                        gathered = True
                        for k in range(size):
                            row[k] = gram[sample, columns[k]]
                    for k in range(size):
                        decisions[a, b, c, k] += weight * row[k]
        for c in range(grid):
            votes = np.zeros((classes, size), np.int64)
            for a in range(classes):
                for b in range(a + 1, classes):
                    for k in range(size):
                        won = decisions[a, b, c, k] + intercepts[a, b, c] > 0
                        votes[a, k] += won
                        votes[b, k] += 1 - won
            for k in range(size):
                winner = 0
                for a in range(1, classes):
                    winner = a if votes[a, k] > votes[winner, k] else winner
                predicted[c, start + k] = winner
    return predicted
