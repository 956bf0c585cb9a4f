"""The paper's claims about data, each with our estimate, its interval and a verdict by rule."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heatsphere.experiment.intervals import UNKNOWN, Interval
from heatsphere.experiment.results import Results
from heatsphere.experiment.select import NEAR
from heatsphere.paper.comparability import departures, not_comparable, printed_rows, row_departures
from heatsphere.paper.gene_claims import capacity_claims, class_size_claims
from heatsphere.paper.generalisation import VCTables
from heatsphere.paper.judging import (
    CONTRADICTED,
    DEPENDS,
    HOLDS,
    NOT_COMPARABLE,
    UNTESTABLE,
    WITHIN_NOISE,
    Claim,
    judge,
)
from heatsphere.paper.printed import (
    KERNELS,
    REDUCTIONS,
    gene_status,
    printed_table,
    quoted_scope,
    quoted_tasks,
    table_tasks,
)

Tasks = list[str] | None  # None stands for all the tasks


def load_results(summaries: Iterable[str]) -> dict[Path, Results]:
    """Return the results beside each summary.tsv by their folder, without the large table of all the scores."""
    folders = [Path(summary).parent for summary in summaries]
    return {folder: Results.load(folder, without=["scores"]) for folder in folders}


def claims_of(datasets: Mapping[Path, Results], roles: Mapping[str, str]) -> pd.DataFrame:
    """Return the table of claims for the results in these folders.

    `roles` gives, for the name of a data set, the paper's data set that it stands for.
    """
    folders = {results.name: folder for folder, results in datasets.items()}
    judged = []
    for name, role in roles.items():
        results = datasets[folders[name]]
        judged.append((role, results, VCTables.load(folders[name]) if results.imputes else None))
    return claims_table(judged)


def claims_table(datasets: Iterable[tuple[str, Results, VCTables | None]]) -> pd.DataFrame:
    """Return a row for each claim. Each item has the name of one of the paper's data sets, and our results on it."""
    rows = []
    for role, results, vc in datasets:
        by_training_set = [_claims(role, variant, vc) for variant in results.training_variants]
        rows += [_row(results, *claims) for claims in zip(*by_training_set, strict=True)]
    return pd.DataFrame(rows)


def _claims(role: str, results: Results, vc: VCTables | None) -> list[Claim]:
    if role == "webkb":
        claims = _page_claims(results)
    elif role == "sp500":
        claims = _stock_claims(results)
    else:
        claims = _mutation_claims(results, vc)
    return [*claims, _best_time_claim(results)]


def _row(results: Results, claim: Claim, claim_on_everyone: Claim | None = None) -> dict[str, Any]:
    """Return the claim's row of claims.tsv. Imputed genes have a second estimate, from training on everyone."""
    ours, on_everyone, change, best_cv, note = UNKNOWN, UNKNOWN, UNKNOWN, np.nan, claim.note
    if not results.has(*claim.methods):
        note = "Not run with this config"
    elif results.leaks:
        best_cv, note = claim.estimate_best_cv(), "It takes nested CV to judge this"
    else:
        ours, best_cv = claim.estimate(), claim.estimate_best_cv()
        if claim_on_everyone and claim.estimate_change:
            on_everyone, change = claim_on_everyone.estimate(), claim.estimate_change()

    if results.synthetic:
        paper, verdict, notes = "", UNTESTABLE, ["Synthetic data, which says nothing about the paper"]
    elif found := departures(results) | claim.row_departures:
        paper, verdict, notes = "", NOT_COMPARABLE, [not_comparable(found)]
    else:
        verdict, remark = _verdict(claim, ours, on_everyone, change)
        selection = "Only the tasks that `tasks` names were run" if results.settings.tasks else ""
        paper, notes = claim.paper, [note, remark, selection]
    return {
        "dataset": results.name,
        "source": claim.source,
        "claim": claim.text,
        "paper": paper,
        "ours": round(ours.value, 4),
        "low": round(ours.low, 4),
        "high": round(ours.high, 4),
        "verdict": verdict,
        "measure": claim.measure,
        "scores": results.basis,
        "ours_best_cv": round(best_cv, 4),
        "note": ". ".join(filter(None, notes)),
        "protocols_disagree": bool(best_cv < ours.low or best_cv > ours.high),
        "everyone": round(on_everyone.value, 4),
        "everyone_low": round(on_everyone.low, 4),
        "everyone_high": round(on_everyone.high, 4),
        "cancer": results.settings.cancer or "",
        "change": round(change.value, 4),
        "change_low": round(change.low, 4),
        "change_high": round(change.high, 4),
    }


