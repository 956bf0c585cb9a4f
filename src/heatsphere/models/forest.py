"""scikit-learn's random forest, untuned."""

from typing import Any

import numpy as np
from scipy import sparse

from heatsphere.kernels.matrices import Matrix, dense
from heatsphere.models.representatives import with_int32_indices


def forest_input(points: Matrix) -> Matrix:
    """In single precision, as the trees want it, and in whichever form they search sooner."""
    cells = points.shape[0] * points.shape[1]
    filled = points.nnz if sparse.issparse(points) else np.count_nonzero(points)
    points = points.astype(np.float32)
    if filled < 0.1 * cells:
        return with_int32_indices(sparse.csr_array(points))
    return dense(points)


def fit_forest(points: Matrix, y: np.ndarray, balanced: bool, seed: int) -> Any:
    from sklearn import config_context
    from sklearn.ensemble import RandomForestClassifier

    # A tree searches one feature at a time.
    by_column = points.tocsc() if sparse.issparse(points) else np.asfortranarray(points)
    with config_context(skip_parameter_validation=True):
        return RandomForestClassifier(class_weight="balanced" if balanced else None, random_state=seed).fit(
            by_column, y
        )
