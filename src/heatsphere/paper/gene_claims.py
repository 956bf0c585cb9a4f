"""The claims of Figures 2 and 3 and of section S2.5.5, which are trends and means over the genes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtr

from heatsphere.experiment import intervals
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import Results
from heatsphere.paper.generalisation import ETA, VCTables, critical_size, per_gene
from heatsphere.paper.judging import Claim

# The sign of each slope in the paper: of a ratio of accuracies against m_r in Figure 2, and in Figure 3 of a kernel's
# accuracy against the effective sample size of its linear counterpart.
RATIO_SLOPES = {("rbf", "lin"): 0, ("prx", "cos"): 0, ("ext", "cos"): 0, ("cos", "lin"): -1, ("ext", "rbf"): -1}
ACCURACY_SLOPES = {"B": ("cos", "cos", 1), "C": ("lin", "lin", -1), "D": ("ext", "cos", 1), "E": ("rbf", "lin", -1)}
VERBS = {1: "rises", 0: "does not change", -1: "falls"}
SIGN_NAMES = {1: "above 0", 0: "about 0", -1: "below 0"}


class Quantity(NamedTuple):
    """A number for each gene, by both protocols."""

    name: str
    by_gene: pd.Series  # on the samples of the paper's protocol
    by_fold: np.ndarray  # [gene, run and fold], on the training sets of nested CV


def class_size_claims(results: Results) -> Iterator[Claim]:
    """Yield the claims of Figure 2 on how ratios of accuracies change with the class size m_r."""
    for (kernel, rival), sign in RATIO_SLOPES.items():
        yield _slope_claim(results, "Figure 2", _class_size(results), sign, kernel, rival, per=100)


def capacity_claims(results: Results, vc: VCTables) -> Iterator[Claim]:
    """Yield the claims on VC bounds and effective sample sizes."""
    bounds, sizes = {}, {}
    for kernel in ("cos", "lin"):
        bounds[kernel] = _quantity(results, vc, kernel, "vc_bound", "VC bound")
        sizes[kernel] = _quantity(results, vc, kernel, "effective_size", "effective sample size")
    yield _bound_rises_claim(results, bounds["cos"], sizes["cos"])
    yield _bounds_differ_claim(results, bounds["lin"], bounds["cos"])
    for panel, (kernel, linear, sign) in ACCURACY_SLOPES.items():
        per = 0.1 if linear == "lin" else 1  # lin's effective sample sizes are small
        yield _slope_claim(results, f"Figure 3{panel}", sizes[linear], sign, kernel, per=per)
    cos, lin = sizes["cos"], sizes["lin"]
    ratio = Quantity("the ratio of effective sample sizes", cos.by_gene / lin.by_gene, cos.by_fold / lin.by_fold)
    yield _slope_claim(results, "Figure 3F", ratio, 1, "ext", "rbf")
    yield _critical_size_claim(results, bounds["cos"], cos, sign=1)
    yield _critical_size_claim(results, bounds["lin"], lin, sign=-1)


def _bound_rises_claim(results: Results, bound: Quantity, size: Quantity) -> Claim:
    # The bound belongs to a training set, so it is set against that set's own class size.
    trained_on = (bound.by_fold * size.by_fold / 2).round(6)
    return Claim(
        source="Figure 3A",
        text=f"{bound.name} rises with m_r",
        paper="above 0",
        measure="slope per unit",
        estimate=lambda: _over_training_sets(results, bound.by_fold, x=trained_on),
        estimate_best_cv=lambda: intervals.slope(_class_size(results).by_gene, bound.by_gene).value,
    )


def _bounds_differ_claim(results: Results, lin: Quantity, cos: Quantity) -> Claim:
    capped = (lin.by_gene > results.paper_tasks["n"]).sum()
    genes = len(lin.by_gene)
    return Claim(
        source="Figure 3A",
        text="lin's VC bound exceeds cos's",
        paper="about 340 to 420",
        measure="difference",
        estimate=lambda: _over_training_sets(results, lin.by_fold - cos.by_fold),
        estimate_best_cv=lambda: (lin.by_gene - cos.by_gene).mean(),
        note=f"By the paper's protocol, lin's is n + 1 for {capped} of {genes} genes, and in the paper for all",
    )


def _critical_size_claim(results: Results, bound: Quantity, size: Quantity, sign: int) -> Claim:
    """Return the claim that the effective sample size of most genes lies above (1) or below (-1) the critical one.

    It is judged on the paper's samples. The training sets of nested CV are smaller, which would favour "below".
    """
    side = "above" if sign > 0 else "below"
    excess = size.by_gene - critical_size(bound.by_gene)
    on_that_side = (sign * excess > 0).sum()
    return Claim(
        source="Section S2.5.5",
        text=f"{size.name} lies {side} the critical size",
        paper=SIGN_NAMES[sign],
        measure=f"median of the effective size minus the critical size, on the paper's samples, at η = {ETA:g}",
        estimate=lambda: median_interval(excess),
        estimate_best_cv=excess.median,
        sign=sign,
        note=f"It is {side} for {on_that_side} of {len(excess)} genes",
    )


def _slope_claim(
    results: Results, source: str, x: Quantity, sign: int, kernel: str, rival: str | None = None, per: float = 1
) -> Claim:
    """Return the claim that the kernel's accuracy in points, or its ratio to the rival's, has this slope in x."""

    def by_fold(variant: Results) -> np.ndarray:
        scores = variant.by_task(kernel, "nested")
        if not rival:
            return 100 * scores
        # One fold's score can be 0, so the ratio is 1 plus the lead over the gene's mean score.
        return 1 + (scores - variant.by_task(rival, "nested")) / variant.wide("nested")[[rival]].to_numpy()

    def slope_of(y: np.ndarray) -> Interval:
        y = np.where(np.isnan(x.by_fold), np.nan, results.screened(y))
        return intervals.over_shared_folds(y, results.settings.cv.folds, x=x.by_fold).scaled(per)

    def estimate_best_cv() -> float:
        scores = results.wide("best_cv").loc[x.by_gene.index]
        y = scores[kernel] / scores[rival] if rival else 100 * scores[kernel]
        return per * intervals.slope(x.by_gene, y).value

    subject = f"{kernel}/{rival}" if rival else f"{kernel}'s accuracy"
    slope = "slope" if rival else "slope, points"
    return Claim(
        source=source,
        text=f"{subject} {VERBS[sign]} with {x.name}",
        paper=SIGN_NAMES[sign],
        measure=f"{slope} per {'unit' if per == 1 else per}",
        estimate=lambda: slope_of(by_fold(results)),
        estimate_change=lambda: slope_of(by_fold(results.training_variants[-1]) - by_fold(results)),
        estimate_best_cv=estimate_best_cv,
        methods=(kernel, rival or kernel),
        sign=sign,
    )


def median_interval(values: pd.Series) -> Interval:
    """Return the median with the 95% interval of the sign test, which needs six values or more."""
    ordered, count = np.sort(values), len(values)
    excluded = (bdtr(np.arange(count), count, 0.5) <= 0.025).sum() - 1  # at each end
    if excluded < 0:
        return Interval(values.median(), np.nan, np.nan)
    return Interval(values.median(), ordered[excluded], ordered[-1 - excluded])


def _over_training_sets(results: Results, y: np.ndarray, x: np.ndarray | None = None) -> Interval:
    """Return the mean over the genes of a property of their training sets, or its slope in x."""
    return intervals.over_shared_folds(y, results.settings.cv.folds, x=x, of_training=True)


def _class_size(results: Results) -> Quantity:
    return Quantity("m_r", results.paper_tasks["m"] / 2, results.tasks[["m"]].to_numpy() / 2)


def _quantity(results: Results, vc: VCTables, kernel: str, column: str, name: str) -> Quantity:
    """Return one kernel's column of both tables of VC bounds."""
    by_gene = per_gene(results, vc.by_gene, column)[kernel]
    by_fold = results.spread(vc.by_fold[vc.by_fold["kernel"] == kernel], column)
    return Quantity(f"{kernel}'s {name}", by_gene, by_fold)
