"""The table of methods. Config validation, help text, the experiment and the reports all read it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from heatsphere.kernels import widths
from heatsphere.kernels.pairwise import parametrix_of
from heatsphere.kernels.series import diffusion_time, heat_in_place
from heatsphere.models import recipes
from heatsphere.models.grams import Kernel, Space


@dataclass(frozen=True)
class Parameter:
    label: str
    automatic: Callable[[int], Sequence[float]]  # the grid for this many features
    least: float | None = None  # the lowest value allowed; None asks for positive values


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    family: str
    kernel: Kernel
    recipe: Callable[[recipes.Choice], str]  # the scikit-learn model that it stands for
    parameter: Parameter | None = None


def _exact(cosines: np.ndarray, t_star: float, space: Space) -> np.ndarray:
    return heat_in_place(cosines.copy(), space.n, diffusion_time(space.n, t_star))


def _spherical_gaussian(cosines: np.ndarray, t_star: float, space: Space) -> np.ndarray:
    return np.exp(space.n ** (1 - t_star) * np.minimum(cosines - 1, 0))


_ENTRIES = [
    Method("lin", "linear", "flat", Kernel(lambda inner, _, space: inner / space.median_norm), recipes.linear),
    Method(
        "rbf",
        "Gaussian",
        "flat",
        Kernel(lambda d2, gamma, space: np.exp(d2 * (-gamma / space.median_distance)), on_distances=True),
        recipes.gaussian,
        Parameter("γ × median squared distance", lambda n: [4.0**k for k in range(-5, 2)]),
    ),
    Method("cos", "cosine", "sphere", Kernel(lambda cosines, _, space: cosines), recipes.cosine),
    Method(
        "prx",
        "parametrix",
        "sphere",
        Kernel(lambda cosines, t, space: parametrix_of(cosines, t), definite=False),
        recipes.parametrix,
        Parameter("t", lambda n: [2.0**k for k in range(-4, 3)]),
    ),
    Method("ext", "exact heat", "sphere", Kernel(_exact), recipes.exact, Parameter("t*", widths.t_star_grid)),
    Method(
        "srbf",
        "Gaussian on the sphere",
        "sphere",
        Kernel(_spherical_gaussian),
        recipes.spherical_gaussian,
        Parameter("t*", widths.gaussian_t_star_grid, least=-20),
    ),
]
METHODS = {method.name: method for method in _ENTRIES}
