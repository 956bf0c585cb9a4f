"""Whether a cohort's predictions, taken together, lie far from the training data. docs/models.md gives the rule.

The size of a shift is in standard deviations of one sample: Cohen's h for a class's share, and his d for a mean.
"""

from collections import Counter

import numpy as np

from heatsphere.prediction.classifier import TunedClassifier
from heatsphere.prediction.regressor import TunedRegressor

FAR = 0.6  # as from a share of 50% to one of 78%
STANDARD_ERRORS = 3.3  # which chance passes about once in 1,000 times
FEWEST = 5  # new samples
ASSUMED_UNITS = 50  # in the training data of a model that does not record them
MOVED_PROBABILITY = 0.1
ADVICE = (
    "Either these samples really differ that much from the training data, "
    "or they were measured in another way and the model does not suit them."
)


def class_shift(
    model: TunedClassifier, predicted: np.ndarray, probabilities: np.ndarray, labels: np.ndarray | None = None
) -> str:
    """Return a warning if a class is predicted far more or less often than in training, and otherwise nothing.

    A model favours a large class, or with class weights a small one. So the share must be far both from the class's
    own and from that of the held-out predictions. There is no warning if the samples' `labels` bear the share out.
    """
    n, priors, held_out = len(predicted), model._priors, model._predicted_shares
    counts = _counts(predicted, model.classes_)
    angles = _angle((counts + 3 / 8) / (n + 3 / 4))  # Anscombe's correction, for a few samples
    limit = _limit(n, model._n_units or ASSUMED_UNITS)
    shifts = angles - _angle(priors)
    is_far = abs(shifts) > limit
    if held_out is None:  # an earlier release's model; calibrated probabilities favour no class, so they must agree
        is_far &= np.sign(shifts) * (probabilities.mean(axis=0) - priors) > MOVED_PROBABILITY
    else:
        is_far &= np.sign(shifts) * (angles - _angle(held_out)) > limit
    if labels is not None and (true_counts := _counts(labels, model.classes_)).any():
        is_far &= abs(_angle(counts / n) - _angle(true_counts / true_counts.sum())) > FAR
    if not is_far.any():
        return ""
    worst = np.where(is_far, counts / n - priors, -np.inf).argmax()
    return (
        f"The model calls {counts[worst]:,} of {n:,} samples {str(model.classes_[worst])!r} ({counts[worst] / n:.0%}), "
        f"against {priors[worst]:.0%} in the training data. {ADVICE}"
    )


def level_shift(model: TunedRegressor, predicted: np.ndarray, outcomes: np.ndarray | None = None) -> str:
    """Return a warning if the mean prediction is far from the training mean, and otherwise nothing.

    There is no warning if the samples' `outcomes` bear the level out.
    """
    if not model._std:
        return ""
    # One extreme prediction must not decide, so the median has to lie on the same side.
    shift, median_shift = (np.array([predicted.mean(), np.median(predicted)]) - model._mean) / model._std
    if abs(shift) <= _limit(len(predicted), model._n_units) or np.sign(shift) * median_shift < FAR / 2:
        return ""
    if outcomes is not None and (is_known := ~np.isnan(outcomes)).any():
        error = (predicted - outcomes)[is_known].mean()
        if abs(error) <= FAR * model._std:
            return ""
    return (
        f"The predictions average {predicted.mean():.4g}, against {model._mean:.4g} in the training data, whose "
        f"standard deviation is {model._std:.3g}. {ADVICE}"
    )


def _limit(n_new: int, n_training: float) -> float:
    """Return the least shift that is both large and beyond the chance of two sets of these sizes."""
    return max(FAR, STANDARD_ERRORS * np.sqrt(1 / n_new + 1 / n_training)) if n_new >= FEWEST else np.inf


def _counts(labels: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Return how often each class occurs. A file's labels are text, even where the classes are numbers."""
    counts = Counter(map(str, labels))
    return np.array([counts[str(name)] for name in classes])


def _angle(shares: np.ndarray) -> np.ndarray:
    """Return the shares on the scale where their standard error is 1 / sqrt(n), whatever their size."""
    return 2 * np.arcsin(np.sqrt(shares))
