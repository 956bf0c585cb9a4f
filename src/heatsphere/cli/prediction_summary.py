"""What `heatsphere predict` says of its predictions as a whole. A warning about them goes into the data set's notes."""

from collections import Counter

import numpy as np
import pandas as pd

from heatsphere.compute.matrices import Matrix
from heatsphere.data.dataset import Dataset
from heatsphere.errors import counted, listing
from heatsphere.experiment.intervals import Interval
from heatsphere.io.spelling import one_spelling
from heatsphere.prediction.classifier import TunedClassifier
from heatsphere.prediction.model_file import SavedModel
from heatsphere.prediction.regressor import TunedRegressor
from heatsphere.prediction.scoring import ClassScores, Errors, errors_of, scores_of
from heatsphere.prediction.shift import class_shift, level_shift
from heatsphere.report.score_format import METRIC_NAMES, PERCENT, R_SQUARED, error_text
from heatsphere.report.verdict import aligned

MOST_CLASSES = 20  # in the line of counts


def summarise_classes(dataset: Dataset, saved: SavedModel, X: Matrix, table: pd.DataFrame) -> str:
    """Return the count of each predicted class, and the scores if there are labels."""
    model, predicted = saved.model, table["predicted"].to_numpy()
    assert isinstance(model, TunedClassifier)
    classes = list(model.classes_)
    labels = None if dataset.labels is None else one_spelling(dataset.labels, classes)
    if shift := class_shift(model, predicted, table[[f"p_{name}" for name in classes]].to_numpy(), labels):
        dataset.notes.say("warning", shift)
    counts = Counter(predicted)
    largest_first = sorted(classes, key=lambda name: -counts[name])
    lines = [f"Predicted: {listing((f'{name} ({counts[name]:,})' for name in largest_first), MOST_CLASSES)}."]
    if scores := scores_of(dataset, saved, X, predicted):
        lines += [_score_sentence(scores, classes), _class_table(scores, classes)]
    return "\n".join(lines)


def summarise_numbers(dataset: Dataset, saved: SavedModel, table: pd.DataFrame) -> str:
    """Return the level of the predictions, and their errors if there are outcomes."""
    model, predicted = saved.model, table["predicted"].to_numpy()
    assert isinstance(model, TunedRegressor)
    if shift := level_shift(model, predicted, dataset.labels):
        dataset.notes.say("warning", shift)
    level = f"{predicted.mean():.4g} on average, from {predicted.min():.4g} to {predicted.max():.4g}"
    lines = [f"Predicted: {level}. The training mean is {model._mean:.4g}."]
    if errors := errors_of(dataset, table):
        lines.append(_error_sentence(errors))
    return "\n".join(lines)


def _error_sentence(errors: Errors) -> str:
    value, low, high = errors.r2
    interval = "" if np.isnan(low) else f" (95% interval {R_SQUARED.span(low, high)})"
    r2 = "" if np.isnan(value) else f"R² {R_SQUARED.text(value)}{interval}, "
    measured = f"{r2}RMSE {error_text(errors.rmse)}, MAE {error_text(errors.mae)}"
    covered = f"The 90% prediction intervals hold {errors.coverage:.0%} of the outcomes."
    return f"On {counted(errors.n_scored, 'sample')} with an outcome: {measured}. {covered}"


def _score_sentence(scores: ClassScores, classes: list[str]) -> str:
    sizes = scores.sizes
    measured = ", ".join(
        f"{METRIC_NAMES[metric]} {_percent(score, '95% interval ')}" for metric, score in scores.by_metric.items()
    )
    covered = listing((f"{name} ({sizes[name]:,})" for name in classes if sizes[name]), 10)
    lacking = listing((name for name in classes if not sizes[name]), 10)
    scope = f"The score covers {covered}" + (f", and no sample of {lacking}" if lacking else "")
    return f"On {counted(sizes.total(), 'labelled sample')}: {measured}.\n{scope}."


def _class_table(scores: ClassScores, classes: list[str]) -> str:
    columns = (scores.sensitivity, scores.specificity)
    rows = [[name, *(_percent(column[name]) if name in column else "-" for column in columns)] for name in classes]
    return aligned([["Class", "Sensitivity (95% interval)", "Specificity (95% interval)"], *rows])


def _percent(score: Interval, title: str = "") -> str:
    return f"{PERCENT.text(score.value)} ({title}{PERCENT.span(score.low, score.high)})"
