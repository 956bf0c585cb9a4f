"""Which features go with the outcome, by Westfall and Young's max-T permutation test. docs/models.md has its rates.

A feature's p-value is the share of the shuffles of the outcome in which any feature does as well as it does. So it
allows for the number of features, and for their likeness to one another.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from heatsphere.compute.matrices import Matrix, squared_norms, stored_values
from heatsphere.compute.threads import one_blas_thread
from heatsphere.experiment.outcome import Numbers
from heatsphere.experiment.plan import TaskData
from heatsphere.models.methods.covariate_curves import N_COSINES, cosines
from heatsphere.models.methods.covariate_encoder import CovariateEncoder

LEVEL = 0.025  # half of 5%, since the model's choice between values and proportions has seen the labels
SHUFFLES = (199, 4999)  # the fewest and the most
WORK = 10**9  # multiplications, by which the number of shuffles is chosen
CELLS = 2**21  # of the arrays of one batch of shuffles
SAMPLES_PER_COSINE = 10  # of a covariate's curve
TIED = 1e-9


class FeatureTests(NamedTuple):
    """How each feature goes with the outcome. With too few samples for any feature to pass, the p-values are NaN."""

    correlation: np.ndarray  # in size, with the outcome or with the class that it goes with most
    p_value: np.ndarray
    higher_in: np.ndarray
    needed: float  # the correlation that a feature must exceed to pass, or 1 if none can


class Design(NamedTuple):
    """Rows whose outcomes can be swapped within each block, if no feature has to do with them."""

    rows: sparse.csr_array  # [row, sample]: a row is one sample, or the mean of several
    blocks: np.ndarray  # rising


class Test(NamedTuple):
    """The result of shuffling one design."""

    correlation: np.ndarray
    highest: np.ndarray  # the column of the outcome with which each feature rises most
    by_chance: np.ndarray  # the largest correlation of any feature in each shuffle, rising
    least_p_value: float  # that of a feature that equals the outcome

    @property
    def p_value(self) -> np.ndarray:
        n_as_large = len(self.by_chance) - np.searchsorted(self.by_chance, self.correlation - TIED)
        return (1 + n_as_large) / (1 + len(self.by_chance))


def permutation_tests(values: Matrix, samples: TaskData, rng: np.random.Generator) -> FeatureTests:
    """Test each column of the samples' values against their outcome, after taking out what any covariates explain."""
    outcome, names = _outcome_columns(samples)
    values, covariates = _compressed(values), _covariate_columns(samples)
    designs = _between_groups(samples.units, rng), _within_groups(samples.units, samples.labels)
    with one_blas_thread():
        tests = [test for design in designs if (test := _shuffle(design, values, outcome, covariates, rng))]
    n_features = values.shape[1]
    if not tests:
        return FeatureTests(np.zeros(n_features), np.full(n_features, np.nan), np.full(n_features, ""), 1.0)

    # Two tests share the level, unless one of them could not reach its half.
    best = min(tests, key=lambda test: test.least_p_value)
    tests = [test for test in tests if test.least_p_value * len(tests) <= LEVEL] or [best]
    p_values = np.array([test.p_value for test in tests])
    stronger = np.lexsort((-np.array([test.correlation for test in tests]), p_values), axis=0)[0]
    correlation = np.choose(stronger, [test.correlation for test in tests])
    correlation = correlation.round(9)  # so that rounding errors do not order equal features
    higher_in = np.where(correlation > 0, names[np.choose(stronger, [test.highest for test in tests])], "")
    if best.least_p_value > LEVEL:
        return FeatureTests(correlation, np.full(n_features, np.nan), higher_in, 1.0)
    needed = min(test.by_chance[-int(LEVEL / len(tests) * (1 + len(test.by_chance)))] for test in tests)
    return FeatureTests(correlation, np.minimum(len(tests) * p_values.min(axis=0), 1), higher_in, float(needed))


def _outcome_columns(samples: TaskData) -> tuple[np.ndarray, np.ndarray]:
    """Return a column for each class, or a number's ranks from each end, and what a high value in each stands for."""
    if isinstance(samples.outcome, Numbers):
        ranks = pd.Series(samples.labels).rank().to_numpy()
        return np.outer(ranks, [1, -1]), np.array(["high outcomes", "low outcomes"])
    names = np.unique(samples.labels)
    return (samples.labels[:, None] == names).astype(float), names.astype(str)


def _compressed(values: Matrix) -> Matrix:
    """Return asinh(value / the feature's typical size). Like a logarithm it tames large values, and it keeps zeros."""
    scaled = abs(values).astype(float, copy=False)
    cells = stored_values(scaled)
    np.log(cells, out=cells, where=cells > 0)
    typical = np.exp(scaled.sum(axis=0) / np.maximum((values != 0).sum(axis=0), 1))  # the geometric mean
    np.divide(stored_values(values), typical[scaled.indices] if sparse.issparse(scaled) else typical, out=cells)
    np.arcsinh(cells, out=cells)
    return scaled


