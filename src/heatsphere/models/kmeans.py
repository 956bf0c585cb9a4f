"""Greedy k-means++ and Lloyd's algorithm on a matrix of squared distances.

No centroid is ever formed. For a cluster c, with sums[c, i] the total of D[j, i] over its members j,
|x_i - centroid|^2 = sums[c, i] / size - (the total of sums[c, j] over its members) / (2 size^2).
"""

from typing import Any

import numpy as np

from heatsphere.kernels.jit import compiled, helper

MAX_ITER = 300  # as in scikit-learn
CHUNK = 64
TIE = 1e-9  # squared distances this close, relatively, are equal: both members of a pair always are


@compiled
def seed_centres(D: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """One centre for each row of uniform draws: the best of its candidates, sampled by squared distance."""
    size = D.shape[0]
    centres = np.empty(draws.shape[0], np.int64)
    centres[0] = int(draws[0, 0] * size)
    chunks = (size + CHUNK - 1) // CHUNK
    nearest = np.zeros(chunks * CHUNK, np.float32)
    nearest[:size] = np.inf
    cumulative = np.zeros(chunks + 1)
    for c in range(1, centres.size):
        newest = centres[c - 1]
        for i in range(size):
            nearest[i] = min(nearest[i], D[newest, i])
        for chunk in range(chunks):  # a running total by chunks, since one by samples cannot vectorise
            cumulative[chunk + 1] = cumulative[chunk] + _total(nearest[chunk * CHUNK : (chunk + 1) * CHUNK])
        lowest = np.inf
        for draw in draws[c]:
            target = draw * cumulative[-1]
            chunk = min(np.searchsorted(cumulative, target, side="right") - 1, chunks - 1)
            candidate, running = chunk * CHUNK, cumulative[chunk] + nearest[chunk * CHUNK]
            while running <= target and candidate < size - 1:
                candidate += 1
                running += nearest[candidate]
            potential = np.float32(0)
            for i in range(size):
                potential += min(nearest[i], D[candidate, i])
            if potential < lowest:
                lowest, centres[c] = potential, candidate
    return centres


@helper
def _total(values: np.ndarray) -> float:
    total = np.float32(0)
    for i in range(values.size):
        total += values[i]
    return total


@helper
def _reassign(
    sums: np.ndarray, scale: np.ndarray, offset: np.ndarray, labels: np.ndarray, rival: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's nearest cluster and its squared distance. `rival` bounds its distance to any other."""
    new, distances = labels.copy(), np.empty(labels.size)
    for i in range(labels.size):
        distances[i] = sums[labels[i], i] * scale[labels[i]] - offset[labels[i]]
        if rival[i] < distances[i]:
            rival[i] = np.inf
            for c in range(scale.size):
                distance = sums[c, i] * scale[c] - offset[c]
                if c != labels[i]:
                    rival[i] = min(rival[i], max(distance, distances[i]))
                    if distance < distances[i]:
                        new[i], distances[i] = c, distance
    return new, distances


@helper
def _refill(labels: np.ndarray, distances: np.ndarray, k: int) -> np.ndarray:
    """Give each empty cluster the sample farthest from its centre. Returns the clusters' sizes."""
    sizes = np.zeros(k, np.int64)
    for c in labels:
        sizes[c] += 1
    for c in range(k):
        while sizes[c] == 0:
            far = distances.argmax()
            distances[far] = -np.inf
            if sizes[labels[far]] > 1:
                sizes[labels[far]] -= 1
                labels[far], sizes[c] = c, 1
    return sizes


@compiled
def lloyd(D: np.ndarray, centres: np.ndarray) -> Any:
    """From centres at these samples: the final labels, the sample nearest each centroid, and the inertia."""
    size, k = D.shape[0], centres.size
    sums, scale, offset = np.empty((k, size)), np.ones(k), np.zeros(k)
    new, distances, rival = np.zeros(size, np.int64), np.full(size, np.inf), np.full(size, np.inf)
    labels = np.full(size, -1)
    for c in range(k):
        centre = centres[c]
        labels[centre] = c
        for i in range(size):
            sums[c, i] = distance = D[centre, i]
            new[i] = c if distance < distances[i] else new[i]
            rival[i] = min(rival[i], max(distance, distances[i]))
            distances[i] = min(distance, distances[i])
    for _ in range(MAX_ITER):
        sizes = _refill(new, distances, k)
        rival[distances == -np.inf] = -np.inf  # a refill voids the bound
        changed = np.zeros(k, np.bool_)
        for j in np.flatnonzero(new != labels):
            for c, sign in ((labels[j], -1.0), (new[j], 1.0)):
                if c >= 0:
                    changed[c] = True
                    for i in range(size):
                        sums[c, i] += sign * D[j, i]
        if not changed.any():
            break
        labels = new
        offset[:] = 0
        for j in range(size):
            offset[labels[j]] += sums[labels[j], j] / (2 * sizes[labels[j]] ** 2)
        for c in np.flatnonzero(changed):  # only a centroid that moved can have come nearer
            factor, shift = 1 / sizes[c], offset[c]
            scale[c] = factor
            for i in range(size):
                rival[i] = min(rival[i], np.inf if labels[i] == c else sums[c, i] * factor - shift)
        new, distances = _reassign(sums, scale, offset, labels, rival)
    return labels, _nearest(sums, scale, offset, labels, rival), (offset / scale).sum()


@helper
def _nearest(
    sums: np.ndarray, scale: np.ndarray, offset: np.ndarray, labels: np.ndarray, rival: np.ndarray
) -> np.ndarray:
    """The first sample at the least distance from each centroid, whether or not it is a member."""
    k, size = sums.shape
    least, nearest = np.full(k, np.inf), np.full(k, size)
    for i in range(size):
        least[labels[i]] = min(least[labels[i]], sums[labels[i], i])
    for i in range(size):
        if sums[labels[i], i] <= least[labels[i]] + TIE * abs(least[labels[i]]):
            nearest[labels[i]] = min(nearest[labels[i]], i)
    closest_outsider = rival.min()
    for c in range(k):
        if (least[c] + TIE * abs(least[c])) * scale[c] - offset[c] < closest_outsider:
            continue
        bound, within = least[c] + TIE * abs(least[c]), 0
        for i in range(size):
            within += (sums[c, i] <= bound) & (labels[i] != c)
        if within:
            bound = sums[c].min()
            nearest[c] = (sums[c] <= bound + TIE * abs(bound)).argmax()
    return nearest
