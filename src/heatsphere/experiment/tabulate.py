"""Step 6: turn a data set's scored runs into its tables, which docs/outputs.md describes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from itertools import combinations, groupby, product
from typing import Any

import numpy as np
import pandas as pd

from heatsphere.checksums import digest_of
from heatsphere.data.dataset import Dataset
from heatsphere.errors import Part
from heatsphere.experiment import select
from heatsphere.experiment.cautions import cautions
from heatsphere.experiment.depth import depth_runs, record_depth
from heatsphere.experiment.effective_size import EffectiveSize
from heatsphere.experiment.grids import mapping_for, methods_for
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.new_study import STUDY_ALONE_COLUMNS, score_of_names
from heatsphere.experiment.outcome import outcome_scored_by
from heatsphere.experiment.plan import Plan, task_data
from heatsphere.experiment.results import ALL_TASKS, Results
from heatsphere.experiment.scores import NOT_TRIED
from heatsphere.experiment.split import CVRun, with_protocol
from heatsphere.experiment.standard_errors import standard_error_table
from heatsphere.models.methods import FAMILIES
from heatsphere.models.methods.learner import Method
from heatsphere.models.methods.recipes import Choice
from heatsphere.models.methods.user_code import source_files
from heatsphere.notes import Notes
from heatsphere.settings.protocol import BALANCED_METRICS, Protocol
from heatsphere.versions import git_commit, versions

Record = dict[str, Any]
FAMILY_PAIRS = [
    ("sphere", "flat"),
    ("sphere", "usual"),
    ("usual", "flat"),
    ("best", "sphere"),
    ("best", "usual"),
    ("best", "flat"),
]
TUNED_PAIRS = [("pow", "usual"), ("pow", "ext"), ("pow", "sphere")]
RIVALS_OF_DECLARED = ["ext", "usual"]
KERNEL_ORDER = ["ext", "srbf", "prx", "cos", "rbf", "lin"]
LEFT_OUT_COLUMNS = ["task", "left_out", "kernel", "nested", "low", "high", "ordinary", "metric", "chance", "balanced"]
LEFT_OUT_COLUMNS += ["m", "classes", "chosen", "mapping", "param", "C"]
EVERYONE_COLUMNS = ["everyone", "everyone_low", "everyone_high"]
SAMPLE_COLUMNS = ["task", "run", "id", "label", "fold"]


def summarise(
    dataset: Dataset, plan: Plan, runs: Sequence[CVRun], settings: Protocol, spell: Callable[[Part], str] = str
) -> Results:
    """Return the tables of these scored runs. `spell` gives the name by which a note calls a setting."""
    methods = methods_for(dataset, settings)
    task_order = {task.name: number for number, task in enumerate(plan.tasks)}
    all_runs = sorted(runs, key=lambda run: (task_order[run.task.name], run.number))
    runs = [run for run in all_runs if "left_out" not in run.protocols]
    by_task = {name: list(group) for name, group in groupby(runs, lambda run: run.task.name)}

    folds = _folds_table(runs, methods, has_everyone=bool(plan.screening))
    summary = _summary_table(by_task, methods, mapping_for(dataset, settings), folds, settings)
    if dataset.studies is not None:
        summary = summary.join(_study_alone_table(by_task, dataset.studies), on="task")
    notes = Notes([*dataset.notes, *plan.notes, *cautions(dataset, plan, all_runs, summary, settings)])
    has_models = select.choosable(methods) and not plan.screening
    results = Results(
        summary=summary,
        differences=pd.DataFrame(),
        folds=folds,
        standard_errors=standard_error_table(runs, methods),
        scores=_stack([record for run in with_protocol("best_cv", runs) for record in _score_records(run)]),
        samples=_stack([_sample_record(dataset, run) for run in with_protocol("best_cv", runs)]),
        outer_folds=_stack([_sample_record(dataset, run) for run in with_protocol("nested", runs)]),
        screening=pd.DataFrame(plan.screening, columns=["gene", "mutants", "auc", "status"]),
        notes=_notes_table(notes, spell),
        provenance={
            "name": settings.name,
            "samples": len(dataset.ids),
            "thinned_unevenly": any(task.is_thinned_unevenly for task in plan.tasks),
            "data_sha256": dataset.digest(),
            "sources": dataset.sources,
            "settings": settings.model_dump(mode="json", exclude={"name"}, exclude_unset=True),
            "versions": versions(),
            "git": git_commit(),
            "choices": {name: _choice(group) for name, group in by_task.items() if has_models},
            "remarks": [note.line(spell) for note in notes if note.is_beside_score],
        },
    )
    if settings.methods:
        files = {path for definition in settings.methods.values() for path in source_files(definition)}
        results.provenance["method_files"] = {path.name: digest_of(path) for path in sorted(files)}
    deciding = [run for group in by_task.values() for run in _deciding_runs(group)]
    for measure, scored in depth_runs(dataset, deciding, settings):
        record_depth(results, measure, _folds_table(scored, scored[0].methods, has_everyone=False))
    results.overall = _overall_table(results)
    results.differences = _differences_table(results)
    results.left_out = _left_out_table(dataset, with_protocol("left_out", all_runs), results)
    return results


def _deciding_runs(runs: Sequence[CVRun]) -> list[CVRun]:
    """Return the runs by which a task's methods are compared: the nested ones, or else those with all the methods."""
    return with_protocol("nested", runs) or [run for run in with_protocol("best_cv", runs) if run.has_all_methods]


