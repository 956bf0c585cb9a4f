"""Fitting any method with covariates. A kernel method adds their kernel to its own, and another gets their columns."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from heatsphere.compute.matrices import Matrix, dense
from heatsphere.models.methods import METHODS
from heatsphere.models.methods.covariate_curves import AdditiveModel
from heatsphere.models.methods.covariate_encoder import GAMMA, CovariateEncoder, with_columns
from heatsphere.models.methods.kernel_learner import GramTrainer
from heatsphere.models.methods.learner import Decisions, Learner, Method, Parameter, Regressor, Trainer, batches
from heatsphere.models.methods.transforms import Transform

WEIGHTS = (0.5, 0.1, 0.9)  # of the covariates' kernel
KEPT_BYTES = 2**28  # of the covariates' Gram matrices, from one point of a grid to the next


@dataclass(frozen=True)
class NoCounts(Transform):
    """Gives every sample the same point, so that a model sees only the covariates."""

    def __call__(self, X: Matrix) -> Matrix:
        return np.ones((X.shape[0], 1))


def without_counts(method: Method) -> Method:
    """Return the method as it is fitted on the covariates alone."""
    return replace(method, name=f"{method.name} of the covariates", transform=NoCounts)


KERNEL_ALONE = without_counts(replace(METHODS["cos"], name="kernel", parameter=Parameter("γ", [GAMMA])))
ADDITIVE_ALONE = without_counts(replace(METHODS["forest"], name="additive model", learner=AdditiveModel))


class KernelShares(NamedTuple):
    """The factors by which the kernels of the counts and of the covariates are multiplied before they are added."""

    counts: float
    covariates: float


ALONE = KernelShares(counts=0.0, covariates=1.0)


@dataclass(frozen=True)
class FittedCovariates:
    """What a fitted model has learnt about its covariates. Its points end in their columns."""

    encoder: CovariateEncoder
    shares: KernelShares | None  # for a kernel method

    @property
    def n_columns(self) -> int:
        return sum(self.encoder.widths)

    def added_to(self, method: Method) -> Method:
        """Return the method as it takes points that end in the covariates' columns."""
        return replace(method, kernel=SumKernel(method.kernel, self)) if method.kernel else method  # type: ignore[arg-type]


@dataclass(frozen=True)
class SumKernel:
    """A method's kernel plus that of the covariates, with the attributes of a `Kernel` that a fitted model reads."""

    of_counts: Any
    covariates: FittedCovariates

    def cache(self, points: Matrix, threads: int, others: Matrix | None = None, centred: bool = False) -> "SumCache":
        """Return what makes the Gram matrix between these points and the others, or among the points themselves."""
        n = points.shape[1] - self.covariates.n_columns
        counts = self.of_counts.cache(points[:, :n], threads, None if others is None else others[:, :n], centred)
        return SumCache(counts, dense(points[:, n:]), dense((points if others is None else others)[:, n:]))


class SumCache(NamedTuple):
    """Stands in for a `GramCache`. It holds that of the counts, and the covariates of the rows and of the columns."""

    counts: Any
    rows: np.ndarray
    columns: np.ndarray

    def gram(self, kernel: SumKernel, param: float, scale: float, out: np.ndarray | None = None) -> np.ndarray:
        """Return the sum of the two kernels."""
        encoder, shares = kernel.covariates.encoder, kernel.covariates.shares
        assert shares
        of_counts = self.counts.gram(kernel.of_counts, param, scale)
        return _weighted_sum(shares, of_counts, encoder.gram(self.rows, self.columns))


class Encoded(NamedTuple):
    """A trainer's covariates, as one training set encodes them."""

    encoder: CovariateEncoder
    columns: np.ndarray
    gram: np.ndarray | None  # for a kernel method
    variance: float  # of the training samples, in that kernel's space


