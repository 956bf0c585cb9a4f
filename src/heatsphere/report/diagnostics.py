"""The figures of a model at work: how its out-of-fold predictions fare, and how its kernel sees the samples."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from sklearn import metrics

from heatsphere.experiment.results import Results
from heatsphere.locations import model_figures
from heatsphere.prediction.model_tables import ModelTables
from heatsphere.report.fonts import plot_labels
from heatsphere.report.score_format import PERCENT
from heatsphere.report.style import BLUE, GREY, ORANGE, PALETTE, escape_math, save_in_figures

MOST_NAMED = 12  # classes; more get a colour but no legend
MARKERS = "os^Dv"
GUIDE: dict = {"color": GREY, "lw": 0.7, "ls": "--"}
ERROR_LABEL = "Error (observed − predicted)"


def save_model_figures(results: Results, model_folder: Path, folder: Path) -> None:
    """Write the figures of the first task's model, which lies in `model_folder`, to a data set's folder."""
    tables = ModelTables.load(model_folder) if results.has_models else None
    for name in model_figures(results.is_numeric, results.settings.cv.nested):
        if tables:
            figure = model_figure(name, tables, results, results.tasks.index[0])
        else:  # the workflow has promised the files all the same
            figure = Figure(figsize=(3.9, 0.8))
            figure.suptitle("No model was fitted, since only a control was run", size=9)
        save_in_figures(figure, folder, name, results.synthetic)


def model_figure(name: str, tables: ModelTables, results: Results, task: str) -> Figure:
    """Draw one of the figures that `locations.model_figures` names, for the model of this task."""
    figure = Figure(figsize=(3.9, 3.9))
    axes = figure.subplots()
    if name == "roc":
        _draw_roc(axes, tables, results, task)
    elif name == "components":
        (_draw_samples_by_outcome if results.is_numeric else _draw_samples_by_class)(axes, tables)
    elif results.is_numeric:
        draw = {"predictions": _draw_predictions, "residuals": _draw_residuals, "residual_histogram": _draw_histogram}
        draw[name](axes, tables.predictions.astype({"label": float, "predicted": float}))
    else:
        {"confusion": _draw_confusion, "precision_recall": _draw_precision_recall}[name](axes, tables)
    return figure


def _draw_roc(axes: Axes, tables: ModelTables, results: Results, task: str) -> None:
    """Draw the mean curve of two classes with its band, or for more a curve of each class against the rest."""
    curve, auc = tables.roc, tables.model["roc_auc"].iloc[0]
    axes.plot([0, 100], [0, 100], **GUIDE)
    if len(curve):
        rates = 100 * curve[["false_positive_rate", "true_positive_rate", "low", "high"]].to_numpy(float).T
        line = axes.plot([0, *rates[0], 100], [0, *rates[1], 100], color=BLUE, lw=1.4)[0]
        band = axes.fill_between(rates[0], rates[2], rates[3], color=BLUE, alpha=0.18, lw=0)
        labels = [f"Finding {_class_labels(tables.classes)[curve['label'].iloc[0]]}", "95% interval"]
        axes.legend([line, band, axes.lines[0]], [*labels, "Guessing"], loc="lower right")
    else:
        predictions, colours = tables.predictions, _class_colours(tables)
        for name, colour in colours.items():
            false_positives, true_positives, _ = metrics.roc_curve(
                predictions["label"] == name, predictions[f"p_{name}"]
            )
            axes.plot(100 * false_positives, 100 * true_positives, color=colour, lw=1.2)
        _add_class_legend(axes, axes.lines[1:], colours)
    title = f"ROC AUC {PERCENT.text(auc)}, in the first run"
    if results.measure == "roc_auc":
        score = results.score("best", [task])
        title = f"ROC AUC {PERCENT.text(score.value)} (95% interval {PERCENT.span(score.low, score.high)})"
    if curve.empty:
        title += "\n(the mean over the pairs of classes)"
    axes.set(title=title, xlim=(-1, 101), ylim=(-1, 101))
    axes.set(xlabel="False positive rate (1 − specificity), %", ylabel="True positive rate (sensitivity), %")


def _draw_precision_recall(axes: Axes, tables: ModelTables) -> None:
    """Draw the precision-recall curve of each class against the rest."""
    averages, colours = [], _class_colours(tables)
    for name, colour in colours.items():
        truth, probability = tables.predictions["label"] == name, tables.predictions[f"p_{name}"]
        precisions, recalls, _ = metrics.precision_recall_curve(truth, probability)
        axes.plot(100 * recalls, 100 * precisions, color=colour, lw=1.2, drawstyle="steps-post")
        averages.append(metrics.average_precision_score(truth, probability))
    axes.set(title=f"Average precision {PERCENT.text(float(np.mean(averages)))}, over the classes", ylim=(0, 103))
    axes.set(
        xlabel="Recall (share of the class that is found), %", ylabel="Precision (share of calls that are right), %"
    )
    _add_class_legend(axes, axes.lines, colours)


def _draw_confusion(axes: Axes, tables: ModelTables) -> None:
    classes = tables.classes
    counts = metrics.confusion_matrix(tables.predictions["label"], tables.predictions["predicted"], labels=classes)
    shares = counts / counts.sum(axis=1, keepdims=True)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="none")
    if len(classes) <= MOST_NAMED:
        style: dict = {"ha": "center", "va": "center", "size": 7 if len(classes) > 5 else 10, "in_layout": False}
        for (row, column), count in np.ndenumerate(counts):
            axes.text(column, row, count, color="white" if shares[row, column] > 0.55 else "black", **style)
    names = list(_class_labels(classes).values()) if len(classes) <= 30 else []
    size = 8 if len(classes) <= MOST_NAMED else 5
    axes.set_xticks(range(len(names)), names, size=size, rotation=0 if sum(map(len, names)) <= 30 else 90)
    axes.set_yticks(range(len(names)), names, size=size)
    axes.set(title="Confusion matrix, in numbers of samples", xlabel="Predicted class", ylabel="True class")


def _draw_samples_by_class(axes: Axes, tables: ModelTables) -> None:
    colours = _class_colours(tables)
    for number, (name, colour) in enumerate(colours.items()):
        points, marker = tables.components[tables.components["label"] == name], MARKERS[number % len(MARKERS)]
        axes.plot(points["first"], points["second"], marker, color=colour, ms=3, alpha=0.7, mew=0)
    _add_class_legend(axes, axes.lines, colours)
    _label_components(axes)


def _draw_samples_by_outcome(axes: Axes, tables: ModelTables) -> None:
    components, outcome = tables.components, tables.components["label"].astype(float)
    least, most = outcome.quantile([0.02, 0.98])  # so that a few extreme outcomes do not use up the colours
    if least == most:
        least, most = outcome.min(), outcome.max()
    points = axes.scatter(components["first"], components["second"], 12, outcome, vmin=least, vmax=most, lw=0)
    axes.figure.colorbar(points, label="Observed outcome", extend="both")
    _label_components(axes)


def _label_components(axes: Axes) -> None:
    axes.set_title("The samples, by kernel PCA")
    axes.set(xlabel="First principal component", ylabel="Second principal component")


def _draw_predictions(axes: Axes, predictions: pd.DataFrame) -> None:
    observed = predictions["label"]
    _draw_by_interval(axes, observed, predictions["predicted"], predictions)
    axes.axline((observed.mean(), observed.mean()), slope=1, **GUIDE)
    ends = min(axes.get_xlim() + axes.get_ylim()), max(axes.get_xlim() + axes.get_ylim())
    axes.set(title="Predicted against observed", xlabel="Observed", ylabel="Predicted", xlim=ends, ylim=ends)


def _draw_residuals(axes: Axes, predictions: pd.DataFrame) -> None:
    _draw_by_interval(axes, predictions["predicted"], predictions["label"] - predictions["predicted"], predictions)
    axes.axhline(0, **GUIDE)
    axes.set(title="The error of each prediction", xlabel="Predicted", ylabel=ERROR_LABEL)


def _draw_histogram(axes: Axes, predictions: pd.DataFrame) -> None:
    errors = predictions["label"] - predictions["predicted"]
    axes.hist(errors, bins=min(40, 2 * int(np.sqrt(len(errors)))), color=GREY)
    axes.locator_params(axis="y", integer=True)
    axes.set(title="The spread of the errors", xlabel=ERROR_LABEL, ylabel="Number of samples")


def _draw_by_interval(axes: Axes, x: pd.Series, y: pd.Series, predictions: pd.DataFrame) -> None:
    """Draw a point for each sample, in a colour that says whether its prediction interval holds its outcome."""
    is_inside = predictions["label"].between(predictions["low"], predictions["high"])
    for rows, colour, where in ((is_inside, BLUE, "Inside"), (~is_inside, ORANGE, "Outside")):
        label = f"{where} its 90% prediction interval ({rows.sum():,})"
        axes.plot(x[rows], y[rows], "o", label=label, color=colour, ms=3.5, alpha=0.7, mew=0)
    axes.figure.legend(loc="outside upper center", markerscale=2)


def _class_colours(tables: ModelTables) -> dict:
    """Return a colour for each class, which is the same in every figure."""
    classes = tables.classes
    palette = PALETTE if len(classes) <= len(PALETTE) else [colormaps["tab20"](k % 20) for k in range(len(classes))]
    return dict(zip(classes, palette, strict=False))


def _add_class_legend(axes: Axes, lines: Iterable[Line2D], colours: dict) -> None:
    if len(colours) <= MOST_NAMED:
        names = list(_class_labels(colours).values())
        columns = int(np.clip(54 // (max(map(len, names)) + 5), 1, 6))
        style: dict = {"markerscale": 2, "fontsize": 7.5, "handlelength": 1.2, "columnspacing": 1}
        axes.figure.legend(list(lines), names, ncols=columns, loc="outside upper center", **style)


def _class_labels(classes: Iterable[str]) -> dict[str, str]:
    """Return the text that stands for each class in a figure."""
    return {name: escape_math(label) for name, label in plot_labels(classes, "class").items()}
