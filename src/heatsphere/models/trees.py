"""Grow a tree of a random forest on columns that are sorted once, without their zeros.

A node finds its values of a feature by one pass over that column, so it sorts nothing and moves no sample. The features
are drawn from the same random numbers as in scikit-learn, and Gini's impurity is rounded in the same way. So a tree for
classes is the very one that `DecisionTreeClassifier` grows.

Each sample adds its `amount` to one of a node's sums, its `slot`. For classes these are its weight and its class. For a
numeric outcome there is one sum, of the weighted outcomes. In both cases the best split has the largest total, over
its two sides, of the squared sums divided by the weight.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from heatsphere.compute.jit import compiled_strictly, strict_helper
from heatsphere.compute.matrices import Matrix

TIE = np.float32(1e-7)  # scikit-learn does not split between values this close
LEAF = -2  # its threshold for a leaf


class Columns(NamedTuple):
    """The non-zero values of each feature in rising order. Those of feature j lie from starts[j] to starts[j + 1]."""

    starts: np.ndarray
    rows: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, X: Matrix) -> Self:
        """Return the sorted columns of a matrix in single precision."""
        X = sparse.csc_array(X)
        X.eliminate_zeros()
        ranks = np.empty(X.nnz, np.int64)
        ranks[np.argsort(X.data)] = np.arange(X.nnz)
        order = np.argsort(np.repeat(np.arange(X.shape[1]), np.diff(X.indptr)) * X.nnz + ranks)
        return cls(X.indptr.astype(np.uint64), X.indices[order].astype(np.uint32), X.data[order])


class Samples(NamedTuple):
    """The training samples of one tree. A weight is how often the sample was drawn."""

    y: np.ndarray
    weights: np.ndarray
    slots: np.ndarray
    amounts: np.ndarray


class Node(NamedTuple):
    """What the search for a split knows of its node."""

    number: int
    size: int  # distinct samples
    weight: float
    sums: np.ndarray


@compiled_strictly
def grow(columns: Columns, samples: Samples, n_slots: int, node_size: int, n_tried: int, seed: int) -> Any:
    """Return a tree's children, features and thresholds, and at each leaf its sums divided by its weight.

    Only a node of more than `node_size` samples is split, and it tries `n_tried` features. Nodes are numbered depth
    first, from the left. A leaf's children are -1.
    """
    m = samples.y.size
    children, split_features = np.full((2 * m, 2), -1), np.zeros(2 * m, np.int64)
    thresholds, means = np.full(2 * m, np.float64(LEAF)), np.zeros((2 * m, n_slots))
    features = np.arange(columns.starts.size - 1)
    members, node_of = np.flatnonzero(samples.weights), np.full(m, -1, np.int32)
    found, sides, sums = np.empty(m + 1, np.uint64), np.empty((2, n_slots)), np.empty(n_slots)
    values = np.zeros(m, np.float32)
    waiting = [(0, members.size, 0, 0, 0)]  # a span of `members`, its parent and side, and its constant features
    state, count = max(seed, 1), 0
    while waiting:
        start, end, parent, side, n_constant = waiting.pop()
        number, count = count, count + 1
        if number:
            children[parent, side] = number
        weight, is_pure = 0.0, True
        sums.fill(0)
        for row in members[start:end]:
            node_of[row] = number
            weight += samples.weights[row]
            sums[samples.slots[row]] += samples.amounts[row]
            is_pure &= samples.y[row] == samples.y[members[start]]
        feature, threshold = -1, 0.0
        if end - start > node_size and not is_pure:
            node = Node(number, end - start, weight, sums)
            feature, threshold, n_constant, state = _best_split(
                columns, samples, node, node_of, features, n_constant, n_tried, state, found, sides
            )
        if feature < 0:
            for slot in range(n_slots):
                means[number, slot] = sums[slot] / weight
            continue
        split_features[number], thresholds[number] = feature, threshold
        middle = start + _partition(columns, feature, threshold, members[start:end], values)
        waiting.append((middle, end, number, 1, n_constant))
        waiting.append((start, middle, number, 0, n_constant))
    return children[:count].copy(), split_features[:count].copy(), thresholds[:count].copy(), means[:count].copy()


@strict_helper
def _best_split(
    columns: Columns,
    samples: Samples,
    node: Node,
    node_of: np.ndarray,
    features: np.ndarray,
    n_inherited: int,
    n_tried: int,
    state: int,
    found: np.ndarray,
    sides: np.ndarray,
) -> tuple[int, float, int, int]:
    """Return the best feature or -1, its threshold, the number of constant features, and the generator's new state.

    Features are drawn without replacement, until `n_tried` have been drawn and one of them varies. In `features`, the
    constant ones gather at the front, where the node's children inherit them. The others that were drawn go to the end.
    """
    starts, rows, values = columns
    best_gain, best_feature, best_threshold = -np.inf, -1, 0.0
    n_constant, end = n_inherited, features.size
    n_drawn = n_inherited_drawn = 0
    while n_constant < end and (n_drawn < n_tried or end == features.size):
        n_drawn += 1
        state = _next_random(state)
        n_new = n_constant - n_inherited
        place = n_inherited_drawn + np.int64(np.uint32(state & 0x7FFFFFFF) % np.uint32(end - n_new - n_inherited_drawn))
        if place < n_inherited:
            n_inherited_drawn += 1
            continue
        place += n_new
        feature, count = features[place], np.uint64(0)
        for entry in range(starts[feature], starts[feature + 1]):
            found[count] = entry
            count += np.uint64(node_of[rows[entry]] == node.number)
        n_found = np.int64(count)
        lowest = highest = np.float32(0)
        if n_found:
            lowest, highest = values[found[0]], values[found[n_found - 1]]
        if n_found < node.size:
            lowest, highest = min(lowest, np.float32(0)), max(highest, np.float32(0))
        if highest <= lowest + TIE:
            features[place], features[n_constant] = features[n_constant], feature
            n_constant += 1
            continue
        end -= 1
        features[place], features[end] = features[end], feature
        gain, threshold = _best_threshold(columns, samples, node, found, n_found, sides)
        if gain > best_gain:
            best_gain, best_feature, best_threshold = gain, feature, threshold
    return best_feature, best_threshold, n_constant, state


@strict_helper
def _next_random(state: int) -> int:
    """Take one step of Marsaglia's 32-bit xorshift generator."""
    state ^= (state << 13) & 0xFFFFFFFF
    state ^= state >> 17
    return state ^ ((state << 5) & 0xFFFFFFFF)


