"""Kernel ridge regression with an intercept, at many penalties, by Lanczos's method.

The coefficients a sum to zero, and solve (P K P + alpha I) a = P y, where P subtracts a vector's mean. The Krylov
space of that system is the same for every alpha. So one orthonormal basis of it, in which P K P is tridiagonal, serves
all the penalties. K need not be definite, and adding f(x) + f(z) to the kernel changes no prediction.

Most of the time goes to reading the Gram matrix. So several training sets take their steps together, each in one lane
of the processor's vectors, with zeros for the samples that it lacks.

A solution depends on neither the other training sets nor the other penalties, since each penalty uses only as much of
the basis as it needs. No sum goes through BLAS, so it does not depend on the number of threads either.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgtsv

from heatsphere.compute.jit import compiled
from heatsphere.compute.threads import in_threads
from heatsphere.compute.tiles import batch_slices
from heatsphere.compute.vectors import CACHE_LINE, LANES, load, store, use_widest_vectors, zeros

TOLERANCE = 1e-3  # on the length of the residual, as a share of the length of P y
FEW_SAMPLES = 1500  # in the Gram matrix; with fewer, steps are cheap and the tolerance is finer
FINE_TOLERANCE, FINE_STEPS = 1e-4, 300  # it is finer still for a solution that takes fewer steps than this
PANEL = 4  # rows of the Gram matrix that are multiplied together
ROWS_PER_PART, MOST_PARTS = 1000, 8  # a product is added up from parts, which threads can share
FIRST_BASIS_ROWS = 64


class Solution(NamedTuple):
    """The model at each penalty. It predicts its intercept, plus its coefficients times the kernel values."""

    coefficients: np.ndarray  # [penalty, training sample]
    intercepts: np.ndarray
    steps: np.ndarray
    converged: np.ndarray
    predicted: np.ndarray  # [penalty, row of the Gram matrix]


class Solver:
    """Fits models on several training sets, each a list of rows of the Gram matrix and of `y`.

    It keeps their bases, so that smaller penalties later cost only the further steps that they need.
    """

    def __init__(
        self, gram: np.ndarray, y: np.ndarray, trains: Sequence[np.ndarray], max_iter: int, threads: int
    ) -> None:
        self.multiplier, self.y, self.trains, self.max_iter = _Multiplier(gram, threads), y, trains, max_iter
        self.kept: dict[int, list[_Basis]] = {}  # by the first training set of their batch

    def solve(self, alphas: np.ndarray) -> list[Solution]:
        """Return each training set's models at these penalties."""
        solutions = []
        for batch in batch_slices(len(self.trains), LANES):
            bases = self.kept.pop(batch.start, None)
            bases = bases or [_Basis(train, self.y, self.max_iter) for train in self.trains[batch]]
            self._grow(bases, alphas)
            solutions += self._solutions(bases)
            n_bytes = sum(basis.rows.nbytes for each in (bases, *self.kept.values()) for basis in each)
            if batch.start == 0 or n_bytes <= self.multiplier.gram.nbytes:  # the others will start again
                self.kept[batch.start] = bases
        return solutions

    def _grow(self, bases: list["_Basis"], alphas: np.ndarray) -> None:
        for basis in bases:
            basis.set_penalties(alphas)
        while growing := [basis for basis in bases if basis.is_growing]:
            products = self.multiplier.multiply([basis.train for basis in growing], [basis.latest for basis in growing])
            pairs = zip(growing, products, strict=True)
            in_threads(lambda pair: pair[0].extend(pair[1]), pairs, self.multiplier.threads)

    def _solutions(self, bases: list["_Basis"]) -> list[Solution]:
        trains, coefficients = [basis.train for basis in bases], [basis.coefficients() for basis in bases]
        products = [self.multiplier.multiply(trains, vectors) for vectors in zip(*coefficients, strict=True)]
        return list(map(_Basis.solution, bases, coefficients, np.stack(products, axis=1)))


def solve_one(gram: np.ndarray, y: np.ndarray, train: np.ndarray, alphas: np.ndarray, max_iter: int) -> Solution:
    """Fit one training set. With no others to share its passes, a copy of its block is several times quicker."""
    block, basis, product = gram[train].take(train, axis=1), _Basis(train, y, max_iter), np.empty(len(y))
    basis.set_penalties(alphas)
    while basis.is_growing:
        product[train] = _symmetric_product(block, basis.latest)
        basis.extend(product)
    coefficients = basis.coefficients()
    return basis.solution(coefficients, weighted_sums(coefficients, gram, train, np.arange(len(y))))


