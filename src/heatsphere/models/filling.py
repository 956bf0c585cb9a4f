"""Missing cells, marked by NaN, are filled with the training samples' medians."""

import warnings

import numpy as np
from scipy import sparse

from heatsphere.kernels.matrices import Matrix, dense, stored


def has_gaps(X: Matrix) -> bool:
    return bool(np.isnan(stored(X)).any())


def medians_of(X: Matrix) -> np.ndarray:
    """Zero for a feature that is missing in every sample."""
    medians, columns = np.zeros(X.shape[1]), np.arange(X.shape[1])
    if sparse.issparse(X):  # a column that is mostly zeros need not be made dense to learn its median
        columns = np.flatnonzero(2 * np.bincount(X.indices) >= X.shape[0])
    if columns.size:
        with warnings.catch_warnings(action="ignore"):
            medians[columns] = np.nan_to_num(np.nanmedian(dense(X[:, columns]), axis=0))
    return medians


def fill_gaps(X: Matrix, medians: np.ndarray) -> Matrix:
    if not has_gaps(X):
        return X
    X = dense(X)
    return np.where(np.isnan(X), medians, X)
