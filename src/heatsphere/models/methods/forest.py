"""scikit-learn's random forest, untuned."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from heatsphere.kernels.matrices import Matrix, dense
from heatsphere.models.methods.learner import Fitting, Learner, Method, batches
from heatsphere.models.representatives import with_int32_indices


@dataclass(frozen=True)
class Forest(Learner):
    """The nodes of all the trees, one after another. A leaf is its own child."""

    takes_C = False

    roots: np.ndarray
    children: np.ndarray  # [node, left or right]
    features: np.ndarray
    thresholds: np.ndarray
    shares: np.ndarray  # [node, class], at the leaves

    @classmethod
    def fit(cls, points: Matrix, y: np.ndarray, param: float, C: float, fitting: Fitting) -> Self:
        trees = [tree.tree_ for tree in _grown(points, y, fitting).estimators_]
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
        """Each class's share of the votes."""
        votes = sum(self.shares[leaves].astype(np.float64) for leaves in self._leaves(points).T)
        return np.asarray(votes) / len(self.roots)

    def similarity(self, points: Matrix, method: Method) -> np.ndarray:
        """The share of trees in which two samples end in one leaf, which is the forest's own kernel."""
        together = sum(leaves[:, None] == leaves for leaves in self._leaves(points).T)
        return np.asarray(together) / len(self.roots)

    def _leaves(self, points: Matrix) -> np.ndarray:
        """[sample, tree]."""
        used, column = np.unique(self.features, return_inverse=True)
        parts = []
        for batch in batches(points.shape[0], max(len(used), len(self.roots)), 2**23):
            values = dense(points[batch][:, used]).astype(np.float32)
            rows, nodes = np.arange(len(values))[:, None], np.tile(self.roots, (len(values), 1))
            while True:
                goes_right = values[rows, column[nodes]] > self.thresholds[nodes]
                below = self.children[nodes, goes_right.astype(np.intp)]
                if (below <= nodes).all():  # children come after their parents, so even a damaged file ends
                    break
                nodes = np.maximum(below, nodes)
            parts.append(nodes)
        return np.vstack(parts)


def _grown(points: Matrix, y: np.ndarray, fitting: Fitting) -> Any:
    """The trees get single precision, a feature at a time, in whichever form they search sooner."""
    from sklearn import config_context
    from sklearn.ensemble import RandomForestClassifier

    filled = points.nnz if sparse.issparse(points) else np.count_nonzero(points)
    points = points.astype(np.float32)
    if filled < 0.1 * points.shape[0] * points.shape[1]:
        by_column = with_int32_indices(sparse.csr_array(points)).tocsc()
    else:
        by_column = np.asfortranarray(dense(points))
    forest = RandomForestClassifier(class_weight="balanced" if fitting.balanced else None, random_state=fitting.seed)
    with config_context(skip_parameter_validation=True):
        return forest.fit(by_column, y)