class CovariateTrainer:
    """Fits a trainer's method, at its present parameter, on the counts and the covariates together.

    The covariates are encoded anew for each training set. Their kernel is scaled to the variance of the counts', so
    that `weight` is its share of the sum, and C means what it does without covariates.
    """

    fitted: FittedCovariates  # by the last call of `fit`, like the next
    n_iter: int

    def __init__(self, trainer: Trainer, weight: float) -> None:
        self.trainer, self.weight = trainer, weight
        self.is_alone = isinstance(trainer.transform, NoCounts)
        self.gamma = trainer.param if self.is_alone else GAMMA

    def fit(self, train: np.ndarray, C: float) -> Learner:
        """Fit one model on these rows."""
        encoded = self._encoded(train)
        joined, shares = self._joined(encoded, train)
        if shares:  # the model keeps some of these points
            joined.points = with_columns(joined.points, encoded.columns)
        model = joined.fit(train, C)
        self.fitted, self.n_iter = FittedCovariates(encoded.encoder, shares), joined.n_iter
        return model

    def prepare_fits(self, trains: Sequence[np.ndarray], Cs: np.ndarray) -> None:
        """Prepare nothing, since no two training sets have the same points or Gram matrix."""

    def fit_predict(
        self, train: np.ndarray, test: np.ndarray | None, Cs: np.ndarray
    ) -> tuple[Iterator[Decisions], np.ndarray]:
        """Do as `Trainer.fit_predict` does."""
        return self._joined(self._encoded(train), train)[0].fit_predict(train, test, Cs)

    def n_threads(self, n_train: int) -> int:
        """Return how many fits to run at once. Each holds Gram matrices of its own."""
        return max(1, min(self.trainer.n_threads(n_train), 2**30 // (24 * len(self.trainer.y) ** 2)))

    def _encoded(self, train: np.ndarray) -> Encoded:
        trainer = self.trainer
        assert trainer.covariates
        kept, key = trainer.encoded_covariates, train.tobytes()
        if key in kept:
            return kept[key]
        encoder = CovariateEncoder.fit(trainer.covariates[train])
        columns = encoder(trainer.covariates)
        if not isinstance(trainer, GramTrainer):
            return kept.setdefault(key, Encoded(encoder, columns, None, np.nan))
        gram = encoder.gram(columns, columns, self.gamma)
        encoded = Encoded(encoder, columns, gram, _variance(gram, train))
        if not self.is_alone and (len(kept) + 1) * gram.nbytes <= KEPT_BYTES:  # alone, it changes with the parameter
            kept[key] = encoded
        return encoded

    def _joined(self, encoded: Encoded, train: np.ndarray) -> tuple[Trainer, KernelShares | None]:
        """Return a copy of the trainer that holds the covariates too, and the shares of its kernels if it has any."""
        joined = copy(self.trainer)
        new = np.empty((0, 0)) if joined.test_covariates is None else encoded.encoder(joined.test_covariates)
        if not isinstance(joined, GramTrainer):
            joined.points = with_columns(joined.points, encoded.columns)
            joined.test_points = None if joined.test_points is None else with_columns(joined.test_points, new)
            return joined, None
        assert encoded.gram is not None
        shares = self._shares(_variance(joined.gram, train), encoded.variance)
        joined.gram = _weighted_sum(shares, joined.gram, encoded.gram)
        joined.is_gram_shared = False
        joined.add_to_test_gram = lambda gram, batch: _weighted_sum(
            shares, gram, encoded.encoder.gram(encoded.columns, new[batch], self.gamma)
        )
        return joined, shares

    def _shares(self, of_counts: float, of_covariates: float) -> KernelShares:
        """Return the factors of the two kernels, given the variance of each."""
        if self.is_alone:
            return ALONE
        ratio = abs(of_counts) / of_covariates if of_covariates > 1e-9 else 0.0
        return KernelShares(1 - self.weight, self.weight * ratio)


def using_covariates(trainer: Trainer, weight: float | None) -> Trainer | CovariateTrainer:
    """Return what fits the trainer's method with its covariates, or for the weight None on the counts alone."""
    return trainer if weight is None else CovariateTrainer(trainer, weight)


def grid_with_weights(method: Method, params: Sequence[float]) -> tuple[Sequence[float], Sequence[float]]:
    """Return the parameter and the covariates' weight in each row of a grid. A method without a kernel has NaN.

    The values of the parameter take the weights in turn, so that the grid is no larger than without covariates. Only a
    grid that is too short for that gets every pair. A ridge regression skips every other value of a long grid, since
    its training sets no longer share one pass over the Gram matrix.
    """
    if method.kernel is None or method.transform is NoCounts:
        return params, [np.nan] * len(params)
    if issubclass(method.learner, Regressor) and not method.code and len(params) >= 2 * len(WEIGHTS):
        params = params[::2]
    if len(params) < len(WEIGHTS):
        return list(params) * len(WEIGHTS), np.repeat(WEIGHTS, len(params)).tolist()
    return params, np.resize(WEIGHTS, len(params)).tolist()


def _variance(gram: np.ndarray, rows: np.ndarray) -> float:
    """Return the total variance of these samples in the kernel's space."""
    shares = np.bincount(rows, minlength=len(gram)) / len(rows)
    return float(gram.diagonal() @ shares - np.einsum("ij,j->i", gram, shares) @ shares)


def _weighted_sum(shares: KernelShares, of_counts: np.ndarray, of_covariates: np.ndarray) -> np.ndarray:
    if shares == ALONE:
        return of_covariates
    total = of_covariates * shares.covariates
    for rows in batches(len(total), total.shape[1], 2**16):  # so that no second large array is made
        total[rows] += of_counts[rows] * shares.counts
    return total
