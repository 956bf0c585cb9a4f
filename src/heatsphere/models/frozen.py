"""Fitted models as plain arrays, which can be saved without a pickle. They take transformed points."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from heatsphere.kernels.matrices import Matrix, dense
from heatsphere.kernels.tiles import available_threads
from heatsphere.models.engines import FastSVMs, class_weights
from heatsphere.models.forest import fit_forest, forest_input
from heatsphere.models.grams import Space
from heatsphere.models.methods import METHODS

BATCH_CELLS = 2**23


@dataclass(frozen=True)
class Tuning:
    """A method, at one point of its grid."""

    method: str
    param: float
    C: float
    balanced: bool
    max_iter: int
    seed: int


@dataclass(frozen=True)
class FrozenSVM:
    method: str
    param: float
    scale: float
    support: Matrix  # in the order of their classes
    starts: np.ndarray  # where each class begins among them
    coefficients: np.ndarray  # [support vector, other class], positive in the earlier class of a pair
    intercepts: np.ndarray  # [class, later class]

    @classmethod
    def fit(cls, points: Matrix, y: np.ndarray, tuning: Tuning) -> Self:
        method = METHODS[tuning.method]
        assert method.kernel
        space = Space(points, available_threads(), centred=method.transform.centred)
        scale, weights = space.scale(method.kernel), class_weights(y, tuning.balanced)
        gram = space.gram(method.kernel, tuning.param, scale, out=space.inner)
        svms = FastSVMs(gram, y, np.arange(len(y)), np.array([float(tuning.C)]), weights, tuning.max_iter)
        rows = svms.members[svms.beta[svms.members].any(axis=(1, 2))]
        starts = np.searchsorted(y[rows], np.arange(len(weights) + 1))
        return cls(
            method.name, tuning.param, scale, points[rows], starts, svms.beta[rows, :, 0], svms.intercepts[:, :, 0]
        )

    def scores(self, points: Matrix) -> np.ndarray:
        """[sample, class]: the class's worst margin against any other. It is positive for one that beats them all."""
        classes = len(self.intercepts)
        size = max(1, BATCH_CELLS // max(self.support.shape[0], classes**2))
        return np.vstack([self._scores(points[start : start + size]) for start in range(0, points.shape[0], size)])

    def similarity(self, points: Matrix, others: Matrix | None = None) -> np.ndarray:
        method = METHODS[self.method]
        assert method.kernel
        space = Space(points, available_threads(), others, method.transform.centred)
        return space.gram(method.kernel, self.param, self.scale, out=space.inner)

    def _scores(self, points: Matrix) -> np.ndarray:
        gram = self.similarity(self.support, points)
        spans = zip(self.starts[:-1], self.starts[1:], strict=True)
        parts = np.array([self.coefficients[start:end].T @ gram[start:end] for start, end in spans])
        decisions = parts + parts.transpose(1, 0, 2) + (self.intercepts + self.intercepts.T)[:, :, None]
        classes = np.arange(len(parts))
        margins = decisions * np.sign(classes - classes[:, None])[:, :, None]
        margins[classes, classes] = np.inf
        return margins.min(axis=1).T


@dataclass(frozen=True)
class FrozenForest:
    """The nodes of all the trees, one after another. A leaf is its own child."""

    roots: np.ndarray
    children: np.ndarray  # [node, left or right]
    features: np.ndarray
    thresholds: np.ndarray
    shares: np.ndarray  # [node, class], at the leaves

    @classmethod
    def fit(cls, points: Matrix, y: np.ndarray, tuning: Tuning) -> Self:
        trees = [tree.tree_ for tree in fit_forest(forest_input(points), y, tuning.balanced, tuning.seed).estimators_]
        sizes = [tree.node_count for tree in trees]
        roots = np.cumsum([0, *sizes[:-1]])
        children = np.vstack([np.column_stack([tree.children_left, tree.children_right]) for tree in trees])
        leaf = children[:, :1] < 0
        return cls(
            roots,
            np.where(leaf, np.arange(len(children))[:, None], children + np.repeat(roots, sizes)[:, None]),
            np.concatenate([tree.feature for tree in trees]).clip(0),
            np.concatenate([tree.threshold for tree in trees]),
            np.vstack([tree.value[:, 0].astype(np.float32) for tree in trees]) * leaf,
        )

    def scores(self, points: Matrix) -> np.ndarray:
        """The logarithm of each class's share of the votes, with one vote added."""
        votes = sum(self.shares[leaves].astype(np.float64) for leaves in self._leaves(points).T)
        return np.log((votes + 1) / len(self.roots))

    def similarity(self, points: Matrix) -> np.ndarray:
        """The share of trees in which two samples end in one leaf, which is the forest's own kernel."""
        together = sum(leaves[:, None] == leaves for leaves in self._leaves(points).T)
        return np.asarray(together) / len(self.roots)

    def _leaves(self, points: Matrix) -> np.ndarray:
        """[sample, tree]."""
        used, column = np.unique(self.features, return_inverse=True)
        size, parts = max(1, BATCH_CELLS // max(len(used), len(self.roots))), []
        for start in range(0, points.shape[0], size):
            values = dense(points[start : start + size][:, used]).astype(np.float32)
            rows, nodes = np.arange(len(values))[:, None], np.tile(self.roots, (len(values), 1))
            while True:
                goes_right = values[rows, column[nodes]] > self.thresholds[nodes]
                below = self.children[nodes, goes_right.astype(np.intp)]
                if (below <= nodes).all():  # children come after their parents, so even a damaged file ends
                    break
                nodes = np.maximum(below, nodes)
            parts.append(nodes)
        return np.vstack(parts)


def frozen_kind(method: str) -> type[FrozenSVM | FrozenForest]:
    return FrozenSVM if METHODS[method].kernel else FrozenForest