def weighted_sums(weights: np.ndarray, matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return `weights @ matrix[rows][:, columns]`, without a copy of that block."""
    sums = np.zeros((len(weights), len(columns)))
    _add_weighted_rows(np.ascontiguousarray(weights), matrix, rows.astype(np.uint64), columns.astype(np.uint64), sums)
    return sums


class _Multiplier:
    """Multiplies up to LANES sets of columns of a symmetric matrix, each by its own vector, in one pass over it."""

    def __init__(self, gram: np.ndarray, threads: int) -> None:
        self.gram = gram
        n_parts = int(np.clip(len(gram) // ROWS_PER_PART, 1, MOST_PARTS))
        self.threads = min(threads, n_parts)
        # Rows that straddle no more cache lines than they must load sooner.
        shape = (1 + n_parts, len(gram) + PANEL, LANES)
        spare = np.empty(math.prod(shape) + CACHE_LINE)
        skip = -spare.ctypes.data % CACHE_LINE // spare.itemsize
        self.lanes, *self.parts = spare[skip : skip + math.prod(shape)].reshape(shape)

    def multiply(self, column_sets: Sequence[np.ndarray], vectors: Sequence[np.ndarray]) -> np.ndarray:
        """Return `gram[:, columns] @ vector` as a row for each set of columns and its vector."""
        self.lanes.fill(0)
        for lane, columns, vector in zip(self.lanes.T, column_sets, vectors, strict=False):
            lane[columns] = vector
        in_threads(self._multiply_part, range(len(self.parts)), self.threads)
        return sum(self.parts[1:], start=self.parts[0])[: len(self.gram), : len(vectors)].T.copy()

    def _multiply_part(self, part: int) -> None:
        _multiply_panels(self.gram, self.lanes, part, len(self.parts), self.parts[part])


class _Basis:
    """The Krylov basis of one training set, which grows until every penalty's residual is within the tolerance.

    Its first row is constant. Keeping the other rows at right angles to that one applies P.
    """

    def __init__(self, train: np.ndarray, y: np.ndarray, max_iter: int) -> None:
        self.has_cheap_steps, y = len(y) < FEW_SAMPLES, y[train]
        self.train, self.mean = train, y.mean()
        self.rows = np.empty((FIRST_BASIS_ROWS, len(y)))
        self.rows[0], self.rows[1] = len(y) ** -0.5, y - self.mean
        self.length = _orthonormalise(self.rows, 1)[1]
        self.diagonal: list[float] = []  # of the tridiagonal matrix
        self.off_diagonal = [0.0]  # with one entry before its first, and one after its last
        self.most_steps = min(max_iter, len(y))

    def set_penalties(self, alphas: np.ndarray) -> None:
        """Choose the penalties to solve for, and take them through the steps that the basis has made so far."""
        self.alphas, self.pivots, self.steps = alphas, np.ones(len(alphas)), np.zeros(len(alphas), np.int64)
        self.residuals = np.ones(len(alphas))  # relative to the length
        self.solved = np.full(len(alphas), self.length == 0)
        self.is_growing = self.length > 0
        for step in range(len(self.diagonal)):
            self._advance(step)

    @property
    def latest(self) -> np.ndarray:
        """The row that is to be multiplied by the kernel next."""
        return self.rows[len(self.diagonal) + 1]

    def extend(self, product: np.ndarray) -> None:
        """Take one step, given the kernel times the latest row."""
        row = len(self.diagonal) + 2
        if row == len(self.rows):
            full, self.rows = self.rows, np.empty((2 * row, len(self.train)))
            self.rows[:row] = full
        self.rows[row] = product[self.train]
        entry, after = _orthonormalise(self.rows, row)
        self.diagonal.append(entry)
        self.off_diagonal.append(after)
        self._advance(len(self.diagonal) - 1)

    def _advance(self, step: int) -> None:
        """Update each unsolved penalty's residual for this row of the tridiagonal matrix."""
        tolerance = FINE_TOLERANCE * min(1, (step + 1) / FINE_STEPS) ** 2 if self.has_cheap_steps else TOLERANCE
        row = (self.diagonal[step], self.off_diagonal[step], self.off_diagonal[step + 1])
        state = (self.pivots, self.residuals, self.steps, self.solved)
        all_solved = _advance_penalties(self.alphas, *row, tolerance, *state)
        self.is_growing = not all_solved and step + 1 < self.most_steps

    def coefficients(self) -> np.ndarray:
        """Return the models' coefficients, as [penalty, training sample]."""
        diagonal, off_diagonal = np.array(self.diagonal), np.array(self.off_diagonal[1:])
        weights = np.zeros((len(self.alphas), len(diagonal)))
        for row, alpha, steps in zip(weights, self.alphas, self.steps, strict=True):
            if steps:
                row[:steps] = self.length * _first_column_of_inverse(diagonal[:steps] + alpha, off_diagonal)
        return weighted_sums(weights, self.rows, 1 + np.arange(len(diagonal)), np.arange(len(self.train)))

    def solution(self, coefficients: np.ndarray, sums: np.ndarray) -> Solution:
        """Return the models, given their coefficients and the products of those with the Gram matrix."""
        intercepts = self.mean - np.array([row[self.train].mean() for row in sums])
        return Solution(coefficients, intercepts, self.steps, self.solved, sums + intercepts[:, None])


def _first_column_of_inverse(diagonal: np.ndarray, off_diagonal: np.ndarray) -> np.ndarray:
    """Solve a symmetric tridiagonal system for the first unit vector, with pivoting, since it may be indefinite."""
    unit = np.zeros(len(diagonal))
    unit[0] = 1
    beside = off_diagonal[: max(1, len(diagonal) - 1)]  # SciPy asks for one entry even where there is none
    return dgtsv(beside, diagonal, beside, unit)[3]


@compiled
def _advance_penalties(
    alphas: np.ndarray,
    diagonal: float,
    before: float,
    after: float,
    tolerance: float,
    pivots: np.ndarray,
    residuals: np.ndarray,
    steps: np.ndarray,
    solved: np.ndarray,
) -> bool:
    """Take each unsolved penalty through one more row of the tridiagonal matrix, and tell whether all are solved.

    The pivots of that elimination give the length of the residual, without the solution itself.
    """
    all_solved = True
    for k in range(alphas.size):
        if not solved[k]:
            pivot = diagonal + alphas[k] - before * before / pivots[k]
            pivots[k] = pivot if pivot else 1e-100  # an indefinite matrix can give zero, which the next row undoes
            residuals[k] *= after / abs(pivots[k])
            steps[k] += 1
            solved[k] = residuals[k] <= tolerance
            all_solved &= solved[k]
    return all_solved


@compiled
def _multiply_panels(gram: np.ndarray, vectors: np.ndarray, first: int, step: int, products: np.ndarray) -> None:
    """Write to `products` what every `step`-th panel of the lower triangle, and its mirror, adds to gram @ vectors.

    `vectors` has rows of zeros past the last sample, so the last panel can be filled up with any row.
    """
    use_widest_vectors()
    products.fill(0)
    last = len(gram) - 1
    for top in range(first * PANEL, len(gram), step * PANEL):
        a, b, c, d = gram[top], gram[min(top + 1, last)], gram[min(top + 2, last)], gram[min(top + 3, last)]
        at_a, at_b = load(vectors, top, 0), load(vectors, top + 1, 0)
        at_c, at_d = load(vectors, top + 2, 0), load(vectors, top + 3, 0)
        sum_a = sum_b = sum_c = sum_d = zeros(np.float64)
        for j in range(min(top + PANEL, len(gram))):
            at_j, a_j, b_j, c_j, d_j = load(vectors, j, 0), a[j], b[j], c[j], d[j]
            sum_a, sum_b, sum_c, sum_d = sum_a + a_j * at_j, sum_b + b_j * at_j, sum_c + c_j * at_j, sum_d + d_j * at_j
            store(products, j, 0, load(products, j, 0) + a_j * at_a + b_j * at_b + c_j * at_c + d_j * at_d)
        for k, sums in enumerate((sum_a, sum_b, sum_c, sum_d)):
            store(products, top + k, 0, sums)  # this undoes the mirror of the square on the diagonal


@compiled
def _symmetric_product(gram: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Return gram @ vector, reading only the lower triangle."""
    use_widest_vectors()
    product = np.zeros(len(vector))
    for i in range(len(vector)):
        row, at_i, total = gram[i], vector[i], 0.0
        for j in range(i):
            total += row[j] * vector[j]
            product[j] += row[j] * at_i
        product[i] = total + row[i] * at_i
    return product


@compiled
def _orthonormalise(basis: np.ndarray, row: int) -> tuple[float, float]:
    """Make a row orthonormal to the earlier ones. Return its part along the one before, and the length that was left.

    Only the first row and the latest two have a large part in it. They go first, and the pass over all the rows then
    removes what rounding has left, which would otherwise cost an ill-conditioned system more steps.
    """
    use_widest_vectors()
    vector, along_latest = basis[row], 0.0
    for turn in range(-3, row):
        number = (0, max(row - 2, 0), row - 1)[turn + 3] if turn < 0 else turn
        earlier, part = basis[number], 0.0
        for j in range(vector.size):
            part += earlier[j] * vector[j]
        for j in range(vector.size):
            vector[j] -= part * earlier[j]
        if number == row - 1:
            along_latest += part
    squares = 0.0
    for j in range(vector.size):
        squares += vector[j] * vector[j]
    length = np.sqrt(squares)
    if length:
        for j in range(vector.size):
            vector[j] /= length
    return along_latest, length


@compiled
def _add_weighted_rows(
    weights: np.ndarray, matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray, sums: np.ndarray
) -> None:
    """Add `weights @ matrix[rows][:, columns]` to `sums`, a row of the matrix at a time."""
    use_widest_vectors()
    values = np.empty(columns.size)
    for i in range(rows.size):
        source = matrix[rows[i]]
        for j in range(columns.size):
            values[j] = source[columns[j]]
        for k in range(len(weights)):
            weight, total = weights[k, i], sums[k]
            for j in range(columns.size):
                total[j] += weight * values[j]
