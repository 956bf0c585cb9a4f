"""Samples that are copies, multiples or near copies of each other must not sit on both sides of a fold.

Near copies are a few samples that lie far closer to each other than to any other. A gap like that, unlike a fixed
distance, has no scale and forms no chains.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from heatsphere.compute.matrices import Matrix, nonzero_rows, stored_values
from heatsphere.data.dataset import Dataset
from heatsphere.io.names import as_strings

GAP = 3  # how many times as far the nearest other sample must be
MOST_NEAR = 9  # near copies of one sample; more are a cluster
FEW_VALUES = 5  # Rows with fewer values than this are often alike by chance,
COMMON = 0.01  # and are no copies if over this share of the samples are.
BY_CHANCE = 0.05  # the number of such gaps that a data set without copies may be expected to have
DIMENSIONS = 64  # of a sketch, which keeps a distance to within about a tenth
MOST_DIRECTIONS = 2**18  # further features share them
BLOCK = 1000  # rows that are copied at once
LEAF = 1000  # points that are all compared with each other
TREES = 6


def with_copies_grouped(dataset: Dataset) -> Dataset:
    """Return the data set with each sample and its copies in one group.

    Copies bring their own groups with them. No new group takes over half of a class, or of all the samples if
    the outcome is numeric.
    """
    y = _codes(None if dataset.is_numeric else dataset.labels, np.zeros(len(dataset.ids), dtype=int))
    unit = _codes(dataset.groups, np.arange(len(y)))
    pairs = _copies(dataset, np.bincount(y)[y])
    _warn_across_studies(dataset, pairs)
    pairs = pairs[:, unit[pairs[0]] != unit[pairs[1]]]
    too_large = _are_common(dataset, pairs)
    too_large |= _too_large(joined_units(unit, pairs[:, ~too_large]), unit, y)[pairs[0]]
    wording = "Similar samples that are too many to keep in one fold, so some will be used to predict the others"
    dataset.notes.list_items("warning", wording, dataset.ids[np.unique(pairs[:, too_large])])
    pairs = pairs[:, ~too_large]
    if not pairs.size:
        return dataset
    wording = "Samples that are copies, multiples or near copies of each other stay in one fold"
    dataset.notes.list_items("info", wording, dataset.ids[_side_by_side(pairs, len(y))])
    return replace(dataset, groups=as_strings(joined_units(unit, pairs)))


def _warn_across_studies(dataset: Dataset, pairs: np.ndarray) -> None:
    """Warn of copies in different studies, which no grouping can keep together."""
    if dataset.studies is not None:
        across = pairs[:, dataset.studies[pairs[0]] != dataset.studies[pairs[1]]]
        wording = "Copies in different studies, which make the score of a left-out study too high"
        dataset.notes.list_items("warning", wording, dataset.ids[_side_by_side(across, len(dataset.ids))])


def _codes(names: np.ndarray | None, default: np.ndarray) -> np.ndarray:
    """Return a number for each distinct name, or the default if there are no names."""
    return default if names is None else np.unique(names, return_inverse=True)[1]


def _copies(dataset: Dataset, class_sizes: np.ndarray) -> np.ndarray:
    """Return the pairs of copies and near copies, as two rows of sample numbers."""
    rows = np.flatnonzero(nonzero_rows(dataset.X))  # empty rows are dropped later, and must not tie groups together
    points = _sketch(dataset.X)[rows]
    first_with: dict[bytes, int] = {}
    first = np.array([first_with.setdefault(key.tobytes(), i) for i, key in enumerate(points.round(9) + 0.0)], int)
    is_first = first == np.arange(len(rows))
    exact = np.array([rows[first[~is_first]], rows[~is_first]])
    distinct = rows[is_first]
    return np.hstack([exact, distinct[_near_copies(points[is_first], class_sizes[distinct])]])


def _near_copies(points: np.ndarray, class_sizes: np.ndarray) -> np.ndarray:
    """Return the pairs of each point with its neighbours, up to the last wide gap in their distances."""
    if len(points) < 4:
        return np.empty((2, 0), dtype=int)
    neighbours, distances = _nearest_neighbours(points, min(MOST_NEAR + 1, len(points) - 1))
    gaps = np.diff(np.log(distances + 1e-7), axis=1)  # rounding hides any shorter distance
    rank = np.arange(1, gaps.shape[1] + 1)
    # Among random points, rank * gap is exponential, and the wider the fewer dimensions they fill.
    scale = np.median(rank * gaps) / np.log(2)
    is_wide = (gaps > np.log(GAP)) & (rank * gaps > scale * np.log(len(points) / BY_CHANCE))
    is_wide &= 2 * (rank + 1) <= class_sizes[:, None]  # a small class that stands apart is no set of copies
    samples, places = np.nonzero(rank <= (rank * is_wide).max(axis=1, keepdims=True))
    return np.array([samples, neighbours[samples, places]])


def joined_units(unit: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Return each sample's group, once the units of each pair are one."""
    links = sparse.coo_array((np.ones(pairs.shape[1]), tuple(unit[pairs])), shape=(len(unit),) * 2)
    return connected_components(links, directed=False)[1][unit]


