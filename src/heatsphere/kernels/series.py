"""The exact heat kernel as a function of the angle. docs/mathematics.md derives the method."""

import math
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from heatsphere.errors import InputError
from heatsphere.kernels.sums import chebyshev_sum, gegenbauer_sum

MAX_TERMS = 1_000_000
LOG_CUT = -50.0  # the series ends where a weight has fallen to e^-50 of the largest
NEGLIGIBLE = 1e-15
NODES = 96


def heat_kernel(cos_theta: ArrayLike, n: int, t: float) -> Any:
    """The heat kernel on the unit sphere in R^n at time t, scaled to 1 at cos_theta = 1.

    K = sum_l d_l exp(-l(l+n-2)t) P_l(cos_theta) / (the same at 1), where d_l counts the harmonics of
    degree l and P_l is the Gegenbauer polynomial with P_l(1) = 1. The absolute error is under 1e-12,
    and values under about 1e-15 come out as 0. For those, use `log_heat_kernel`.

    Parameters
    ----------
    cos_theta : array_like
        Cosines of the angle between two points, in [-1, 1].
    n : int
        The number of coordinates, 2 or more. The sphere is S^(n-1).
    t : float
        The time of the diffusion du/dt = Laplacian u. The paper's choice is log(n) / n.

    Returns
    -------
    float or ndarray
        The kernel, in [0, 1] and in the shape of `cos_theta`.

    Raises
    ------
    ValueError
        If an argument is NaN or out of range, or t is so small that the series needs over a million terms.
        The message then gives the limit.

    See Also
    --------
    exact_kernel : The same kernel between the rows of two tables.
    log_heat_kernel : Its logarithm, which is accurate in the tails too.

    Examples
    --------
    >>> heat_kernel([1, 0, -1], n=3, t=0.5).round(4)
    array([1.    , 0.3694, 0.0541])
    """
    return heat_in_place(checked_cosines(cos_theta), n, t)[()]


def checked_cosines(cos_theta: ArrayLike) -> np.ndarray:
    """A C-contiguous copy, in [-1, 1]."""
    values = np.array(cos_theta, dtype=np.float64, order="C")
    # The slack admits cosines that were rounded in single precision.
    if values.size and not (values.min() >= -1 - 1e-5 and values.max() <= 1 + 1e-5):
        raise InputError("cos_theta must lie in [-1, 1] and hold no NaN")
    return np.clip(values, -1, 1, out=values)


def heat_in_place(cosines: np.ndarray, n: int, t: float) -> np.ndarray:
    """`heat_kernel`, written over a C-contiguous array of trusted cosines."""
    chebyshev_sum(cosines.reshape(-1), *expansion(dimension(n), positive("t", t)))
    return cosines


def diffusion_time(n: int, t_star: float) -> float:
    return positive("t_star", t_star) * math.log(dimension(n)) / n


