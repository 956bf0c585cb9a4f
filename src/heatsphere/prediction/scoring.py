"""Score a model's predictions on the new samples that have labels."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from heatsphere.compute.matrices import Matrix
from heatsphere.data.dataset import Dataset
from heatsphere.errors import listing
from heatsphere.experiment.effective_size import EffectiveSize, number_units
from heatsphere.experiment.intervals import Interval, influence_variance, of_one_r2, of_one_test
from heatsphere.experiment.metrics import accuracies, errors
from heatsphere.experiment.outcome import outcome_of
from heatsphere.io.spelling import changes, loosest_spelling, one_spelling
from heatsphere.prediction.classifier import TunedClassifier
from heatsphere.prediction.model_file import SavedModel


class Errors(NamedTuple):
    """How well a numeric outcome was predicted."""

    n_scored: int
    r2: Interval
    rmse: float
    mae: float
    coverage: float  # the share of the outcomes that lie inside their prediction intervals


class ClassScores(NamedTuple):
    """How well classes were predicted. The last two hold each class that has the samples for them."""

    sizes: Counter[str]  # the scored samples of each class
    by_metric: dict[str, Interval]
    sensitivity: dict[str, Interval]
    specificity: dict[str, Interval]


def errors_of(dataset: Dataset, predictions: pd.DataFrame) -> Errors | None:
    """Return the errors on the samples that have a numeric outcome, or None if none has."""
    if dataset.labels is None:
        return None
    has_outcome = ~np.isnan(dataset.labels)
    dataset.notes.list_items("info", "Samples without an outcome are left out of the score", dataset.ids[~has_outcome])
    y_true, scored = dataset.labels[has_outcome], predictions[has_outcome]
    if not y_true.size:
        return None
    y_pred = scored["predicted"].to_numpy()
    measured = errors(y_pred, y_true)
    variance = influence_variance((y_pred - y_true) ** 2, (y_true - y_true.mean()) ** 2)
    r2 = of_one_r2(measured["r2"], variance, _size(y_true, _units(dataset)[has_outcome], "r2"))
    coverage = float(np.mean((scored["low"] <= y_true) & (y_true <= scored["high"])))
    return Errors(len(y_true), r2, measured["rmse"], measured["mae"], coverage)


def scores_of(dataset: Dataset, saved: SavedModel, X: Matrix, predicted: np.ndarray) -> ClassScores | None:
    """Return the scores on the samples that are labelled with one of the model's classes, or None if none is."""
    if dataset.labels is None:
        return None
    assert isinstance(saved.model, TunedClassifier)
    classes = saved.model.classes_
    labels = one_spelling(dataset.labels, classes)
    wording = "Labels were matched to the model's classes in another spelling"
    dataset.notes.list_items("info", wording, changes(dataset.labels, labels))
    scored = np.isin(labels, classes)
    dataset.notes.list_items("info", "Samples without a label are left out of the score", dataset.ids[labels == ""])
    if strangers := Counter(labels[~scored & (labels != "")]):
        alike = {loosest_spelling(name): f"; is it {name!r}?" for name in classes}
        named = (f"{name!r} ({n:,}{alike.get(loosest_spelling(name), '')})" for name, n in strangers.most_common())
        dataset.notes.say(
            "warning",
            f"Samples are left out of the score, as their label is no class of the model ({strangers.total():,}): "
            f"{listing(named, 10)}. Its classes are {listing(map(repr, classes), 10)}.",
        )
    truth = labels[scored]
    if not truth.size:
        return None
    predicted, units = predicted[scored], _units(dataset)[scored]
    if len(set(truth)) == 1:
        by_metric = {"accuracy": _share(predicted == truth, units)}
    else:
        scores = accuracies(predicted, truth)
        if saved.metric == "roc_auc":
            scores["roc_auc"] = saved.model.roc_auc(X[np.flatnonzero(scored)], truth)
        by_metric = {metric: of_one_test(score, _size(truth, units, metric)) for metric, score in scores.items()}
    sensitivity, specificity = {}, {}
    for name in classes:
        is_member, is_called = truth == name, predicted == name
        if is_member.any():
            sensitivity[name] = _share(is_called[is_member], units[is_member])
        if not is_member.all():
            specificity[name] = _share(~is_called[~is_member], units[~is_member])
    return ClassScores(Counter(truth), by_metric, sensitivity, specificity)


def _share(is_right: np.ndarray, units: np.ndarray) -> Interval:
    """Return the share of these samples that are right, with its interval."""
    n_independent = len(units) ** 2 / (np.bincount(units) ** 2).sum()
    return of_one_test(float(is_right.mean()), EffectiveSize(m_independent=n_independent))


def _units(dataset: Dataset) -> np.ndarray:
    return number_units(dataset.groups, len(dataset.ids))


def _size(labels: np.ndarray, units: np.ndarray, metric: str) -> EffectiveSize:
    """Return how much evidence one set of samples holds."""
    return outcome_of(labels).effective_size(units, [np.zeros(len(units), dtype=int)], metric)
