"""Figures 2 and 3: a point for each gene, with the paper's best-of-grid scores."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from heatsphere.experiment import intervals
from heatsphere.experiment.results import Results
from heatsphere.paper.tables import KERNELS, bounds_and_sizes
from heatsphere.report.style import BLUE, GREY, ORANGE

RATIOS = [("rbf", "lin"), ("cos", "lin"), ("ext", "lin"), ("prx", "cos"), ("ext", "cos"), ("ext", "rbf")]
M_R = r"$m_\mathrm{r}$"


def figure2(results: Results) -> Figure:
    figure, scores = Figure(figsize=(7, 4.4)), results.wide("best_cv").reindex(columns=KERNELS)
    for axes, (a, b) in zip(figure.subplots(2, 3, sharex=True, sharey=True).ravel(), RATIOS, strict=True):
        axes.axhline(1, color=GREY, lw=0.7, ls="--")
        _scatter(axes, results.tasks["m"] / 2, scores[a] / scores[b])
        axes.set_title(f"{a} / {b}", loc="left")
        axes.set(xlabel=M_R, ylabel="accuracy ratio")
        axes.label_outer()
    return figure


def figure3(results: Results, vc: pd.DataFrame) -> Figure:
    figure, scores = Figure(figsize=(7, 4.6)), results.wide("best_cv").reindex(columns=KERNELS)
    first, *middle, last = panels = figure.subplots(2, 3).ravel()
    bound, size = bounds_and_sizes(results, vc)
    _scatter(first, results.tasks["m"] / 2, bound["cos"])
    first.axline((0, 0), slope=1, color=GREY, lw=0.7, ls="--")
    first.set(xlabel=M_R, ylabel=r"VC bound $\mu^*_\mathrm{VC}$ of cos")
    for axes, (kernel, space) in zip(
        middle, (("cos", "cos"), ("lin", "lin"), ("ext", "cos"), ("rbf", "lin")), strict=True
    ):
        _scatter(axes, size[space], 100 * scores[kernel])
        axes.set(xlabel=rf"$\tilde m_\mathrm{{{space}}}$", ylabel=f"accuracy of {kernel}, %")
    last.axhline(1, color=GREY, lw=0.7, ls="--")
    _scatter(last, size["cos"] / size["lin"], scores["ext"] / scores["rbf"])
    last.set(xlabel=r"$\tilde m_\mathrm{cos}\,/\,\tilde m_\mathrm{lin}$", ylabel="accuracy, ext / rbf")
    for axes, letter in zip(panels, "ABCDEF", strict=True):
        axes.set_title(letter, loc="left", weight="bold")
    return figure


def _scatter(axes: Axes, x: pd.Series, y: pd.Series) -> None:
    """With the least-squares line."""
    if y.isna().all():
        axes.text(0.5, 0.6, "not run", transform=axes.transAxes, ha="center")
        return
    axes.plot(x, y, "o", color=BLUE, ms=3, alpha=0.6, mew=0)
    if not np.isnan(slope := intervals.slope(x, y).value):
        ends = np.array([x.min(), x.max()])
        axes.plot(ends, y.mean() + slope * (ends - x.mean()), color=ORANGE, lw=1.2)
        axes.set_title(f"slope {slope:.2g}", loc="right", size=7.5, color=ORANGE)