def positive(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive, finite number, not {value!r}")
    return float(value)


def dimension(n: Any) -> int:
    if not positive("n", n).is_integer() or n < 2:
        raise InputError(f"the sphere needs a whole number of features, 2 or more; got n_features = {n}")
    return int(n)


@lru_cache(maxsize=512)
def expansion(n: int, t: float) -> tuple[np.ndarray, float]:
    """Chebyshev coefficients of K in the gap 1 - cos(theta), and the gap past which K is negligible.

    The series can have 10^5 terms. Between 1 and 1e-15 the kernel needs some 40 Chebyshev terms at most,
    so the series is summed at the nodes only.
    """
    weight = weights(n, t)
    reach = min(2.0, 8 / max(sharpness(n, t), 1))
    while reach < 2 and gegenbauer_sum(weight, float(n), reach) > NEGLIGIBLE:
        reach = min(2.0, reach * 1.2)
    odd = 2 * np.arange(NODES) + 1
    gaps = reach * np.cos(odd * np.pi / (4 * NODES)) ** 2
    values = np.array([gegenbauer_sum(weight, float(n), gap) for gap in gaps])
    phases = np.outer(np.arange(NODES), odd) % (4 * NODES)  # reduced while still exact
    coefficients = (np.cos(phases * np.pi / (2 * NODES)) * values).sum(axis=1) * 2 / NODES
    coefficients[0] /= 2
    noise = np.abs(coefficients[-NODES // 3 :]).max()
    if noise > 2e-14:
        raise InputError(f"the heat kernel cannot be summed to 1e-12 at n = {n}, t = {t:g}; use a larger t")
    degree = np.flatnonzero(np.abs(coefficients) > max(NEGLIGIBLE, 2 * noise))[-1]
    return coefficients[: 4 * math.ceil(degree / 4) + 1].copy(), reach


@lru_cache(maxsize=4)
def weights(n: int, t: float) -> np.ndarray:
    """The weights d_l exp(-l(l+n-2)t), scaled to sum to 1 and cut where the tail is negligible."""
    if not _summable(n, t, MAX_TERMS):
        limit = _smallest_time(n)
        raise InputError(
            f"t = {t:g} is too small at n = {n}: the series needs over {MAX_TERMS:,} terms. "
            f"The limit is t >= {limit:.3g} (t* >= {limit * n / math.log(n):.3g})."
        )
    terms = 16
    while terms < MAX_TERMS and not _summable(n, t, terms):
        terms *= 2
    ratios = _log_ratio(np.arange(terms, dtype=np.float64), n, t)
    peak = np.count_nonzero(ratios > 0)
    # Summing outward from the peak keeps rounding small where the weights matter.
    logs = np.concatenate([-np.cumsum(ratios[:peak][::-1])[::-1], [0.0], np.cumsum(ratios[peak:])])
    weight = np.exp(logs[: np.flatnonzero(logs > LOG_CUT)[-1] + 1])
    return weight / weight.sum()


def sharpness(n: int, t: float) -> float:
    """dK / d(cos theta) at theta = 0. Near there, K is about exp(sharpness * (cos theta - 1))."""
    weight = weights(n, t)
    degree = np.arange(weight.size, dtype=np.float64)
    return float((weight * degree * (degree + n - 2)).sum() / (n - 1))


def log_self_similarity(n: int, t: float) -> float:
    """log of G(1; t) times the sphere's area: how far heat at the source exceeds the uniform level."""
    weight = weights(n, t)
    peak = int(weight.argmax())
    return _log_weight(peak, n, t) - math.log(weight[peak])


def _log_ratio(degree: Any, n: int, t: float) -> Any:
    """log(weight[l + 1] / weight[l]), which falls as l grows."""
    shrink = np.where(degree == 0, 1.0, (degree + n - 2) / np.maximum(2 * degree + n - 2, 1))
    return np.log((2 * degree + n) / (degree + 1) * shrink) - (2 * degree + n - 1) * min(t, 1e3)


def _log_weight(degree: int, n: int, t: float) -> float:
    if degree == 0:
        return 0.0
    harmonics = math.log(2 * degree + n - 2) + gammaln(degree + n - 2) - gammaln(degree + 1) - gammaln(n - 1)
    return float(harmonics) - degree * (degree + n - 2) * t


def _summable(n: int, t: float, terms: int) -> bool:
    """Whether the weights have peaked, and fallen past the cut, by this degree."""
    peak, high = 0, terms
    while peak < high:
        middle = (peak + high) // 2
        if _log_ratio(middle, n, t) > 0:
            peak = middle + 1
        else:
            high = middle
    return _log_weight(terms, n, t) - _log_weight(peak, n, t) < LOG_CUT


def _smallest_time(n: int) -> float:
    low, high = 1e-30, 10.0
    while high > low * 1.001:
        middle = math.sqrt(low * high)
        if _summable(n, middle, MAX_TERMS):
            high = middle
        else:
            low = middle
    return high * 1.01  # still valid when rounded to three digits
