"""Evaluate units: their folds, their grids, and the samples left over."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError, Subject, listing
from heatsphere.experiment.folds import assign_folds
from heatsphere.experiment.grid_search import Grid, Search, Validator, cross_validate
from heatsphere.experiment.seeds import seed_for
from heatsphere.experiment.tasks import Problem, Task, problem_of
from heatsphere.experiment.units import Unit, by_view
from heatsphere.kernels.matrices import Matrix, dense, identical_rows, rows_where, stored
from heatsphere.kernels.sphere import default_mapping
from heatsphere.models.methods import METHODS
from heatsphere.settings.protocol import Scoring


@dataclass
class Outcome:
    task: Task
    run: int
    mapping: str
    grids: dict[str, Grid]
    ids: np.ndarray
    labels: np.ndarray
    fold: np.ndarray
    twins: list[str]  # samples with an identical row in another fold


def score_units(
    dataset: Dataset,
    samples: dict[Unit, np.ndarray],
    settings: Scoring,
    threads: int,
    tick: Callable[[], Any] = lambda: None,
) -> list[Outcome]:
    """`tick` is called once for each unit and kernel."""
    mapping, outcomes = _mapping(dataset, settings), []
    for view, units in by_view(list(samples)):
        problem = problem_of(dataset, view)
        for task, run in units:
            chosen = problem.subset(samples[task, run])
            seed = seed_for(settings.seed, settings.name, task.name, run, "folds")
            try:
                grids, fold = _score(problem, chosen, mapping, seed, settings, threads, tick)
            except InputError as error:
                raise InputError(Subject(settings.name, task.name), ": ", *error.parts) from None
            ids = dataset.ids[chosen.rows]
            split = (rows for rows in identical_rows(chosen.X) if len(rows) > 1 and len(set(fold[rows])) > 1)
            twins = [ids[row] for rows in split for row in rows]
            outcomes.append(Outcome(task, run, mapping, grids, ids, chosen.labels, fold, twins))
    return outcomes


def _score(
    problem: Problem, chosen: Problem, mapping: str, seed: int, settings: Scoring, threads: int, tick: Callable[[], Any]
) -> tuple[dict[str, Grid], np.ndarray]:
    cv = settings.cv
    classes, y = np.unique(chosen.labels, return_inverse=True)
    fold = assign_folds(chosen.labels, chosen.groups, cv.folds, seed)
    order = np.lexsort((fold, y))  # so that each training set is a few runs of neighbours, quick to copy
    X = chosen.X[order]
    validator = Validator(
        y[order],
        fold[order],
        settings.Cs,
        nested=cv.nested,
        engine=settings.engine,
        max_iter=cv.max_iter,
        threads=threads,
    )
    if X.shape[0] * X.shape[1] <= 2**17:  # at this size, sparse bookkeeping costs more than it saves
        X = dense(X)
    searches = _searches(settings, X.shape[1])
    return cross_validate(X, validator, searches, mapping, _rest(problem, chosen, classes), threads, tick), fold


def _mapping(dataset: Dataset, settings: Scoring) -> str:
    if settings.mapping == "auto":
        return default_mapping(dataset.X)
    if settings.mapping == "sqrt" and (rows := rows_where(dataset.X, stored(dataset.X) < 0)).size:
        raise InputError(
            Subject(settings.name),
            f": the sqrt map cannot take the negative values of samples "
            f"{listing(dataset.ids[rows])}. Set mapping to l2.",
        )
    return settings.mapping


def _searches(settings: Scoring, n: int) -> dict[str, Search]:
    searches = {}
    for name in settings.kernels:
        method, grid = METHODS[name], settings.grids.get(name, [np.nan])
        if method.parameter and grid == "auto":
            grid = list(method.parameter.automatic(n))
        searches[name] = Search(method, list(map(float, grid)))
    if settings.scan:
        searches["scan"] = Search(METHODS["ext"], settings.scan)
    return searches


def _rest(problem: Problem, chosen: Problem, classes: np.ndarray) -> tuple[Matrix, np.ndarray] | None:
    """The samples not chosen, and not in a chosen sample's group, if every class has some."""
    left = ~np.isin(problem.rows, chosen.rows)
    if problem.groups is not None and chosen.groups is not None:
        seen = set(chosen.groups)
        left &= np.array([group not in seen for group in problem.groups])
    if len(set(problem.labels[left])) < len(classes):
        return None
    return problem.X[np.flatnonzero(left)], np.searchsorted(classes, problem.labels[left])
