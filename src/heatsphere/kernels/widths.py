"""Grids that give the spherical kernels the same widths, narrow to wide, in any dimension."""

import math

from heatsphere.kernels.series import diffusion_time, sharpness

SHARPNESS_GRID = (64.0, 16.0, 4.0, 2.0, 1.0, 0.25, 0.0625)


def t_star_grid(n: int) -> list[float]:
    """The t* at which the exact kernel has each sharpness in SHARPNESS_GRID, to four digits."""
    from scipy.optimize import brentq

    def excess(t_star: float, target: float) -> float:
        return sharpness(n, diffusion_time(n, t_star)) - target

    grid = []
    for target in SHARPNESS_GRID:
        low = 1.0
        while excess(low, target) < 0:
            low *= 0.7
        grid.append(float(f"{brentq(excess, low, 50, args=(target,)):.4g}"))
    return grid


def gaussian_t_star_grid(n: int) -> list[float]:
    """The same for exp(n^(1 - t*) (cos theta - 1))."""
    return [float(f"{1 - math.log(target) / math.log(n):.4g}") for target in SHARPNESS_GRID]


def parametrix_time_grid(n: int) -> list[float]:
    """The same for exp(-theta^2 / 4t), whose sharpness is 1 / 2t in any dimension."""
    return [1 / (2 * target) for target in SHARPNESS_GRID]
