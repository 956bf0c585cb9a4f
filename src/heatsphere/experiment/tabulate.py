"""Turn the outcomes of a data set's units into its tables."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from heatsphere.data.dataset import Dataset
from heatsphere.experiment import intervals
from heatsphere.experiment.grid_search import Grid, best_point, nested, plain
from heatsphere.experiment.outcomes import Outcome
from heatsphere.experiment.results import ALL_TASKS, NEAR, Results
from heatsphere.experiment.tasks import Plan
from heatsphere.models.methods import METHODS
from heatsphere.notes import Notes
from heatsphere.settings.protocol import Protocol
from heatsphere.versions import versions


def summarise(dataset: Dataset, plan: Plan, outcomes: Sequence[Outcome], settings: Protocol) -> Results:
    position = {task.name: i for i, task in enumerate(plan.tasks)}
    outcomes = sorted(outcomes, key=lambda outcome: (position[outcome.task.name], outcome.run))
    folds = _stack([record for outcome in outcomes for record in _fold_records(outcome, settings)])
    summary = _summary(outcomes, folds, settings)
    results = Results(
        summary=summary,
        differences=pd.DataFrame(),
        folds=folds,
        scores=_stack([_score_record(outcome, name) for outcome in outcomes for name in outcome.grids]),
        samples=_stack([_unit(o) | {"id": o.ids, "label": o.labels, "fold": o.fold + 1} for o in outcomes]),
        screening=pd.DataFrame(plan.screening, columns=["gene", "mutants", "auc", "status"]),
        notes=_note_table(Notes([*dataset.notes, *plan.notes, *_warnings(outcomes, summary, settings)])),
        provenance={
            "name": settings.name,
            "samples": len(dataset.ids),
            "thinned_unevenly": any(task.uneven for task in plan.tasks),
            "data_sha256": dataset.digest(),
            "sources": dataset.sources,
            "settings": settings.model_dump(mode="json", exclude={"name"}, exclude_unset=True),
            "versions": versions(),
        },
    )
    results.differences = _differences(results)
    return results


def _unit(outcome: Outcome) -> dict[str, Any]:
    return {"task": outcome.task.name, "run": outcome.run}


def _stack(records: list[dict[str, Any]]) -> pd.DataFrame:
    """Rows from records whose values are arrays of one length, or scalars to repeat."""
    sizes = [len(record["fold"]) for record in records]
    columns = {}
    for key, first in records[0].items():
        values = [record[key] for record in records]
        if np.ndim(first):
            columns[key] = np.concatenate(values)
        else:
            columns[key] = np.repeat(np.array(values, dtype=object if isinstance(first, str) else None), sizes)
    return pd.DataFrame(columns)


def _score_record(outcome: Outcome, name: str) -> dict[str, Any]:
    grid = outcome.grids[name]
    param, C, fold = np.meshgrid(grid.params, grid.Cs, np.arange(grid.accuracy.shape[1]) + 1, indexing="ij")
    return _unit(outcome) | {
        "kernel": name,
        "param": param.ravel(),
        "C": C.ravel(),
        "fold": fold.ravel(),
        "accuracy": plain(grid.accuracy).ravel(),
        "balanced": plain(grid.balanced).ravel(),
        "converged": grid.converged.ravel(),
    }


def _candidates(grids: dict[str, Grid]) -> Iterator[tuple[str, np.ndarray, np.ndarray, int | None]]:
    """Each kernel's scores, then families in which the kernel is tuned like any other parameter."""
    real = {name: grid for name, grid in grids.items() if name != "scan"}
    for name, grid in real.items():
        yield name, grid.accuracy, grid.balanced, grid.best()[0]
    everything = slice(None)
    families: dict[str, list[tuple[Grid, Any]]] = {
        "flat": [(grid, everything) for name, grid in real.items() if METHODS[name].family == "flat"],
        "sphere": [(grid, everything) for name, grid in real.items() if METHODS[name].family == "sphere"],
    }
    if scan := grids.get("scan"):
        near = np.repeat((scan.params >= NEAR[0]) & (scan.params <= NEAR[1]), len(scan.Cs))
        families["near"] = [(scan, near)] * bool(near.any())
        # As t grows without bound, the exact kernel's SVM becomes the cosine kernel's.
        families["far"] = [(scan, ~near)] * bool((~near).any()) + [(real[k], everything) for k in {"cos"} & {*real}]
    for name, members in families.items():
        if members:
            accuracy = np.concatenate([grid.accuracy[points] for grid, points in members])
            yield name, accuracy, np.concatenate([grid.balanced[points] for grid, points in members]), None


