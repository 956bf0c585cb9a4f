"""Grow scikit-learn's random forest, with as little time as can be spent outside its trees."""

import copy
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn import config_context
from sklearn.ensemble import RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier

from heatsphere.kernels.matrices import Matrix, dense
from heatsphere.models.methods.learner import Fitting
from heatsphere.models.representatives import with_int32_indices

PARAMETERS = list(DecisionTreeClassifier().get_params())


class QuickTree(DecisionTreeClassifier):
    """The same tree. A forest reads each one's signature five times, which takes longer than a small tree's growth."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in PARAMETERS}

    def __sklearn_clone__(self) -> Self:
        return copy.copy(self)  # only the forest's template is cloned, and it is never fitted


def grown(points: Matrix, y: np.ndarray, fitting: Fitting) -> RandomForestClassifier:
    """The trees get single precision, a feature at a time, in whichever form they search sooner."""
    filled = points.nnz if sparse.issparse(points) else np.count_nonzero(points)
    points = points.astype(np.float32)
    if filled < 0.1 * points.shape[0] * points.shape[1]:
        by_column = with_int32_indices(sparse.csr_array(points)).tocsc()
    else:
        by_column = np.asfortranarray(dense(points))
    forest = RandomForestClassifier(class_weight="balanced" if fitting.balanced else None, random_state=fitting.seed)
    forest.estimator = QuickTree()
    with config_context(skip_parameter_validation=True):
        return forest.fit(by_column, y)
