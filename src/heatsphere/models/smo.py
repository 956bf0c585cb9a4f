"""Sequential minimal optimisation for one two-class SVM, along a rising grid of C.

With beta = y * alpha the dual reads: maximise y.beta - beta.K.beta / 2, with sum(beta) = 0 and
low <= beta <= high. `slope` is its gradient, y - K.beta. Pair choice, stopping rule, intercept and the
single-precision copy of K are LIBSVM's (Fan, Chen and Lin 2005).

The loops are spelled out, since NumPy's operations on whole arrays take Numba seconds to compile.
"""

from typing import Any

import numpy as np

from heatsphere.kernels.intrinsics import bits_of, use_widest_vectors
from heatsphere.kernels.jit import compiled, helper

TOLERANCE = 1e-3
TAU = np.float32(1e-12)  # stands in for a curvature that is not positive
INDEX_BITS = 2**15 - 1  # so two classes may have 32,768 samples
NEVER = np.float32(1e30)


@helper
def _key(value: float, index: int) -> int:
    """An integer that sorts like `value` and ends in `index`. A maximum vectorises; an argmax does not."""
    bits = bits_of(np.float64(value))
    return ((bits ^ ((bits >> 63) & 0x7FFFFFFFFFFFFFFF)) & ~INDEX_BITS) | index


@helper
def _iterate(K: np.ndarray, state: np.ndarray, budget: int) -> tuple[int, bool]:
    """Take up to `budget` steps. Returns the number taken, and whether the stopping rule is met."""
    use_widest_vectors()
    beta, slope, low, high, diagonal = state[0], state[1], state[2], state[3], state[4]
    size = beta.size
    cannot_rise, cannot_fall = np.empty(size, np.float32), np.empty(size, np.float32)
    own = np.empty(size, np.float32)
    best = -(2**63)
    for k in range(size):
        own[k] = diagonal[k]
        cannot_rise[k] = NEVER if beta[k] >= high[k] else 0
        cannot_fall[k] = NEVER if beta[k] <= low[k] else 0
        best = max(best, _key(slope[k] - cannot_rise[k], k))
    for taken in range(budget):
        i = best & INDEX_BITS
        top, own_i = slope[i] - cannot_rise[i], own[i]
        choice, violated = np.int32(0), False
        for k in range(size):
            gap = max(np.float32(top - slope[k]) - cannot_fall[k], np.float32(0))
            violated |= gap >= np.float32(TOLERANCE)
            gain = gap * gap / max(own_i + own[k] - np.float32(2) * K[i, k], TAU)
            choice = max(choice, np.int32((bits_of(gain) & ~INDEX_BITS) | k))  # 8 bits of the gain will do
        if not violated:
            return taken, True
        j = choice & INDEX_BITS
        curvature = max(diagonal[i] + diagonal[j] - 2.0 * K[i, j], TAU)
        step = min((top - slope[j]) / curvature, high[i] - beta[i], beta[j] - low[j])
        for k, move in ((i, step), (j, -step)):
            beta[k] = _snap(beta[k] + move, low[k], high[k], step)
            cannot_rise[k] = NEVER if beta[k] >= high[k] else 0
            cannot_fall[k] = NEVER if beta[k] <= low[k] else 0
        best = -(2**63)
        for k in range(size):
            slope[k] -= step * (np.float64(K[i, k]) - np.float64(K[j, k]))
            best = max(best, _key(slope[k] - cannot_rise[k], k))
    return budget, False


@helper
def _snap(value: float, low: float, high: float, step: float) -> float:
    """A rounding error short of a bound is on it; otherwise that one sample would set the intercept."""
    if high - value < 1e-12 * step:
        return high
    return low if value - low < 1e-12 * step else value


@helper
def _extremes(state: np.ndarray) -> tuple[float, float]:
    """The largest slope that can rise and the smallest that can fall."""
    top, bottom = -np.inf, np.inf
    for k in range(state.shape[1]):
        if state[0, k] < state[3, k]:
            top = max(top, state[1, k])
        if state[0, k] > state[2, k]:
            bottom = min(bottom, state[1, k])
    return top, bottom


