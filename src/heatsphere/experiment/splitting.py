"""The samples and folds of each unit. This is where labels are looked at before any model is fitted.

The paper's protocol chooses representatives and screens genes first, and splits afterwards. Nested CV splits
first, and does both inside each training set.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError, Subject
from heatsphere.experiment.folds import Pair, assign_folds, even_folds, fills, fold_pairs
from heatsphere.experiment.screening import training_aucs
from heatsphere.experiment.seeds import seed_for
from heatsphere.experiment.tasks import Plan, Problem, problem_of
from heatsphere.experiment.units import Unit, by_view
from heatsphere.models.representatives import ClassCandidates
from heatsphere.settings.protocol import Sampling

INNER_EFFORT = 0.2  # the share of the restarts of k-means for a training set that only serves to tune


@dataclass
class PaperFolds:
    chosen: np.ndarray  # rising positions among the problem's samples
    fold: np.ndarray  # of each chosen sample


@dataclass
class OuterFolds:
    fold: np.ndarray  # of every sample of the problem
    trains: dict[Pair, np.ndarray] | None  # with m_r, the representatives of each training set
    screened: np.ndarray  # for each fold, whether the gene passes the screening on the other folds

    def training_rows(self, fold: int) -> np.ndarray:
        return np.flatnonzero(self.fold != fold) if self.trains is None else self.trains[fold, fold]


@dataclass
class Design:
    paper: PaperFolds | None
    outer: OuterFolds | None  # None also where nested CV can use the paper's folds


def choose_samples(
    dataset: Dataset, plan: Plan, units: Sequence[Unit], settings: Sampling, threads: int
) -> dict[Unit, Design]:
    shared = {}
    if plan.screening:
        shared = {run: _shared_folds(dataset, plan, run, settings) for run in {u.run for u in units if u.nested}}
    designs = {}
    for view, some in by_view(units):
        sampler = _Sampler(problem_of(dataset, view), settings, threads)
        for unit in some:
            try:
                paper = sampler.paper_folds(unit) if unit.task.in_paper else None
                apart = unit.nested and unit.task.splits_apart
                designs[unit] = Design(paper, sampler.outer_folds(unit, shared.get(unit.run)) if apart else None)
            except InputError as error:
                raise InputError(Subject(settings.name, unit.task.name), ": ", *error.parts) from None
    return designs


def _shared_folds(dataset: Dataset, plan: Plan, run: int, settings: Sampling) -> np.ndarray:
    """All genes hold out the same samples, so that an interval across genes can allow for that."""
    everyone = np.ones(len(dataset.ids), dtype=bool)
    carriers = [dataset.carriers(column) for column in plan.strata]
    marks = np.column_stack([everyone, *carriers, *(~mutant for mutant in carriers)])
    return even_folds(marks, dataset.groups, settings.cv.folds, seed_for(settings.seed, settings.name, run, "outer"))


class _Sampler:
    def __init__(self, problem: Problem, settings: Sampling, threads: int) -> None:
        self.problem, self.settings = problem, settings
        if settings.clustering:
            self.candidates = ClassCandidates(problem.X, problem.y, settings.clustering.engine, threads)

    def paper_folds(self, unit: Unit) -> PaperFolds:
        everyone = np.ones(len(self.problem.rows), dtype=bool)
        chosen = self._thinned(everyone, unit.task.m_r, self._seed(unit, "kmeans"))
        subset = self.problem.subset(chosen)
        seed, complete = self._seed(unit, "folds"), self.settings.complete_folds
        return PaperFolds(chosen, assign_folds(subset.labels, subset.groups, self.settings.cv.folds, seed, complete))

    def outer_folds(self, unit: Unit, shared: np.ndarray | None) -> OuterFolds | None:
        """None for a gene whose mutants do not reach every shared fold."""
        problem, folds = self.problem, self.settings.cv.folds
        if shared is None:
            fold = assign_folds(problem.labels, problem.groups, folds, self._seed(unit, "outer"), complete=True)
            screened = np.ones(folds, dtype=bool)
        else:
            fold = shared[problem.rows]
            if not fills(fold, problem.y, folds, folds):
                return None
            screened = training_aucs(problem, fold) > self.settings.min_auc
        if unit.task.m_r is None:
            return OuterFolds(fold, None, screened)
        trains = {}
        for a, b in fold_pairs(folds, nested=True):
            effort = 1.0 if a == b else INNER_EFFORT
            trains[a, b] = self._thinned(
                (fold != a) & (fold != b), unit.task.m_r, self._seed(unit, "kmeans", a, b), effort
            )
        return OuterFolds(fold, trains, screened)

    def _thinned(self, allowed: np.ndarray, m_r: int | None, seed: int, effort: float = 1.0) -> np.ndarray:
        if m_r is None or self.settings.clustering is None:
            return np.flatnonzero(allowed)
        restarts = math.ceil(effort * self.settings.clustering.restarts)
        return np.sort(self.candidates.select(allowed, m_r, restarts, seed))

    def _seed(self, unit: Unit, *purpose: object) -> int:
        return seed_for(self.settings.seed, self.settings.name, unit.task.name, unit.run, *purpose)
