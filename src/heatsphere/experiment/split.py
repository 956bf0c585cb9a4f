"""Step 3: choose the samples and the folds of each run of cross-validation.

The paper's protocol chooses representatives first, and splits them afterwards. Nested cross-validation splits first,
and chooses representatives inside each training set.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from heatsphere.checksums import seed_for
from heatsphere.errors import InputError, Key
from heatsphere.experiment.outcome import Numbers, Outcome, outcome_of
from heatsphere.experiment.plan import Task, TaskData
from heatsphere.experiment.scores import Scores
from heatsphere.models.representatives import INNER_RESTART_SHARE, RepresentativeSelector
from heatsphere.settings.protocol import Sampling

if TYPE_CHECKING:  # so that an edit to a method does not make the workflow choose the samples again
    from heatsphere.models.methods.learner import Method

FoldPair = tuple[int, int]  # the folds that a training set leaves out, which are one fold twice for an outer split
NO_FOLD = -1  # the model for the holdout rows leaves out this fold, and so trains on all the others


@dataclass
class CVRun:
    """One cross-validation of a task: its samples and folds, and after the search each method's scores on them.

    `protocols` names what the run is for:

    - "best_cv" is the paper's protocol, which reports the best score of the grid.
    - "nested" is nested cross-validation. A run without representatives can serve both of these.
    - "everyone" repeats a nested run, but trains on every sample and not on representatives.
    - "left_out" tunes on the folds, and scores a study that lies in none of them.
    """

    task: Task
    number: int  # of the repeat, from 1
    protocols: list[str]
    positions: np.ndarray  # of the run's samples in the task's data, rising
    fold: np.ndarray  # for each of the run's samples, like the next three
    labels: np.ndarray
    units: np.ndarray
    dataset_rows: np.ndarray
    has_all_methods: bool  # otherwise it has the paper's kernels alone
    metric: str  # unless the settings name one
    representatives: dict[FoldPair, np.ndarray] | None = None  # for each training set, if it does not take all
    holdout_rows: np.ndarray | None = None  # positions in the task's data of samples that are in no fold
    study: str = ""  # the name of those samples, if they are a left-out study
    screened: np.ndarray | bool = True  # for each fold, whether the task passes the screening on the other folds
    scores: dict[str, Scores] = field(default_factory=dict)
    scan: Scores | None = None  # the exact kernel on its second grid
    # With covariates, `scores` are those of both inputs, and these are the methods' scores on each input alone.
    counts_alone: dict[str, Scores] = field(default_factory=dict)
    covariates_alone: dict[str, Scores] = field(default_factory=dict)

    @property
    def n_splits(self) -> int:
        return self.fold.max() + 1

    @property
    def outcome(self) -> Outcome:
        return outcome_of(self.labels)

    @property
    def methods(self) -> list["Method"]:
        """Return the methods that have been scored."""
        return [scores.method for scores in self.scores.values()]

    @property
    def scores_each_sample(self) -> bool:
        """Tell whether differences can get a standard error over the samples.

        On representatives they cannot, as the few samples that are trained on matter more than the many that are
        tested. For a numeric outcome it is too small when the errors have heavy tails.
        """
        return "nested" in self.protocols and self.representatives is None and self.metric != Numbers.default_metric

    @property
    def fold_pairs(self) -> list[FoldPair]:
        """Return the folds that each of the run's training sets leaves out."""
        if "everyone" in self.protocols:  # its fits are large, and only the folds that pass the screening are scored
            passed = np.flatnonzero(self.screened)
            return [(a, b) for a, b in fold_pairs(self.n_splits, nested=True) if a in passed or b in passed]
        return fold_pairs(self.n_splits, nested="nested" in self.protocols)

    def training_rows(self, a: int, b: int) -> np.ndarray:
        """Return the training set that leaves out folds a and b, as positions among the run's samples."""
        if self.representatives is not None:
            return self.representatives[a, b]
        return np.flatnonzero((self.fold != a) & (self.fold != b))


def with_protocol(protocol: str, runs: Iterable[CVRun]) -> list[CVRun]:
    """Return the runs that serve this protocol."""
    return [run for run in runs if protocol in run.protocols]


def fold_pairs(n_splits: int, nested: bool) -> list[FoldPair]:
    """Return the folds that each training set leaves out: each fold alone, and for the inner loops every two."""
    alone = [(k, k) for k in range(n_splits)]
    return alone + list(combinations(range(n_splits), 2)) if nested else alone


