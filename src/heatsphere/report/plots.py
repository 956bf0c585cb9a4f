"""A data set's plots: the paired differences, the heat maps of the grids, and the studies that were left out."""

import math
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import ALL_TASKS, Results
from heatsphere.experiment.select import COUNTS_ALONE, COVARIATES_ALONE
from heatsphere.locations import SCORE_FIGURES
from heatsphere.models.methods import FAMILIES, METHODS
from heatsphere.models.methods.learner import Method, Regressor
from heatsphere.report.fonts import plot_labels
from heatsphere.report.score_format import METRIC_NAMES, ScoreFormat, format_of
from heatsphere.report.studies import left_out_scores
from heatsphere.report.style import BLUE, GREY, LIGHT, REACH, draw_score, escape_math, on_axis, save_in_figures

PAIRS = [
    ("sphere", "usual"),
    ("sphere", "flat"),
    ("usual", "flat"),
    ("pow", "usual"),
    ("pow", "ext"),
    ("cos", "lin"),
    ("ext", "rbf"),
    ("ext", "cos"),
    ("ext", "prx"),
    ("ext", "srbf"),
]
PAIR_LABELS = {("best", COVARIATES_ALONE): "both − covariates alone", ("best", COUNTS_ALONE): "both − counts alone"}
MOST_WRITTEN = 9  # rows or columns of a heat map whose cells show their scores
SCORE_COLUMNS = {"balanced_accuracy": "balanced", "roc_auc": "roc_auc"}


def save_plots(results: Results, folder: Path) -> None:
    """Write the plot of paired differences and the heat maps to a data set's folder."""
    for name, draw in zip(SCORE_FIGURES, (differences, heatmaps), strict=True):
        save_in_figures(draw(results), folder, name, results.synthetic, with_copy=True)


def save_left_out(results: Results, folder: Path) -> None:
    """Write the plot of the left-out studies to a data set's folder."""
    save_in_figures(left_out(results), folder, "left_out", results.synthetic, with_copy=True)


def differences(results: Results) -> Figure:
    """Draw the mean difference for each pair of methods or families, with its interval and a tick for each task."""
    table, score_format = results.differences, format_of(results.measure)
    pairs = _pairs_to_draw(table)
    figure = Figure(figsize=(6.5, 1.35 + 0.32 * max(len(pairs), 1)))
    axes = figure.subplots()
    for row, (a, b) in enumerate(pairs):
        rows = table[(table["a"] == a) & (table["b"] == b)]
        by_task = on_axis(rows.loc[rows["task"] != ALL_TASKS, "difference"], score_format)
        if len(by_task) > 1:
            axes.plot(by_task, np.full(len(by_task), row + 0.27), "|", color=GREY, ms=4, alpha=0.7)
        draw_score(axes, Interval(*rows.iloc[-1][["difference", "low", "high"]]), score_format, row)
    axes.axvline(0, color=GREY, lw=0.7, zorder=0)
    axes.set_yticks(range(len(pairs)), [escape_math(PAIR_LABELS.get((a, b), f"{a} − {b}")) for a, b in pairs])
    basis = "on new samples" if results.basis == "nested" else "at the best parameters"
    measure = _with_unit(results.measure, score_format.difference_unit)
    axes.set_ylim(max(len(pairs), 1) - 0.4, -0.6)
    axes.set_xlabel(
        f"Difference in {measure} {basis}, with its 95% interval\nAbove 0, the method named first is ahead."
    )
    title = f"{results.name}, trained on representatives" if results.on_everyone else results.name
    if len(results.tasks) > 1:
        title += f": a tick marks each of the {len(results.tasks)} tasks"
    axes.set_title(escape_math(title) if pairs else "There is no pair of kernels or families to compare")
    return figure


def _with_unit(metric: str, unit: str) -> str:
    """Return a metric's name, followed by its unit if that says anything more."""
    name = METRIC_NAMES[metric]
    return name if unit in ("", name) else f"{name} ({unit})"


def _pairs_to_draw(table: pd.DataFrame) -> list[tuple[str, str]]:
    """Return the main pairs that the table holds, and then every pair with a method that is not built in."""
    present = list(dict.fromkeys(zip(table["a"], table["b"], strict=True)))
    main = [pair for pair in PAIRS if pair in present]
    added = [pair for pair in present if not set(pair) <= {*METHODS, *FAMILIES}]
    return main + added or present


def left_out(results: Results) -> Figure:
    """Draw each left-out study's score against the band of the ordinary folds."""
    figure = Figure(figsize=(6.5, 1.5 + 0.3 * results.left_out["left_out"].nunique()))
    axes = figure.subplots()
    if results.left_out.empty:
        axes.set(title="No study could be left out", xticks=[], yticks=[])
        return figure
    rows, score_format = left_out_scores(results), format_of(results.measure)
    ordinary = Interval(*on_axis(results.score(rows["kernel"].iloc[0], [rows["task"].iloc[0]]), score_format))
    axes.axvspan(ordinary.low, ordinary.high, color=LIGHT, lw=0)
    axes.axvline(ordinary.value, color=GREY, lw=1, label="All studies mixed in the folds")
    for row, study in enumerate(rows.itertuples()):
        draw_score(axes, Interval(study.nested, study.low, study.high), score_format, row, BLUE)
    axes.plot([], [], "o-", color=BLUE, ms=4.5, label="Trained without the study")
    axes.plot(on_axis(rows["chance"], score_format), range(len(rows)), "x", color="black", ms=4, label="Guessing")
    names = plot_labels(rows["left_out"], "study")
    labels = [escape_math(f"{names[study.left_out]} (n = {study.m})") for study in rows.itertuples()]
    axes.set_yticks(range(len(rows)), labels)
    measure = _with_unit(results.measure, score_format.symbol)
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=f"{measure[0].upper()}{measure[1:]}, with 95% intervals")
    axes.set_title("How well is a study predicted from the others?")
    figure.legend(ncols=3, loc="outside lower center")
    return figure