def _notes_table(notes: Notes, spell: Callable[[Part], str]) -> pd.DataFrame:
    rows = [(note.level, len(note.items), note.spelled(spell), "; ".join(note.items)) for note in notes]
    return pd.DataFrame(rows, columns=["level", "count", "text", "items"])


def _stack(records: list[Record]) -> pd.DataFrame:
    """Make one table of records whose values are arrays of one length, or scalars to repeat."""
    if not records:
        return pd.DataFrame(columns=SAMPLE_COLUMNS)
    lengths = [len(record["fold"]) for record in records]
    columns = {}
    for key, first in records[0].items():
        values = [record[key] for record in records]
        if np.ndim(first):
            columns[key] = np.concatenate(values)
        else:
            columns[key] = np.repeat(np.array(values, dtype=object if isinstance(first, str) else None), lengths)
    return pd.DataFrame(columns)


def _task_and_run(run: CVRun) -> Record:
    return {"task": run.task.name, "run": run.number}


def _sample_record(dataset: Dataset, run: CVRun) -> Record:
    return _task_and_run(run) | {"id": dataset.ids[run.dataset_rows], "label": run.labels, "fold": run.fold + 1}


def _score_records(run: CVRun) -> Iterator[Record]:
    """Yield, for each method, its score on each fold at each point of its grid."""
    outcome = outcome_scored_by(run.metric)
    columns = {outcome.default_metric: outcome.default_metric, **outcome.side_columns}
    grids = run.scores | ({"scan": run.scan} if run.scan else {})
    for name, scores in grids.items():
        param, C, fold = np.meshgrid(scores.params, scores.Cs, np.arange(run.n_splits) + 1, indexing="ij")
        record = _task_and_run(run) | {"kernel": name, "param": param.ravel(), "C": C.ravel(), "fold": fold.ravel()}
        for column, metric in columns.items():
            values = select.outer_scores(scores.by_metric(metric)).ravel()
            record[column] = np.where(values == NOT_TRIED, np.nan, values)
        record["converged"] = scores.converged.diagonal(axis1=2, axis2=3).ravel()
        own_maps = scores.mappings if scores.method.mappings else np.full(len(scores.params), "")
        record["map"] = np.repeat(own_maps.astype(object), param[0].size)
        if any(each.weights is not None for each in grids.values()):
            weights = np.full(len(scores.params), np.nan) if scores.weights is None else scores.weights
            record["weight"] = np.repeat(weights, param[0].size)
        if run.metric not in columns.values():
            record[run.metric] = select.outer_scores(scores.score).ravel()
        yield record


def _folds_table(runs: Sequence[CVRun], methods: Sequence[Method], has_everyone: bool) -> pd.DataFrame:
    """Tabulate each method's and each family's score on each fold, once its parameters are chosen."""
    side_columns = outcome_scored_by(runs[0].metric).side_columns
    columns = ["best_cv", "nested", *side_columns, *(["everyone"] if has_everyone else [])]
    repeats = groupby(runs, lambda run: (run.task.name, run.number))
    return _stack([record for _, group in repeats for record in _fold_records(list(group), methods, columns)])


def _fold_records(runs: Sequence[CVRun], methods: Sequence[Method], columns: list[str]) -> list[Record]:
    """Return a record for each method and family in one repeat of a task. A protocol that was not run leaves NaN."""
    n_splits = runs[0].n_splits
    screened = np.zeros(n_splits, dtype=bool)
    for run in with_protocol("nested", runs):
        screened |= run.screened
    empty = {"fold": np.arange(n_splits) + 1, **dict.fromkeys(columns, np.full(n_splits, np.nan)), "screened": screened}
    outcome = runs[0].outcome
    empty |= outcome.guessing(runs[0].fold)
    records: dict[str, Record] = {}
    for protocol, fold_scores in (("best_cv", select.best_of_grid_scores), ("nested", select.nested_scores)):
        for run in with_protocol(protocol, runs):
            for name, candidate in select.candidates(run, methods).items():
                record = records.setdefault(name, _task_and_run(run) | {"kernel": name} | empty)
                record[protocol] = fold_scores(candidate)
                record |= {column: fold_scores(candidate, metric) for column, metric in outcome.side_columns.items()}
    for run in with_protocol("everyone", runs):
        for name, candidate in select.candidates(run, methods).items():
            records[name]["everyone"] = np.where(screened, select.nested_scores(candidate), np.nan)
    return list(records.values())


