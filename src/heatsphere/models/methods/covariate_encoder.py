"""From covariates to standardised columns, and the kernel between those. All is learnt from one training set."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from heatsphere.compute.matrices import Matrix
from heatsphere.covariates import Covariates, is_known, is_numeric

DECIMALS = 6  # of a standardised value, so that the rounding errors of one unit or another change no fit
GAMMA = 0.5  # of the Gaussian that is added to a kernel of the counts


@dataclass(frozen=True)
class Encoding:
    """How one covariate becomes columns of mean 0, whose variances add up to 1 unless it is constant.

    A number gives one column, and a gap counts as the median. A category gives a column for each of its values, and a
    gap or an unseen value counts as their mean.
    """

    categories: list[str] | None  # None for a number
    filling: list[float]  # for each column, like the next
    means: list[float]
    spread: float

    @classmethod
    def fit(cls, values: np.ndarray) -> Self:
        """Learn the encoding from the training samples' values."""
        known = values[is_known(values)]
        categories = None if is_numeric(values) else np.unique(known).tolist()
        if len(np.unique(known)) < 2:
            zeros = [0.0] * (1 if categories is None else len(categories))
            return cls(categories, zeros, zeros, 0.0)
        filling = [float(np.median(known))] if categories is None else [float(np.mean(known == c)) for c in categories]
        columns = _filled_columns(values, categories, filling)
        return cls(categories, filling, columns.mean(axis=0).tolist(), float(np.sqrt(columns.var(axis=0).sum())))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        columns = _filled_columns(values, self.categories, self.filling)
        return ((columns - self.means) / self.spread).round(DECIMALS) if self.spread else np.zeros_like(columns)


@dataclass(frozen=True)
class CovariateEncoder:
    """The encoding of every covariate, by name."""

    encodings: dict[str, Encoding]

    @classmethod
    def fit(cls, covariates: Covariates) -> Self:
        """Learn the encodings from the training samples."""
        return cls({name: Encoding.fit(values) for name, values in covariates.columns.items()})

    def __call__(self, covariates: Covariates) -> np.ndarray:
        return np.hstack([encoding(covariates.columns[name]) for name, encoding in self.encodings.items()])

    @property
    def widths(self) -> list[int]:
        """The number of columns of each covariate."""
        return [len(encoding.means) for encoding in self.encodings.values()]

    @property
    def categorical(self) -> list[str]:
        """The names of the covariates that are categories."""
        return [name for name, encoding in self.encodings.items() if encoding.categories is not None]

    def gram(self, A: np.ndarray, B: np.ndarray, gamma: float = GAMMA) -> np.ndarray:
        """Return the kernel between two sets of encoded samples: half a linear kernel, plus a Gaussian."""
        n_varying = max(1, sum(encoding.spread > 0 for encoding in self.encodings.values()))
        gram = _gaussian(A, B, gamma / n_varying)
        gram += A @ B.T / (2 * n_varying)
        return gram


def with_columns(points: Matrix, columns: np.ndarray) -> Matrix:
    """Return the points with these columns after their own."""
    if sparse.issparse(points):
        return sparse.hstack([points, sparse.csr_array(columns)], format="csr")
    return np.hstack([points, columns])


def _filled_columns(values: np.ndarray, categories: list[str] | None, filling: list[float]) -> np.ndarray:
    if categories is None:
        return np.where(np.isnan(values), filling, values)[:, None]
    indicators = values[:, None] == np.array(categories, dtype=str)
    return np.where(indicators.any(axis=1, keepdims=True), indicators, filling)


def _gaussian(A: np.ndarray, B: np.ndarray, gamma: float) -> np.ndarray:
    from scipy.spatial.distance import cdist  # slow to load

    exponents = cdist(A, B, "sqeuclidean")
    exponents *= -gamma
    return np.exp(exponents, out=exponents)
