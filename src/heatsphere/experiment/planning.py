"""Which tasks a data set has, and their sizes."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError, Key, Subject, counted, listing, suggestion
from heatsphere.experiment.screening import paper_auc, too_few
from heatsphere.experiment.seeds import seed_for
from heatsphere.experiment.tasks import Plan, Problem, Task, View, columns_of, problem_of
from heatsphere.limits import MAX_CLASSES, MAX_SAMPLES, check_limit
from heatsphere.settings.protocol import Planning, Screening

Size = int | str | None


def plan_tasks(dataset: Dataset, settings: Planning) -> Plan:
    if settings.screening:
        return _plan_imputation(dataset, settings, settings.screening)
    return _plan_classification(dataset, settings)


def _views(dataset: Dataset, settings: Planning) -> dict[str, View]:
    if settings.top_features:
        return {f"top{size}": View(commonest=size) for size in settings.top_features}
    if settings.steps:
        return {f"step{step}": View(step=step) for step in settings.steps}
    if settings.cutoffs:
        return {f"cutoff{cutoff:.4g}": _above(cutoff, dataset, settings.kind) for cutoff in settings.cutoffs}
    return {"all": View()}


def _above(cutoff: float, dataset: Dataset, kind: str) -> View:
    """The paper keeps words above the cut-off, and genes that are not below it."""
    share = Fraction(cutoff).limit_denominator(10**9) * len(dataset.ids)
    return View(cutoff, math.ceil(share) if kind == "maf" else math.floor(share) + 1)


def _plan_classification(dataset: Dataset, settings: Planning) -> Plan:
    """Every m_r for the first view, and the last m_r for the others: the shape of Tables 1 and 2."""
    sizes: list[Size] = list(settings.m_r) if settings.m_r else [None]
    wanted: dict[str, tuple[View, Size]] = {}
    for view_name, view in _views(dataset, settings).items():
        for m_r in sizes[-1:] if wanted else sizes:
            wanted[view_name + _suffix(m_r)] = (view, m_r)
    plan = Plan()
    for name in _requested(list(wanted), settings):
        view, m_r = wanted[name]
        problem, where = problem_of(dataset, view), Subject(settings.name, name)
        plan.tasks.append(_sized(Task(name, view), m_r, problem, where))
        if lost := set(np.asarray(dataset.labels)) - set(problem.labels):
            raise InputError(where, f": every row of class {listing(sorted(lost))} is all zero")
        empty = np.delete(dataset.ids, problem.rows)
        plan.notes.about("dropped", f"Task {name}: all-zero rows, which have no image on the sphere", empty)
    return plan


def _suffix(m_r: Size) -> str:
    if m_r is None:
        return ""
    return "_balanced" if m_r == "smallest" else f"_m{m_r}"


def _requested(names: list[str], settings: Planning) -> list[str]:
    for name in settings.tasks or []:
        if name not in names:
            raise InputError(f"datasets.{settings.name}.tasks: no task {name!r}. {suggestion(name, names)}")
    return [name for name in names if not settings.tasks or name in settings.tasks]


def _sized(task: Task, m_r: Size, problem: Problem, where: Subject) -> Task:
    n = problem.X.shape[1]
    if n < 2:
        raise InputError(where, f": {counted(n, 'feature')} left, and a sphere needs 2. Check cutoffs and steps.")
    classes, sizes = np.unique(problem.labels, return_counts=True)
    if len(classes) < 2:
        raise InputError(where, f": one class only ({listing(classes)}); the labels must hold two or more")
    check_limit(where, len(classes), MAX_CLASSES, "classes")
    if m_r is None:
        check_limit(where, len(problem.rows), MAX_SAMPLES, "samples")
        return replace(task, n=n, m=len(problem.rows))
    smallest = int(sizes.min())
    size = smallest if m_r == "smallest" else int(m_r)
    if size > smallest and task.in_paper:
        name = str(classes[sizes.argmin()])
        raise InputError(where, f": m_r = {size} is above the {smallest} usable samples of class {name!r}")
    size = min(size, smallest)
    check_limit(where, size * len(classes), MAX_SAMPLES, "samples")
    return replace(task, m_r=size, n=n, m=size * len(classes), uneven=bool(size == smallest < sizes.max()))


def _plan_imputation(dataset: Dataset, settings: Planning, screening: Screening) -> Plan:
    """Each gene with enough mutants is a task. The paper's protocol scores those that pass its screening."""
    (view,) = _views(dataset, settings).values()
    frequent = set(columns_of(dataset, view))
    if len(frequent) < 3:
        raise InputError(
            Subject(settings.name), f": {counted(len(frequent), 'gene')} pass the cut-off; lower ", Key("cutoffs")
        )
    check_limit(Subject(settings.name), len(dataset.ids), MAX_SAMPLES, "samples")
    requested = set(_requested(list(dataset.features), settings))
    mutants = (dataset.X > 0).sum(axis=0)
    plan = Plan(strata=[int(column) for column in sorted(frequent) if mutants[column] >= screening.min_mutants])
    empty: set[str] = set()
    for column, gene in enumerate(dataset.features):
        auc = np.nan
        if column not in frequent:
            status = f"under the {100 * (view.cutoff or 0):g}% cut-off"
        elif gene not in requested:
            status = "not listed in `tasks`"
        else:
            gene_view = replace(view, target=column)
            problem = problem_of(dataset, gene_view)
            status = too_few(problem, screening)
            if not status:
                auc = paper_auc(problem, screening.folds, seed_for(screening.seed, settings.name, gene))
                status = "scored" if auc > screening.min_auc else f"AUC not above {screening.min_auc:g}"
                task = Task(gene, gene_view, in_paper=status == "scored")
                m_r = settings.m_r[0] if settings.m_r else None
                plan.tasks.append(_sized(task, m_r, problem, Subject(settings.name, gene)))
                empty.update(np.delete(dataset.ids, problem.rows))
        plan.screening.append({"gene": gene, "mutants": int(mutants[column]), "auc": auc, "status": status})
    passed = sum(task.in_paper for task in plan.tasks)
    if not passed:
        keys = (Key("cutoffs"), ", ", Key("min_mutants"), " or ", Key("min_auc"))
        raise InputError(Subject(settings.name), ": no gene passes the screening. Lower ", *keys, ".")
    plan.notes.say(
        "info",
        f"Of {len(mutants):,} genes, {len(frequent):,} pass the cut-off, {len(plan.tasks):,} are tasks, "
        f"and {passed:,} pass the paper's screening.",
    )
    reason = "Samples with no mutation in the other genes, so no image on the sphere, for one or more targets"
    plan.notes.about("dropped", reason, sorted(empty))
    return plan