def _summary_table(
    by_task: dict[str, list[CVRun]], methods: Sequence[Method], mapping: str, folds: pd.DataFrame, settings: Protocol
) -> pd.DataFrame:
    """Tabulate each task's and method's mean scores, their interval, and the best point of the grid."""
    rows_of = folds.groupby(["task", "kernel"]).indices
    columns = {name: folds[name].to_numpy() for name in folds.select_dtypes(float)}
    rows = []
    for runs in by_task.values():
        task, size = runs[0].task, _effective_size(_deciding_runs(runs))
        reported = with_protocol("best_cv", runs) or _deciding_runs(runs)
        outcome = reported[0].outcome
        majority = np.bincount(outcome.classes).max() / len(outcome.classes)
        for method in methods:
            name = method.name
            fold_scores = {column: values[rows_of[task.name, name]] for column, values in columns.items()}
            basis = fold_scores["nested" if settings.cv.nested else "best_cv"]
            means = {column: _nanmean(values[~np.isnan(basis)]) for column, values in fold_scores.items()}
            interval = outcome.score_interval(basis, fold_scores.get("chance", basis * np.nan), settings.cv.folds, size)
            grids = [run.scores[name] for run in reported if name in run.scores]
            best = select.best_point(grids[0], select.mean_scores(grids))
            point = grids[0].at(best)
            row = {
                "task": task.name,
                "n": task.n,
                "m": task.m,
                "m_r": task.m_r or np.nan,
                "kernel": name,
                "best_cv": _nanmean(fold_scores["best_cv"]),
                "nested": _nanmean(fold_scores["nested"]),
                "low": interval.low,
                "high": interval.high,
                "balanced": means.get("balanced", np.nan),
                "majority": np.nan if settings.is_numeric else majority,
                "holdout": np.mean([scores.holdout.get("balanced_accuracy", np.nan) for scores in grids]),
                "param": point.param,
                "C": point.C,
                "scale": np.mean([scores.at(best).scale for scores in grids]),
                "edge_runs": sum(int(select.on_edge(scores, select.best_point(scores))) for scores in grids),
                "unconverged": sum(run.scores[name].n_unconverged for run in runs if name in run.scores),
                "indefinite": sum(scores.n_indefinite for scores in grids),
                "cutoff": np.nan if task.cutoff is None else task.cutoff,
                "mapping": mapping,
                "synthetic": settings.synthetic,
                **vars(size),
                "map": point.mapping if method.mappings else "",
            }
            if settings.is_numeric:
                row |= _errors(means) | _errors(means, prefix="chance_")
            if any(scores.weights is not None for scores in reported[0].scores.values()):
                row["weight"] = grids[0].weight_at(best) or np.nan
            if settings.methods:
                row["parameters"] = method.code.describe(point.param) if method.code else ""
            if "everyone" in fold_scores:
                row["everyone"] = _nanmean(fold_scores["everyone"])
            rows.append(row)
    return pd.DataFrame(rows)


def _study_alone_table(by_task: dict[str, list[CVRun]], studies: np.ndarray) -> pd.DataFrame:
    """Tabulate, by task, what the studies' names alone score on the folds that compare the methods."""
    deciding = [_deciding_runs(runs) for runs in by_task.values()]
    scores = [score_of_names(runs, studies, _effective_size(runs)) for runs in deciding]
    return pd.DataFrame(np.array(scores), index=list(by_task), columns=STUDY_ALONE_COLUMNS)


def _effective_size(runs: Sequence[CVRun]) -> EffectiveSize:
    first = runs[0]
    folds = [run.fold for run in runs if np.array_equal(run.dataset_rows, first.dataset_rows)]
    size = first.outcome.effective_size(first.units, folds, first.metric)
    if len(folds) < len(runs):  # each run has representatives of its own
        return replace(size, distinct_folds=len(runs) * first.n_splits)
    return size


def _errors(means: Any, prefix: str = "") -> Record:
    """Return the columns `rmse` and `mae`, from the means of the folds' columns `mse` and `mae`."""
    return {f"{prefix}rmse": np.sqrt(means[f"{prefix}mse"]), f"{prefix}mae": means[f"{prefix}mae"]}


