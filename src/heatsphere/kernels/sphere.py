"""The two maps from feature space to the unit sphere."""

from typing import Any

import numpy as np
from scipy import sparse

from heatsphere.errors import InputError, listing
from heatsphere.kernels.matrices import Matrix, as_matrix, has_image, rows_where, squared_norms, stored


def default_mapping(X: Matrix) -> str:
    return "l2" if (stored(X) < 0).any() else "sqrt"


def to_sphere(X: Any, mapping: str = "sqrt") -> Matrix:
    """Map each row to a unit vector.

    `"sqrt"` gives sqrt(x / sum(x)) and needs x >= 0; `"l2"` gives x / |x|. A row of zeros is an error.

    >>> to_sphere([[9, 16]], "sqrt")
    array([[0.6, 0.8]])
    """
    X = as_matrix(X)
    if (empty := np.flatnonzero(~has_image(X))).size:
        raise InputError(f"rows {listing(empty)} are all zero and have no image on the sphere; drop them")
    return project(X, mapping)


def project(X: Matrix, mapping: str) -> Matrix:
    """`to_sphere` for a validated matrix. Rows of zeros stay zero."""
    if mapping not in ("sqrt", "l2"):
        raise InputError(f"mapping must be 'sqrt' or 'l2', not {mapping!r}")
    if mapping == "sqrt" and (negative := rows_where(X, stored(X) < 0)).size:
        raise InputError(f"Negative values in data, in rows {listing(negative)}: use mapping='l2', not 'sqrt'")
    points = X.copy()
    if mapping == "sqrt":
        np.sqrt(stored(points), out=stored(points))
    # Scaling by the largest entry first keeps the squares from overflowing or vanishing.
    largest = abs(points).max(axis=1)
    _divide_rows(points, largest.toarray().ravel() if sparse.issparse(largest) else largest)
    _divide_rows(points, np.sqrt(squared_norms(points)))
    return points


def _divide_rows(X: Matrix, divisors: np.ndarray) -> None:
    divisors = np.where(divisors > 0, divisors, 1)
    if sparse.issparse(X):
        X.data /= np.repeat(divisors, np.diff(X.indptr))
    else:
        X /= divisors[:, None]