def heatmaps(results: Results) -> Figure:
    """Draw each method's mean score over its grid. Only tasks with the grids of the first task are averaged."""
    if results.scores.empty:
        figure = Figure(figsize=(6.5, 0.8))
        figure.suptitle("No task has scores over the grids", size=9)
        return figure
    scores = results.scores[results.scores["kernel"].isin(results.kernels)].fillna({"param": 0, "C": 0})
    grids = scores.groupby("task", sort=False)["param"].agg(lambda values: hash(values.unique().tobytes()))
    tasks = grids.index[grids == grids.iloc[0]]
    metric = results.settings.metric or "accuracy"
    weight = ["weight"] if "weight" in scores else []  # of the covariates; each cell shows its best
    points = scores[scores["task"].isin(tasks)].groupby(["kernel", "map", "param", "C", *weight], dropna=False)
    score_format = format_of(metric)
    means = score_format.factor * points[SCORE_COLUMNS.get(metric, metric)].mean()
    palest = max(means.min(), min(0, means.max() - 0.1))  # an R² far below zero would use up the colours

    methods = list(results.methods.values())
    shown = [method for method in methods if method.parameter or method.learner.takes_C] or methods
    columns = min(len(shown), 2 if len(shown) <= 4 else 3)
    rows = math.ceil(len(shown) / columns)
    figure = Figure(figsize=(3 * columns + 0.4, 2.4 * rows + 0.45))
    for position, method in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, position)
        _draw_heatmap(axes, method, means[method.name], score_format, palest, means.max())
    if results.is_numeric:  # its grids are too long to write a score in each cell
        extend = "min" if means.min() < palest else "neither"
        figure.colorbar(
            axes.images[0],
            ax=figure.axes,
            label="R²",
            location="bottom",
            shrink=0.4,
            aspect=35,
            pad=0.02,
            extend=extend,
        )
    title = f"{results.name}:\ncross-validated {_with_unit(metric, score_format.symbol)} at each choice of parameters"
    if means.isna().any():
        title += " (grey: not tried)"
    if len(grids) > 1:
        title += f", mean of {len(tasks)} tasks" if len(tasks) > 1 else f", task {tasks[0]}"
    figure.suptitle(escape_math(title), size=9)
    return figure


def _param_text(method: Method, param: float) -> str:
    """Return a value of a method's parameter as text, or for a declared grid the values that it stands for."""
    if method.code and not method.code.has_numeric_grid:
        return textwrap.shorten(", ".join(map(str, method.code.params_at(param).values())), 30, placeholder="…")
    return f"{param:.3g}"


def _draw_heatmap(
    axes: Axes, method: Method, means: pd.Series, score_format: ScoreFormat, least: float, most: float
) -> None:
    """Draw one method's scores, with its parameter upward and C across. Several maps go across in place of C."""
    across = "map" if method.mappings else "C"
    grid = means.groupby(["param", across]).max().unstack(across)
    values = grid.to_numpy()
    axes.set_facecolor("0.75")  # it shows at the points that were not tried
    axes.imshow(values, origin="lower", aspect="auto", cmap="Blues", vmin=least, vmax=most, interpolation="none")
    title, is_long = method.name, max(values.shape) > MOST_WRITTEN and issubclass(method.learner, Regressor)
    if is_long:
        axes.plot(*np.unravel_index(np.nanargmax(values), values.shape)[::-1], "o", color="white", mec="black", ms=4)
        title = f"{method.name}: {score_format.text(np.nanmax(values))} at the dot"
    if max(values.shape) <= MOST_WRITTEN:
        for (row, column), value in np.ndenumerate(values):
            colour = "white" if value > (least + most) / 2 else "black"
            weight = "bold" if value == np.nanmax(values) else "normal"
            style: dict = {"size": 6.5, "color": colour, "weight": weight, "in_layout": False}
            text = f"<-{REACH}" if value < -REACH else f"{value:z.{score_format.decimals}f}"
            axes.text(column, row, "" if np.isnan(value) else text, ha="center", va="center", **style)
    axes.set(title=escape_math(title), xticks=[], yticks=[])
    if method.mappings:
        axes.set_xticks(range(grid.shape[1]), grid.columns, size=7)
        axes.set_xlabel("Power of the counts (at the best C)")
    elif method.learner.takes_C:
        step = 2 if is_long else 1
        axes.set_xticks(range(0, grid.shape[1], step), [f"{C:g}" for C in grid.columns[::step]], size=7)
        axes.set_xlabel("C (1 / ridge penalty)" if issubclass(method.learner, Regressor) else "Cost C")
    if method.parameter:
        axes.set_yticks(range(len(grid)), [escape_math(_param_text(method, param)) for param in grid.index], size=7)
        axes.set_ylabel(escape_math(method.parameter.label), size=7.5)
    else:
        axes.set_box_aspect(0.15)  # a strip, since there is only one row
