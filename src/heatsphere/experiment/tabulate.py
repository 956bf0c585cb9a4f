"""Turn the outcomes of a data set's units into its tables."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import combinations, groupby
from typing import Any

import numpy as np
import pandas as pd

from heatsphere.data.dataset import Dataset
from heatsphere.experiment import intervals
from heatsphere.experiment.cautions import cautions
from heatsphere.experiment.families import Points, choose, family_points
from heatsphere.experiment.metrics import Grid, nested, plain
from heatsphere.experiment.outcomes import SCAN, Outcome, Trial
from heatsphere.experiment.results import ALL_TASKS, Results
from heatsphere.experiment.tasks import Plan
from heatsphere.models.methods import FAMILIES, METHODS
from heatsphere.models.recipes import Choice
from heatsphere.notes import Notes
from heatsphere.settings.protocol import Protocol
from heatsphere.versions import versions

Record = dict[str, Any]
FAMILY_PAIRS = [
    ("sphere", "flat"),
    ("sphere", "usual"),
    ("usual", "flat"),
    ("best", "sphere"),
    ("best", "usual"),
    ("best", "flat"),
]
KERNEL_ORDER = ["ext", "srbf", "prx", "cos", "rbf", "lin"]
SAMPLE_COLUMNS = ["task", "run", "id", "label", "fold"]


def summarise(dataset: Dataset, plan: Plan, outcomes: Sequence[Outcome], settings: Protocol) -> Results:
    position = {task.name: i for i, task in enumerate(plan.tasks)}
    outcomes = sorted(outcomes, key=lambda outcome: (position[outcome.unit.task.name], outcome.unit.run))
    scored = [outcome for outcome in outcomes if outcome.paper or outcome.outer]
    by_task = {name: list(runs) for name, runs in groupby(scored, lambda outcome: outcome.unit.task.name)}
    folds = _stack([record for outcome in scored for record in _fold_records(outcome)])
    summary = _summary(by_task, folds, settings)
    notes = Notes([*dataset.notes, *plan.notes, *cautions(outcomes, summary, settings)])
    results = Results(
        summary=summary,
        differences=pd.DataFrame(),
        folds=folds,
        scores=_stack([record for outcome in scored for record in _score_records(outcome)]),
        samples=_stack([_sample_record(outcome, outcome.paper) for outcome in scored if outcome.paper]),
        outer_folds=_stack([_sample_record(outcome, outcome.outer) for outcome in scored if outcome.outer]),
        screening=pd.DataFrame(plan.screening, columns=["gene", "mutants", "auc", "status"]),
        notes=note_table(notes),
        provenance={
            "name": settings.name,
            "samples": len(dataset.ids),
            "thinned_unevenly": any(task.uneven for task in plan.tasks),
            "data_sha256": dataset.digest(),
            "sources": dataset.sources,
            "settings": settings.model_dump(mode="json", exclude={"name"}, exclude_unset=True),
            "versions": versions(),
            "choices": {} if plan.screening else {name: _choice(runs) for name, runs in by_task.items()},
        },
    )
    results.overall = _overall(results)
    results.differences = _differences(results)
    return results


def note_table(notes: Notes) -> pd.DataFrame:
    rows = [(note.level, len(note.items), str(note), "; ".join(note.items)) for note in notes]
    return pd.DataFrame(rows, columns=["level", "count", "text", "items"])


def judged_trials(runs: Sequence[Outcome]) -> list[Trial]:
    """The trials by which a task's methods are compared: the nested ones, or else the paper's full ones."""
    outer = [outcome.outer for outcome in runs if outcome.outer]
    return outer or [outcome.paper for outcome in runs if outcome.paper and outcome.unit.full]


def _unit(outcome: Outcome) -> Record:
    return {"task": outcome.unit.task.name, "run": outcome.unit.run}


def _stack(records: list[Record]) -> pd.DataFrame:
    """Rows from records whose values are arrays of one length, or scalars to repeat."""
    if not records:
        return pd.DataFrame(columns=SAMPLE_COLUMNS)
    sizes = [len(record["fold"]) for record in records]
    columns = {}
    for key, first in records[0].items():
        values = [record[key] for record in records]
        if np.ndim(first):
            columns[key] = np.concatenate(values)
        else:
            columns[key] = np.repeat(np.array(values, dtype=object if isinstance(first, str) else None), sizes)
    return pd.DataFrame(columns)


def _sample_record(outcome: Outcome, trial: Trial) -> Record:
    return _unit(outcome) | {"id": trial.ids, "label": trial.labels, "fold": trial.fold + 1}


def _score_records(outcome: Outcome) -> Iterator[Record]:
    trial = outcome.paper
    if trial is None:
        return
    grids = trial.grids | ({SCAN: trial.scan} if trial.scan else {})
    for name, grid in grids.items():
        param, C, fold = np.meshgrid(grid.params, grid.Cs, np.arange(grid.score.shape[1]) + 1, indexing="ij")
        record = _unit(outcome) | {"kernel": name, "param": param.ravel(), "C": C.ravel(), "fold": fold.ravel()}
        record["accuracy"] = plain(grid.accuracy).ravel()
        record["balanced"] = plain(grid.balanced).ravel()
        record["converged"] = grid.converged.ravel()
        if trial.metric == "roc_auc":
            record["roc_auc"] = plain(grid.score).ravel()
        yield record


def _all_points(trial: Trial | None, methods: Sequence[str]) -> dict[str, Points]:
    if trial is None:
        return {}
    return {name: Points(grid.score, grid.balanced) for name, grid in trial.grids.items()} | family_points(
        trial, methods
    )


def _fold_records(outcome: Outcome) -> Iterator[Record]:
    """A score is left empty where its protocol was not run."""
    paper, outer = _all_points(outcome.paper, outcome.methods), _all_points(outcome.outer, outcome.methods)
    for name, points in (paper | outer).items():
        folds = points.score.shape[1]
        scores = dict.fromkeys(("best_cv", "nested", "balanced"), np.full(folds, np.nan))
        if outcome.paper and name in paper:
            grid = outcome.paper.grids.get(name)
            best = grid.best()[0] if grid else plain(paper[name].score).mean(axis=1).argmax()
            scores["best_cv"] = plain(paper[name].score)[best]
            scores["balanced"] = plain(paper[name].balanced)[best]
        if name in outer:
            scores["nested"] = nested(points.score, points.score)
            scores["balanced"] = nested(points.score, points.balanced)
        screened = np.broadcast_to(outcome.outer.screened if outcome.outer else False, folds)
        yield _unit(outcome) | {"kernel": name, "fold": np.arange(folds) + 1, **scores, "screened": screened}


def _summary(by_task: dict[str, list[Outcome]], folds: pd.DataFrame, settings: Protocol) -> pd.DataFrame:
    where = folds.groupby(["task", "kernel"]).indices
    best_cv, honest, balanced = (folds[name].to_numpy() for name in ("best_cv", "nested", "balanced"))
    rows = []
    for runs in by_task.values():
        task, judged = runs[0].unit.task, judged_trials(runs)
        described = [outcome.paper for outcome in runs if outcome.paper] or judged
        sizes = np.unique(described[0].labels, return_counts=True)[1]
        yardstick = _yardstick(judged[0])
        for name in runs[0].methods:
            mine = where[task.name, name]
            basis = (honest if settings.cv.nested else best_cv)[mine]
            interval = intervals.over_folds(basis, settings.cv.folds, yardstick["m_effective"]).within(0, 1)
            grids = [trial.grids[name] for trial in described if name in trial.grids]
            param, C = grids[0].at(grids[0].best(_mean_scores(grids))[0])
            fitted = grids + [o.outer.grids[name] for o in runs if o.outer and o.paper and o.outer is not o.paper]
            rows.append(
                {
                    "task": task.name,
                    "n": task.n,
                    "m": task.m,
                    "m_r": task.m_r or np.nan,
                    "kernel": name,
                    "best_cv": _mean(best_cv[mine]),
                    "nested": _mean(honest[mine]),
                    "low": interval.low,
                    "high": interval.high,
                    "balanced": _mean(balanced[mine][~np.isnan(basis)]),
                    "majority": sizes.max() / sizes.sum(),
                    "holdout": np.mean([grid.holdout for grid in grids]),
                    "param": param,
                    "C": C,
                    "scale": np.mean([grid.scale for grid in grids]),
                    "edge_runs": sum(grid.best()[1] for grid in grids),
                    "unconverged": sum(grid.unconverged for grid in fitted),
                    "indefinite": sum(grid.indefinite for grid in grids),
                    "cutoff": np.nan if task.view.cutoff is None else task.view.cutoff,
                    "mapping": runs[0].mapping,
                    "synthetic": settings.synthetic,
                    **yardstick,
                }
            )
    return pd.DataFrame(rows)


def _yardstick(trial: Trial) -> Record:
    """What the scores measure, what guessing would score, and how many samples a score is worth."""
    sizes = np.unique(trial.labels, return_counts=True)[1]
    chance = {"accuracy": sizes.max() / sizes.sum(), "balanced_accuracy": 1 / len(sizes), "roc_auc": 0.5}
    effective = sizes.sum() if trial.metric == "accuracy" else len(sizes) ** 2 / (1 / sizes).sum()
    return {"metric": trial.metric, "chance": chance[trial.metric], "m_tested": sizes.sum(), "m_effective": effective}


def _mean(values: np.ndarray) -> float:
    values = values[~np.isnan(values)]
    return values.mean() if values.size else np.nan


def _mean_scores(grids: Sequence[Grid]) -> np.ndarray:
    return np.mean([plain(grid.score).mean(axis=1) for grid in grids], axis=0)


def _choice(runs: Sequence[Outcome]) -> Record:
    """What the family `best` chooses when it is given all the samples. JSON has no NaN, so that is None."""
    trials = judged_trials(runs)
    means = {name: _mean_scores([trial.grids[name] for trial in trials]) for name in trials[0].grids}
    name, point = choose(trials[0].grids, means)
    grid, task = trials[0].grids[name], runs[0].unit.task
    choice = Choice(*grid.at(point), grid.scale, grid.constant, task.n, runs[0].mapping, trials[0].metric != "accuracy")
    return {"kernel": name} | {key: None if pd.isna(value) else value for key, value in asdict(choice).items()}


def _overall(results: Results) -> pd.DataFrame:
    names = [name for name in (*results.kernels, *FAMILIES) if results.has(name)]
    rows = [(name, results.measure, *results.score(name)) for name in names]
    return pd.DataFrame(rows, columns=["kernel", "metric", "score", "low", "high"])


def _differences(results: Results) -> pd.DataFrame:
    usual = [name for name in results.kernels if METHODS[name].family == "usual"]
    pairs = [*FAMILY_PAIRS, *combinations(KERNEL_ORDER, 2), *(("ext", name) for name in usual)]
    pairs = [pair for pair in pairs if results.has(*pair)]
    scopes: dict[str, list[str] | None] = {name: [name] for name in results.tasks.index}
    if len(scopes) > 1:
        scopes[ALL_TASKS] = None
    rows = [
        (label, a, b, results.basis, *results.difference(a, b, tasks))
        for label, tasks in scopes.items()
        for a, b in pairs
    ]
    return pd.DataFrame(rows, columns=["task", "a", "b", "metric", "difference", "low", "high"])