def _verdict(claim: Claim, ours: Interval, on_everyone: Interval, change: Interval) -> tuple[str, str]:
    """Return the verdict, and a remark where the verdict alone would mislead.

    One interval can exclude zero and another include it, although they hardly differ. So a claim is said to depend on
    the training set only if the paired `change` between the two estimates is itself clear.
    """
    verdict = judge(ours, claim.sign, claim.least)
    second = judge(on_everyone, claim.sign, claim.least)
    if UNTESTABLE not in (verdict, second) and verdict != second:
        both = f"On representatives: {verdict}; on everyone: {second}"
        return (DEPENDS, both) if change.side else (WITHIN_NOISE, f"{both}. The two estimates do not clearly differ")
    if verdict == CONTRADICTED and claim.least and ours.low > 0:
        return verdict, "The direction holds, but not the size"
    if verdict == HOLDS and claim.least and ours.value < claim.least:
        return verdict, "Our estimate is below the paper's range, which the interval reaches"
    return verdict, ""


def _page_claims(results: Results) -> Iterator[Claim]:
    yield from _reduction_claims(1, results)
    yield from _reduction_claims(2, results)
    yield _exact_leads_in_tables(results, "Tables 1 and 2", [1, 2])


def _stock_claims(results: Results) -> Iterator[Claim]:
    yield from _reduction_claims(4, results)
    yield _exact_leads_in_tables(results, "Table 4", [4])
    yield _exact_is_best_claim(results)


def _mutation_claims(results: Results, vc: VCTables | None) -> Iterator[Claim]:
    yield _named_genes_claim(results)
    for a, b in (("rbf", "lin"), ("cos", "lin"), ("ext", "lin"), ("prx", "cos"), ("ext", "cos"), ("ext", "prx")):
        yield _lead_claim(results, "Figure 2", a, b)
    yield from class_size_claims(results)
    if vc:
        yield from capacity_claims(results, vc)


def _reduction_claims(number: int, results: Results) -> Iterator[Claim]:
    """Yield a claim for each reduction in error that the caption of the paper's table quotes."""
    tasks = quoted_tasks(number, results)

    def per_error(rival: str, column: str) -> float:
        error = 1 - results.wide(column).loc[tasks, rival].mean()
        return 1 / error if error > 0 else np.nan

    def estimate(kernel: str, rival: str) -> Interval:
        reduction = _lead(results, kernel, rival, tasks).scaled(per_error(rival, results.basis))
        return reduction.within(-np.inf, 100)

    def estimate_best_cv(kernel: str, rival: str) -> float:
        return _lead_best_cv(results, kernel, rival, tasks) * per_error(rival, "best_cv")

    for (kernel, rival), (least, most) in REDUCTIONS[number].items():
        yield Claim(
            source=f"Table {number}",
            text=f"{kernel} reduces the error of {rival}{quoted_scope(number)}",
            paper=f"{least} to {most}",
            measure="reduction in the mean error, %",
            estimate=partial(estimate, kernel, rival),
            estimate_best_cv=partial(estimate_best_cv, kernel, rival),
            methods=(kernel, rival),
            least=least,
            row_departures=row_departures(results, {number: tasks}),
        )


