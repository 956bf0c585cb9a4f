"""Pictures of the verdicts on the paper's claims: a tally for each data set, and a grid of claims against cohorts."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from heatsphere.paper.judging import CONTRADICTED, DEPENDS, HOLDS, NOT_COMPARABLE, UNTESTABLE, WITHIN_NOISE
from heatsphere.report.style import BLUE, GREY, LIGHT, ORANGE, PINK, YELLOW, escape_math

COLOURS = {
    HOLDS: BLUE,
    WITHIN_NOISE: LIGHT,
    DEPENDS: YELLOW,
    CONTRADICTED: ORANGE,
    UNTESTABLE: "white",
    NOT_COMPARABLE: PINK,
}


def draw_tally(axes: Axes, claims: pd.DataFrame) -> None:
    """Draw a bar for each data set, divided by the number of claims with each verdict."""
    counts = pd.crosstab(claims["dataset"], claims["verdict"])
    counts = counts.reindex(index=claims["dataset"].unique(), columns=list(COLOURS), fill_value=0)
    starts = counts.cumsum(axis=1) - counts
    rows = range(len(counts))
    for verdict, colour in COLOURS.items():
        bars = axes.barh(rows, counts[verdict], 0.8, starts[verdict], color=colour, ec=GREY, lw=0.5, label=verdict)
        labels = [str(count or "") for count in counts[verdict]]
        axes.bar_label(bars, labels, label_type="center", color=_text_colour(verdict))
    axes.set_yticks(rows, map(escape_math, counts.index))
    axes.set(xticks=[], ylim=(len(counts) - 0.5, -0.5))
    axes.set_title(f"{len(claims)} verdicts on the paper's claims", loc="left")
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    axes.legend(ncols=len(COLOURS), loc="upper left", bbox_to_anchor=(0, 0))


def claims_figure(claims: pd.DataFrame) -> Figure:
    """Draw a row for each claim and a column for each cohort, with our estimates on the colour of their verdict."""
    texts = [claim.claim.removesuffix(f" on {claim.dataset}") for claim in claims.itertuples()]
    claims = claims.assign(row=claims["source"] + ": " + texts).fillna({"cancer": ""})
    rows = list(claims["row"].unique())
    cohorts = claims.drop_duplicates("dataset")
    figure = Figure(figsize=(4.9 + 1.35 * len(cohorts), 1.7 + 0.25 * len(rows)))
    axes = figure.subplots()
    colours = np.ones((len(rows), len(cohorts), 3))
    for claim in claims.itertuples():
        row, column = rows.index(claim.row), list(cohorts["dataset"]).index(claim.dataset)
        colours[row, column] = to_rgb(COLOURS[claim.verdict])
        estimates = "  |  ".join(_two_digits(value) for value in (claim.ours, claim.everyone) if pd.notna(value))
        axes.text(column, row, estimates, ha="center", va="center", size=7, color=_text_colour(claim.verdict))
    axes.pcolormesh(np.arange(len(cohorts) + 1) - 0.5, np.arange(len(rows) + 1) - 0.5, colours, edgecolors="white")
    kinds = ["another cancer" if cancer else "the paper's cancer" for cancer in cohorts["cancer"]]
    names = [escape_math(f"{name}\n{kind}") for name, kind in zip(cohorts["dataset"], kinds, strict=True)]
    axes.set_xticks(range(len(cohorts)), names)
    axes.set_yticks(range(len(rows)), rows)
    axes.set(ylim=(len(rows) - 0.5, -0.5))
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)
    handles = [Patch(facecolor=colour, edgecolor=GREY, label=verdict) for verdict, colour in COLOURS.items()]
    title = "Each cell has our estimate when trained on representatives  |  on all the samples"
    figure.legend(handles=handles, title=title, ncols=3, loc="outside lower center")
    return figure


def _text_colour(verdict: str) -> str:
    return "white" if verdict in (HOLDS, CONTRADICTED) else "black"


def _two_digits(value: float) -> str:
    return f"{value:+.0f}" if abs(value) >= 10 else f"{value:+.2g}"
