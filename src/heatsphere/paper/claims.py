"""The paper's empirical claims, each with our estimate, its interval and a verdict by rule."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from heatsphere.experiment import intervals
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import NEAR, Results
from heatsphere.paper.tables import KERNELS, REDUCTIONS, bounds_and_sizes, gene_status, printed, quoted_tasks
from heatsphere.report.sentences import side

UNTESTABLE = "not testable on public data"
UNKNOWN = Interval(np.nan, np.nan, np.nan)
POINTS = "difference in accuracy, points"
SUBSTITUTE = "On open data, not the paper's file; genes share samples, so the interval is too narrow"


@dataclass
class Claim:
    source: str
    text: str
    paper: str
    measure: str
    estimate: Callable[[str], Interval]  # from a column of scores, nested or best_cv
    needs: tuple[str, ...] = ()  # kernels
    sign: int = 1  # of the claimed effect; 0 claims that there is none
    least: float = 0.0  # its claimed size
    note: str = ""


def judge(interval: Interval, sign: int, least: float = 0.0) -> str:
    """Contradicted if all of the interval falls short of the claim; holds if it reaches it and excludes zero.

    No interval can prove that there is no effect, so such a claim is at best within noise.
    """
    if np.isnan(interval).any():
        return UNTESTABLE
    if sign == 0:
        return "contradicted" if side(interval) else "within noise"
    _, low, high = interval.scaled(sign)
    return "contradicted" if high < least else "holds" if low > 0 else "within noise"


def claims_table(by_role: Mapping[str, Results], vc: pd.DataFrame | None) -> pd.DataFrame:
    rows = []
    for role, results in by_role.items():
        claims = _tcga(results, vc) if role == "tcga_gbm" else {"webkb": _webkb, "sp500": _sp500}[role](results)
        for claim in [*claims, _sweet_spot(results)]:
            ran = results.has(*claim.needs)
            ours = claim.estimate(results.metric) if ran else UNKNOWN
            verdict, notes = (judge(ours, claim.sign, claim.least), [claim.note if ran else "Not run with this config"])
            if verdict == "contradicted" and claim.least and ours.low > 0:
                notes.append("The direction holds, but not the size")
            if verdict == "holds" and ours.value < claim.least:
                notes.append("Our estimate is below the paper's range, which the interval reaches")
            if results.synthetic:
                verdict, notes = UNTESTABLE, ["Synthetic data, which says nothing about the paper"]
            rows.append(
                {
                    "dataset": results.name,
                    "source": claim.source,
                    "claim": claim.text,
                    "paper": claim.paper,
                    "ours": round(ours.value, 4),
                    "low": round(ours.low, 4),
                    "high": round(ours.high, 4),
                    "verdict": verdict,
                    "measure": claim.measure,
                    "scores": results.metric,
                    "ours_best_cv": round(claim.estimate("best_cv").value, 4) if ran else np.nan,
                    "note": ". ".join(filter(None, notes)),
                }
            )
    return pd.DataFrame(rows)


def _gap(results: Results, a: str, b: str, tasks: list[str] | None, metric: str) -> Interval:
    return UNKNOWN if tasks == [] else results.difference(a, b, tasks, metric).scaled(100)


def _ahead(results: Results, source: str, a: str, b: str, paper: str, note: str = "") -> Claim:
    text = f"{a} is ahead of {b}"
    return Claim(source, text, paper, POINTS, partial(_gap, results, a, b, None), (a, b), note=note)


def _paper_gap(a: str, b: str, *numbers: int) -> str:
    return f"{pd.concat([printed(k)[a] - printed(k)[b] for k in numbers]).mean():.2f}"


def _reductions(number: int, results: Results) -> Iterator[Claim]:
    tasks = quoted_tasks(number, results)

    def reduction(a: str, b: str, metric: str) -> Interval:
        error = 1 - results.wide(metric).loc[tasks, b].mean()
        share = _gap(results, a, b, tasks, metric).scaled(1 / error) if error > 0 else UNKNOWN
        return share._replace(high=min(share.high, 100.0))

    for (a, b), (least, most) in REDUCTIONS[number].items():
        text = f"{a} reduces the error of {b}" + " where n > m" * (number == 4)
        measure = "reduction in the mean error, %"
        yield Claim(
            f"Table {number}", text, f"{least} to {most}", measure, partial(reduction, a, b), (a, b), least=least
        )


def _webkb(results: Results) -> Iterator[Claim]:
    yield from _reductions(1, results)
    yield from _reductions(2, results)
    yield _ahead(results, "Tables 1 and 2", "ext", "prx", _paper_gap("ext", "prx", 1, 2))


def _sp500(results: Results) -> Iterator[Claim]:
    def lead(metric: str) -> Interval:
        """Best means ahead of every rival, so the weakest comparison decides."""
        gaps = [_gap(results, "ext", rival, quoted_tasks(4, results), metric) for rival in KERNELS[:-1]]
        return Interval(*np.min(gaps, axis=0))

    yield from _reductions(4, results)
    yield _ahead(results, "Table 4", "ext", "prx", _paper_gap("ext", "prx", 4))
    theirs = printed(4).head(3)[KERNELS].mean()
    paper = f"{theirs['ext'] - theirs.drop('ext').max():.2f}"
    yield Claim(
        "Table 4", "ext is best where n > m", paper, "lead over the closest rival, points", lead, tuple(KERNELS)
    )


def _tcga(results: Results, vc: pd.DataFrame | None) -> Iterator[Claim]:
    statuses = [gene_status(results, gene) for gene in printed(3)["task"]]
    genes = [symbol for symbol, reason in statuses if not reason]
    estimate = partial(_gap, results, "ext", "prx", genes if len(genes) == len(statuses) else [])
    text, note = ("ext is ahead of prx on the five named genes", f"{len(genes)} of the 5 can be scored in this data")
    yield Claim("Table 3", text, _paper_gap("ext", "prx", 3), POINTS, estimate, ("ext", "prx"), note=note)
    for a, b in (("rbf", "lin"), ("cos", "lin"), ("ext", "lin"), ("prx", "cos"), ("ext", "cos"), ("ext", "prx")):
        yield _ahead(results, "Figure 2", a, b, "above 0", SUBSTITUTE)

    def trend(source: str, x: pd.Series, x_name: str, sign: int, a: str, b: str | None = None, per: int = 1) -> Claim:
        def estimate(metric: str) -> Interval:
            scores = results.wide(metric)
            return intervals.slope(x, scores[a] / scores[b] if b else 100 * scores[a]).scaled(per)

        y_name = f"{a}/{b}" if b else f"{a}'s accuracy"
        verb, paper = {1: ("rises", "above 0"), 0: ("does not change", "about 0"), -1: ("falls", "below 0")}[sign]
        measure = f"slope{'' if b else ', points'} per {'unit' if per == 1 else per}"
        return Claim(
            source, f"{y_name} {verb} with {x_name}", paper, measure, estimate, (a, b or a), sign, note=SUBSTITUTE
        )

    m_r = results.tasks["m"] / 2
    for a, b, sign in (("rbf", "lin", 0), ("prx", "cos", 0), ("ext", "cos", 0), ("cos", "lin", -1), ("ext", "rbf", -1)):
        yield trend("Figure 2", m_r, "m_r", sign, a, b, per=100)
    if vc is None:
        return
    bound, size = bounds_and_sizes(results, vc)
    rise, excess = intervals.slope(m_r, bound["cos"]), intervals.over_genes(bound["lin"] - bound["cos"])
    capped = (
        f"lin's is n + 1 for {(bound['lin'] > results.tasks['n']).sum()} of {len(m_r)} genes, and in the paper for all"
    )
    yield Claim(
        "Figure 3A", "cos's VC bound rises with m_r", "above 0", "slope per unit", lambda _: rise, note=SUBSTITUTE
    )
    yield Claim(
        "Figure 3A",
        "lin's VC bound exceeds cos's",
        "about 340 to 420",
        "difference",
        lambda _: excess,
        note=f"{SUBSTITUTE}; {capped}",
    )
    for panel, kernel, space, sign in (
        ("B", "cos", "cos", 1),
        ("C", "lin", "lin", -1),
        ("D", "ext", "cos", 1),
        ("E", "rbf", "lin", -1),
    ):
        yield trend(f"Figure 3{panel}", size[space], f"{space}'s effective sample size", sign, kernel)
    yield trend("Figure 3F", size["cos"] / size["lin"], "the ratio of effective sample sizes", 1, "ext", "rbf")


def _sweet_spot(results: Results) -> Claim:
    """The main grid lies wholly near log(n)/n and could not refute this, so `grids.scan` reaches beyond it."""
    measure = f"t* in [{NEAR[0]:g}, {NEAR[1]:g}] against t* outside it and the limit of large t, points"
    estimate = partial(_gap, results, "near", "far", None)
    text = f"the best t lies near log(n)/n on {results.name}"
    return Claim("Section 2.2", text, "above 0", measure, estimate, ("near", "far"))
