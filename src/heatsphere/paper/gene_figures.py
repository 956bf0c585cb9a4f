"""Figures 2 and 3: a point for each gene, with the paper's best-of-grid scores."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from heatsphere.experiment import intervals
from heatsphere.experiment.results import Results
from heatsphere.paper.tables import KERNELS, bounds_and_sizes
from heatsphere.report.style import BLUE, GREY, ORANGE, literal

RATIOS = [("rbf", "lin"), ("cos", "lin"), ("ext", "lin"), ("prx", "cos"), ("ext", "cos"), ("ext", "rbf")]
M_R = r"$m_\mathrm{r}$"


def figure2(results: Results) -> Figure:
    figure, scores = Figure(figsize=(7, 4.6)), _scores(results)
    for axes, (a, b) in zip(figure.subplots(2, 3, sharex=True, sharey=True).ravel(), RATIOS, strict=True):
        axes.axhline(1, color=GREY, lw=0.7, ls="--")
        _scatter(axes, results.paper_tasks["m"] / 2, scores[a] / scores[b], _notable(results))
        _log_axis(axes)
        axes.set_title(f"{a} / {b}", loc="left")
        axes.set(xlabel=M_R, ylabel="accuracy ratio")
        axes.label_outer()
    return figure


def figure3(results: Results, vc: pd.DataFrame) -> Figure:
    figure, scores, named = Figure(figsize=(7, 4.8)), _scores(results), _notable(results)
    panels = figure.subplots(2, 3).ravel()
    first, *middle, last = panels
    bound, size = bounds_and_sizes(results, vc)
    m_r = results.paper_tasks["m"] / 2
    _scatter(first, m_r, bound["cos"], named)
    diagonal = np.geomspace(m_r.min(), m_r.max())
    first.plot(diagonal, diagonal, color=GREY, lw=0.7, ls="--")
    _log_axis(first)
    first.set(xlabel=M_R, ylabel=r"VC bound $\mu^*_\mathrm{VC}$ of cos")
    pairs = (("cos", "cos"), ("lin", "lin"), ("ext", "cos"), ("rbf", "lin"))
    for axes, (kernel, space) in zip(middle, pairs, strict=True):
        _scatter(axes, size[space], 100 * scores[kernel], named)
        axes.set(xlabel=rf"$\tilde m_\mathrm{{{space}}}$", ylabel=f"accuracy of {kernel}, %")
    last.axhline(1, color=GREY, lw=0.7, ls="--")
    _scatter(last, size["cos"] / size["lin"], scores["ext"] / scores["rbf"], named)
    last.set(xlabel=r"$\tilde m_\mathrm{cos}\,/\,\tilde m_\mathrm{lin}$", ylabel="accuracy, ext / rbf")
    for axes, letter in zip(panels, "ABCDEF", strict=True):
        axes.set_title(letter, loc="left", weight="bold")
    return figure


def _scores(results: Results) -> pd.DataFrame:
    return results.wide("best_cv").loc[results.paper_tasks.index].reindex(columns=KERNELS)


def _notable(results: Results) -> list[str]:
    """The two genes with most mutants, which weigh most in a trend, and the most imputable one."""
    scored = results.screening[results.screening["status"] == "scored"]
    return list(dict.fromkeys([*scored.nlargest(2, "mutants")["gene"], *scored.nlargest(1, "auc")["gene"]]))


def _log_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.xaxis.set_minor_formatter(NullFormatter())


def _scatter(axes: Axes, x: pd.Series, y: pd.Series, named: list[str]) -> None:
    """With the least-squares line, which a log axis bends."""
    if y.isna().all():
        axes.text(0.5, 0.6, "not run", transform=axes.transAxes, ha="center")
        return
    axes.plot(x, y, "o", color=BLUE, ms=3, alpha=0.6, mew=0)
    axes.margins(0.08, 0.1)
    axes.plot(x[named], y[named], "o", color="black", ms=3, mew=0)
    for gene in named:
        is_lowest = gene == y[named[:2]].idxmin()  # the first two lie close, so one name goes underneath
        is_right = x[gene] > (x.min() + x.max()) / 2
        place: dict = {"xytext": (0, -8 if is_lowest else 3), "ha": "right" if is_right else "left"}
        if gene not in named[:2] and (abs(x[named[:2]] - x[gene]) < (x.max() - x.min()) / 8).any():
            place["xytext"] = (-4 if is_right else 4, -2.5)  # above and underneath may be taken
        axes.annotate(literal(gene), (x[gene], y[gene]), textcoords="offset points", size=6.5, **place)
    slope = intervals.slope(x, y).value
    if not np.isnan(slope):
        along = np.linspace(x.min(), x.max())
        axes.plot(along, y.mean() + slope * (along - x.mean()), color=ORANGE, lw=1.2)
        axes.set_title(f"slope {slope:.2g}", loc="right", size=7.5, color=ORANGE)
