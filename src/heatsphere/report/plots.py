"""The two plots that every data set gets."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import ALL_TASKS, Results
from heatsphere.models.methods import METHODS
from heatsphere.report.ranking import MEASURES, left_out_scores
from heatsphere.report.style import BLUE, GREY, LIGHT, draw_interval, literal, save

PAIRS = [
    *(("sphere", "usual"), ("sphere", "flat"), ("usual", "flat"), ("pow", "usual"), ("pow", "ext")),
    *(("cos", "lin"), ("ext", "rbf"), ("ext", "cos"), ("ext", "prx"), ("ext", "srbf")),
]
SCORE_COLUMNS = {"balanced_accuracy": "balanced", "roc_auc": "roc_auc"}


def save_plots(results: Results, paths: Sequence[str | Path]) -> None:
    """The paired differences, then the heat maps."""
    for draw, path in zip((differences, heatmaps), paths, strict=True):
        save(draw(results), [path], results.synthetic)


def differences(results: Results) -> Figure:
    table = results.differences
    present = list(dict.fromkeys(zip(table["a"], table["b"], strict=True)))
    pairs = [pair for pair in PAIRS if pair in present] or present
    figure = Figure(figsize=(6.5, 1.2 + 0.32 * max(len(pairs), 1)))
    axes = figure.subplots()
    for row, (a, b) in enumerate(pairs):
        rows = table[(table["a"] == a) & (table["b"] == b)]
        each = 100 * rows.loc[rows["task"] != ALL_TASKS, "difference"]
        if len(each) > 1:
            axes.plot(each, np.full(len(each), row + 0.27), "|", color=GREY, ms=4, alpha=0.7)
        draw_interval(axes, Interval(*rows.iloc[-1][["difference", "low", "high"]]).scaled(100), row)
    axes.axvline(0, color=GREY, lw=0.7, zorder=0)
    axes.set_yticks(range(len(pairs)), [f"{a} − {b}" for a, b in pairs])
    basis = "nested" if results.basis == "nested" else "best-of-grid"
    axes.set_ylim(max(len(pairs), 1) - 0.4, -0.6)
    axes.set_xlabel(f"Difference in {basis} {MEASURES[results.measure]}, points, with 95% interval")
    title = f"{results.name}, trained on representatives" if results.on_everyone else results.name
    if len(results.tasks) > 1:
        title += f": a tick marks each of the {len(results.tasks)} tasks"
    axes.set_title(literal(title) if pairs else "There is no pair of kernels or families to compare")
    return figure


def left_out(results: Results) -> Figure:
    """Each left-out study's score, against the band of the ordinary folds."""
    figure = Figure(figsize=(6.5, 1.5 + 0.3 * results.left_out["left_out"].nunique()))
    axes = figure.subplots()
    if results.left_out.empty:
        axes.set(title="No study could be left out", xticks=[], yticks=[])
        return figure
    rows = left_out_scores(results)
    ordinary = results.score(rows["kernel"].iloc[0], [rows["task"].iloc[0]]).scaled(100)
    axes.axvspan(ordinary.low, ordinary.high, color=LIGHT, lw=0)
    axes.axvline(ordinary.value, color=GREY, lw=1, label="ordinary folds")
    for row, study in enumerate(rows.itertuples()):
        draw_interval(axes, Interval(study.nested, study.low, study.high).scaled(100), row, BLUE)
    axes.plot([], [], "o-", color=BLUE, ms=4.5, label="the study, left out")
    axes.plot(100 * rows["chance"], range(len(rows)), "x", color="black", ms=4, label="guessing")
    axes.set_yticks(range(len(rows)), [literal(f"{study.left_out} ({study.m})") for study in rows.itertuples()])
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=f"{MEASURES[results.measure]}, %, with 95% intervals")
    axes.set_title("What does a new study cost?")
    figure.legend(ncols=3, loc="outside lower center")
    return figure


def heatmaps(results: Results) -> Figure:
    """The mean score at each grid point, over the tasks that share the first task's grids."""
    scores = results.scores[results.scores["kernel"].isin(results.kernels)].fillna({"param": 0, "C": 0})
    grids = scores.groupby("task", sort=False)["param"].agg(lambda values: hash(values.unique().tobytes()))
    tasks = grids.index[grids == grids.iloc[0]]
    metric = results.settings.metric or "accuracy"
    points = scores[scores["task"].isin(tasks)].groupby(["kernel", "map", "param", "C"])
    means = 100 * points[SCORE_COLUMNS.get(metric, metric)].mean()
    shown = [name for name in results.kernels if METHODS[name].parameter] or results.kernels
    columns = min(len(shown), 2 if len(shown) <= 4 else 3)
    rows = -(-len(shown) // columns)
    figure = Figure(figsize=(3 * columns + 0.4, 2.4 * rows + 0.3))
    for position, name in enumerate(shown, 1):
        across = "map" if METHODS[name].mappings else "C"  # each map is shown at its best C
        grid = means[name].groupby(["param", across]).max().unstack(across)
        _heatmap(figure.add_subplot(rows, columns, position), name, grid, means.min(), means.max())
    title = f"{results.name}: CV {MEASURES[metric]}, %"
    if len(grids) > 1:
        title += f", mean of {len(tasks)} tasks" if len(tasks) > 1 else f", task {tasks[0]}"
    figure.suptitle(literal(title), size=9)
    return figure


def _heatmap(axes: Axes, name: str, grid: pd.DataFrame, least: float, most: float) -> None:
    method, values = METHODS[name], grid.to_numpy()
    axes.imshow(values, origin="lower", aspect="auto", cmap="Blues", vmin=least, vmax=most)
    if max(values.shape) <= 9:
        for (row, column), value in np.ndenumerate(values):
            colour = "white" if value > (least + most) / 2 else "black"
            weight = "bold" if value == values.max() else "normal"
            style: dict = {"size": 6.5, "color": colour, "weight": weight, "in_layout": False}
            axes.text(column, row, f"{value:.1f}", ha="center", va="center", **style)
    axes.set(title=name, xticks=[], yticks=[])
    if method.mappings:
        axes.set_xticks(range(grid.shape[1]), grid.columns, size=7)
        axes.set_xlabel("power, at the best C")
    elif method.learner.takes_C:
        axes.set_xticks(range(grid.shape[1]), [f"{C:g}" for C in grid.columns], size=7)
        axes.set_xlabel("C")
    if method.parameter:
        axes.set_yticks(range(len(grid)), [f"{param:.3g}" for param in grid.index], size=7)
        axes.set_ylabel(method.parameter.label, size=7.5)
