"""Fit one-vs-one SVMs along a rising grid of C by sequential minimal optimisation, and compute their decisions.

With beta = y * alpha the dual reads: maximise y.beta - beta.K.beta / 2, with sum(beta) = 0 and
low <= beta <= high. Its gradient is y - K.beta. Pair choice, stopping rule, intercept and the
single-precision copy of K are LIBSVM's (Fan, Chen and Lin 2005).

The loops are spelled out, since NumPy's operations on whole arrays take Numba seconds to compile.
"""

from typing import Any

import numpy as np

from heatsphere.compute.jit import compiled, compiled_in_order, helper
from heatsphere.compute.vectors import (
    BLOCK,
    LANES,
    aligned_empty,
    are_consecutive,
    cast,
    largest_lane,
    load,
    maximum,
    mirror_square,
    store,
    zeros,
)

TOLERANCE = 1e-3
TOLERANCE_BITS = np.float32(TOLERANCE).view(np.int32)  # floats that are not negative sort as their bits do
TAU = np.float32(1e-12)  # stands in for a curvature that is not positive
INDEX_BITS = 2**15 - 1  # so two classes may have 32,768 samples
SIGN_BIT = -(2**63)
NEVER = np.float32(1e30)  # taken from the gap of a sample that cannot fall, so that it is never chosen
GROUP = 4  # values of C whose decisions are summed together, so that they share each load of kernel values
BETA, GRADIENT, LOW, HIGH, DIAGONAL = range(5)  # the rows of `state`


@helper
def _iterate(K: np.ndarray, state: np.ndarray, max_steps: int) -> tuple[int, bool]:
    """Take up to `max_steps` steps, and return their number and whether the stopping rule is met.

    A maximum vectorises and an argmax does not, so each candidate gets an integer key that sorts like its merit and
    ends in its index.
    """
    beta, gradient, diagonal = state[BETA], state[GRADIENT], state[DIAGONAL]
    low, high = state[LOW], state[HIGH]
    size = beta.size
    can_rise = aligned_empty(1, size, np.int64)  # a mask that ends in the index, or 0
    cannot_fall = aligned_empty(1, size, np.float32)
    index = aligned_empty(1, size, np.int32)
    own = aligned_empty(1, size, np.float32)  # the diagonal, in single precision
    for k in range(size):
        own[0, k], index[0, k] = diagonal[k], k
        can_rise[0, k] = 0 if beta[k] >= high[k] else ~INDEX_BITS | k
        cannot_fall[0, k] = NEVER if beta[k] <= low[k] else 0
    i, j, step = 0, 0, 0.0
    for taken in range(max_steps + 1):
        keys = zeros(np.int64)
        for k in range(0, size, LANES):  # apply the last step, and find the steepest sample that can rise
            difference = cast(load(K, i, k), np.float64) - cast(load(K, j, k), np.float64)
            gradients = load(state, GRADIENT, k) - step * difference
            store(state, GRADIENT, k, gradients)
            bits = cast(gradients, np.int64)
            ordered = bits ^ ((bits >> 63) | SIGN_BIT)
            keys = maximum(keys, (ordered | INDEX_BITS) & load(can_rise, 0, k))
        steepest = largest_lane(keys)
        if taken == max_steps or steepest == 0:
            return taken, taken < max_steps
        i = steepest & INDEX_BITS
        top, own_i = gradient[i], own[0, i]
        choices, gaps = zeros(np.int32), zeros(np.float32)
        for k in range(0, size, LANES):  # find the partner whose fall gains the most; 8 bits of the gain will do
            gap = maximum(cast(top - load(state, GRADIENT, k), np.float32) - load(cannot_fall, 0, k), 0)
            gaps = maximum(gaps, gap)
            gain = gap * gap / maximum(own_i + load(own, 0, k) + -2 * load(K, i, k), TAU)
            choices = maximum(choices, (cast(gain, np.int32) & ~INDEX_BITS) | load(index, 0, k))
        if largest_lane(cast(gaps, np.int32)) < TOLERANCE_BITS:
            return taken, True
        j = largest_lane(choices) & INDEX_BITS
        curvature = max(diagonal[i] + diagonal[j] - 2.0 * K[i, j], TAU)
        step = min((top - gradient[j]) / curvature, high[i] - beta[i], beta[j] - low[j])
        for k, move in ((i, step), (j, -step)):
            beta[k] = _snap_to_bound(beta[k] + move, low[k], high[k], step)
            can_rise[0, k] = 0 if beta[k] >= high[k] else ~INDEX_BITS | k
            cannot_fall[0, k] = NEVER if beta[k] <= low[k] else 0
    return max_steps, False


