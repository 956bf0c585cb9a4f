"""The decisions of one-vs-one SVMs. A support vector's kernel values are computed once, for all its pairs."""

from collections.abc import Iterator

import numpy as np

from heatsphere.kernels.blocks import COLUMNS, ROWS, Heat, Targets, spans
from heatsphere.kernels.matrices import Matrix

MOST_SUMS = 2**21  # held for one batch


class Decider:
    """Takes support vectors, coefficients and intercepts in LIBSVM's layout and signs."""

    def __init__(
        self, kernel: Heat, support: Matrix, class_sizes: np.ndarray, coefficients: np.ndarray, intercepts: np.ndarray
    ) -> None:
        self.kernel = kernel
        self.classes = class_sizes.size
        self.labels = np.repeat(np.arange(self.classes), class_sizes)
        self.columns = [(span, Targets(support[span])) for span in spans(support.shape[0], COLUMNS)]
        self.coefficients = coefficients
        self.intercepts = intercepts
        self.batch = int(np.clip(MOST_SUMS // self.classes**2, 1, 2 * ROWS))

    def winners(self, points: Matrix) -> np.ndarray:
        """A decision of exactly 0 goes to the later class, and a tied vote to the earliest."""
        votes = np.zeros((self.classes, points.shape[0]), np.int64)
        for label, decisions in self._against_later_classes(points):
            votes[label] += (decisions > 0).sum(axis=0)
            votes[label + 1 :] += decisions <= 0
        return votes.argmax(axis=0)

    def scores(self, points: Matrix) -> np.ndarray:
        """The values of `SVC.decision_function`: with over two classes, votes plus a confidence within 1/3."""
        votes, confidence = np.zeros((2, self.classes, points.shape[0]))
        for label, decisions in self._against_later_classes(points):
            votes[label] += (decisions >= 0).sum(axis=0)
            votes[label + 1 :] += decisions < 0
            confidence[label] += decisions.sum(axis=0)
            confidence[label + 1 :] -= decisions
        if self.classes == 2:
            return confidence[1]
        return (votes + confidence / (3 * (np.abs(confidence) + 1))).T

    def _against_later_classes(self, points: Matrix) -> Iterator[tuple[int, np.ndarray]]:
        """Each class, with its decisions[later class, point]."""
        sums = np.zeros((self.classes, self.classes - 1, points.shape[0]))
        for span, targets in self.columns:
            block = self.kernel.block(points, targets)
            coefficients = self.coefficients[:, span]
            labels, starts, sizes = np.unique(self.labels[span], return_index=True, return_counts=True)
            for label, start, end in zip(labels, starts, starts + sizes, strict=True):
                sums[label] += coefficients[:, start:end] @ block[:, start:end].T
        start = 0
        for label in range(self.classes - 1):
            end = start + self.classes - 1 - label
            yield label, sums[label, label:] + sums[label + 1 :, label] + self.intercepts[start:end, None]
            start = end
