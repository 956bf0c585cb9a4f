"""Predictions of one-vs-one SVMs, by LIBSVM's vote."""

from typing import Any

import numpy as np

from heatsphere.kernels.jit import compiled_in_order, helper
from heatsphere.kernels.vectors import BLOCK, LANES, aligned, load, store, unbroken, weigh_rows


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


@helper
def _gather(gram: np.ndarray, members: np.ndarray, used: np.ndarray, columns: np.ndarray, block: np.ndarray) -> None:
    is_unbroken = unbroken(columns)
    for place in range(members.size):
        if used[place]:
            row = np.uint64(members[place])
            for left in range(0, BLOCK, LANES):
                if is_unbroken[left // LANES]:
                    store(block, place, left, load(gram, row, columns[left]))
                else:
                    for k in range(left, left + LANES):
                        block[place, k] = gram[row, columns[k]]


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
    block, total = aligned(members.size, BLOCK, np.float64), aligned(1, BLOCK, np.float64)
    columns, votes = np.empty(BLOCK, np.uint64), np.empty((grid, classes, BLOCK), np.int32)
    for start in range(0, test.size, BLOCK):  # so that these samples' columns of the Gram matrix stay in the cache
        size = min(BLOCK, test.size - start)
        for k in range(BLOCK):  # spare lanes take columns that are quick to fetch
            columns[k] = test[start + k] if k < size else min(k % LANES, gram.shape[1] - 1)
        _gather(gram, members, used, columns, block)
        votes.fill(0)
        row = 0
        for a in range(classes):
            for b in range(a + 1, classes):
                for c in range(grid):
                    if not repeated[row]:
                        weigh_rows(block, places, weights, ends[row], ends[row + 1], total, 0, 0)
                    row += 1
                    intercept, for_a, for_b = intercepts[a, b, c], votes[c, a], votes[c, b]
                    for k in range(size):
                        won = total[0, k] + intercept > 0
                        for_a[k] += won
                        for_b[k] += 1 - won
                    for k in range(size if truth.size else 0):
                        if truth[start + k] == a:
                            margins[c, start + k, b] = total[0, k] + intercept
                        elif truth[start + k] == b:
                            margins[c, start + k, a] = -(total[0, k] + intercept)
        for c in range(grid):
            for k in range(size):
                winner = 0
                for a in range(1, classes):
                    if votes[c, a, k] > votes[c, winner, k]:
                        winner = a
                predicted[c, start + k] = winner
    return predicted, margins
