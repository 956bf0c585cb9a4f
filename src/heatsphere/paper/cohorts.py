"""The paper's figures and table on other cohorts, and one picture of its claims against them all."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from heatsphere.experiment.results import Results
from heatsphere.paper.assemble import bounds_in
from heatsphere.paper.gene_figures import figure2, figure3
from heatsphere.paper.tables import build_table
from heatsphere.report.answers import other_cancer
from heatsphere.report.overview import VERDICTS
from heatsphere.report.style import BLUE, GREY, ORANGE, literal, save


def save_parts(folder: Path) -> None:
    """Beside the cohort's score tables."""
    results = Results.load(folder, without=["scores"])
    build_table(3, results).save(folder / "table3")
    for name, figure in (("figure2", figure2(results)), ("figure3", figure3(results, bounds_in(folder).paper))):
        figure.suptitle(literal(f"{results.name}. {other_cancer(results)}"), size=9)
        save(figure, [folder / f"{name}.png", folder / f"{name}.pdf"], results.synthetic)


def claims_figure(claims: pd.DataFrame) -> Figure:
    """A row for each claim and a column for each cohort."""
    texts = [row.claim.removesuffix(f" on {row.dataset}") for row in claims.itertuples()]
    claims = claims.assign(row=claims["source"] + ": " + texts).fillna({"cancer": ""})
    rows, cohorts = list(claims["row"].unique()), claims.drop_duplicates("dataset")
    figure = Figure(figsize=(4.6 + 1.35 * len(cohorts), 1.5 + 0.25 * len(rows)))
    axes, colours = figure.subplots(), np.ones((len(rows), len(cohorts), 3))
    for claim in claims.itertuples():
        row, column = rows.index(claim.row), list(cohorts["dataset"]).index(claim.dataset)
        colour = VERDICTS[claim.verdict]
        colours[row, column] = to_rgb(colour)
        estimates = "  |  ".join(_short(value) for value in (claim.ours, claim.everyone) if pd.notna(value))
        ink = "white" if colour in (BLUE, ORANGE) else "black"
        axes.text(column, row, estimates, ha="center", va="center", size=7, color=ink)
    axes.pcolormesh(np.arange(len(cohorts) + 1) - 0.5, np.arange(len(rows) + 1) - 0.5, colours, edgecolors="white")
    kinds = ["another cancer" if cancer else "the paper's cancer" for cancer in cohorts["cancer"]]
    names = [literal(f"{name}\n{kind}") for name, kind in zip(cohorts["dataset"], kinds, strict=True)]
    axes.set_xticks(range(len(cohorts)), names)
    axes.set_yticks(range(len(rows)), rows)
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel="estimate on representatives  |  on everyone")
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)
    handles = [Patch(facecolor=colour, edgecolor=GREY, label=verdict) for verdict, colour in VERDICTS.items()]
    figure.legend(handles=handles, ncols=5, loc="outside lower center")
    return figure


def _short(value: float) -> str:
    return f"{value:+.0f}" if abs(value) >= 10 else f"{value:+.2g}"
