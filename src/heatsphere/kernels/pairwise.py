"""The spherical kernels, in scikit-learn's form `kernel(X, Y=None, ...)`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from heatsphere.errors import InputError
from heatsphere.kernels.matrices import Matrix
from heatsphere.kernels.series import diffusion_time, heat_in_place, positive
from heatsphere.kernels.sphere import to_sphere
from heatsphere.kernels.tiles import available_threads, inner_products


def exact_kernel(
    X: Any, Y: Any = None, *, t_star: float = 1.0, t: float | None = None, mapping: str = "sqrt"
) -> np.ndarray:
    """The exact heat kernel between the rows of X and of Y, mapped to the sphere.

    With n features, the diffusion time is t_star * log(n) / n, unless `t` gives it directly.

    >>> exact_kernel([[1, 0, 0], [0, 2, 0]], t=0.5).round(4)
    array([[1.    , 0.3694],
           [0.3694, 1.    ]])
    """
    points, others = _map_both(X, Y, mapping)
    n = points.shape[1]
    time = diffusion_time(n, t_star) if t is None else t
    heat_in_place(np.ones(1), n, time)  # refuse a bad t before the matrix is allocated
    return _gram(points, others, lambda cosines: heat_in_place(cosines, n, time))


def parametrix_kernel(X: Any, Y: Any = None, *, t: float = 1.0, mapping: str = "sqrt") -> np.ndarray:
    """exp(-theta^2 / 4t), where theta is the angle between mapped rows. It can be indefinite.

    >>> parametrix_kernel([[1, 0]], [[0, 1]]).round(4)
    array([[0.5396]])
    """
    time = positive("t", t)
    return _gram(*_map_both(X, Y, mapping), lambda cosines: parametrix_of(cosines, time))


def cosine_kernel(X: Any, Y: Any = None, *, mapping: str = "sqrt") -> np.ndarray:
    """cos(theta), where theta is the angle between mapped rows.

    >>> cosine_kernel([[9, 16]], [[1, 0]])
    array([[0.6]])
    """
    return _gram(*_map_both(X, Y, mapping), lambda cosines: cosines.clip(-1, 1))


def parametrix_of(cosines: np.ndarray, t: float) -> np.ndarray:
    return np.exp(np.arccos(cosines.clip(-1, 1)) ** 2 / (-4 * t))


def _map_both(X: Any, Y: Any, mapping: str) -> tuple[Matrix, Matrix | None]:
    points = to_sphere(X, mapping)
    if Y is None or Y is X:
        return points, None
    others = to_sphere(Y, mapping)
    if points.shape[1] != others.shape[1]:
        raise InputError(f"X has {points.shape[1]} features and Y has {others.shape[1]}")
    if hasattr(X, "columns") and hasattr(Y, "columns") and list(X.columns) != list(Y.columns):
        raise InputError("X and Y must have the same columns in the same order")
    return points, others


def _gram(points: Matrix, others: Matrix | None, of: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    gram = inner_products(points, others, available_threads(), of)
    if others is None:
        np.fill_diagonal(gram, 1.0)
    return gram
