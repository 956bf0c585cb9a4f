"""The trends that Figures 2 and 3 draw, with a point for each gene, and the captions that describe them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from heatsphere.errors import counted
from heatsphere.experiment import intervals
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import Results
from heatsphere.paper.comparability import departures, not_comparable, other_cancer
from heatsphere.paper.gene_claims import ACCURACY_SLOPES, RATIO_SLOPES
from heatsphere.paper.generalisation import ETA, critical_size, error_bound, per_gene
from heatsphere.paper.printed import KERNELS

RATIOS = [("rbf", "lin"), ("cos", "lin"), ("ext", "lin"), ("prx", "cos"), ("ext", "cos"), ("ext", "rbf")]
FEW_GENES = 5
HIGH_LEVERAGE = 3  # times the mean leverage
BANDS = (
    "Lines are least-squares fits. Their 95% confidence bands treat the genes as independent, though they share "
    "patients."
)


@dataclass
class Trend:
    """One panel's points, and what the paper says of them."""

    name: str
    x: pd.Series
    y: pd.Series
    paper_sign: int | None  # of the slope; None where the paper says nothing of it
    paper_above_one: bool = False  # whether the paper has y above 1 for most genes

    @cached_property
    def slope(self) -> Interval:
        """Return the slope of the least-squares line, which is NaN if no line can be fitted."""
        return intervals.slope(self.x, self.y)

    def band(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the fitted line at these values of x, and half the width of its 95% confidence band."""
        line = np.polynomial.Polynomial([self.y.mean() - self.slope.value * self.x.mean(), self.slope.value])
        freedom = len(self.x) - 2
        variance = ((self.y - line(self.x.to_numpy())) ** 2).sum() / freedom
        return line(at), stdtrit(freedom, 0.975) * np.sqrt(variance * self._leverage(at))

    @cached_property
    def decisive_genes(self) -> list[str]:
        """Return the few genes of high leverage, if without them the slope leaves its interval and moves by half."""
        if np.isnan(self.slope.value):
            return []
        leverage = pd.Series(self._leverage(self.x.to_numpy()), self.x.index)
        genes = sorted(leverage[leverage > HIGH_LEVERAGE * leverage.mean()].nlargest(FEW_GENES).index)
        shift = abs(self.slope_without(genes) - self.slope.value)
        tolerated = max(self.slope.high - self.slope.value, abs(self.slope.value) / 2)
        return [] if shift <= tolerated else genes

    def slope_without(self, genes: list[str]) -> float:
        """Return the slope over the other genes."""
        return intervals.slope(self.x.drop(genes), self.y.drop(genes)).value

    def disagreements(self) -> list[str]:
        """Return a phrase for each way in which the panel runs against the paper."""
        found = []
        above = (self.y > 1).sum()
        if self.paper_above_one and self.y.notna().any() and 2 * above < len(self.y):
            found.append(f"is above 1 for only {above} of {counted(len(self.y), 'gene')}")
        verb = "rises" if self.slope.value > 0 else "falls"
        if self.paper_sign == 0 and self.slope.side:
            found.append(f"{verb} where the paper's is level")
        elif self.paper_sign and self.paper_sign * self.slope.value < 0:
            doubt = "" if self.slope.side else ", within noise,"
            found.append(f"{verb}{doubt} where the paper's {'rises' if self.paper_sign > 0 else 'falls'}")
        return found

    def _leverage(self, at: np.ndarray) -> np.ndarray:
        centre = self.x.mean()
        return 1 / len(self.x) + (at - centre) ** 2 / ((self.x - centre) ** 2).sum()


def slope_text(slope: float) -> str:
    """Return a slope to two significant digits, with its sign and without an exponent."""
    return np.format_float_positional(slope, precision=2, fractional=False, sign=True, trim="-").replace("-", "−")


def figure2_trends(results: Results) -> list[Trend]:
    """Return each ratio of two kernels' accuracies against the class size m_r."""
    scores, m_r = _scores(results), results.paper_tasks["m"] / 2
    return [
        Trend(f"{a}/{b}", m_r, scores[a] / scores[b], RATIO_SLOPES.get((a, b)), paper_above_one=b != "rbf")
        for a, b in RATIOS
    ]


def figure3_trends(results: Results, vc: pd.DataFrame) -> list[Trend]:
    """Return the panels A to F of Figure 3."""
    scores, m_r = _scores(results), results.paper_tasks["m"] / 2
    bounds, sizes = per_gene(results, vc, "vc_bound"), per_gene(results, vc, "effective_size")
    trends = [Trend("A", m_r, bounds["cos"], 1)]
    for panel, (kernel, linear, sign) in ACCURACY_SLOPES.items():
        trends.append(Trend(panel, sizes[linear], 100 * scores[kernel], sign))
    trends.append(Trend("F", sizes["cos"] / sizes["lin"], scores["ext"] / scores["rbf"], 1))
    return trends


def figure2_caption(results: Results) -> str:
    """Return the caption of Figure 2, with what these results show."""
    subject = (
        "Each panel divides one kernel's accuracy by another's, so above 1 the first is better. Each point is a gene, "
        f"placed by its number m_r of samples in each class. Accuracies are the best over each grid. {BANDS}"
    )
    return _caption("Figure 2", results, subject, figure2_trends(results))


def figure3_caption(results: Results, vc: pd.DataFrame) -> str:
    """Return the caption of Figure 3, with what these results show."""
    subject = (
        "Each point is a gene. The VC bound limits how complex a fitted classifier is, and the effective sample size "
        "is the number of samples divided by that bound. (A) The VC bound of cos against the number of samples in "
        "each class; the two are equal on the dashed line. (B to E) The best accuracy over the grid, against the "
        "effective sample size. (F) The accuracy of ext over that of rbf, against the ratio of the effective sample "
        "sizes of cos and lin. "
        f"{BANDS} (G) The paper's bound on the generalisation error, at η = {ETA:g}. Each curve is for the median "
        "VC bound, and its dotted line marks the critical size, beyond which the bound falls. "
        f"{_bound_sentences(results, vc)}"
    )
    return _caption("Figure 3", results, subject, figure3_trends(results, vc))


def _caption(title: str, results: Results, subject: str, trends: list[Trend]) -> str:
    sentences = [
        f"{title}. Data set {results.name}.",
        other_cancer(results),
        subject,
        _against_the_paper(results, trends),
        *_few_genes_sentences(trends),
        _total_sentence(results),
    ]
    return " ".join(filter(None, sentences))


def _against_the_paper(results: Results, trends: list[Trend]) -> str:
    """Return the sentence that names the panels which run against the paper, or says why none is compared."""
    if results.synthetic:
        return "The data is synthetic, and says nothing about the paper."
    if found := departures(results):
        return f"{not_comparable(found)}."
    parts = [f"{trend.name} {' and '.join(trend.disagreements())}" for trend in trends if trend.disagreements()]
    return f"These panels run against the paper: {'; '.join(parts)}." if parts else ""


def _few_genes_sentences(trends: list[Trend]) -> list[str]:
    """Return a sentence for each set of a few genes on which some slopes rest."""
    genes = len(trends[0].x)
    if not genes:
        return ["No gene passed the screening."]
    if genes <= FEW_GENES:
        return [f"All the panels rest on only {counted(genes, 'gene')}."]
    changes: dict[str, list[str]] = {}
    for trend in trends:
        if trend.decisive_genes:
            without = trend.slope_without(trend.decisive_genes)
            change = f"goes from {slope_text(trend.slope.value)} to {slope_text(without)}"
            if np.isnan(without):
                change = "has no slope"
            changes.setdefault(", ".join(trend.decisive_genes), []).append(f"{trend.name} {change}")
    sentences = [f"Without {names}: {'; '.join(parts)}." for names, parts in changes.items()]
    return ["Some slopes rest on a few genes.", *sentences] if sentences else []


def _total_sentence(results: Results) -> str:
    """Return a warning if the control that sees only a sample's total does as well as the exact kernel."""
    if not results.has("total", "ext"):
        return ""
    total, exact = results.wide("best_cv")[["total", "ext"]].mean()
    if not total >= exact:
        return ""
    return (
        f"By this protocol a sample's total of mutations alone scores {total:.1%}, against {exact:.1%} for ext, "
        "so these accuracies are no evidence for any kernel."
    )


def _bound_sentences(results: Results, vc: pd.DataFrame) -> str:
    """Return the sentences that say on which side of the critical size the genes lie, and what the bound is worth."""
    bounds, sizes = per_gene(results, vc, "vc_bound"), per_gene(results, vc, "effective_size")
    excess = sizes - critical_size(bounds)
    is_informative = (excess > 0) & (error_bound(sizes, bounds) < 1)
    return (
        f"Of {counted(len(sizes), 'gene')}, {(excess['cos'] > 0).sum()} lie above the critical size for cos, and "
        f"{(excess['lin'] < 0).sum()} below it for lin. The bound says something only beyond that size and under 1, "
        f"which holds for {is_informative['cos'].sum()} with cos and {is_informative['lin'].sum()} with lin. "
        "Ticks mark the genes for which it is not a real number."
    )


def _scores(results: Results) -> pd.DataFrame:
    """Return each gene's best-of-grid accuracies, with NaN for a kernel of the paper that was not run."""
    return results.wide("best_cv").reindex(index=results.paper_tasks.index, columns=KERNELS)
