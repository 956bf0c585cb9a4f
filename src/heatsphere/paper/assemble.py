"""Gather the paper's parts of a run, for the claims table and for reports."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from heatsphere import storage
from heatsphere.experiment.results import Results
from heatsphere.paper.claims import claims_table
from heatsphere.paper.gene_claims import VC

CAPTIONS = {
    "figure1": "Figure 1. (A) The exact kernel on the 2-sphere, with simulated random walks of the same duration. "
    "(B) The parametrix and exact kernels against the angle.",
    "figure2": "Figure 2. Ratios of best-of-grid accuracies against class size, a point for each gene, with "
    "least-squares lines, which the log axis bends. The two genes with most mutants are named, as is the most "
    "imputable one.",
    "figure3": "Figure 3. (A) The cosine kernel's VC bound against class size; the dashed curve is y = x. (B to E) "
    "Best-of-grid accuracy against effective sample size. (F) ext / rbf against the ratio of effective sample sizes.",
    "parametrix": "The parametrix expansion, with the corrected u2, each curve scaled to 1 at θ = 0. (A to C) Orders "
    "0, 1 and 2 against the exact kernel. (D) Self-similarity, which is near e times the uniform level at t* = 1. "
    "(E to H) The error of each order in log K, at a small time and at the paper's, in low and high dimension. The "
    "grey line marks a factor of 2. A curve leaves the top where the expansion turns negative.",
}


def load_results(summaries: Sequence[str]) -> dict[Path, Results]:
    """By folder, without the large table that only the heat maps need."""
    folders = [Path(summary).parent for summary in summaries]
    return {folder: Results.load(folder, without=["scores"]) for folder in folders}


def claims_of(datasets: Mapping[Path, Results], roles: Mapping[str, str]) -> pd.DataFrame:
    """`roles` gives, by name, which of the paper's data sets each stands for."""
    folders = {results.name: folder for folder, results in datasets.items()}
    return claims_table(
        (role, datasets[folders[name]], bounds_in(folders[name]) if role == "tcga_gbm" else None)
        for name, role in roles.items()
    )


def bounds_in(folder: Path) -> VC:
    return VC(storage.read_table(folder / "vc.tsv"), storage.read_table(folder / "vc_folds.tsv"))
