"""The scores of a grid of models, gathered split by split."""

from dataclasses import dataclass

import numpy as np

from heatsphere.kernels.jit import compiled
from heatsphere.models.engines import Answers

TIED = 1e-12


@dataclass
class Grid:
    """One method's scores. In `score[point, left out, scored]`, the model saw neither of the two folds.

    So the diagonal is plain cross-validation, and the rest of row k is the inner loop for outer fold k.
    Points run over the parameter, then over C.
    """

    params: np.ndarray
    Cs: np.ndarray
    score: np.ndarray  # by the metric, which may be one of the next two
    accuracy: np.ndarray
    balanced: np.ndarray
    converged: np.ndarray  # [point, fold], for the plain folds
    unconverged: int = 0  # fits of any kind that reached the cap
    indefinite: int = 0  # Gram matrices
    scale: float = np.nan  # what inner products or squared distances were divided by
    constant: float = np.nan  # of the transform
    holdout: float = np.nan

    def at(self, point: int) -> tuple[float, float]:
        """The parameter and C."""
        row, column = divmod(point, len(self.Cs))
        return float(self.params[row]), float(self.Cs[column])

    def best(self, means: np.ndarray | None = None) -> tuple[int, bool]:
        """The best point by these means, or else by plain cross-validation, and whether it is on the edge."""
        if means is None:
            means = plain(self.score).mean(axis=1)
        return best_point(means.reshape(len(self.params), len(self.Cs)))


def plain(scores: np.ndarray) -> np.ndarray:
    """[point, fold]."""
    return scores.diagonal(axis1=1, axis2=2)


def inner(scores: np.ndarray) -> np.ndarray:
    """[point, outer fold]: the total over the other folds, by models that never saw the outer one."""
    return scores.sum(axis=2, where=~np.eye(scores.shape[1], dtype=bool))


def nested(tuning: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """For each fold, its score at the point that the other folds chose, averaged over tied points."""
    totals = inner(tuning)
    return plain(scores).mean(axis=0, where=totals >= totals.max(axis=0) - TIED)


def best_point(means: np.ndarray) -> tuple[int, bool]:
    """The best cell of means[parameter, C], flattened, and whether it is on the edge.

    Among ties it is an interior cell if there is one, and then the nearest to the middle.
    """
    cells = np.argwhere(means >= means.max() - TIED)
    last = np.array(means.shape) - 1
    on_edge = (((cells == 0) | (cells == last)) & (last > 0)).any(axis=1)
    from_middle = ((cells - last / 2) ** 2).sum(axis=1)
    choice = np.lexsort((from_middle, on_edge))[0]
    return int(cells[choice, 0] * means.shape[1] + cells[choice, 1]), bool(on_edge[choice])


@dataclass
class Split:
    """The model is fitted without folds a and b, which may be one, and is scored on each of them."""

    a: int
    b: int
    train: np.ndarray
    test: np.ndarray
    truth: np.ndarray  # the classes of the test samples
    in_b: np.ndarray  # false for the test samples of fold a


class Scorecard:
    def __init__(self, params: np.ndarray, Cs: np.ndarray, sizes: np.ndarray, metric: str) -> None:
        """`sizes[fold, class]` counts the samples."""
        self.params, self.Cs, self.sizes, self.metric = params, Cs, sizes, metric
        folds, self.classes = sizes.shape
        shape = (len(params), len(Cs), folds, folds)
        self.correct = np.zeros((*shape, self.classes))
        self.areas = np.zeros(shape)
        self.converged = np.ones(shape, dtype=bool)

    def record(self, row: int, split: Split, answers: Answers, converged: np.ndarray) -> None:
        a, b = split.a, split.b
        correct = _count_correct(answers.predicted, split.truth, split.in_b, self.classes)
        self.correct[row, :, a, b] = correct[1]
        self.correct[row, :, b, a] = correct[0]
        self.converged[row, :, a, b] = converged
        if self.metric == "roc_auc":
            self.areas[row, :, b, a] = roc_areas(answers.margins[:, ~split.in_b], split.truth[~split.in_b])
            if a != b:
                self.areas[row, :, a, b] = roc_areas(answers.margins[:, split.in_b], split.truth[split.in_b])

    def copy_row(self, row: int, other: "Scorecard", other_row: int) -> None:
        self.correct[row] = other.correct[other_row]
        self.areas[row] = other.areas[other_row]
        self.converged[row] = other.converged[other_row]

    def grid(self) -> Grid:
        folds = len(self.sizes)
        correct = self.correct.reshape(-1, folds, folds, self.classes)
        scores = {
            "accuracy": correct.sum(axis=3) / self.sizes.sum(axis=1),
            "balanced_accuracy": (correct / np.maximum(self.sizes, 1)).sum(axis=3) / (self.sizes > 0).sum(axis=1),
            "roc_auc": self.areas.reshape(-1, folds, folds),
        }
        converged = plain(self.converged.reshape(-1, folds, folds))
        accuracies = (scores["accuracy"], scores["balanced_accuracy"])
        return Grid(self.params, self.Cs, scores[self.metric], *accuracies, converged, int((~self.converged).sum()))


@compiled
def _count_correct(predicted: np.ndarray, truth: np.ndarray, in_b: np.ndarray, classes: int) -> np.ndarray:
    """[fold a or b, C, class]."""
    correct = np.zeros((2, len(predicted), classes))
    for c in range(len(predicted)):
        for k in range(truth.size):
            correct[int(in_b[k]), c, truth[k]] += predicted[c, k] == truth[k]
    return correct


def roc_areas(margins: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """For each C, the area under the ROC curve, averaged over the pairs of classes (Hand and Till 2001)."""
    order = np.argsort(truth, kind="stable")
    starts = np.searchsorted(truth[order], np.arange(margins.shape[2] + 1))
    by_class = np.ascontiguousarray(margins[:, order].transpose(0, 2, 1))
    for start, end in zip(starts[:-1], starts[1:], strict=True):
        by_class[:, :, start:end].sort(axis=2)
    return _mean_areas(by_class, starts)


@compiled
def _mean_areas(margins: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Two samples are ranked rightly if their margins, each against the other's class, add up to more than 0."""
    grid, classes, _ = margins.shape
    areas = np.zeros(grid)
    for c in range(grid):
        for a in range(classes):
            for b in range(a + 1, classes):
                ours, theirs = margins[c, b, starts[a] : starts[a + 1]], margins[c, a, starts[b] : starts[b + 1]]
                beaten = matched = total = 0
                for margin in ours:  # both are rising, so the counts only grow
                    while beaten < theirs.size and margin + theirs[-1 - beaten] > 0:
                        beaten += 1
                    while matched < theirs.size and margin + theirs[-1 - matched] >= 0:
                        matched += 1
                    total += beaten + matched
                areas[c] += total / (2 * ours.size * theirs.size)
    return areas / (classes * (classes - 1) / 2)
