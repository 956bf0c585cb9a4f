"""Predictions of one-vs-one SVMs, by LIBSVM's vote."""

from typing import Any

import numpy as np

from heatsphere.kernels.jit import compiled_in_order

BLOCK = 128  # test samples at a time, so that their columns of the Gram matrix stay in the cache


@compiled_in_order
def terms(beta: np.ndarray, members: np.ndarray, starts: np.ndarray) -> Any:
    """The non-zero coefficients, for each pair of classes and then each C, as the rows of a CSR matrix.

    `members[starts[a]:starts[a + 1]]` are the training samples of class a. A row's entries are places in
    `members`. Past some C the solution stops changing, and `repeated` marks those rows, which stay empty.
    """
    _, classes, grid = beta.shape
    rows = classes * (classes - 1) // 2 * grid
    ends, repeated = np.zeros(rows + 1, np.int64), np.zeros(rows, np.bool_)
    places, weights = np.empty(members.size * classes * grid, np.uint32), np.empty(members.size * classes * grid)
    row = count = 0
    for a in range(classes):
        for b in range(a + 1, classes):
            for c in range(grid):
                same = c > 0
                for own, other in ((a, b), (b, a)):
                    for place in range(starts[own], starts[own + 1]):
                        weight = beta[members[place], other, c]
                        same &= weight == beta[members[place], other, c - 1]
                        places[count], weights[count] = place, weight
                        count += weight != 0
                if same:
                    count = ends[row]
                repeated[row], ends[row + 1] = same, count
                row += 1
    return ends, places, weights, repeated


@compiled_in_order
def vote(
    gram: np.ndarray, members: np.ndarray, test: np.ndarray, truth: np.ndarray, rows: Any, intercepts: np.ndarray
) -> Any:
    """The class for each C and each column `test` of gram[fitted sample, any sample], from `rows = terms(...)`.

    A decision of exactly 0 goes to the later class, and a tied vote to the earliest. Where the `truth` is given,
    margins[C, sample, class] is returned too: the decision for the sample's true class against that one.
    """
    ends, places, weights, repeated = rows
    classes, _, grid = intercepts.shape
    predicted = np.empty((grid, test.size), np.int64)
    margins = np.zeros((grid, truth.size, classes))
    used = np.zeros(members.size, np.bool_)
    for p in range(ends[-1]):
        used[places[p]] = True
    block, total = np.empty((members.size, BLOCK)), np.empty(BLOCK)
    columns, votes = np.empty(BLOCK, np.uint32), np.empty((grid, classes, BLOCK), np.int32)
    for start in range(0, test.size, BLOCK):
        size = min(BLOCK, test.size - start)
        for k in range(size):
            columns[k] = test[start + k]
        for place in range(members.size):
            if used[place]:
                source, target = gram[members[place]], block[place]
                for k in range(size):
                    target[k] = source[columns[k]]
        votes.fill(0)
        row = 0
        for a in range(classes):
            for b in range(a + 1, classes):
                for c in range(grid):
                    if not repeated[row]:
                        total.fill(0)
                        p, end = ends[row], ends[row + 1]
                        while p + 4 <= end:  # four at a time, to load and store `total` less often
                            r0, r1, r2, r3 = (
                                block[places[p]],
                                block[places[p + 1]],
                                block[places[p + 2]],
                                block[places[p + 3]],
                            )
                            w0, w1, w2, w3 = weights[p], weights[p + 1], weights[p + 2], weights[p + 3]
                            for k in range(size):
                                total[k] = total[k] + w0 * r0[k] + w1 * r1[k] + w2 * r2[k] + w3 * r3[k]
                            p += 4
                        for last in range(p, end):
                            r0, w0 = block[places[last]], weights[last]
                            for k in range(size):
                                total[k] += w0 * r0[k]
                    row += 1
                    intercept, for_a, for_b = intercepts[a, b, c], votes[c, a], votes[c, b]
                    for k in range(size):
                        won = total[k] + intercept > 0
                        for_a[k] += won
                        for_b[k] += 1 - won
                    for k in range(size if truth.size else 0):
                        if truth[start + k] == a:
                            margins[c, start + k, b] = total[k] + intercept
                        elif truth[start + k] == b:
                            margins[c, start + k, a] = -(total[k] + intercept)
        for c in range(grid):
            for k in range(size):
                winner = 0
                for a in range(1, classes):
                    if votes[c, a, k] > votes[c, winner, k]:
                        winner = a
                predicted[c, start + k] = winner
    return predicted, margins
