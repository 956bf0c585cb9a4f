"""The claims of Figures 2 and 3, which are trends over the genes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from heatsphere.experiment import intervals
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import Results
from heatsphere.paper.tables import bounds_and_sizes
from heatsphere.paper.verdicts import Claim

DIRECTIONS = {1: ("rises", "above 0"), 0: ("does not change", "about 0"), -1: ("falls", "below 0")}


class VC(NamedTuple):
    paper: pd.DataFrame  # vc.tsv
    training: pd.DataFrame  # vc_folds.tsv


class Quantity(NamedTuple):
    """One number for each gene, by both protocols."""

    name: str
    by_paper: pd.Series
    by_fold: np.ndarray  # [gene, run and fold]


def trend_claims(results: Results) -> Iterator[Claim]:
    m_r = _class_size(results)
    for a, b, sign in (("rbf", "lin", 0), ("prx", "cos", 0), ("ext", "cos", 0), ("cos", "lin", -1), ("ext", "rbf", -1)):
        yield _trend(results, "Figure 2", m_r, sign, a, b, per=100)


def capacity_claims(results: Results, vc: VC) -> Iterator[Claim]:
    folds, m_r = results.settings.cv.folds, _class_size(results)
    bounds, sizes = bounds_and_sizes(results, vc.paper)
    cos, lin = (_by_fold(results, vc.training, kernel, "vc_bound") for kernel in ("cos", "lin"))
    # The bound belongs to a training set, so it is set against that set's own class size.
    trained_on = cos * _by_fold(results, vc.training, "cos", "effective_size") / 2
    yield Claim(
        "Figure 3A",
        "cos's VC bound rises with m_r",
        "above 0",
        "slope per unit",
        lambda: intervals.over_genes(cos, folds, x=trained_on.round(6), of_training=True),
        lambda: intervals.slope(m_r.by_paper, bounds["cos"]).value,
        is_of_kernels=False,
    )
    capped = (bounds["lin"] > results.paper_tasks["n"]).sum()
    yield Claim(
        "Figure 3A",
        "lin's VC bound exceeds cos's",
        "about 340 to 420",
        "difference",
        lambda: intervals.over_genes(lin - cos, folds, of_training=True),
        lambda: (bounds["lin"] - bounds["cos"]).mean(),
        note=f"By the paper's protocol, lin's is n + 1 for {capped} of {len(bounds)} genes, and in the paper for all",
        is_of_kernels=False,
    )
    size = {
        space: Quantity(
            f"{space}'s effective sample size", sizes[space], _by_fold(results, vc.training, space, "effective_size")
        )
        for space in ("cos", "lin")
    }
    for panel, kernel, space, sign in (
        ("B", "cos", "cos", 1),
        ("C", "lin", "lin", -1),
        ("D", "ext", "cos", 1),
        ("E", "rbf", "lin", -1),
    ):
        per = 0.1 if space == "lin" else 1  # lin's effective sample sizes all lie below 1
        yield _trend(results, f"Figure 3{panel}", size[space], sign, kernel, per=per)
    ratio = Quantity(
        "the ratio of effective sample sizes", sizes["cos"] / sizes["lin"], size["cos"].by_fold / size["lin"].by_fold
    )
    yield _trend(results, "Figure 3F", ratio, 1, "ext", "rbf")


def _trend(
    results: Results, source: str, x: Quantity, sign: int, a: str, b: str | None = None, per: float = 1
) -> Claim:
    """Of a's score in points, or of its ratio to b's."""

    def ours() -> Interval:
        scores = results.by_task(a, "nested")
        if b:  # one fold's score can be 0, so the ratio is 1 plus the gap over the gene's mean score
            gaps = scores - results.by_task(b, "nested")
            y = 1 + gaps / results.wide("nested")[[b]].to_numpy()
        else:
            y = 100 * scores
        y = np.where(np.isnan(x.by_fold), np.nan, results.screened(y))
        return intervals.over_genes(y, results.settings.cv.folds, x=x.by_fold).scaled(per)

    def by_paper() -> float:
        scores = results.wide("best_cv").loc[x.by_paper.index]
        return per * intervals.slope(x.by_paper, scores[a] / scores[b] if b else 100 * scores[a]).value

    verb, paper = DIRECTIONS[sign]
    subject, slope = (f"{a}/{b}", "slope") if b else (f"{a}'s accuracy", "slope, points")
    measure = f"{slope} per {'unit' if per == 1 else per}"
    return Claim(source, f"{subject} {verb} with {x.name}", paper, measure, ours, by_paper, (a, b or a), sign)


def _class_size(results: Results) -> Quantity:
    return Quantity("m_r", results.paper_tasks["m"] / 2, results.tasks[["m"]].to_numpy() / 2)


def _by_fold(results: Results, table: pd.DataFrame, kernel: str, column: str) -> np.ndarray:
    return results.spread(table[table["kernel"] == kernel], column)