@strict_helper
def _best_threshold(
    columns: Columns, samples: Samples, node: Node, found: np.ndarray, n_found: int, sides: np.ndarray
) -> tuple[float, float]:
    """Return the best gain and the lowest threshold with it. `found` lists the node's entries of one column.

    The samples pass from the right side to the left one in rising order, and all the zeros pass together.
    """
    _, rows, values = columns
    _, weights, slots, amounts = samples
    left_weight = left_squares = right_squares = 0.0
    for slot in range(node.sums.size):
        sides[0, slot], sides[1, slot] = 0.0, node.sums[slot]
        right_squares += node.sums[slot] ** 2
    best_gain, best_threshold, previous = -np.inf, 0.0, np.float32(np.inf)
    k, has_zeros = 0, n_found < node.size
    while k < n_found or has_zeros:
        is_zero = has_zeros and (k == n_found or values[found[k]] > 0)
        value = np.float32(0) if is_zero else values[found[k]]
        if value > previous + TIE:
            right_weight = node.weight - left_weight
            gain = -right_weight * (1 - right_squares / right_weight**2)
            gain -= left_weight * (1 - left_squares / left_weight**2)
            if gain > best_gain:
                best_gain, best_threshold = gain, np.float64(previous) / 2 + np.float64(value) / 2
        previous = value
        if is_zero:
            has_zeros, left_weight, left_squares, right_squares = False, node.weight, 0.0, 0.0
            for slot in range(node.sums.size):
                sides[1, slot] = 0.0
            for later in range(k, n_found):
                row = rows[found[later]]
                left_weight -= weights[row]
                sides[1, slots[row]] += amounts[row]
            for slot in range(node.sums.size):
                sides[0, slot] = node.sums[slot] - sides[1, slot]
                left_squares += sides[0, slot] ** 2
                right_squares += sides[1, slot] ** 2
        else:
            row = rows[found[k]]
            own, amount = slots[row], amounts[row]
            left_weight += weights[row]
            left_squares += amount * (2 * sides[0, own] + amount)
            right_squares -= amount * (2 * sides[1, own] - amount)
            sides[0, own] += amount
            sides[1, own] -= amount
            k += 1
    return best_gain, best_threshold


@strict_helper
def _partition(columns: Columns, feature: int, threshold: float, members: np.ndarray, values: np.ndarray) -> int:
    """Put first the members that go to the left, and return their number. `values` is room for one dense column."""
    for row in members:
        values[row] = 0
    for entry in range(columns.starts[feature], columns.starts[feature + 1]):
        values[columns.rows[entry]] = columns.values[entry]
    n_left = 0
    for k in range(members.size):
        row = members[k]
        if values[row] <= threshold:
            members[k], members[n_left] = members[n_left], row
            n_left += 1
    return n_left
