"""Random forests as scikit-learn grows them, untuned, for classes and for a numeric outcome."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from heatsphere.compute.matrices import Matrix, dense, stored_values, with_int32_indices
from heatsphere.errors import InputError
from heatsphere.models.methods.learner import FitSettings, Learner, Method, Regressor, batches
from heatsphere.models.svm.engines import class_weights

TREES = 100
NODE_SIZE = 5  # a regression tree splits only larger nodes, as in R's randomForest
LONGEST_COLUMNS = 3000  # their mean number of non-zeros; past it, scikit-learn's sorting at each node is quicker

Draws = Iterator[tuple[np.ndarray, np.random.RandomState]]  # how often a tree has each sample, and its random numbers


class Tree(NamedTuple):
    """One tree, with a row for each node. A leaf's children are -1, and only a leaf has values other than zero."""

    children: np.ndarray
    features: np.ndarray
    thresholds: np.ndarray
    values: np.ndarray  # each class's share, or the mean outcome


@dataclass(frozen=True)
class Trees(Learner):
    """The splits of a fitted forest, as the nodes of all its trees, one after another. A leaf is its own child."""

    takes_C = False

    roots: np.ndarray
    children: np.ndarray  # [node, left or right]
    features: np.ndarray
    thresholds: np.ndarray

    def similarity(self, points: Matrix, method: Method) -> np.ndarray:
        """Return the share of trees in which two samples end in one leaf, which is the forest's own kernel."""
        together = sum(leaves[:, None] == leaves for leaves in self._leaves(points).T)
        return np.asarray(together) / len(self.roots)

    def _leaves(self, points: Matrix) -> np.ndarray:
        """Return the leaf that each sample ends in, as [sample, tree]."""
        used, column = np.unique(self.features, return_inverse=True)
        parts = []
        for batch in batches(points.shape[0], max(len(used), len(self.roots)), 2**23):
            values = dense(points[batch][:, used].astype(np.float32))
            nodes = np.tile(self.roots, len(values))
            moving = np.arange(len(nodes))
            while moving.size:
                here = nodes[moving]
                goes_right = values[moving // len(self.roots), column[here]] > self.thresholds[here]
                below = self.children[here, goes_right.astype(np.intp)]
                moving = moving[below > here]  # children come after their parents, so even a damaged file ends
                nodes[moving] = below[below > here]
            parts.append(nodes.reshape(len(values), -1))
        return np.vstack(parts)


@dataclass(frozen=True)
class Forest(Trees):
    """A fitted forest whose trees vote on the class."""

    shares: np.ndarray  # [node, class], at the leaves

    @classmethod
    def fit(cls, points: Matrix, y: np.ndarray, param: float, C: float, settings: FitSettings) -> Self:
        weights = class_weights(y, settings.balanced)[y]
        chances = weights / weights.sum() if settings.balanced else None
        trees = _grow_trees(points, y, settings, chances)
        return cls(*_splits(trees), np.vstack([tree.values for tree in trees], dtype=np.float32))

    def scores(self, points: Matrix) -> np.ndarray:
        """Return each class's share of the trees' votes."""
        votes = sum(self.shares[leaves].astype(np.float64) for leaves in self._leaves(points).T)
        return np.asarray(votes) / len(self.roots)


@dataclass(frozen=True)
class RegressionForest(Trees, Regressor):
    """A fitted forest that predicts the mean of its trees.

    A split tries the square root of the number of features, as for classes. The other usual choice, a third of them,
    would try 33 times as many of 10,000 features.
    """

    means: np.ndarray  # of the outcome, at the leaves

    @classmethod
    def fit(cls, points: Matrix, y: np.ndarray, param: float, C: float, settings: FitSettings) -> Self:
        # Sums of squares keep their digits near 0 and 1, and a power of 2 as the unit rounds nothing.
        unit = 2.0 ** math.frexp(y.std())[1]
        centre = unit * np.round(y.mean() / unit)
        trees = _grow_trees(points, (y - centre) / unit, settings)
        values = np.concatenate([tree.values[:, 0] for tree in trees])
        is_leaf = np.concatenate([tree.children[:, 0] < 0 for tree in trees])
        return cls(*_splits(trees), (centre + unit * values) * is_leaf)

    def predict(self, points: Matrix) -> np.ndarray:
        return self.means[self._leaves(points)].mean(axis=1)


def _grow_trees(points: Matrix, y: np.ndarray, settings: FitSettings, chances: np.ndarray | None = None) -> list[Tree]:
    """Grow a forest's trees, for classes if y holds integers. Samples are drawn with these chances, or equal ones."""
    with np.errstate(over="ignore"):
        points = points.astype(np.float32)
    if not np.isfinite(stored_values(points)).all():
        raise InputError("the values are too large for a forest, which works in single precision; rescale them")
    filled = np.count_nonzero(stored_values(points))
    draws = _bootstrap(len(y), settings.seed, chances)
    if settings.engine == "fast" and filled <= LONGEST_COLUMNS * points.shape[1]:
        return _own_trees(points, y, draws)
    is_sparse = filled < 0.1 * math.prod(points.shape)
    X = with_int32_indices(sparse.csr_array(points)).tocsc() if is_sparse else np.asfortranarray(dense(points))
    return _sklearn_trees(X, y, draws)


def _bootstrap(m: int, seed: int, chances: np.ndarray | None) -> Draws:
    """Yield each tree's draws, as scikit-learn's forest makes them from this seed."""
    stream = np.random.RandomState(seed)
    for tree_seed in stream.randint(2**31 - 1, size=TREES):
        stream.seed(tree_seed)
        drawn = stream.choice(m, m, p=chances)
        stream.seed(tree_seed)
        yield np.bincount(drawn, minlength=m).astype(float), stream


def _own_trees(points: Matrix, y: np.ndarray, draws: Draws) -> list[Tree]:
    from heatsphere.models.trees import Columns, Samples, grow  # it loads Numba

    is_numeric, outcomes = y.dtype.kind == "f", y.astype(np.float64)
    slots = np.zeros(len(y), np.uint32) if is_numeric else y.astype(np.uint32)
    limits = (int(slots.max()) + 1, NODE_SIZE if is_numeric else 1, math.isqrt(points.shape[1]))
    columns, trees = Columns.of(points), []
    for weights, stream in draws:
        samples = Samples(outcomes, weights, slots, weights * outcomes if is_numeric else weights)
        trees.append(Tree(*grow(columns, samples, *limits, int(stream.randint(2**31 - 1)))))
    return trees


def _sklearn_trees(X: Matrix, y: np.ndarray, draws: Draws) -> list[Tree]:
    from sklearn import config_context
    from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

    model = DecisionTreeRegressor(min_samples_split=NODE_SIZE + 1) if y.dtype.kind == "f" else DecisionTreeClassifier()
    trees = []
    with config_context(skip_parameter_validation=True):
        for weights, stream in draws:
            tree = (
                model.set_params(max_features="sqrt", random_state=stream).fit(X, y, weights, check_input=False).tree_
            )
            children = np.column_stack([tree.children_left, tree.children_right])
            trees.append(Tree(children, tree.feature.clip(0), tree.threshold, tree.value[:, 0] * (children[:, :1] < 0)))
    return trees


def _splits(trees: list[Tree]) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the fields of `Trees` for these trees."""
    sizes = [len(tree.children) for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]])
    children = np.vstack([tree.children for tree in trees])
    leaf = children[:, :1] < 0
    return (
        roots,
        np.where(leaf, np.arange(len(children))[:, None], children + np.repeat(roots, sizes)[:, None]),
        np.concatenate([tree.features for tree in trees]),
        np.concatenate([tree.thresholds for tree in trees]),
    )
