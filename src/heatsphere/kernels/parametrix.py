"""The terms of the parametrix expansion on S^d, at geodesic distance r in [0, pi)."""

import math

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy.special import zeta

# With r cot r = 1 - r^2/3 + r^4 q(r), the poles of u1 and u2 at r = 0 cancel on paper instead of in doubles.
_Q_SERIES = Polynomial([-2 * zeta(2 * k) / math.pi ** (2 * k) for k in range(2, 22)])


def u0(r: ArrayLike, d: int) -> np.ndarray:
    return np.sinc(np.asarray(r) / np.pi) ** (-(d - 1) / 2)


def u1(r: ArrayLike, d: int) -> np.ndarray:
    _, p = _remainders(r)
    return u0(r, d) * (d - 1) / 4 * (d - 1 + (d - 3) * p)


def u2(r: ArrayLike, d: int) -> np.ndarray:
    """The solution of the paper's recursion. The formula that the paper prints is not one."""
    q, p = _remainders(r)
    bracket = (
        (d - 1) ** 3
        + 2 * (d - 1) ** 2 * (d - 3) * p
        + (d - 3) * (d - 5) * (8 * q + (d + 1) * p**2)  # (r / sin r)^2 = r^2 + (r cot r)^2
    )
    return u0(r, d) * (d - 1) / 32 * bracket


def expansion_of_order(order: int, r: ArrayLike, d: int, t: float) -> np.ndarray:
    """exp(-r^2 / 4t) (u0 + u1 t + ...), scaled to 1 at r = 0 like the exact kernel."""

    def series(at: ArrayLike) -> np.ndarray:
        return np.sum([term(at, d) * t**k for k, term in enumerate((u0, u1, u2)[: order + 1])], axis=0)

    return np.exp(-np.square(r) / (4 * t)) * series(r) / series(0.0)


def _remainders(r: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """q, and p = (r cot r - 1) / r^2."""
    r = np.asarray(r, dtype=np.float64)
    far = np.maximum(r, 1.0)
    q = np.where(r < 1, _Q_SERIES(r**2), (far / np.tan(far) - 1 + far**2 / 3) / far**4)
    return q, r**2 * q - 1 / 3
