"""Sequential minimal optimisation for one two-class SVM, along a rising grid of C.

With beta = y * alpha the dual reads: maximise y.beta - beta.K.beta / 2, with sum(beta) = 0 and
low <= beta <= high. `slope` is its gradient, y - K.beta. Pair choice, stopping rule, intercept and the
single-precision copy of K are LIBSVM's (Fan, Chen and Lin 2005).
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from heatsphere.kernels.jit import compiled, helper

TOLERANCE = 1e-3
TAU = np.float32(1e-12)  # stands in for a curvature that is not positive
INDEX_BITS = 2**15 - 1  # so two classes may have 32,768 samples
NEVER = np.float32(1e30)


@intrinsic
def _bits(typing_context: Any, value: Any) -> Any:
    integer = types.Integer.from_bitwidth(value.bitwidth)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(integer))

    return integer(value), generate


@helper
def _key(value: float, index: int) -> int:
    """An integer that sorts like `value` and ends in `index`. A maximum vectorises; an argmax does not."""
    bits = _bits(np.float64(value))
    return ((bits ^ ((bits >> 63) & 0x7FFFFFFFFFFFFFFF)) & ~INDEX_BITS) | index


@helper
def _iterate(K: np.ndarray, state: np.ndarray, budget: int) -> tuple[int, bool]:
    """Take up to `budget` steps. Returns the number taken, and whether the stopping rule is met."""
    beta, slope, low, high, diagonal = state[0], state[1], state[2], state[3], state[4]
    size = beta.size
    cannot_rise, cannot_fall = np.empty(size, np.float32), np.empty(size, np.float32)
    own = diagonal.astype(np.float32)
    best = -(2**63)
    for k in range(size):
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
            choice = max(choice, np.int32((_bits(gain) & ~INDEX_BITS) | k))  # 8 bits of the gain will do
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
def _submatrix(K: np.ndarray, members: np.ndarray, buffer: np.ndarray) -> np.ndarray:
    size, width = members.size, _padded(members.size)
    out = buffer[: width * width].reshape(width, width)
    breaks = np.flatnonzero(members[1:] != members[:-1] + 1) + 1
    edges = np.concatenate((np.zeros(1, np.int64), breaks, np.full(1, size)))
    columns = members.astype(np.uint64)  # unsigned, to spare the check for negative indices
    for i in range(size):
        row = members[i]
        if 16 * edges.size < size:  # long runs of neighbours are copied a vector at a time
            for run in range(edges.size - 1):
                start, source = np.uint64(edges[run]), columns[edges[run]]
                for k in range(np.uint64(edges[run + 1] - edges[run])):
                    out[i, start + k] = K[row, source + k]
        else:
            for k in range(size):
                out[i, k] = K[row, columns[k]]
        for k in range(size, width):
            out[i, k] = 0
    out[size:] = 0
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
        active = np.flatnonzero(((beta < high) & (slope >= bottom)) | ((beta > low) & (slope <= top)))
        if 0 < active.size < 0.7 * size:
            part = np.zeros((5, _padded(active.size)))
            part[:, : active.size] = state[:, active]
            shrunk = _submatrix(K, active, np.empty(part.shape[1] ** 2, np.float32))
            left -= _iterate(shrunk, part, min(left, patience * size))[0]
            patience *= 2
            for k in range(active.size):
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
    if (beta * slope).sum() < 0:
        beta[:], slope[:] = 0, signs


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

    Returns beta[sample, other class, C], intercepts[class, later class, C] and converged[C]. The
    earlier class of a pair is the positive one.
    """
    classes = weights.size
    beta = np.zeros((len(gram), classes, Cs.size))
    intercepts = np.zeros((classes, classes, Cs.size))
    converged = np.ones(Cs.size, np.bool_)
    largest = second = 0
    for a in range(classes):
        size = starts[a + 1] - starts[a]
        largest, second = max(largest, size), max(second, min(largest, size))
    buffer = np.empty(_padded(largest + second) ** 2, np.float32)
    for a in range(classes):
        for b in range(a + 1, classes):
            positives = starts[a + 1] - starts[a]
            members = np.empty(positives + starts[b + 1] - starts[b], np.int64)
            for k in range(members.size):
                members[k] = train[starts[a] + k] if k < positives else train[starts[b] + k - positives]
            K = _submatrix(gram, members, buffer)
            signs, bounds = np.zeros(len(K)), np.zeros(len(K))
            state = np.zeros((5, len(K)))  # beta, slope, low, high, diagonal
            for k in range(members.size):
                signs[k] = 1.0 if k < positives else -1.0
                bounds[k] = weights[a] if k < positives else -weights[b]
                state[1, k], state[4, k] = signs[k], gram[members[k], members[k]]
            _cold_start(K, state, signs, positives, members.size, Cs[0] * min(weights[a], weights[b]))
            for c in range(Cs.size):
                _warm_start(state, signs, bounds, Cs[max(c - 1, 0)], Cs[c])
                converged[c] &= _solve(K, state, max_iter)
                intercepts[a, b, c] = _intercept(state)
                for k in range(members.size):
                    beta[members[k], b if k < positives else a, c] = state[0, k]
    return beta, intercepts, converged
