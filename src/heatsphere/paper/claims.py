"""The paper's empirical claims, each with our estimate, its interval and a verdict by rule."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from heatsphere.experiment.intervals import UNKNOWN, Interval
from heatsphere.experiment.results import Results
from heatsphere.experiment.select import NEAR
from heatsphere.paper.gene_claims import VC, capacity_claims, trend_claims
from heatsphere.paper.tables import KERNELS, REDUCTIONS, gene_status, printed, quoted_tasks
from heatsphere.paper.verdicts import DEPENDS, UNTESTABLE, Claim, judge

POINTS = "difference in score, points"


def claims_table(datasets: Iterable[tuple[str, Results, VC | None]]) -> pd.DataFrame:
    """For each data set, with the paper's one that it stands for."""
    rows = []
    for role, results, vc in datasets:
        by_way = [_claims(role, way, vc) for way in results.ways]
        rows += [_row(results, *claims) for claims in zip(*by_way, strict=True)]
    return pd.DataFrame(rows)


def _claims(role: str, results: Results, vc: VC | None) -> list[Claim]:
    claims = _tcga(results, vc) if role == "tcga_gbm" else {"webkb": _webkb, "sp500": _sp500}[role](results)
    return [*claims, _sweet_spot(results)]


def _row(results: Results, claim: Claim, on_everyone: Claim | None = None) -> dict[str, Any]:
    ours, again, by_paper, notes = UNKNOWN, UNKNOWN, np.nan, [claim.note]
    if not results.has(*claim.needs):
        notes = ["Not run with this config"]
    elif results.leaks:
        by_paper, notes = claim.by_paper(), ["It takes nested CV to judge this"]
    else:
        ours, by_paper = claim.estimate(), claim.by_paper()
        if on_everyone and claim.is_of_kernels:
            again = on_everyone.estimate()
    verdict = judge(ours, claim.sign, claim.least)
    second = judge(again, claim.sign, claim.least)
    if UNTESTABLE not in (verdict, second) and verdict != second:
        notes.append(f"On representatives: {verdict}; on everyone: {second}")
        verdict = DEPENDS
    if verdict == "contradicted" and claim.least and ours.low > 0:
        notes.append("The direction holds, but not the size")
    if verdict == "holds" and ours.value < claim.least:
        notes.append("Our estimate is below the paper's range, which the interval reaches")
    if results.synthetic:
        verdict, notes = UNTESTABLE, ["Synthetic data, which says nothing about the paper"]
    return {
        "dataset": results.name,
        "source": claim.source,
        "claim": claim.text,
        "paper": claim.paper,
        "ours": round(ours.value, 4),
        "low": round(ours.low, 4),
        "high": round(ours.high, 4),
        "verdict": verdict,
        "measure": claim.measure,
        "scores": results.basis,
        "ours_best_cv": round(by_paper, 4),
        "note": ". ".join(filter(None, notes)),
        "protocols_disagree": bool(by_paper < ours.low or by_paper > ours.high),
        "everyone": round(again.value, 4),
        "everyone_low": round(again.low, 4),
        "everyone_high": round(again.high, 4),
        "cancer": results.settings.cancer or "",
    }


def _gap(results: Results, a: str, b: str, tasks: list[str] | None) -> Interval:
    return results.difference(a, b, tasks).scaled(100)


def _gap_by_paper(results: Results, a: str, b: str, tasks: list[str] | None) -> float:
    rows = results.tasks.index.get_indexer(results.paper_tasks.index if tasks is None else tasks)
    gaps = (results.by_task(a, "best_cv") - results.by_task(b, "best_cv"))[rows]
    return 100 * float(gaps.mean()) if len(rows) else np.nan


def _ahead(results: Results, source: str, a: str, b: str, paper: str, tasks: list[str] | None = None) -> Claim:
    estimates = (partial(_gap, results, a, b, tasks), partial(_gap_by_paper, results, a, b, tasks))
    return Claim(source, f"{a} is ahead of {b}", paper, POINTS, *estimates, needs=(a, b))


def _printed_gap(a: str, b: str, *numbers: int) -> str:
    return f"{pd.concat([printed(k)[a] - printed(k)[b] for k in numbers]).mean():.2f}"


def _reductions(number: int, results: Results) -> Iterator[Claim]:
    tasks = quoted_tasks(number, results)

    def per_error(b: str, basis: str) -> float:
        error = 1 - results.wide(basis).loc[tasks, b].mean()
        return 1 / error if error > 0 else np.nan

    def ours(a: str, b: str) -> Interval:
        return _gap(results, a, b, tasks).scaled(per_error(b, results.basis)).within(-np.inf, 100)

    def by_paper(a: str, b: str) -> float:
        return _gap_by_paper(results, a, b, tasks) * per_error(b, "best_cv")

    scope = " where n > m" if number == 4 else ""
    for (a, b), (least, most) in REDUCTIONS[number].items():
        text, measure = f"{a} reduces the error of {b}{scope}", "reduction in the mean error, %"
        estimates = (partial(ours, a, b), partial(by_paper, a, b))
        yield Claim(f"Table {number}", text, f"{least} to {most}", measure, *estimates, needs=(a, b), least=least)


def _webkb(results: Results) -> Iterator[Claim]:
    yield from _reductions(1, results)
    yield from _reductions(2, results)
    yield _ahead(results, "Tables 1 and 2", "ext", "prx", _printed_gap("ext", "prx", 1, 2))


def _sp500(results: Results) -> Iterator[Claim]:
    tasks, rivals = quoted_tasks(4, results), KERNELS[:-1]

    def lead() -> Interval:
        """Best means ahead of every rival, so the weakest comparison decides."""
        return Interval(*np.min([_gap(results, "ext", rival, tasks) for rival in rivals], axis=0))

    def lead_by_paper() -> float:
        return min(_gap_by_paper(results, "ext", rival, tasks) for rival in rivals)

    yield from _reductions(4, results)
    yield _ahead(results, "Table 4", "ext", "prx", _printed_gap("ext", "prx", 4))
    theirs = printed(4).head(3)[KERNELS].mean()
    paper, measure = f"{theirs['ext'] - theirs.drop('ext').max():.2f}", "lead over the closest rival, points"
    yield Claim("Table 4", "ext is best where n > m", paper, measure, lead, lead_by_paper, tuple(KERNELS))


def _tcga(results: Results, vc: VC | None) -> Iterator[Claim]:
    statuses = [gene_status(results, gene) for gene in printed(3)["task"]]
    genes = [symbol for symbol, reason in statuses if not reason]
    named = _ahead(results, "Table 3", "ext", "prx", _printed_gap("ext", "prx", 3), genes if len(genes) == 5 else [])
    named.text += " on the five named genes"
    named.note = f"{len(genes)} of the 5 can be scored in this data"
    yield named
    for a, b in (("rbf", "lin"), ("cos", "lin"), ("ext", "lin"), ("prx", "cos"), ("ext", "cos"), ("ext", "prx")):
        yield _ahead(results, "Figure 2", a, b, "above 0")
    yield from trend_claims(results)
    if vc:
        yield from capacity_claims(results, vc)


def _sweet_spot(results: Results) -> Claim:
    """The main grid lies wholly near log(n)/n and could not refute this, so `grids.scan` reaches beyond it."""
    claim = _ahead(results, "Section 2.2", "near", "far", "above 0")
    claim.text = f"the best t lies near log(n)/n on {results.name}"
    claim.measure = f"t* in [{NEAR[0]:g}, {NEAR[1]:g}] against t* outside it and the limit of large t, points"
    return claim
