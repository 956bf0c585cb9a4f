"""The learner of every SVM method, and its trainer, whose fits share one Gram matrix."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from math import comb

import numpy as np

from heatsphere.compute.matrices import Matrix
from heatsphere.models.methods.grams import Kernel, is_indefinite
from heatsphere.models.methods.kernel_learner import Block, GramTrainer, KernelLearner
from heatsphere.models.methods.learner import Decisions, Method, batches
from heatsphere.models.svm.engines import ENGINES, FastSVMs, class_weights
from heatsphere.models.svm.vote import winners

FEW_ROWS = 0.7  # a larger share of the rows takes longer than the whole symmetric matrix


class SVMTrainer(GramTrainer):
    """A trainer that fits the SVMs of every pair of classes, at every C, on its Gram matrix."""

    def fit(self, train: np.ndarray, C: float) -> "SVM":
        weights = class_weights(self.y[train], self.settings.balanced)
        svms = FastSVMs(self.gram, self.y, train, np.array([float(C)]), weights, self.settings.max_iter)
        self.n_iter = int(svms.steps[0]) + 1
        support = svms.members[svms.beta[svms.members].any(axis=(1, 2))]
        starts = np.searchsorted(self.y[support], np.arange(len(weights) + 1))
        coefficients, intercepts = svms.beta[support, :, 0], svms.intercepts[:, :, 0]
        return SVM(self.param, self.scale, self.points[support], starts, coefficients, intercepts)

    def fit_predict(
        self, train: np.ndarray, test: np.ndarray | None, Cs: np.ndarray
    ) -> tuple[Iterator[Decisions], np.ndarray]:
        weights = class_weights(self.y[train], self.settings.balanced)
        svms = ENGINES[self.settings.engine](self.gram, self.y, train, Cs, weights, self.settings.max_iter)
        return _vote(svms.decisions, self.test_blocks(test), len(weights), len(Cs)), svms.converged

    def is_indefinite(self) -> bool:
        if self.training_rows is None or self.kernel.definite:
            return super().is_indefinite()
        return is_indefinite(self.gram[np.ix_(self.training_rows, self.training_rows)])

    def _fill_gram(self) -> None:
        """Work out only the rows of the samples that are trained on, if those are few. An SVM reads no others."""
        rows = self.training_rows
        if rows is not None and len(rows) < FEW_ROWS * len(self.y) and isinstance(self.kernel, Kernel):
            self.cache.fill_rows(self.kernel, self.param, self.scale, self.gram, rows)
        else:
            super()._fill_gram()

    def n_threads(self, n_train: int) -> int:
        if n_train < 160:
            return 1
        # Each thread copies a block of the Gram matrix; past a point, threads must not multiply that.
        m = len(self.y)
        largest_pair = np.sort(np.bincount(self.y))[-2:].sum()
        bytes_each = 8 * m**2 if self.settings.engine == "sklearn" else 3 * largest_pair**2
        bytes_allowed = max(2**30, 6 * m**2)
        return max(1, min(self.settings.threads, int(bytes_allowed // bytes_each)))


@dataclass(frozen=True)
class SVM(KernelLearner):
    """A fitted SVM for each pair of classes. The pairs share their support vectors, which are sorted by class."""

    trainer = SVMTrainer

    starts: np.ndarray  # where each class begins among them
    coefficients: np.ndarray  # [support vector, other class], positive in the earlier class of a pair
    intercepts: np.ndarray  # [class, later class]

    def decide(self, points: Matrix, method: Method) -> Iterator[Decisions]:
        from heatsphere.models.svm import smo  # it loads Numba

        members = np.arange(self.support.shape[0])
        rows = smo.nonzero_coefficients(self.coefficients[:, :, None].copy(), members, self.starts)
        intercepts = self.intercepts[:, :, None].copy()

        def decisions(cross: np.ndarray, test: np.ndarray) -> np.ndarray:
            return smo.decision_values(cross, members, test, rows, intercepts)

        return _vote(decisions, self.test_blocks(points, method), len(intercepts), 1)

    def check(self, n_classes: int, n_features: int) -> None:
        size = self.support.shape[0]
        shapes = (self.support.shape, self.starts.shape, self.coefficients.shape, self.intercepts.shape)
        if shapes != ((size, n_features), (n_classes + 1,), (size, n_classes), (n_classes, n_classes)):
            raise ValueError("its arrays differ in their sizes")
        if self.starts.dtype.kind != "i" or (np.diff(self.starts, prepend=0, append=size) < 0).any():
            raise ValueError("its support vectors are not in the order of their classes")


def _vote(
    decisions: Callable[[np.ndarray, np.ndarray], np.ndarray], blocks: Iterable[Block], n_classes: int, n_models: int
) -> Iterator[Decisions]:
    """Yield the SVMs' decisions and their vote, for blocks that are each a Gram matrix and the columns to predict."""
    for gram, columns in blocks:
        for batch in batches(len(columns), n_models * comb(n_classes, 2)):
            pairs = decisions(gram, columns[batch])
            yield Decisions(winners(pairs, n_classes), pairs)
