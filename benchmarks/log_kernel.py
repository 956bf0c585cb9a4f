"""The log kernel: its set-up for a new (n, t), and a million cosines against `heat_kernel`, on one thread.

It exits with an error if a set-up takes a second, or if the cosines take over ten times as long.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from heatsphere import heat_kernel, log_heat_kernel, log_heat_kernel_gradient
from heatsphere.kernels.log_kernel import TABLE_FROM

LONGEST_SET_UP = 1.0
LARGEST_RATIO = 10.0


def seconds(function: Callable[..., Any], *arguments: Any, repeats: int = 1) -> float:
    """The least CPU time of one call."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        function(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def log_density(cosines: np.ndarray, n: int, t: float) -> np.ndarray:
    return log_heat_kernel(cosines, n, t, density=True)


def set_up(n: int, t: float) -> None:
    """The weights, the normalising constant and both tables."""
    log_density(np.zeros(TABLE_FROM), n, t)
    log_heat_kernel_gradient(np.zeros(TABLE_FROM), n, t)


def main() -> None:
    rng = np.random.default_rng(0)
    cosines = rng.uniform(-1, 1, 10**6)
    set_up(5, 0.01)  # compiles, or loads the compiled code
    cases = [(n, t) for n in (2, 3, 400, 10_000) for t in (1e-4, 1e-2, 1.0)] + [(3, 1e-6), (10**6, 1e-6)]
    missed = False
    print("n\tt\tset-up, ms\theat_kernel, ms\tlog / heat_kernel\tdensity / heat_kernel\tgradient / heat_kernel")
    for n, t in cases:
        first = seconds(set_up, n, t)
        plain = seconds(heat_kernel, cosines, n, t, repeats=7)
        functions = (log_heat_kernel, log_density, log_heat_kernel_gradient)
        ratios = [seconds(function, cosines, n, t, repeats=7) / plain for function in functions]
        print(n, f"{t:g}", *(f"{value:.1f}" for value in (1e3 * first, 1e3 * plain, *ratios)), sep="\t", flush=True)
        if first >= LONGEST_SET_UP or max(ratios) > LARGEST_RATIO:
            missed = True
    distinct = seconds(log_heat_kernel_gradient, cosines[:1000], 3, np.geomspace(1e-4, 1, 1000))
    print(f"1,000 cosines at n = 3, each with its own t from 1e-4 to 1: {distinct:.2f} s")
    if missed:
        sys.exit(f"a set-up took {LONGEST_SET_UP:g} s or more, or a ratio exceeds {LARGEST_RATIO:g}")


if __name__ == "__main__":
    main()