def _covariate_columns(samples: TaskData) -> np.ndarray:
    """Return a line in each covariate, and as much of a curve as the number of independent units can afford."""
    if samples.covariates is None:
        return np.empty((len(samples.labels), 0))
    lines = CovariateEncoder.fit(samples.covariates)(samples.covariates)
    most = min(N_COSINES, len(set(samples.units)) // (SAMPLES_PER_COSINE * len(samples.covariates.columns)))
    return np.hstack([lines, *(cosines(column, column, most) for column in lines.T)])


def _between_groups(units: np.ndarray, rng: np.random.Generator) -> Design:
    """Return a row for each group's mean. Each takes equally many samples, since a mean of more would vary less."""
    units, order = pd.factorize(units)[0], rng.permutation(len(units))
    size = np.bincount(units).min()
    taken = order[pd.Series(order).groupby(units[order]).cumcount() < size]
    rows = sparse.csr_array((np.full(len(taken), 1 / size), (units[taken], taken)), (units.max() + 1, len(units)))
    return Design(rows, np.zeros(rows.shape[0], dtype=int))


def _within_groups(units: np.ndarray, labels: np.ndarray) -> Design:
    """Return a row for each sample of the groups in which the outcome varies, with a block for each group."""
    taken = np.flatnonzero(pd.Series(labels).groupby(units).transform("nunique") > 1)
    taken = taken[np.argsort(units[taken], kind="stable")]
    return Design(sparse.eye_array(len(units), format="csr")[taken], pd.factorize(units[taken])[0])


def _shuffle(
    design: Design, values: Matrix, outcome: np.ndarray, covariates: np.ndarray, rng: np.random.Generator
) -> Test | None:
    """Correlate the features with the outcome, and with shuffles of it. Return None if the outcome does not vary.

    What is shuffled is the part of the outcome that the blocks and the covariates leave (Winkler and others 2014).
    """
    n_rows = len(design.blocks)
    if n_rows < 2:
        return None
    values, outcome, covariates = (design.rows @ each for each in (values, outcome, covariates))
    known = _known_directions(design.blocks, covariates)
    left = outcome - known.T @ (known @ outcome)
    left[:, squared_norms(left.T) <= TIED * squared_norms(outcome.T)] = 0
    if not left.any():
        return None

    squares = squared_norms(values.T)
    remaining = squares - squared_norms((known @ values).T)
    per_length = np.where(remaining > 1e-11 * squares, remaining, np.inf) ** -0.5  # 0 for a constant feature
    directions = _unit_columns(left)
    correlations = (values.T @ directions) * per_length[:, None]
    if left.shape[1] == 2:  # the second column mirrors the first
        directions = directions[:, :1]

    n_columns = directions.shape[1]
    n_shuffles = int(np.clip(WORK // (n_columns * (stored_values(values).size + 100 * n_rows)), *SHUFFLES))
    batch = max(1, CELLS // (n_columns * max(values.shape)))
    by_chance, n_repeats = [], np.zeros(n_columns)
    for start in range(0, n_shuffles, batch):
        noise = rng.random((n_rows, min(batch, n_shuffles - start)))
        shuffled = directions[np.argsort(design.blocks[:, None] + noise, axis=0)].reshape(n_rows, -1)
        shuffled = _unit_columns(shuffled - known.T @ (known @ shuffled))
        largest = (abs(values.T @ shuffled) * per_length[:, None]).max(axis=0)
        by_chance.extend(largest.reshape(-1, n_columns).max(axis=1))
        n_repeats += (abs(directions.T @ shuffled) > 1 - TIED).reshape(n_columns, -1, n_columns).any(axis=2).sum(axis=1)
    least_p_value = (1 + n_repeats[directions.any(axis=0)].min()) / (1 + n_shuffles)
    return Test(
        abs(correlations).max(axis=1).clip(0, 1), correlations.argmax(axis=1), np.sort(by_chance), least_p_value
    )


def _known_directions(blocks: np.ndarray, covariates: np.ndarray) -> sparse.csr_array:
    """Return orthonormal rows that span the blocks' means and the covariates."""
    means = sparse.csr_array((np.bincount(blocks)[blocks] ** -0.5, (blocks, np.arange(len(blocks)))))
    vectors, lengths, _ = np.linalg.svd(covariates - means.T @ (means @ covariates), full_matrices=False)
    return sparse.vstack([means, sparse.csr_array(vectors[:, lengths > 1e-4].T)], format="csr")  # above their rounding


def _unit_columns(columns: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(columns, axis=0)
    return columns / np.where(lengths > TIED, lengths, np.inf)
