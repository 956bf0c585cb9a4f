"""Fit and score units: every method over its grid, by the paper's protocol and by nested CV."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError, Key, Subject, listing
from heatsphere.experiment.grid_search import Search, Validator
from heatsphere.experiment.metrics import Grid
from heatsphere.experiment.seeds import seed_for
from heatsphere.experiment.splitting import Design
from heatsphere.experiment.tasks import Problem, problem_of
from heatsphere.experiment.units import Unit, by_view
from heatsphere.kernels.matrices import identical_rows, rows_where, stored
from heatsphere.kernels.sphere import default_mapping
from heatsphere.models.learners import Fitting, Samples
from heatsphere.models.methods import METHODS
from heatsphere.settings.protocol import Scoring

SCAN = "scan"  # in the tables, the exact kernel on its second grid


@dataclass
class Trial:
    """One set of samples and folds, and the methods' scores on it."""

    metric: str
    ids: np.ndarray
    labels: np.ndarray
    fold: np.ndarray
    twins: list[str]  # samples with an identical row in another fold
    grids: dict[str, Grid]
    scan: Grid | None
    screened: np.ndarray | bool = True


@dataclass
class Outcome:
    unit: Unit
    mapping: str
    methods: list[str]  # of the data set; a run that is not full leaves out the usual ones
    paper: Trial | None = None
    outer: Trial | None = None  # with inner loops; it may be the same trial


def score_units(
    dataset: Dataset,
    designs: Mapping[Unit, Design],
    settings: Scoring,
    threads: int,
    tick: Callable[[], Any] = lambda: None,
) -> list[Outcome]:
    """`tick` is called once for each trial and method."""
    mapping, methods = mapping_for(dataset, settings), methods_for(dataset, settings)
    outcomes = []
    for view, units in by_view(list(designs)):
        problem = problem_of(dataset, view)
        for unit in units:
            scorer = _Scorer(dataset, problem, Outcome(unit, mapping, methods), settings, threads, tick)
            try:
                outcomes.append(scorer.score(designs[unit]))
            except InputError as error:
                raise InputError(Subject(settings.name, unit.task.name), ": ", *error.parts) from None
    return outcomes


def mapping_for(dataset: Dataset, settings: Scoring) -> str:
    if settings.mapping == "auto":
        return default_mapping(dataset.X)
    if settings.mapping == "sqrt":
        _refuse_negatives(dataset, settings, "the sqrt map", "Set ", Key("mapping"), " to l2.")
    return settings.mapping


def methods_for(dataset: Dataset, settings: Scoring) -> list[str]:
    """Those that are listed, or else all that suit the data."""
    if settings.kernels is None:
        signed = bool((stored(dataset.X) < 0).any())
        return [name for name, method in METHODS.items() if method.suits(signed) and name not in settings.without]
    if for_counts := [name for name in settings.kernels if METHODS[name].transform.needs_counts]:
        _refuse_negatives(dataset, settings, listing(for_counts), "List std under ", Key("kernels"), " instead.")
    return settings.kernels


def _refuse_negatives(dataset: Dataset, settings: Scoring, what: str, *advice: str | Key) -> None:
    rows = rows_where(dataset.X, stored(dataset.X) < 0)
    if rows.size:
        cause = f": {what} cannot take the negative values of samples {listing(dataset.ids[rows])}. "
        raise InputError(Subject(settings.name), cause, *advice)


def search_for(name: str, settings: Scoring, n: int) -> Search:
    method, grid = METHODS[name], settings.grids.get(name)
    Cs = settings.Cs if method.kernel else [np.nan]
    if method.parameter is None:
        return Search(method, [np.nan], Cs)
    return Search(method, grid if isinstance(grid, list) else method.parameter.automatic(n), Cs)


@dataclass
class _Scorer:
    dataset: Dataset
    problem: Problem
    outcome: Outcome
    settings: Scoring
    threads: int
    tick: Callable[[], Any]

    def score(self, design: Design) -> Outcome:
        outcome, unit = self.outcome, self.outcome.unit
        if design.paper:
            chosen = self.problem.subset(design.paper.chosen)
            serves_both = unit.nested and not unit.task.splits_apart
            metric = self.settings.metric or "accuracy"
            outcome.paper = self._trial(chosen, design.paper.fold, metric, nested=serves_both, rest=self._rest(chosen))
            if serves_both:
                outcome.outer = outcome.paper
        if design.outer:
            metric = self.settings.metric or ("balanced_accuracy" if unit.task.m_r else "accuracy")
            trial = self._trial(self.problem, design.outer.fold, metric, nested=True, trains=design.outer.trains)
            outcome.outer = replace(trial, screened=design.outer.screened)
        return outcome

    def _trial(self, problem: Problem, fold: np.ndarray, metric: str, **splitting: Any) -> Trial:
        settings, unit, n = self.settings, self.outcome.unit, problem.X.shape[1]
        fitting = Fitting(
            mapping=self.outcome.mapping,
            engine=settings.engine,
            max_iter=settings.max_iter,
            balanced=metric != "accuracy",
            margins=metric == "roc_auc",
            seed=seed_for(settings.seed, settings.name, unit.task.name, unit.run, "forest"),
            threads=self.threads,
        )
        names = [name for name in self.outcome.methods if unit.full or METHODS[name].family != "usual"]
        searches = {name: search_for(name, settings, n) for name in names}
        if settings.scan:
            searches[SCAN] = Search(METHODS["ext"], settings.scan, settings.Cs, holds_out=False)
        validator = Validator(Samples(problem.with_gaps, problem.y), fold, metric=metric, fitting=fitting, **splitting)
        grids = validator.search(searches, self.tick)
        scan = grids.pop(SCAN, None)
        ids = self.dataset.ids[problem.rows]
        parted = [rows for rows in identical_rows(problem.X) if len(rows) > 1 and len(set(fold[rows])) > 1]
        return Trial(metric, ids, problem.labels, fold, [ids[row] for rows in parted for row in rows], grids, scan)

    def _rest(self, chosen: Problem) -> Samples | None:
        """The samples not chosen, and not in a chosen sample's group, if every class has some."""
        problem = self.problem
        left = ~np.isin(problem.rows, chosen.rows)
        if problem.groups is not None and chosen.groups is not None:
            seen = set(chosen.groups)
            left &= np.array([group not in seen for group in problem.groups])
        if len(set(problem.y[left])) <= problem.y.max():
            return None
        return Samples(problem.with_gaps, problem.y).subset(np.flatnonzero(left))