@helper
def _snap_to_bound(value: float, low: float, high: float, step: float) -> float:
    """Return a value, or the bound that it misses by a rounding error, lest that one sample set the intercept."""
    if high - value < 1e-12 * step:
        return high
    return low if value - low < 1e-12 * step else value


@helper
def _extreme_gradients(state: np.ndarray) -> tuple[float, float]:
    """Return the largest gradient of a sample whose beta can rise, and the smallest of one whose beta can fall."""
    top, bottom = -np.inf, np.inf
    for k in range(state.shape[1]):
        beta, gradient = state[BETA, k], state[GRADIENT, k]
        top = max(top, gradient if beta < state[HIGH, k] else -np.inf)
        bottom = min(bottom, gradient if beta > state[LOW, k] else np.inf)
    return top, bottom


@helper
def _padded(size: int) -> int:
    """Round a number of samples up to whole vectors. The extra samples have both bounds at 0, so never move."""
    return -(-size // 32) * 32


@helper
def _submatrix(K: np.ndarray, members: np.ndarray, size: int, out: np.ndarray) -> None:
    """Copy the rows and columns `members[:size]` of a symmetric matrix. The padding repeats the last of them.

    Memory sets the pace, so only the upper half is read.
    """
    width = len(out)
    picks = np.empty(width, np.uint64)  # unsigned, to spare the check for negative indices
    for k in range(width):
        picks[k] = members[min(k, size - 1)]
    is_consecutive = are_consecutive(picks)
    for top in range(0, width, LANES):
        for i in range(top, top + LANES):
            row = picks[i]
            for left in range(top, width, LANES):
                if is_consecutive[left // LANES]:
                    store(out, i, left, cast(load(K, row, picks[left]), np.float32))
                else:
                    for k in range(LANES):
                        out[np.uint64(i), np.uint64(left + k)] = K[row, picks[np.uint64(left + k)]]
        for left in range(top + LANES, width, LANES):
            mirror_square(out, top, left)


@helper
def _solve(K: np.ndarray, state: np.ndarray, max_iter: int) -> int:
    """Solve the problem in place, and return the number of steps.

    It alternates between all the samples and those that are not held firmly at a bound, which LIBSVM calls shrinking.
    """
    beta, gradient, low, high = state[BETA], state[GRADIENT], state[LOW], state[HIGH]
    size = beta.size
    left = max_iter  # steps
    patience = 4  # steps for each sample that a shrunk problem may take
    while left > 0:
        taken, done = _iterate(K, state, min(left, max(size // 4, 100)))
        if done:
            return max_iter - left + taken
        left -= taken
        top, bottom = _extreme_gradients(state)
        active, count = np.empty(size, np.uint64), np.int64(0)
        for k in range(size):
            active[count] = k
            count += ((beta[k] < high[k]) & (gradient[k] >= bottom)) | ((beta[k] > low[k]) & (gradient[k] <= top))
        if 0 < count < 0.7 * size:
            width = _padded(count)
            part = aligned_empty(5, width, np.float64)
            shrunk = aligned_empty(width, width, np.float32)
            for row in range(5):
                for k in range(width):
                    part[row, k] = state[row, active[k]] if k < count else 0
            _submatrix(K, active, count, shrunk)
            left -= _iterate(shrunk, part, min(left, patience * size))[0]
            patience *= 2
            for k in range(count):
                i = active[k]
                move = part[BETA, k] - beta[i]
                beta[i] = part[BETA, k]
                if move != 0:
                    for other in range(size):
                        gradient[other] -= move * K[i, other]
    return max_iter


@helper
def _cold_start(K: np.ndarray, state: np.ndarray, signs: np.ndarray, positives: int, size: int, C: float) -> None:
    """Start the samples on their bounds, where a small C leaves nearly all of them, unless zero is a better start."""
    beta, gradient = state[BETA], state[GRADIENT]
    for i in range(min(positives, size - positives)):
        j = positives + i
        beta[i], beta[j] = C, -C
        for k in range(beta.size):
            gradient[k] -= C * (np.float64(K[i, k]) - np.float64(K[j, k]))
    gain = 0.0
    for k in range(beta.size):
        gain += beta[k] * gradient[k]
    if gain < 0:
        for k in range(beta.size):
            beta[k], gradient[k] = 0, signs[k]


@helper
def _warm_start(state: np.ndarray, signs: np.ndarray, bounds: np.ndarray, old_C: float, C: float) -> None:
    """Move the bounds to C, and scale the solution with them if that gives the better objective."""
    beta, gradient, low, high = state[BETA], state[GRADIENT], state[LOW], state[HIGH]
    linear = quadratic = 0.0
    for k in range(beta.size):
        linear += signs[k] * beta[k]
        quadratic += beta[k] * (signs[k] - gradient[k])
    ratio = C / old_C
    scale = linear > (ratio + 1) * quadratic / 2
    for k in range(beta.size):
        low[k], high[k] = min(bounds[k] * C, 0.0), max(bounds[k] * C, 0.0)
        if scale:
            beta[k] = bounds[k] * C if beta[k] == bounds[k] * old_C else beta[k] * ratio
            gradient[k] = signs[k] - ratio * (signs[k] - gradient[k])


@helper
def _intercept(state: np.ndarray) -> float:
    """Return the decision's constant: the mean gradient of the free samples, or else the middle of its range."""
    total, free = 0.0, 0
    for k in range(state.shape[1]):
        if state[LOW, k] < state[BETA, k] < state[HIGH, k]:
            total += state[GRADIENT, k]
            free += 1
    if free:
        return total / free
    top, bottom = _extreme_gradients(state)
    return (top + bottom) / 2


@compiled
def fit(
    gram: np.ndarray, train: np.ndarray, starts: np.ndarray, Cs: np.ndarray, weights: np.ndarray, max_iter: int
) -> Any:
    """Fit an SVM to each pair of classes, for each C.

    Class a has the samples `train[starts[a]:starts[a + 1]]`, and C times its weight. The earlier class of a pair is the
    positive one. Returns beta[sample, other class, C], intercepts[class, later class, C] and for each C the most steps
    that a fit took.
    """
    classes = weights.size
    beta = np.zeros((len(gram), classes, Cs.size))
    intercepts = np.zeros((classes, classes, Cs.size))
    steps = np.zeros(Cs.size, np.int64)
    most = second = np.int64(0)  # the sizes of the two largest classes
    for a in range(classes):
        size = starts[a + 1] - starts[a]
        most, second = max(most, size), max(second, min(most, size))
    buffer = aligned_empty(1, _padded(most + second) ** 2, np.float32)
    for a in range(classes):
        for b in range(a + 1, classes):
            positives = starts[a + 1] - starts[a]
            members = np.empty(positives + starts[b + 1] - starts[b], np.uint64)
            for k in range(members.size):
                members[k] = train[starts[a] + k] if k < positives else train[starts[b] + k - positives]
            width = _padded(members.size)
            K = buffer[0, : width * width].reshape(width, width)
            _submatrix(gram, members, members.size, K)
            signs, bounds = np.zeros(width), np.zeros(width)
            state = aligned_empty(5, width, np.float64)
            state.fill(0)
            for k in range(members.size):
                signs[k] = 1.0 if k < positives else -1.0
                bounds[k] = weights[a] if k < positives else -weights[b]
                state[GRADIENT, k], state[DIAGONAL, k] = signs[k], gram[members[k], members[k]]
            _cold_start(K, state, signs, positives, members.size, Cs[0] * min(weights[a], weights[b]))
            for c in range(Cs.size):
                _warm_start(state, signs, bounds, Cs[max(c - 1, 0)], Cs[c])
                steps[c] = max(steps[c], _solve(K, state, max_iter))
                intercepts[a, b, c] = _intercept(state)
                for k in range(members.size):
                    beta[members[k], b if k < positives else a, c] = state[BETA, k]
    return beta, intercepts, steps


@compiled_in_order
def nonzero_coefficients(beta: np.ndarray, members: np.ndarray, starts: np.ndarray) -> Any:
    """List the support vectors of each pair of classes and each GROUP of values of C, as a CSR matrix lists its rows.

    `members[starts[a]:starts[a + 1]]` are the training samples of class a. Returns where each list ends, the support
    vectors' places in `members`, and their betas as [support vector, C of the group].
    """
    _, classes, grid = beta.shape
    groups = -(-grid // GROUP)
    ends = np.zeros(classes * (classes - 1) // 2 * groups + 1, np.int64)
    capacity = members.size * classes * groups
    places, weights = np.empty(capacity, np.uint32), np.empty((capacity, GROUP))
    row = count = 0
    for a in range(classes):
        for b in range(a + 1, classes):
            for first in range(0, grid, GROUP):
                for own, other in ((a, b), (b, a)):
                    for place in range(starts[own], starts[own + 1]):
                        places[count], is_support = place, False
                        for c in range(GROUP):
                            weights[count, c] = beta[members[place], other, first + c] if first + c < grid else 0.0
                            is_support |= weights[count, c] != 0
                        count += is_support
                row += 1
                ends[row] = count
    return ends, places, weights


@helper
def _weighted_sums(block: np.ndarray, rows: Any, row: int, size: int, totals: np.ndarray) -> None:
    """Set `totals[C of the group, :size]` to the sum of the block's rows, weighted by one list of support vectors."""
    ends, places, weights = rows
    for left in range(0, size, 2 * LANES):
        a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = zeros(np.float64)
        for term in range(np.uint64(ends[row]), np.uint64(ends[row + 1])):
            first, second = load(block, places[term], left), load(block, places[term], left + LANES)
            a, b, c, d = weights[term, 0], weights[term, 1], weights[term, 2], weights[term, 3]
            a0, b0, c0, d0 = a0 + a * first, b0 + b * first, c0 + c * first, d0 + d * first
            a1, b1, c1, d1 = a1 + a * second, b1 + b * second, c1 + c * second, d1 + d * second
        for k, sums in enumerate((a0, a1, b0, b1, c0, c1, d0, d1)):
            store(totals, k // 2, left + k % 2 * LANES, sums)


@helper
def _copy_columns(
    gram: np.ndarray, members: np.ndarray, used: np.ndarray, columns: np.ndarray, block: np.ndarray
) -> None:
    """Copy `gram[members[place], columns]` to `block[place]`, for each place that is used."""
    is_consecutive = are_consecutive(columns)
    for place in range(members.size):
        if used[place]:
            row = np.uint64(members[place])
            for left in range(0, BLOCK, LANES):
                if is_consecutive[left // LANES]:
                    store(block, place, left, load(gram, row, columns[left]))
                else:
                    for k in range(left, left + LANES):
                        block[place, k] = gram[row, columns[k]]


@compiled_in_order
def decision_values(
    gram: np.ndarray, members: np.ndarray, test: np.ndarray, rows: Any, intercepts: np.ndarray
) -> np.ndarray:
    """Return decision values as [C, pair, sample], for the columns `test` of gram[fitted sample, any sample].

    `rows` is what `nonzero_coefficients` returned.
    """
    ends, places, _ = rows
    classes, _, grid = intercepts.shape
    decisions = np.empty((grid, classes * (classes - 1) // 2, test.size))
    used = np.zeros(members.size, np.bool_)
    for p in range(ends[-1]):
        used[places[p]] = True
    block = aligned_empty(members.size, BLOCK, np.float64)
    totals = aligned_empty(GROUP, BLOCK, np.float64)
    columns = np.empty(BLOCK, np.uint64)
    for start in range(0, test.size, BLOCK):  # so that these samples' columns of the Gram matrix stay in the cache
        size = min(BLOCK, test.size - start)
        for k in range(BLOCK):  # spare lanes take columns that are quick to fetch
            columns[k] = test[start + k] if k < size else min(k % LANES, gram.shape[1] - 1)
        _copy_columns(gram, members, used, columns, block)
        pair = row = 0
        for a in range(classes):
            for b in range(a + 1, classes):
                for c in range(grid):
                    if c % GROUP == 0:
                        _weighted_sums(block, rows, row, size, totals)
                        row += 1
                    intercept, out = intercepts[a, b, c], decisions[c, pair, start:]
                    for k in range(size):
                        out[k] = totals[c % GROUP, k] + intercept
                pair += 1
    return decisions