def _nanmean(values: np.ndarray) -> float:
    """Return the mean of the values that are not NaN. Unlike NumPy's, it does not warn if there are none."""
    values = values[~np.isnan(values)]
    return values.mean() if values.size else np.nan


def _choice(runs: Sequence[CVRun]) -> Record:
    """Record what the family `best` chooses when it is given all the samples. JSON has no NaN, so that is None."""
    runs = _deciding_runs(runs)
    first = runs[0]
    scores, point = select.best_method(runs, select.choosable(first.methods))
    mapping, param, C, scale = scores.at(point)
    balanced = first.metric in BALANCED_METRICS
    choice = Choice(param, C, scale, scores.constant, first.task.n, mapping, balanced, first.task.m)
    fields = {key: None if pd.isna(value) else value for key, value in asdict(choice).items()}
    del fields["weight"]
    if pd.notna(weight := scores.weight_at(point)):
        fields["weight"] = weight
    return {"kernel": scores.method.name} | fields


def _overall_table(results: Results) -> pd.DataFrame:
    """Tabulate each method's and each family's mean score over the tasks."""
    names = [name for name in (*results.kernels, *FAMILIES) if results.has(name)]
    rows = [(name, results.measure, *results.score(name)) for name in names]
    table = pd.DataFrame(rows, columns=["kernel", "metric", "score", "low", "high"])
    if results.is_numeric:
        scored = results.folds.dropna(subset=results.basis)
        means = scored.groupby("kernel")[["mse", "mae"]].mean()
        table = table.join(pd.DataFrame(_errors(means)), on="kernel")
    if on_everyone := results.on_everyone:
        table[EVERYONE_COLUMNS] = [on_everyone.score(name) for name in names]
    return table


def _differences_table(results: Results) -> pd.DataFrame:
    """Tabulate the paired differences between methods and between families, in each task and over all."""
    usual = [name for name, method in results.methods.items() if method.family == "usual"]
    pairs = [*FAMILY_PAIRS, *combinations(KERNEL_ORDER, 2), *(("ext", name) for name in usual), *TUNED_PAIRS]
    pairs += [("best", select.COVARIATES_ALONE), ("best", select.COUNTS_ALONE)]
    pairs += [("best", "total"), *product(results.declared, RIVALS_OF_DECLARED)]
    pairs = [pair for pair in pairs if results.has(*pair)]
    scopes: dict[str, list[str] | None] = {name: [name] for name in results.tasks.index}
    if len(scopes) > 1:
        scopes[ALL_TASKS] = None
    rows = [
        (label, a, b, results.basis, *results.difference(a, b, tasks))
        for label, tasks in scopes.items()
        for a, b in pairs
    ]
    table = pd.DataFrame(rows, columns=["task", "a", "b", "metric", "difference", "low", "high"])
    if (on_everyone := results.on_everyone) and pairs:
        table[EVERYONE_COLUMNS] = [on_everyone.difference(a, b, tasks) for tasks in scopes.values() for a, b in pairs]
    table["answer"] = [Interval(*row[-3:]).answer for row in rows]
    return table


def _left_out_table(dataset: Dataset, runs: Sequence[CVRun], results: Results) -> pd.DataFrame:
    """Tabulate each method's and each family's score on each study that was left out."""
    rows, errors = [], ["rmse", "mae"] if results.is_numeric else []
    for run in runs:
        assert run.holdout_rows is not None
        study = task_data(dataset, run.task).subset(run.holdout_rows)
        one_fold = np.zeros(len(study.rows), dtype=int)
        size = study.outcome.effective_size(study.units, [one_fold], run.metric)
        for name, candidate in select.candidates(run, run.methods).items():
            members = select.members_of(candidate)
            scores, point = select.best_method([run], [member.method for member in members])
            interval, best = study.outcome.holdout_interval(scores.holdout, size), scores.at(point)
            rows.append(
                {
                    "task": run.task.name,
                    "left_out": run.study,
                    "kernel": name,
                    "nested": interval.value,
                    "low": interval.low,
                    "high": interval.high,
                    "ordinary": results.score(name, [run.task.name]).value,
                    "metric": run.metric,
                    "chance": scores.holdout.get("chance", size.chance),
                    "balanced": scores.holdout.get("balanced_accuracy", np.nan),
                    "m": len(study.rows),
                    "classes": np.nan if results.is_numeric else len(set(study.labels)),
                    "chosen": scores.method.name,
                    "mapping": best.mapping,
                    "param": best.param,
                    "C": best.C,
                    **{name: scores.holdout[name] for name in errors},
                }
            )
    return pd.DataFrame(rows, columns=LEFT_OUT_COLUMNS + errors)
