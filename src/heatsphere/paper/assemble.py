"""Gather the paper's parts of a run, for the claims table and for reports."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from heatsphere import storage
from heatsphere.experiment.results import Results
from heatsphere.paper.claims import claims_table
from heatsphere.paper.tables import build_table
from heatsphere.report.page import render_report

CAPTIONS = {
    "figure1": "Figure 1. (A) The exact kernel on the 2-sphere, with simulated random walks of the same duration. "
    "(B) The parametrix and exact kernels against the angle.",
    "figure2": "Figure 2. Ratios of best-of-grid accuracies against class size, a point for each gene, with "
    "least-squares lines.",
    "figure3": "Figure 3. (A) The cosine kernel's VC bound against class size; the dashed line is y = x. (B to E) "
    "Best-of-grid accuracy against effective sample size. (F) ext / rbf against the ratio of effective sample sizes.",
    "parametrix": "The parametrix expansion. (A to C) Orders 0, 1 and 2, with the corrected u2, against the exact "
    "kernel, each scaled to 1 at θ = 0. (D) Self-similarity, which is near e times the uniform level at t* = 1.",
}


def claims_of(results: Sequence[Results], roles: Mapping[str, str], vc: Sequence[str]) -> pd.DataFrame:
    by_name = {one.name: one for one in results}
    return claims_table(
        {role: by_name[name] for role, name in roles.items()}, storage.read_table(vc[0]) if vc else None
    )


def report_of(
    summaries: Sequence[str],
    roles: Mapping[str, str],
    vc: Sequence[str],
    figures: Sequence[str],
    tables: Mapping[str, str],
) -> str:
    """`tables` maps each table's number to its data set."""
    folders = {Path(summary).parent: Results.load(Path(summary).parent) for summary in summaries}
    by_name = {results.name: results for results in folders.values()}
    return render_report(
        folders,
        [build_table(int(number), by_name[name]) for number, name in tables.items()],
        {Path(figure): CAPTIONS[Path(figure).stem] for figure in figures},
        claims_of(list(folders.values()), roles, vc) if roles else None,
    )
