"""A data set's classification problems: which there are, and the samples and features of each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError, Subject, counted, listing, suggestion
from heatsphere.experiment.folds import assign_folds, shortage
from heatsphere.experiment.seeds import seed_for
from heatsphere.kernels.matrices import Matrix, dense, has_image
from heatsphere.limits import MAX_CLASSES, MAX_SAMPLES, check_limit
from heatsphere.notes import Notes
from heatsphere.settings.protocol import Planning, Screening


@dataclass(frozen=True)
class View:
    """A choice of features, and of the label."""

    cutoff: float | None = None
    min_total: int = 0  # the count over all samples that the cut-off asks of a feature
    step: int = 1
    target: int | None = None  # the column whose presence is the label


@dataclass(frozen=True)
class Task:
    name: str
    view: View
    m_r: int | None = None  # representatives a class; None takes every sample
    n: int = 0
    m: int = 0
    uneven: bool = False  # the smallest class is taken whole, and k-means thins a larger one


@dataclass
class Plan:
    tasks: list[Task] = field(default_factory=list)
    screening: list[dict[str, Any]] = field(default_factory=list)  # a record for each gene
    notes: Notes = field(default_factory=Notes)


@dataclass
class Problem:
    """A view's samples, less those with no image on the sphere. `rows` places them in the data set."""

    X: Matrix
    labels: np.ndarray
    groups: np.ndarray | None
    rows: np.ndarray

    def subset(self, chosen: np.ndarray) -> "Problem":
        groups = None if self.groups is None else self.groups[chosen]
        return Problem(self.X[chosen], self.labels[chosen], groups, self.rows[chosen])


def problem_of(dataset: Dataset, view: View) -> Problem:
    X, labels, columns = dataset.X, np.asarray(dataset.labels), _columns(dataset, view)
    if view.target is not None:
        labels = np.where(dataset.carriers(view.target), "mutant", "wild type")
    if len(columns) < X.shape[1]:
        X = X[:, columns]
    whole, kept = Problem(X, labels, dataset.groups, np.arange(X.shape[0])), has_image(X)
    return whole if kept.all() else whole.subset(np.flatnonzero(kept))


def plan_tasks(dataset: Dataset, settings: Planning) -> Plan:
    plan = Plan()
    if settings.screening:
        _plan_imputation(dataset, settings, settings.screening, plan)
    else:
        _plan_classification(dataset, settings, plan)
    if not plan.tasks:
        raise InputError(
            Subject(settings.name), ": no gene passes the screening. Lower cutoffs, min_mutants or min_auc."
        )
    return plan


def _columns(dataset: Dataset, view: View) -> np.ndarray:
    columns = np.arange(0, dataset.X.shape[1], view.step)
    if view.min_total:
        columns = columns[dataset.X.sum(axis=0)[columns] >= view.min_total]
    return columns[columns != view.target]


def _views(dataset: Dataset, settings: Planning) -> dict[str, View]:
    if settings.steps:
        return {f"step{step}": View(step=step) for step in settings.steps}
    if not settings.cutoffs:
        return {"all": View()}
    views = {}
    for cutoff in settings.cutoffs:
        share = Fraction(cutoff).limit_denominator(10**9) * len(dataset.ids)
        # The paper keeps words above the cut-off, and genes that are not below it.
        min_total = math.ceil(share) if settings.kind == "maf" else math.floor(share) + 1
        views[f"cutoff{cutoff:.4g}"] = View(cutoff, min_total)
    return views


def _plan_classification(dataset: Dataset, settings: Planning, plan: Plan) -> None:
    """Every m_r for the first view, and the last m_r for the others: the shape of Tables 1 and 2."""
    sizes: Sequence[int | str | None] = settings.m_r if settings.m_r else (None,)
    wanted = {
        view_name + ("" if m_r is None else f"_m{m_r}" if m_r != "smallest" else "_balanced"): (view, m_r)
        for position, (view_name, view) in enumerate(_views(dataset, settings).items())
        for m_r in (sizes[-1:] if position else sizes)
    }
    for name in _requested(list(wanted), settings):
        view, m_r = wanted[name]
        problem = problem_of(dataset, view)
        plan.tasks.append(_sized(Task(name, view), m_r, problem, Subject(settings.name, name)))
        if lost := set(np.unique(np.asarray(dataset.labels))) - set(np.unique(problem.labels)):
            raise InputError(Subject(settings.name, name), f": every row of class {listing(lost)} is all zero")
        empty = np.delete(dataset.ids, problem.rows)
        plan.notes.about("dropped", f"Task {name}: all-zero rows, which have no image on the sphere", empty)