def _fold_records(outcome: Outcome, settings: Protocol) -> Iterator[dict[str, Any]]:
    is_nested = settings.cv.nested
    for name, accuracy, balanced, point in _candidates(outcome.grids):
        best = plain(accuracy).mean(axis=1).argmax() if point is None else point
        folds = accuracy.shape[1]
        yield _unit(outcome) | {
            "kernel": name,
            "fold": np.arange(folds) + 1,
            "best_cv": plain(accuracy)[best],
            "nested": nested(accuracy, accuracy) if is_nested else np.full(folds, np.nan),
            "balanced": nested(accuracy, balanced) if is_nested else plain(balanced)[best],
        }


def _summary(outcomes: Sequence[Outcome], folds: pd.DataFrame, settings: Protocol) -> pd.DataFrame:
    cv, rows = settings.cv, []
    where = folds.groupby(["task", "kernel"]).indices
    columns = {name: folds[name].to_numpy() for name in ("best_cv", "nested", "balanced")}
    for start in range(0, len(outcomes), cv.runs):
        runs = outcomes[start : start + cv.runs]
        task, sizes = runs[0].task, np.unique(runs[0].labels, return_counts=True)[1]
        for name in settings.kernels:
            grids = [outcome.grids[name] for outcome in runs]
            scores = {column: values[where[task.name, name]] for column, values in columns.items()}
            interval = intervals.over_folds(scores["nested" if cv.nested else "best_cv"], cv.folds, task.m)
            means = np.mean([plain(grid.accuracy).mean(axis=1) for grid in grids], axis=0)
            row, column = divmod(best_point(means.reshape(-1, len(grids[0].Cs)))[0], len(grids[0].Cs))
            rows.append(
                {
                    "task": task.name,
                    "n": task.n,
                    "m": task.m,
                    "m_r": task.m_r or np.nan,
                    "kernel": name,
                    "best_cv": scores["best_cv"].mean(),
                    "nested": scores["nested"].mean(),
                    "low": max(interval.low, 0.0),
                    "high": min(interval.high, 1.0),
                    "balanced": scores["balanced"].mean(),
                    "majority": sizes.max() / sizes.sum(),
                    "holdout": np.mean([grid.holdout for grid in grids]),
                    "param": grids[0].params[row],
                    "C": grids[0].Cs[column],
                    "scale": np.mean([grid.scale for grid in grids]),
                    "edge_runs": sum(grid.best()[1] for grid in grids),
                    "unconverged": sum(grid.unconverged for grid in grids),
                    "indefinite": sum(grid.indefinite for grid in grids),
                    "cutoff": np.nan if task.view.cutoff is None else task.view.cutoff,
                    "mapping": runs[0].mapping,
                    "synthetic": settings.synthetic,
                }
            )
    return pd.DataFrame(rows)


def _differences(results: Results) -> pd.DataFrame:
    order = [name for name in ("ext", "srbf", "prx", "cos", "rbf", "lin") if name in results.kernels]
    pairs = [("sphere", "flat")] * results.has("sphere", "flat") + list(combinations(order, 2))
    names = list(results.tasks.index)
    groups = {name: [name] for name in names} | ({ALL_TASKS: names} if len(names) > 1 else {})
    rows = [
        (label, a, b, results.metric, *results.difference(a, b, tasks))
        for label, tasks in groups.items()
        for a, b in pairs
    ]
    return pd.DataFrame(rows, columns=["task", "a", "b", "metric", "difference", "low", "high"])


def _warnings(outcomes: Sequence[Outcome], summary: pd.DataFrame, settings: Protocol) -> Notes:
    notes, mapping = Notes(), outcomes[0].mapping
    reason = {"sqrt": "no value is negative", "l2": "some values are negative"}[mapping]
    notes.say("info", f"The map is {mapping}" + (f", since {reason}." if settings.mapping == "auto" else "."))
    if not settings.cv.nested:
        notes.say("warning", "Nested CV is off: comparisons use best-of-grid scores, which are optimistic.")
    names = summary["kernel"] + (" on " + summary["task"] if summary["task"].nunique() > 1 else "")
    for column, text in (
        ("edge_runs", "The optimum lay on the grid's edge in some runs"),
        ("unconverged", f"Some fits stopped at cv.max_iter = {settings.cv.max_iter:,} before converging"),
        ("indefinite", "Some Gram matrices were indefinite, so their SVM problems are not convex"),
    ):
        notes.about("warning", text, names[summary[column] > 0])
    if any(outcome.task.uneven for outcome in outcomes):
        notes.say(
            "warning",
            "One class is taken whole, and k-means picks the other's samples. It favours outliers, so the choice "
            "itself can tell the classes apart, even with random labels.",
        )
    twins = sorted({name for outcome in outcomes for name in outcome.twins})
    notes.about("warning", "Identical rows sat on both sides of a fold, which can inflate scores", twins)
    return notes


def _note_table(notes: Notes) -> pd.DataFrame:
    rows = [(note.level, len(note.items), str(note), "; ".join(note.items)) for note in notes]
    return pd.DataFrame(rows, columns=["level", "count", "text", "items"])
