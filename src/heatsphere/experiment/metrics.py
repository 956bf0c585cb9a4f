"""The metrics: accuracy, balanced accuracy and the area under the ROC curve, and the errors of numbers."""

from collections.abc import Iterable

import numpy as np

from heatsphere.compute.jit import compiled, compiled_strictly
from heatsphere.models.svm.vote import pair_numbers


@compiled_strictly
def accuracies_by_fold(y_pred: np.ndarray, y_true: np.ndarray, fold: np.ndarray, n_classes: int) -> np.ndarray:
    """Return [accuracy or balanced accuracy, model, fold] for y_pred[model, sample], where `fold` is 0 or 1.

    The balanced accuracy is the mean over the classes that occur in the fold.
    """
    sizes = np.zeros((2, n_classes))
    for sample in range(y_true.size):
        sizes[fold[sample], y_true[sample]] += 1
    scores, correct = np.zeros((2, len(y_pred), 2)), np.empty((2, n_classes))
    for model in range(len(y_pred)):
        correct.fill(0)
        for sample in range(y_true.size):
            correct[fold[sample], y_true[sample]] += y_pred[model, sample] == y_true[sample]
        for k in range(2):
            n_correct = n_samples = recalls = n_present = 0.0
            for label in range(n_classes):
                if sizes[k, label]:
                    n_correct += correct[k, label]
                    n_samples += sizes[k, label]
                    recalls += correct[k, label] / sizes[k, label]
                    n_present += 1
            if n_samples:
                scores[0, model, k] = n_correct / n_samples
                scores[1, model, k] = recalls / n_present
    return scores


def accuracies(y_pred: np.ndarray, y_true: np.ndarray) -> dict[str, float]:
    """Return the accuracy and the balanced accuracy of one model, by their names, for labels of any type."""
    is_correct = y_pred == y_true
    label = np.unique(y_true, return_inverse=True)[1]
    recalls = np.bincount(label, is_correct) / np.bincount(label)
    return {"accuracy": float(is_correct.mean()), "balanced_accuracy": float(recalls.mean())}


def errors(y_pred: np.ndarray, y_true: np.ndarray) -> dict[str, float]:
    """Return R², and the root mean squared and mean absolute errors, by their names. R² is NaN for a constant truth."""
    mse = float(np.mean((y_pred - y_true) ** 2))
    r2 = 1 - mse / float(y_true.var()) if np.ptp(y_true) else np.nan
    return {"r2": r2, "rmse": mse**0.5, "mae": float(np.mean(abs(y_pred - y_true)))}


def predictions_and_margins(
    decisions: Iterable[tuple], y_true: np.ndarray, n_classes: int
) -> tuple[np.ndarray, np.ndarray]:
    """Join a learner's batches of `Decisions` into y_pred[model, sample] and margins[model, sample, class]."""
    y_pred, margins, start = [], [], 0
    for predicted, pairs in decisions:
        end = start + predicted.shape[1]
        y_pred.append(predicted)
        margins.append(true_class_margins(pairs, y_true[start:end], n_classes))
        start = end
    return np.concatenate(y_pred, axis=1), np.concatenate(margins, axis=1)


def true_class_margins(pairs: np.ndarray, y_true: np.ndarray, n_classes: int) -> np.ndarray:
    """Return margins[model, sample, class]: the decision for the sample's true class against that class."""
    signs = np.sign(np.arange(n_classes) - y_true[:, None])
    return signs * pairs[:, pair_numbers(n_classes)[y_true], np.arange(len(y_true))[:, None]]


def roc_auc(margins: np.ndarray, y_true: np.ndarray) -> np.ndarray:
    """Return each model's ROC AUC: the mean over the pairs of classes that occur (Hand and Till 2001).

    The samples of a pair are ranked by the model's decision between those two classes.
    """
    return mean_over_classes(placements(margins, y_true), y_true)


def mean_over_classes(values: np.ndarray, y_true: np.ndarray) -> np.ndarray:
    """Return each model's mean of values[model, sample], in which the classes that occur count equally."""
    return np.mean([values[:, y_true == label].mean(axis=1) for label in np.unique(y_true)], axis=0)


def placements(margins: np.ndarray, y_true: np.ndarray) -> np.ndarray:
    """Return [model, sample]: the share of another class that a sample is rightly ranked against (DeLong et al. 1988).

    The shares are averaged over the other classes that occur, and are NaN if there is none.
    """
    present, order = np.unique(y_true), np.argsort(y_true, kind="stable")
    if len(present) < 2:
        return np.full(margins.shape[:2], np.nan)
    starts = np.append(np.searchsorted(y_true[order], present), len(y_true))
    by_class = np.ascontiguousarray(margins[:, order][:, :, present].transpose(0, 2, 1))
    rising = np.empty(by_class.shape, dtype=np.intp)
    for start, end in zip(starts[:-1], starts[1:], strict=True):
        rising[:, :, start:end] = start + by_class[:, :, start:end].argsort(axis=2)
    return _placements_by_class(by_class, rising, starts)[:, np.argsort(order)]


@compiled
def _placements_by_class(margins: np.ndarray, rising: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Work out the placements from margins[model, class, sample]. `rising` sorts the samples within each class.

    Two samples are ranked rightly if their margins, each against the other's class, add up to more than 0.
    """
    n_models, n_classes, n_samples = margins.shape
    shares = np.zeros((n_models, n_samples))
    for model in range(n_models):
        for a in range(n_classes):
            for b in range(n_classes):
                if a == b:
                    continue
                against_a, of_b = margins[model, a], rising[model, a, starts[b] : starts[b + 1]]
                beaten = beaten_or_tied = 0
                for sample in rising[model, b, starts[a] : starts[a + 1]]:  # the counts can only grow
                    margin = margins[model, b, sample]
                    while beaten < of_b.size and margin + against_a[of_b[-1 - beaten]] > 0:
                        beaten += 1
                    while beaten_or_tied < of_b.size and margin + against_a[of_b[-1 - beaten_or_tied]] >= 0:
                        beaten_or_tied += 1
                    shares[model, sample] += (beaten + beaten_or_tied) / (2 * of_b.size)
    return shares / (n_classes - 1)
