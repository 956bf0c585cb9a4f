"""Kernel ridge regression with an intercept that is not penalised, and its trainer. The penalty alpha is 1 / C."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from heatsphere.compute.matrices import Matrix
from heatsphere.compute.threads import one_blas_thread
from heatsphere.models.methods.grams import is_definite
from heatsphere.models.methods.kernel_learner import Block, GramTrainer, KernelLearner
from heatsphere.models.methods.learner import Decisions, Method, Regressor

if TYPE_CHECKING:
    from heatsphere.models.lanczos import Solution, Solver

MARGIN = 2  # a penalty must be this many times the size of the most negative eigenvalue
IN_TURN_FROM = 1500  # samples; with fewer, the whole grid of C costs little


class RidgeTrainer(GramTrainer):
    """A trainer that fits all the penalties together, and all the training sets that it is told of."""

    bytes_per_entry = 32  # the inner products, the Gram matrix, and the solver's bases if it needs many steps

    def set_params(self, method: Method, param: float) -> None:
        self._solver: Solver | None = None
        self._prepared: dict[tuple[bytes, bytes], Solution] = {}
        super().set_params(method, param)

    @property
    def tries_Cs_in_turn(self) -> bool:
        return len(self.y) >= IN_TURN_FROM and self.settings.engine == "fast"

    def can_fit(self, Cs: np.ndarray) -> np.ndarray:
        """Tell for each C whether its penalty outweighs the negative eigenvalues of the Gram matrix.

        A smaller penalty leaves the loss without a minimum, and the equations may be close to singular. No training
        set has an eigenvalue below those of all the samples, so this test serves every split and the final model.
        """
        alphas = np.sort(1 / Cs)
        if self.kernel.definite or self._is_convex(alphas[0]):
            return np.ones(len(Cs), dtype=bool)
        return np.isin(1 / Cs, alphas[bisect_left(alphas, True, lo=1, key=self._is_convex) :])

    def prepare_fits(self, trains: Sequence[np.ndarray], Cs: np.ndarray) -> None:
        if self._solver is None or self._solver.trains is not trains:
            self._solver = self._new_solver(trains)
        solutions = self._solve(self._solver, Cs)
        self._prepared = {_key(train, Cs): solution for train, solution in zip(trains, solutions, strict=True)}

    def fit(self, train: np.ndarray, C: float) -> "KernelRidge":
        (coefficients,), (intercept,), (steps,), *_ = self._solve(self._new_solver([train]), np.array([C]))[0]
        self.n_iter = max(1, int(steps))
        return KernelRidge(self.param, self.scale, self.points[train], coefficients, float(intercept))

    def fit_predict(
        self, train: np.ndarray, test: np.ndarray | None, Cs: np.ndarray
    ) -> tuple[Iterator[Decisions], np.ndarray]:
        solution = self._prepared.get(_key(train, Cs)) or self._solve(self._new_solver([train]), Cs)[0]
        if test is not None:
            return iter([Decisions.of_numbers(solution.predicted[:, test])]), solution.converged
        return _predict(solution.coefficients, solution.intercepts, train, self.test_blocks(None)), solution.converged

    def _is_convex(self, alpha: float) -> bool:
        return is_definite(_centred(self.gram), added=alpha / MARGIN)

    def _new_solver(self, trains: Sequence[np.ndarray]) -> "Solver":
        from heatsphere.models.lanczos import Solver  # it loads Numba

        return Solver(self.gram, self.y.astype(np.float64), trains, self.settings.max_iter, self.settings.threads)

    def _solve(self, solver: "Solver", Cs: np.ndarray) -> list["Solution"]:
        alphas = 1 / np.asarray(Cs, dtype=np.float64)
        if self.settings.engine == "sklearn":
            return [_solve_directly(self.gram, solver.y, train, alphas) for train in solver.trains]
        if not self.is_gram_shared:
            from heatsphere.models.lanczos import solve_one

            return [solve_one(self.gram, solver.y, train, alphas, solver.max_iter) for train in solver.trains]
        return solver.solve(alphas)


@dataclass(frozen=True)
class KernelRidge(KernelLearner, Regressor):
    """A fitted kernel ridge regression. Every training point is in its support."""

    trainer = RidgeTrainer

    coefficients: np.ndarray  # they sum to zero
    intercept: float

    def decide(self, points: Matrix, method: Method) -> Iterator[Decisions]:
        rows, blocks = np.arange(len(self.coefficients)), self.test_blocks(points, method)
        return _predict(self.coefficients[None], np.array([self.intercept]), rows, blocks)

    def check(self, n_classes: int, n_features: int) -> None:
        if self.coefficients.ndim != 1 or self.support.shape != (len(self.coefficients), n_features):
            raise ValueError("its arrays differ in their sizes")
        if np.ndim(self.intercept) or not np.isfinite([*self.coefficients, self.intercept]).all():
            raise ValueError("its coefficients are not all finite numbers")


def _key(train: np.ndarray, Cs: np.ndarray) -> tuple[bytes, bytes]:
    """Return the key under which the solution for this training set and these values of C is kept."""
    return train.tobytes(), np.asarray(Cs).tobytes()


def _predict(
    coefficients: np.ndarray, intercepts: np.ndarray, rows: np.ndarray, blocks: Iterable[Block]
) -> Iterator[Decisions]:
    """Yield each model's predictions for each block. The training samples are these rows of the blocks."""
    from heatsphere.models.lanczos import weighted_sums

    for gram, columns in blocks:
        yield Decisions.of_numbers(weighted_sums(coefficients, gram, rows, columns) + intercepts[:, None])


def _centred(gram: np.ndarray) -> np.ndarray:
    """Return the Gram matrix that the points would have with their mean subtracted."""
    means = gram.mean(axis=0)
    centred = gram - means
    centred -= (means - means.mean())[:, None]
    return centred


def _solve_directly(gram: np.ndarray, y: np.ndarray, train: np.ndarray, alphas: np.ndarray) -> "Solution":
    """Return the model of these rows at each penalty, from SciPy's eigenvectors of their centred matrix."""
    from scipy.linalg import eigh

    from heatsphere.models.lanczos import Solution

    mean = y[train].mean()
    with one_blas_thread():
        values, vectors = eigh(_centred(gram[np.ix_(train, train)]), overwrite_a=True)
        coefficients = ((y[train] - mean) @ vectors / (values + alphas[:, None])) @ vectors.T
        coefficients -= coefficients.mean(axis=1, keepdims=True)  # a small penalty magnifies the rounding of their sum
        sums = coefficients @ gram[train]
    intercepts, ones = mean - sums[:, train].mean(axis=1), np.ones(len(alphas), dtype=int)
    return Solution(coefficients, intercepts, ones, ones.astype(bool), sums + intercepts[:, None])
