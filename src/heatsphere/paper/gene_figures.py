"""Figures 2 and 3, which have a point for each gene, with the paper's best-of-grid scores.

Their margins are fixed, so that a gene's label stays where it was placed, clear of the lines.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from heatsphere.experiment.results import Results
from heatsphere.paper.comparability import other_cancer
from heatsphere.paper.gene_claims import ACCURACY_SLOPES
from heatsphere.paper.gene_trends import Trend, figure2_trends, figure3_trends, slope_text
from heatsphere.paper.generalisation import critical_size, error_bound, per_gene
from heatsphere.paper.point_labels import label_points
from heatsphere.report.style import BLUE, GREEN, GREY, ORANGE, escape_math, fixed_figure

M_R = r"Samples in each class, $m_\mathrm{r}$"
GUIDE: dict = {"color": GREY, "lw": 0.7, "ls": "--"}


def figure2(results: Results) -> Figure:
    """Draw the ratios of the kernels' accuracies against the class size."""
    figure = _titled_figure(results, height=5)
    margins = {"left": 0.085, "right": 0.985, "bottom": 0.125, "top": 0.9, "wspace": 0.1, "hspace": 0.22}
    panels = figure.subplots(2, 3, sharex=True, sharey=True, gridspec_kw=margins).ravel()
    trends = figure2_trends(results)
    for axes, trend in zip(panels, trends, strict=True):
        axes.axhline(1, **GUIDE)
        _draw_trend(axes, trend)
        axes.set_title(trend.name, loc="left")
        axes.set(xlabel=M_R, ylabel="Ratio of accuracies")
        axes.label_outer()
    _name_genes(results, panels, trends)
    return figure


def figure3(results: Results, vc: pd.DataFrame) -> Figure:
    """Draw the VC bounds, the accuracies against the effective sample size, and the bound on the error."""
    figure = _titled_figure(results, height=7.2)
    margins: dict = {"left": 0.085, "right": 0.985, "bottom": 0.09, "top": 0.93, "wspace": 0.38, "hspace": 0.5}
    grid = figure.add_gridspec(3, 3, height_ratios=[1, 1, 0.8], **margins)
    panels = np.array([figure.add_subplot(grid[place]) for place in range(6)])
    trends = figure3_trends(results, vc)
    labels = [(M_R, r"VC bound of cos, $\mu^*_\mathrm{VC}$")]
    for kernel, linear, _ in ACCURACY_SLOPES.values():
        labels.append((rf"Effective sample size, $\tilde m_\mathrm{{{linear}}}$", f"Accuracy of {kernel}, %"))
    labels.append(
        (r"Ratio of sizes, $\tilde m_\mathrm{cos}\,/\,\tilde m_\mathrm{lin}$", "Ratio of accuracies, ext/rbf")
    )

    class_sizes = [trends[0].x.min(), trends[0].x.max()]
    panels[0].plot(class_sizes, class_sizes, **GUIDE)
    panels[-1].axhline(1, **GUIDE)
    for axes, trend, (xlabel, ylabel) in zip(panels, trends, labels, strict=True):
        _draw_trend(axes, trend)
        axes.set_title(trend.name, loc="left", weight="bold")
        axes.set(xlabel=xlabel, ylabel=ylabel)
    _name_genes(results, panels, trends)
    _draw_error_bound(figure.add_subplot(grid[2, :]), results, vc)
    return figure


def _titled_figure(results: Results, height: float) -> Figure:
    """Return an empty figure, with a title if the cancer is not the paper's."""
    figure = fixed_figure(height)
    if other_cancer(results):
        figure.suptitle(escape_math(f"{results.name}. {other_cancer(results)}"), size=9, y=0.99)
    return figure


def _draw_trend(axes: Axes, trend: Trend) -> None:
    """Draw the genes, and the least-squares line with its confidence band."""
    if trend.y.isna().all():
        axes.text(0.5, 0.6, "no scores", transform=axes.transAxes, ha="center")
        return
    axes.plot(trend.x, trend.y, "o", color=BLUE, ms=3, alpha=0.6, mew=0)
    axes.margins(0.08, 0.1)
    if not np.isnan(trend.slope.value):
        along = np.linspace(trend.x.min(), trend.x.max())
        line, half_width = trend.band(along)
        axes.fill_between(along, line - half_width, line + half_width, color=ORANGE, alpha=0.15, lw=0)
        axes.plot(along, line, color=ORANGE, lw=1.2)
        axes.set_title(f"slope {slope_text(trend.slope.value)}", loc="right", size=7.5, color=ORANGE)


def _name_genes(results: Results, panels: np.ndarray, trends: list[Trend]) -> None:
    """Label the two genes with most mutants, the most imputable one, and those on which a panel's slope rests."""
    scored = results.screening[results.screening["status"] == "scored"]
    notable = [*scored.nlargest(2, "mutants")["gene"], *scored.nlargest(1, "auc")["gene"]]
    for axes, trend in zip(panels, trends, strict=True):
        points = pd.DataFrame({"x": trend.x, "y": trend.y}).dropna()
        named = points[points.index.isin([*notable, *trend.decisive_genes])]
        axes.plot(named["x"], named["y"], "o", color="black", ms=3, mew=0)
        label_points(axes, named, points)


def _draw_error_bound(axes: Axes, results: Results, vc: pd.DataFrame) -> None:
    """Draw the paper's F against the effective sample size, with each gene's own value for both kernels."""
    bounds, sizes = per_gene(results, vc, "vc_bound"), per_gene(results, vc, "effective_size")
    ends = pd.Series([0.1, 4, *sizes["lin"], *sizes["cos"]])
    along = np.geomspace(ends.min() / 1.2, ends.max() * 1.2, 2000)
    for kernel, colour in (("lin", GREEN), ("cos", BLUE)):
        typical = bounds[kernel].median()
        axes.plot(along, error_bound(along, typical), color=colour, lw=1, label=kernel)
        axes.axvline(float(critical_size(typical)), color=colour, lw=0.8, ls=":")
        values = error_bound(sizes[kernel], bounds[kernel])
        axes.plot(sizes[kernel], values, "o", color=colour, ms=3, alpha=0.6, mew=0)
        undefined = sizes[kernel][np.isnan(values)]
        axes.plot(undefined, np.full(len(undefined), 0.07), "|", color=colour, ms=6, alpha=0.6)
    axes.axhline(1, **GUIDE)
    axes.set(xscale="log", xlim=(along[0], along[-1]), ylim=(0, None))
    axes.set(xlabel=r"Effective sample size, $\tilde m$", ylabel=r"Bound on the error, $F(\tilde m)$")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_title("G", loc="left", weight="bold")
    axes.legend(loc="lower right", ncols=2)