def _exact_leads_in_tables(results: Results, source: str, numbers: list[int]) -> Claim:
    """Return the claim that ext is ahead of prx, on average over the rows of these tables."""
    tasks = {number: table_tasks(number, results) for number in numbers}
    printed = pd.concat([printed_rows(number, results, tasks[number]) for number in numbers])
    claim = _lead_claim(results, source, "ext", "prx")
    return replace(claim, paper=_printed_lead(printed, ["prx"]), row_departures=row_departures(results, tasks))


def _exact_is_best_claim(results: Results) -> Claim:
    """Return the claim of Table 4 that ext is ahead of every rival, which the weakest comparison decides."""
    tasks = quoted_tasks(4, results)
    rivals = [kernel for kernel in KERNELS if kernel != "ext"]
    return Claim(
        source="Table 4",
        text="ext is best where n > m",
        paper=_printed_lead(printed_rows(4, results, tasks), rivals),
        measure="lead over the closest rival, points",
        estimate=lambda: Interval(*np.min([_lead(results, "ext", rival, tasks) for rival in rivals], axis=0)),
        estimate_best_cv=lambda: min(_lead_best_cv(results, "ext", rival, tasks) for rival in rivals),
        methods=tuple(KERNELS),
        row_departures=row_departures(results, {4: tasks}),
    )


def _named_genes_claim(results: Results) -> Claim:
    """Return the claim of Table 3, which is judged only if all five of its genes have scores."""
    printed = printed_table(3)
    statuses = [gene_status(results, gene) for gene in printed["gene"]]
    scored = [symbol for symbol, reason in statuses if not reason]
    return replace(
        _lead_claim(results, "Table 3", "ext", "prx", scored if len(scored) == len(printed) else []),
        text="ext is ahead of prx on the five named genes",
        paper=_printed_lead(printed, ["prx"]),
        note=f"{len(scored)} of the 5 can be scored in this data",
    )


def _best_time_claim(results: Results) -> Claim:
    """Return the claim that the best t is near log(n)/n. It uses `grids.scan`, since the main grid is wholly near."""
    return replace(
        _lead_claim(results, "Section 2.2", "near", "far"),
        text=f"the best t lies near log(n)/n on {results.name}",
        measure=f"t* in [{NEAR[0]:g}, {NEAR[1]:g}] against t* outside it and the limit of large t, points",
    )


def _lead_claim(results: Results, source: str, a: str, b: str, tasks: Tasks = None) -> Claim:
    """Return the claim that method `a` scores higher than `b`."""
    return Claim(
        source=source,
        text=f"{a} is ahead of {b}",
        paper="above 0",
        measure="difference in score, points",
        estimate=partial(_lead, results, a, b, tasks),
        estimate_best_cv=partial(_lead_best_cv, results, a, b, tasks),
        estimate_change=lambda: results.change_on_everyone(a, b, tasks).scaled(100),
        methods=(a, b),
    )


def _lead(results: Results, a: str, b: str, tasks: Tasks) -> Interval:
    """Return the mean lead of `a` over `b` in points, with its interval."""
    return results.difference(a, b, tasks).scaled(100)


def _lead_best_cv(results: Results, a: str, b: str, tasks: Tasks) -> float:
    """Return the mean lead of `a` over `b` in points, by the paper's protocol."""
    rows = results.tasks.index.get_indexer(results.paper_tasks.index if tasks is None else tasks)
    leads = results.by_task(a, "best_cv") - results.by_task(b, "best_cv")
    return 100 * float(leads[rows].mean()) if len(rows) else np.nan


def _printed_lead(printed: pd.DataFrame, rivals: list[str]) -> str:
    """Return the mean lead of ext over the best of the rivals in these rows of the paper, if there are any."""
    if printed.empty:
        return ""
    lead = min((printed["ext"] - printed[rival]).mean() for rival in rivals)
    return f"{lead:.2f}"
