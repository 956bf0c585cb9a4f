"""Points with the inner products that all their kernels share, and the Gram matrices made from them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from heatsphere.compute.matrices import Matrix, squared_norms
from heatsphere.compute.threads import in_threads, one_blas_thread
from heatsphere.compute.tiles import batch_slices, fill_by_tiles, inner_products

SMALL_TILE = 160  # so that a formula's temporaries stay in the second-level cache


@dataclass(frozen=True)
class Kernel:
    """A formula for the entries of a Gram matrix, from inner products, the parameter, the dimension and the scale."""

    formula: Callable[[np.ndarray, float, int, float], np.ndarray]
    on_distances: bool = False  # the formula takes squared distances in place of inner products
    scaled: bool = False  # by the points' median squared distance, or else by their median squared norm
    definite: bool = True  # by a theorem, so that the SVM's problem is convex

    def cache(self, points: Matrix, threads: int, others: Matrix | None = None, centred: bool = False) -> Any:
        """Return what makes the Gram matrices between these points and the others, or among the points themselves."""
        return GramCache(points, threads, others, centred)


class GramCache:
    """Holds the inner products between points (rows) and others (columns), and makes Gram matrices from them.

    Without `others`, the columns are the points too. With `centred`, the products are those that the rows would have
    with their means subtracted.
    """

    def __init__(self, points: Matrix, threads: int, others: Matrix | None = None, centred: bool = False) -> None:
        self.threads = threads
        self.n = points.shape[1]
        self.symmetric = others is None
        self.inner = inner_products(points, others, threads)
        if centred:
            self._centre(points, points if others is None else others)
        if others is None:
            self.norms = self.column_norms = self.inner.diagonal().copy()
        else:
            self.norms, self.column_norms = _norms(points, centred), _norms(others, centred)

    def scale(self, kernel: Kernel) -> float:
        """Return what the kernel divides its inner products or squared distances by, or NaN if it is not scaled."""
        if not kernel.scaled:
            return np.nan
        return self._median_distance if kernel.on_distances else float(np.median(self.norms))

    def gram(self, kernel: Kernel, param: float, scale: float, out: np.ndarray | None = None) -> np.ndarray:
        """Return the kernel's matrix at this value of its parameter, written into `out` if that is given."""
        tile = partial(self._values, kernel, param, scale)
        out = np.empty_like(self.inner) if out is None else out
        threads = self.threads if out.size > 500**2 else 1  # starting them would take longer than the work
        return fill_by_tiles(out, tile, symmetric=self.symmetric, threads=threads, size=SMALL_TILE)

    def fill_rows(self, kernel: Kernel, param: float, scale: float, out: np.ndarray, rows: np.ndarray) -> None:
        """Write only these rows of the kernel's matrix into `out`."""

        def write(batch: slice) -> None:
            out[rows[batch]] = self._values(kernel, param, scale, rows[batch], slice(None))

        in_threads(write, batch_slices(len(rows), math.ceil(SMALL_TILE**2 / out.shape[1])), self.threads)

    def _values(self, kernel: Kernel, param: float, scale: float, rows: Any, columns: slice) -> np.ndarray:
        values = self.inner[rows, columns]
        if kernel.on_distances:
            values = np.maximum(self.norms[rows, None] + self.column_norms[columns] - 2 * values, 0)
        return kernel.formula(values, param, self.n, scale)

    @cached_property
    def _median_distance(self) -> float:
        """Return the median squared distance between distinct points, over at most 2,000 evenly spaced ones."""
        some = slice(None, None, math.ceil(len(self.norms) / 2000))
        norms = self.norms[some]
        distances = norms[:, None] + norms - 2 * self.inner[some, some]
        distinct = distances[distances > 1e-14 * norms]
        return float(np.median(distinct)) if distinct.size else 1.0

    def _centre(self, points: Matrix, others: Matrix) -> None:
        column_totals = others.sum(axis=1)
        for row, total in zip(self.inner, points.sum(axis=1), strict=True):
            row -= total * column_totals / self.n


def _norms(points: Matrix, centred: bool) -> np.ndarray:
    norms = squared_norms(points)
    return norms - points.sum(axis=1) ** 2 / points.shape[1] if centred else norms


def is_indefinite(gram: np.ndarray) -> bool:
    """Tell whether an eigenvalue lies below -1e-6 times the largest entry. The matrix may be overwritten.

    The test is cubic in time, so it looks at 4,000 evenly spaced samples at most.
    """
    step = math.ceil(len(gram) / 4000)
    part = np.ascontiguousarray(gram[::step, ::step])
    return not is_definite(part, added=1e-6 * max(part.max(), -part.min()))


def is_definite(matrix: np.ndarray, added: float) -> bool:
    """Tell whether a symmetric matrix is positive definite once this is added to its diagonal. It is overwritten."""
    from scipy.linalg.lapack import dpotrf

    matrix.flat[:: len(matrix) + 1] += added
    with one_blas_thread():  # OpenBLAS's threaded Cholesky can crash on large matrices
        return dpotrf(matrix.T, overwrite_a=True, clean=False)[1] == 0