class Splitter:
    """Draws runs of cross-validation from one task's data. They all share the distances that k-means needs."""

    def __init__(self, data: TaskData, settings: Sampling, threads: int) -> None:
        self.data, self.settings = data, settings
        self.all_positions = np.arange(len(data.rows))
        if settings.clustering:
            self.selector = RepresentativeSelector(data.X, data.y, settings.clustering.engine, threads)

    def draw(self, task: Task, number: int) -> Iterator[CVRun]:
        """Yield one repeat of the paper's protocol, and of nested cross-validation if this repeat has it."""
        paper_run = self.paper_run(task, number)
        is_nested = self.settings.cv.is_nested(number)
        if is_nested and task.m_r is None:  # nothing was chosen by its labels, so these folds serve both
            paper_run.protocols.append("nested")
        yield paper_run
        if is_nested and task.m_r:
            fold = self.folds(self.all_positions, self.seed(task, number, "outer"), complete=True)
            yield self.nested_run(task, number, fold)

    def paper_run(self, task: Task, number: int) -> CVRun:
        """Choose representatives among all the samples, and split them into folds."""
        n_splits = self.settings.cv.folds
        if task.m_r and task.m_r < n_splits <= np.bincount(self.data.y).min():
            too_few = f"{task.m_r} representatives of each class cannot fill {n_splits} folds. Set "
            raise InputError(too_few, Key("m_r", n_splits), " or more.")
        positions = self._representatives(self.all_positions, task.m_r, self.seed(task, number, "kmeans"))
        fold = self.folds(positions, self.seed(task, number, "folds"), self.settings.complete_folds)
        return self.new_run(task, number, "best_cv", positions, fold, holdout_rows=self._holdout_rows(positions))

    def nested_run(self, task: Task, number: int, fold: np.ndarray) -> CVRun:
        """Make a nested cross-validation of all the samples, with these outer folds."""
        return self.with_representatives(self.new_run(task, number, "nested", self.all_positions, fold))

    def new_run(
        self, task: Task, number: int, protocol: str, positions: np.ndarray, fold: np.ndarray, **fields: Any
    ) -> CVRun:
        """Make a run of the samples at these positions. Further keywords are fields of `CVRun`."""
        data = self.data.subset(positions)
        is_full = self.settings.cv.is_full(number)
        return CVRun(
            task,
            number,
            [protocol],
            positions,
            fold,
            data.labels,
            data.units,
            data.rows,
            is_full,
            task.default_metric,
            **fields,
        )

    def with_representatives(self, run: CVRun, *seed_names: object) -> CVRun:
        """If the task has m_r, choose representatives inside each training set, and score by balanced accuracy."""
        if run.task.m_r is None:
            return run
        pairs = run.fold_pairs if run.holdout_rows is None else [*run.fold_pairs, (NO_FOLD, NO_FOLD)]
        representatives = {}
        for a, b in pairs:
            seed = self.seed(run.task, run.number, "kmeans", a, b, *seed_names)
            effort = 1.0 if a == b else INNER_RESTART_SHARE
            chosen = self._representatives(run.positions[run.training_rows(a, b)], run.task.m_r, seed, effort)
            representatives[a, b] = np.searchsorted(run.positions, chosen)
        return replace(run, representatives=representatives, metric=run.task.metric)

    def folds(self, positions: np.ndarray, seed: int, complete: bool, n_splits: int | None = None) -> np.ndarray:
        """Return the fold of each sample at these positions. With `complete`, every fold holds every class."""
        n_splits = n_splits or self.settings.cv.folds
        groups = None if self.data.groups is None else self.data.groups[positions]
        return outcome_of(self.data.labels[positions]).folds(groups, n_splits, seed, complete)

    def seed(self, task: Task, number: int, *purpose: object) -> int:
        """Return the seed for one purpose in one repeat of a task."""
        return seed_for(self.settings.seed, self.settings.name, task.name, number, *purpose)

    def _representatives(self, among: np.ndarray, m_r: int | None, seed: int, effort: float = 1.0) -> np.ndarray:
        """Choose m_r of each class among these positions, with this share of the restarts of k-means."""
        if m_r is None or self.settings.clustering is None:
            return among
        return self.selector.select(among, m_r, math.ceil(effort * self.settings.clustering.restarts), seed)

    def _holdout_rows(self, chosen: np.ndarray) -> np.ndarray | None:
        """Return the samples that share no group with a chosen one, or None unless they hold every class."""
        others = np.flatnonzero(~np.isin(self.data.units, self.data.units[chosen]))
        return others if set(self.data.y[others]) == set(self.data.y) else None
