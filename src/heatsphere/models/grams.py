"""Points with the inner products that all their kernels share, and the Gram matrices made from them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from heatsphere.kernels.matrices import Matrix, squared_norms
from heatsphere.kernels.tiles import fill, inner_products, one_blas_thread


@dataclass(frozen=True)
class Kernel:
    """A formula for the entries of a Gram matrix."""

    formula: Callable[[np.ndarray, float, "Space"], np.ndarray]  # of inner products, the parameter, the space
    on_distances: bool = False  # the formula takes squared distances instead
    definite: bool = True  # positive semi-definite by a theorem


class Space:
    def __init__(self, points: Matrix, threads: int) -> None:
        self.points, self.threads, self.n = points, threads, points.shape[1]
        self.inner = inner_products(points, None, threads)
        self.norms = self.inner.diagonal().copy()

    @cached_property
    def median_norm(self) -> float:
        return float(np.median(self.norms))

    @cached_property
    def median_distance(self) -> float:
        """The median squared distance between distinct points, over at most 2,000 evenly spaced ones."""
        some = slice(None, None, math.ceil(len(self.norms) / 2000))
        norms = self.norms[some]
        distances = norms[:, None] + norms - 2 * self.inner[some, some]
        distinct = distances[distances > 1e-14 * norms]
        return float(np.median(distinct)) if distinct.size else 1.0

    def gram(self, kernel: Kernel, param: float, out: np.ndarray | None = None) -> np.ndarray:
        out = np.empty_like(self.inner) if out is None else out
        return self._apply(kernel, param, self.inner, self.norms, out)

    def cross_grams(self, others: Matrix) -> Callable[[Kernel, float], np.ndarray]:
        """The same kernels, between these points (rows) and others (columns)."""
        inner = inner_products(self.points, others, self.threads)
        return partial(self._apply, inner=inner, norms=squared_norms(others), out=np.empty_like(inner))

    def _apply(self, kernel: Kernel, param: float, inner: np.ndarray, norms: np.ndarray, out: np.ndarray) -> np.ndarray:
        def tile(rows: slice, columns: slice) -> np.ndarray:
            values = inner[rows, columns]
            if kernel.on_distances:
                values = np.maximum(self.norms[rows, None] + norms[columns] - 2 * values, 0)
            return kernel.formula(values, param, self)

        return fill(out, tile, symmetric=inner is self.inner, threads=self.threads)


def is_indefinite(gram: np.ndarray) -> bool:
    """Whether an eigenvalue lies below -1e-6, for a matrix with unit diagonal, which may be overwritten.

    The test is cubic in time, so it looks at 4,000 evenly spaced samples at most.
    """
    from scipy.linalg.lapack import dpotrf

    step = math.ceil(len(gram) / 4000)
    part = np.ascontiguousarray(gram[::step, ::step])
    part.flat[:: len(part) + 1] += 1e-6
    with one_blas_thread():  # OpenBLAS's threaded Cholesky can crash on large matrices
        return dpotrf(part.T, overwrite_a=True, clean=False)[1] != 0
