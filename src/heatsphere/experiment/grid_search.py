"""Cross-validate every kernel over its grid, on one set of samples and folds."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from heatsphere.errors import InputError, Key
from heatsphere.kernels.matrices import Matrix
from heatsphere.kernels.sphere import project
from heatsphere.kernels.tiles import in_threads
from heatsphere.models.engines import ENGINES
from heatsphere.models.grams import Space, is_indefinite
from heatsphere.models.methods import Method

TIED = 1e-12
HOLDOUT_CELLS = 2**24  # of a cross Gram matrix at a time


@dataclass
class Search:
    method: Method
    params: Sequence[float]


@dataclass
class Grid:
    """One kernel's scores. In `accuracy[point, left out, scored]`, the model saw neither of the two folds.

    So the diagonal is plain cross-validation, and the rest of row k is the inner loop for outer fold k.
    Points run over the parameter, then over C.
    """

    params: np.ndarray
    Cs: np.ndarray
    accuracy: np.ndarray
    balanced: np.ndarray
    converged: np.ndarray  # [point, fold], for the plain folds
    unconverged: int = 0  # fits of any kind that reached the cap
    indefinite: int = 0  # Gram matrices
    scale: float = np.nan  # what lin's Gram matrix, or rbf's squared distance, was divided by
    holdout: float = np.nan

    def best(self) -> tuple[int, bool]:
        return best_point(plain(self.accuracy).mean(axis=1).reshape(len(self.params), len(self.Cs)))


def plain(scores: np.ndarray) -> np.ndarray:
    """[point, fold]."""
    return scores.diagonal(axis1=1, axis2=2)


def nested(accuracy: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """For each fold, its score at the point that the other folds chose, averaged over tied points."""
    inner = accuracy.sum(axis=2, where=~np.eye(accuracy.shape[1], dtype=bool))
    return plain(scores).mean(axis=0, where=inner >= inner.max(axis=0) - TIED)


def best_point(means: np.ndarray) -> tuple[int, bool]:
    """The best cell of means[parameter, C], flattened, and whether it is on the edge.

    Among ties it is an interior cell if there is one, and then the nearest to the middle.
    """
    cells = np.argwhere(means >= means.max() - TIED)
    last = np.array(means.shape) - 1
    on_edge = (((cells == 0) | (cells == last)) & (last > 0)).any(axis=1)
    choice = np.lexsort((((cells - last / 2) ** 2).sum(axis=1), on_edge))[0]
    return int(cells[choice, 0] * means.shape[1] + cells[choice, 1]), bool(on_edge[choice])


class Validator:
    """The splits of one run. A training set without folds a and b serves as an inner split for both."""

    def __init__(
        self,
        y: np.ndarray,
        fold: np.ndarray,
        Cs: Sequence[float],
        *,
        nested: bool,
        engine: str,
        max_iter: int,
        threads: int,
    ) -> None:
        self.y, self.fold, self.Cs = y, fold, np.array(Cs, dtype=np.float64)
        self.fit, self.max_iter = ENGINES[engine], max_iter
        self.folds, classes = fold.max() + 1, y.max() + 1
        pairs = [(k, k) for k in range(self.folds)] + list(combinations(range(self.folds), 2)) * nested
        self.splits = []
        for a, b in pairs:
            held = (fold == a) | (fold == b)
            self.splits.append((np.flatnonzero(~held), np.flatnonzero(held), a + b - fold[held]))
        self.cells = np.eye(self.folds * classes, dtype=np.float32)[fold * classes + y]
        # Each thread copies a block of the Gram matrix; past a point, threads must not multiply that.
        block = 8 * len(y) ** 2 if engine == "sklearn" else 3 * np.sort(np.bincount(y))[-2:].sum() ** 2
        room = max(2**30, 6 * len(y) ** 2)
        self.threads = 1 if len(y) < 200 else max(1, min(threads, int(room // block)))

    def score(self, params: Sequence[float], gram_at: Callable[[float], np.ndarray]) -> Grid:
        hits = np.zeros((len(params), len(self.Cs), self.folds, len(self.y)), dtype=np.float32)
        converged = np.array([self._mark(gram_at(param), out) for param, out in zip(params, hits, strict=True)])
        sizes = self.cells.sum(axis=0, dtype=np.float64).reshape(self.folds, -1)
        correct = (hits.reshape(-1, len(self.y)) @ self.cells).reshape(-1, self.folds, *sizes.shape)
        return Grid(
            np.array(params),
            self.Cs,
            accuracy=correct.sum(axis=3) / sizes.sum(axis=1),
            balanced=(correct / np.maximum(sizes, 1)).sum(axis=3) / (sizes > 0).sum(axis=1),
            converged=converged[:, : self.folds].transpose(0, 2, 1).reshape(-1, self.folds),
            unconverged=int((~converged).sum()),
        )

    def _mark(self, gram: np.ndarray, hits: np.ndarray) -> list[np.ndarray]:
        """Set hits[C, other fold left out, sample]. Returns converged[split][C]."""

        def run(split: tuple[np.ndarray, np.ndarray, np.ndarray]) -> np.ndarray:
            train, test, other = split
            predict, converged = self.fit(gram, self.y, train, self.Cs, self.max_iter)
            hits[:, other, test] = predict(gram, test) == self.y[test]
            return converged

        return in_threads(run, self.splits, self.threads)


def cross_validate(
    X: Matrix,
    validator: Validator,
    searches: dict[str, Search],
    mapping: str,
    rest: tuple[Matrix, np.ndarray] | None,
    threads: int,
    tick: Callable[[], Any],
) -> dict[str, Grid]:
    """A Grid for each kernel in `params`. `rest` holds the samples and classes that were not chosen."""
    _check_memory(X.shape[0])
    grids: dict[str, Grid] = {}
    for spherical in (False, True):  # one space at a time: its inner products are as large as a Gram matrix
        if names := [name for name in searches if (searches[name].method.family == "sphere") == spherical]:
            place = (lambda M: project(M, mapping)) if spherical else (lambda M: M)
            others = rest and (place(rest[0]), rest[1])
            grids |= _in_space(Space(place(X), threads), validator, {k: searches[k] for k in names}, others, tick)
    return {name: grids[name] for name in searches}


def _in_space(
    space: Space,
    validator: Validator,
    searches: dict[str, Search],
    rest: tuple[Matrix, np.ndarray] | None,
    tick: Callable[[], Any],
) -> dict[str, Grid]:
    if not (space.norms.min() > 1e-290 and space.norms.max() < 1e290):
        raise InputError("the values are too large or too small to square; rescale them")
    gram, grids, models = np.empty_like(space.inner), {}, {}
    for name, search in searches.items():
        kernel, values = search.method.kernel, search.params
        grid = grids[name] = validator.score(values, lambda p: space.gram(kernel, p, gram))  # noqa: B023
        if not kernel.definite:
            grid.indefinite = sum(is_indefinite(space.gram(kernel, p, gram)) for p in values)
        if search.method.family == "flat":
            grid.scale = space.median_distance if kernel.on_distances else space.median_norm
        if rest:
            row, column = divmod(grid.best()[0], len(grid.Cs))
            everyone, C = np.arange(len(gram)), grid.Cs[column : column + 1]
            space.gram(kernel, values[row], gram)
            predict, converged = validator.fit(gram, validator.y, everyone, C, validator.max_iter)
            grid.unconverged += int((~converged).sum())
            models[name] = (kernel, values[row], predict)
        tick()
    if rest:
        for name, score in _holdout(space, models, *rest).items():
            grids[name].holdout = score
    return grids


def _holdout(space: Space, models: dict[str, Any], X: Matrix, y: np.ndarray) -> dict[str, float]:
    """Each model's balanced accuracy on samples that took no part in the cross-validation."""
    hits = {name: np.empty(len(y)) for name in models}
    size = max(1, HOLDOUT_CELLS // len(space.norms))
    for start in range(0, len(y), size):
        rows = slice(start, start + size)
        cross = space.cross_grams(X[rows])
        for name, (kernel, param, predict) in models.items():
            hits[name][rows] = predict(cross(kernel, param), np.arange(len(y[rows])))[0] == y[rows]
    return {name: float((np.bincount(y, hit) / np.bincount(y)).mean()) for name, hit in hits.items()}


def _check_memory(m: int) -> None:
    needed, present = 22 * m**2, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if needed > present:
        raise InputError(
            f"{m:,} samples need about {needed / 1e9:.0f} GB, and this machine has {present / 1e9:.0f} GB. Set ",
            Key("m_r"),
            " to work on that many representatives of each class.",
        )