def _are_common(dataset: Dataset, pairs: np.ndarray) -> np.ndarray:
    """Return a mask of the pairs of rows such as (1, 1), which many independent samples can share."""
    count = len(dataset.ids)
    alike = joined_units(np.arange(count), pairs)
    common = np.flatnonzero(np.bincount(alike)[alike] > max(MOST_NEAR + 1, COMMON * count))
    values = np.asarray((dataset.X[common] != 0).sum(axis=1)).ravel()
    return np.isin(pairs[0], common[values < FEW_VALUES])


def _too_large(group: np.ndarray, unit: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return a mask of the samples whose group has grown to over half of some class, and to more than a pair."""
    members = sparse.coo_array((np.ones(len(y)), (group, y)))
    members.sum_duplicates()
    large = members.row[members.data > np.maximum(np.bincount(y)[members.col] / 2, 2)]
    return np.isin(group, large) & (np.bincount(group)[group] > np.bincount(unit)[unit])


def _side_by_side(pairs: np.ndarray, count: int) -> np.ndarray:
    """Return the samples of the pairs, with each beside its copies."""
    samples = np.unique(pairs)
    return samples[np.argsort(joined_units(np.arange(count), pairs)[samples], kind="stable")]


def _sketch(X: Matrix) -> np.ndarray:
    """Return a random projection of the rows' signed square roots, at unit length. Multiples share one point."""
    directions = np.random.default_rng(0).normal(size=(min(X.shape[1], MOST_DIRECTIONS), DIMENSIONS))
    points = np.empty((X.shape[0], DIMENSIONS))
    for start in range(0, X.shape[0], BLOCK):
        block = X[start : start + BLOCK].copy()
        values = stored_values(block)
        np.copysign(np.sqrt(abs(values)), values, out=values)
        if X.shape[1] > MOST_DIRECTIONS:
            block = sparse.csr_array(block)
            folded = (block.data, block.indices % MOST_DIRECTIONS, block.indptr)
            block = sparse.csr_array(folded, shape=(block.shape[0], MOST_DIRECTIONS))
        points[start : start + BLOCK] = block @ directions
    return points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-300)


def _nearest_neighbours(points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each unit vector's `count` nearest others, and their distances.

    It is exact up to LEAF points. Beyond that it is approximate, so that its time grows little faster than the data,
    where that of scikit-learn's exact search grows with the square.
    """
    rng = np.random.default_rng(0)
    trees = 1 if len(points) <= LEAF else TREES
    others = np.empty((len(points), trees * count), dtype=int)
    cosines = np.empty(others.shape)
    for start in range(0, trees * count, count):
        for leaf in _leaves(points, np.arange(len(points)), rng):
            products = points[leaf] @ points[leaf].T
            np.fill_diagonal(products, -np.inf)
            best = np.argpartition(products, -count, axis=1)[:, -count:]
            others[leaf, start : start + count] = leaf[best]
            cosines[leaf, start : start + count] = np.take_along_axis(products, best, axis=1)
    rows = np.arange(len(points))[:, None]
    order = np.argsort(others, axis=1)
    others, cosines = others[rows, order], cosines[rows, order]
    cosines[:, 1:][others[:, 1:] == others[:, :-1]] = -np.inf  # found in several trees
    order = np.argsort(-cosines, axis=1, kind="stable")[:, :count]
    return others[rows, order], np.sqrt(np.maximum(2 - 2 * cosines[rows, order], 0))


def _leaves(points: np.ndarray, rows: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield the rows in small sets, by halving them along random directions, which seldom parts close points."""
    if len(rows) <= LEAF:
        yield rows
        return
    order = np.argsort(points[rows] @ rng.normal(size=points.shape[1]))
    for half in np.array_split(rows[order], 2):
        yield from _leaves(points, half, rng)