@helper
def _padded(size: int) -> int:
    """A whole number of vectors. The extra samples have both bounds at 0, so they never move."""
    return -(-size // 32) * 32


@helper
def _submatrix(K: np.ndarray, members: np.ndarray, size: int, buffer: np.ndarray) -> np.ndarray:
    """The rows and columns `members[:size]`, which are unsigned to spare the check for negative indices."""
    use_widest_vectors()
    width = _padded(size)
    out = buffer[: width * width].reshape(width, width)
    edges, runs = np.empty(size + 1, np.uint64), 0
    for k in range(size):
        if k == 0 or members[k] != members[k - 1] + np.uint64(1):
            edges[runs] = k
            runs += 1
    edges[runs] = size
    for i in range(size):
        row = members[i]
        if 16 * runs < size:  # long runs of neighbours are copied a vector at a time
            for run in range(runs):
                start, source = edges[run], members[edges[run]]
                for k in range(edges[run + 1] - start):
                    out[i, start + k] = K[row, source + k]
        else:
            for k in range(size):
                out[i, k] = K[row, members[k]]
        for k in range(size, width):
            out[i, k] = 0
    for i in range(size, width):
        for k in range(width):
            out[i, k] = 0
    return out


@helper
def _solve(K: np.ndarray, state: np.ndarray, max_iter: int) -> bool:
    """Alternate between all samples and those not held firmly at a bound (shrinking)."""
    beta, slope, low, high = state[0], state[1], state[2], state[3]
    size, left, patience = beta.size, max_iter, 4
    while left > 0:
        taken, done = _iterate(K, state, min(left, max(size // 4, 100)))
        if done:
            return True
        left -= taken
        top, bottom = _extremes(state)
        active, count = np.empty(size, np.uint64), np.int64(0)
        for k in range(size):
            active[count] = k
            count += (beta[k] < high[k] and slope[k] >= bottom) or (beta[k] > low[k] and slope[k] <= top)
        if 0 < count < 0.7 * size:
            part = np.zeros((5, _padded(count)))
            for row in range(5):
                for k in range(count):
                    part[row, k] = state[row, active[k]]
            shrunk = _submatrix(K, active, count, np.empty(part.shape[1] * part.shape[1], np.float32))
            left -= _iterate(shrunk, part, min(left, patience * size))[0]
            patience *= 2
            for k in range(count):
                i = active[k]
                move, beta[i] = part[0, k] - beta[i], part[0, k]
                if move != 0:
                    for other in range(size):
                        slope[other] -= move * K[i, other]
    return False


@helper
def _cold_start(K: np.ndarray, state: np.ndarray, signs: np.ndarray, positives: int, size: int, C: float) -> None:
    """At a small C nearly every sample ends on its bound, so start there, unless zero is a better start."""
    beta, slope = state[0], state[1]
    for i in range(min(positives, size - positives)):
        j = positives + i
        beta[i], beta[j] = C, -C
        for k in range(beta.size):
            slope[k] -= C * (np.float64(K[i, k]) - np.float64(K[j, k]))
    gain = 0.0
    for k in range(beta.size):
        gain += beta[k] * slope[k]
    if gain < 0:
        for k in range(beta.size):
            beta[k], slope[k] = 0, signs[k]


@helper
def _warm_start(state: np.ndarray, signs: np.ndarray, bounds: np.ndarray, old_C: float, C: float) -> None:
    """Move the bounds to C, and scale the solution with them if that gives the better objective."""
    beta, slope, low, high = state[0], state[1], state[2], state[3]
    linear = quadratic = 0.0
    for k in range(beta.size):
        linear += signs[k] * beta[k]
        quadratic += beta[k] * (signs[k] - slope[k])
    ratio = C / old_C
    scale = linear > (ratio + 1) * quadratic / 2
    for k in range(beta.size):
        low[k], high[k] = min(bounds[k] * C, 0.0), max(bounds[k] * C, 0.0)
        if scale:
            beta[k] = bounds[k] * C if beta[k] == bounds[k] * old_C else beta[k] * ratio
            slope[k] = signs[k] - ratio * (signs[k] - slope[k])


@helper
def _intercept(state: np.ndarray) -> float:
    total, free = 0.0, 0
    for k in range(state.shape[1]):
        if state[2, k] < state[0, k] < state[3, k]:
            total += state[1, k]
            free += 1
    top, bottom = _extremes(state)
    return total / free if free else (top + bottom) / 2


@compiled
def fit(
    gram: np.ndarray, train: np.ndarray, starts: np.ndarray, Cs: np.ndarray, weights: np.ndarray, max_iter: int
) -> Any:
    """One-vs-one SVMs for each C. Class a has the samples `train[starts[a]:starts[a + 1]]`, and C times its weight.

    Returns beta[sample, other class, C], intercepts[class, later class, C] and for each C the number of fits that
    reached `max_iter`. The earlier class of a pair is the positive one.
    """
    classes = weights.size
    beta = np.zeros((len(gram), classes, Cs.size))
    intercepts = np.zeros((classes, classes, Cs.size))
    capped = np.zeros(Cs.size)
    largest = second = np.int64(0)
    for a in range(classes):
        size = starts[a + 1] - starts[a]
        largest, second = max(largest, size), max(second, min(largest, size))
    width = _padded(largest + second)
    buffer = np.empty(width * width, np.float32)
    for a in range(classes):
        for b in range(a + 1, classes):
            positives = starts[a + 1] - starts[a]
            members = np.empty(positives + starts[b + 1] - starts[b], np.uint64)
            for k in range(members.size):
                members[k] = train[starts[a] + k] if k < positives else train[starts[b] + k - positives]
            K = _submatrix(gram, members, members.size, buffer)
            signs, bounds = np.zeros(len(K)), np.zeros(len(K))
            state = np.zeros((5, len(K)))  # beta, slope, low, high, diagonal
            for k in range(members.size):
                signs[k] = 1.0 if k < positives else -1.0
                bounds[k] = weights[a] if k < positives else -weights[b]
                state[1, k], state[4, k] = signs[k], gram[members[k], members[k]]
            _cold_start(K, state, signs, positives, members.size, Cs[0] * min(weights[a], weights[b]))
            for c in range(Cs.size):
                _warm_start(state, signs, bounds, Cs[max(c - 1, 0)], Cs[c])
                capped[c] += not _solve(K, state, max_iter)
                intercepts[a, b, c] = _intercept(state)
                for k in range(members.size):
                    beta[members[k], b if k < positives else a, c] = state[0, k]
    return beta, intercepts, capped