def _requested(names: list[str], settings: Planning) -> list[str]:
    for name in settings.tasks or []:
        if name not in names:
            raise InputError(f"datasets.{settings.name}.tasks: no task {name!r}. {suggestion(name, names)}")
    return [name for name in names if not settings.tasks or name in settings.tasks]


def _sized(task: Task, m_r: int | str | None, problem: Problem, where: Subject) -> Task:
    if (n := problem.X.shape[1]) < 2:
        raise InputError(where, f": {counted(n, 'feature')} left, and a sphere needs 2. Check cutoffs and steps.")
    classes, sizes = np.unique(problem.labels, return_counts=True)
    if len(classes) < 2:
        raise InputError(where, f": one class only ({listing(classes)}); the labels must hold two or more")
    check_limit(where, len(classes), MAX_CLASSES, "classes")
    size = int(sizes.min()) if m_r == "smallest" else None if m_r is None else int(m_r)
    if size and size > sizes.min():
        smallest = str(classes[sizes.argmin()])
        raise InputError(where, f": m_r = {size} is above the {sizes.min()} usable samples of class {smallest!r}")
    m = size * len(classes) if size else len(problem.rows)
    check_limit(where, m, MAX_SAMPLES, "samples")
    return replace(task, m_r=size, n=n, m=m, uneven=bool(size == sizes.min() < sizes.max()))


def _plan_imputation(dataset: Dataset, settings: Planning, screening: Screening, plan: Plan) -> None:
    (view,) = _views(dataset, settings).values()
    frequent = set(_columns(dataset, view))
    if len(frequent) < 3:
        raise InputError(Subject(settings.name), f": {counted(len(frequent), 'gene')} pass the cut-off; lower cutoffs")
    check_limit(settings.name, len(dataset.ids), MAX_SAMPLES, "samples")
    requested = set(_requested(list(dataset.features), settings))
    mutants = (dataset.X > 0).sum(axis=0)
    empty: set[str] = set()
    for column, gene in enumerate(dataset.features):
        record = {"gene": gene, "mutants": int(mutants[column]), "auc": np.nan, "status": "scored"}
        plan.screening.append(record)
        if column not in frequent:
            record["status"] = f"under the {100 * (view.cutoff or 0):g}% cut-off"
        elif gene not in requested:
            record["status"] = "not listed in `tasks`"
        else:
            task = Task(gene, replace(view, target=column))
            problem = problem_of(dataset, task.view)
            record.update(_screen(problem, screening, seed_for(screening.seed, settings.name, gene)))
            if record["status"] == "scored":
                m_r = settings.m_r[0] if settings.m_r else None
                plan.tasks.append(_sized(task, m_r, problem, Subject(settings.name, gene)))
                empty.update(np.delete(dataset.ids, problem.rows))
    plan.notes.say(
        "info", f"Of {len(mutants):,} genes, {len(frequent):,} pass the cut-off and {len(plan.tasks):,} the screening."
    )
    plan.notes.say("warning", "Genes were screened and scored on the same samples, so their scores are optimistic.")
    reason = "Samples with no mutation in the other genes, so no image on the sphere, for one or more targets"
    plan.notes.about("dropped", reason, sorted(empty))


def _screen(problem: Problem, settings: Screening, seed: int) -> dict[str, Any]:
    """The mean ROC AUC of a linear SVM at C = 1. Both engines use SVC here, so they score the same genes."""
    from scipy.stats import rankdata
    from sklearn.svm import SVC

    mutant, least, folds = problem.labels == "mutant", settings.min_mutants, settings.folds
    for size, noun in ((mutant.sum(), "mutants"), ((~mutant).sum(), "wild types")):
        if size < least:
            return {"status": f"fewer than {least} usable {noun}"}
    if reason := shortage(problem.labels, problem.groups, folds):
        return {"status": reason}
    fold = assign_folds(problem.labels, problem.groups, folds, seed)
    gram, areas = dense(problem.X @ problem.X.T), []
    for number in range(folds):
        train, test = fold != number, fold == number
        positive, negative = mutant[test].sum(), (~mutant[test]).sum()
        if positive and negative:
            model = SVC(kernel="precomputed").fit(gram[train][:, train], mutant[train])
            ranks = rankdata(model.decision_function(gram[test][:, train]))
            areas.append((ranks[mutant[test]].mean() - (positive + 1) / 2) / negative)  # Mann-Whitney
    auc = float(np.mean(areas))
    return {"auc": auc, "status": "scored" if auc > settings.min_auc else f"AUC not above {settings.min_auc:g}"}
