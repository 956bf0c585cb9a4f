"""The two plots that every data set gets."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import ALL_TASKS, Results
from heatsphere.models.methods import METHODS
from heatsphere.report.sentences import side
from heatsphere.report.style import BLUE, GREY, ORANGE, literal, save

PAIRS = [("sphere", "flat"), ("cos", "lin"), ("ext", "rbf"), ("ext", "cos"), ("ext", "prx"), ("ext", "srbf")]
PARAMETERS = {name: method.parameter.label for name, method in METHODS.items() if method.parameter}


def save_plots(results: Results, paths: Sequence[str | Path]) -> None:
    """The paired differences, then the heat maps."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks; the report has it as text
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
        value, low, high = 100 * rows.iloc[-1][["difference", "low", "high"]].to_numpy(float)
        colour = {1: BLUE, 0: "black", -1: ORANGE}[side(Interval(value, low, high))]
        axes.errorbar(value, row, xerr=[[value - low], [high - value]], fmt="o", color=colour, ms=4, capsize=2)
    axes.axvline(0, color=GREY, lw=0.7, zorder=0)
    axes.set_yticks(range(len(pairs)), [f"{a} − {b}" for a, b in pairs])
    basis = "nested CV" if results.metric == "nested" else "best-of-grid"
    axes.set(ylim=(max(len(pairs), 1) - 0.4, -0.6), xlabel=f"Difference in {basis} accuracy, points, with 95% interval")
    ticks = f": mean of {len(results.tasks)} tasks; a tick marks each" if len(results.tasks) > 1 else ""
    axes.set_title(literal(results.name + ticks) if pairs else "One kernel only, so there is nothing to compare")
    return figure


def heatmaps(results: Results) -> Figure:
    """Mean accuracy at each grid point, over the tasks that share the first task's grids."""
    scores = results.scores[results.scores["kernel"].isin(results.kernels)].fillna({"param": 0})
    grids = scores.groupby("task", sort=False)["param"].agg(lambda values: hash(values.unique().tobytes()))
    tasks = grids.index[grids == grids.iloc[0]]
    means = 100 * scores[scores["task"].isin(tasks)].groupby(["kernel", "param", "C"])["accuracy"].mean()
    shown = [kernel for kernel in results.kernels if kernel in PARAMETERS] or results.kernels
    columns = min(len(shown), 2)
    rows = -(-len(shown) // columns)
    figure = Figure(figsize=(3.3 * columns + 0.4, 2.5 * rows + 0.3))
    for position, kernel in enumerate(shown):
        axes, grid = figure.add_subplot(rows, columns, position + 1), means[kernel].unstack("C")
        axes.imshow(grid, origin="lower", aspect="auto", cmap="Blues", vmin=means.min(), vmax=means.max())
        for (row, column), value in np.ndenumerate(grid.to_numpy()) if max(grid.shape) <= 9 else ():
            colour = "white" if value > (means.min() + means.max()) / 2 else "black"
            weight = "bold" if value == grid.max(axis=None) else "normal"
            axes.text(column, row, f"{value:.1f}", ha="center", va="center", size=6.5, color=colour, weight=weight)
        axes.set_xticks(range(grid.shape[1]), [f"{C:g}" for C in grid.columns], size=7)
        axes.set_yticks(range(len(grid)), [f"{p:.3g}" * (kernel in PARAMETERS) for p in grid.index], size=7)
        axes.set(title=kernel, xlabel="C", ylabel=PARAMETERS.get(kernel, ""))
    scope = f", mean of {len(tasks)} tasks" if len(tasks) > 1 else f", task {tasks[0]}" * (len(grids) > 1)
    figure.suptitle(literal(f"{results.name}: CV accuracy, %{scope}"), size=9)
    return figure
