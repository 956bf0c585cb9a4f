"""Cross-validate methods over their grids, on one set of samples and folds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import psutil

from heatsphere.errors import InputError, Key
from heatsphere.experiment.folds import Pair, fold_pairs
from heatsphere.experiment.metrics import Grid, Scorecard, Split
from heatsphere.kernels.matrices import dense
from heatsphere.kernels.tiles import in_threads
from heatsphere.limits import MAX_SHARED
from heatsphere.models.filling import has_gaps
from heatsphere.models.learners import Fitting, Learner, Samples, learner_for
from heatsphere.models.methods import Method


@dataclass
class Search:
    method: Method
    params: Sequence[float]
    Cs: Sequence[float]
    holds_out: bool = True  # whether its best model is scored on the samples that are in no fold


@dataclass
class Validator:
    """The splits of one run. A training set without folds a and b serves as an inner split for both."""

    samples: Samples
    fold: np.ndarray
    nested: bool
    metric: str
    fitting: Fitting
    trains: Mapping[Pair, np.ndarray] | None = None  # by default, all the samples of the other folds
    rest: Samples | None = None  # not in any fold; each method's best model is scored on them
    splits: list[Split] = field(init=False)

    def __post_init__(self) -> None:
        # A training set is quickest to copy if it is a few runs of neighbours.
        uses = np.zeros(len(self.fold))
        for rows in (self.trains or {}).values():
            uses[rows] += 1
        order = np.lexsort((-uses, self.fold, self.samples.y))
        X, y, fold = self.samples.X[order], self.samples.y[order], self.fold[order]
        if X.shape[0] * X.shape[1] <= 2**17:  # at this size, sparse bookkeeping costs more than it saves
            X = dense(X)
        self.samples, self.fold, self.splits = Samples(X, y), fold, []
        place = np.argsort(order)
        for a, b in fold_pairs(fold.max() + 1, self.nested):
            held = (fold == a) | (fold == b)
            train = np.flatnonzero(~held) if self.trains is None else np.sort(place[self.trains[a, b]])
            self.splits.append(Split(a, b, train, np.flatnonzero(held), y[held], fold[held] != a))

    def search(self, searches: Mapping[str, Search], tick: Callable[[], Any] = lambda: None) -> dict[str, Grid]:
        """`tick` is called as each method is done."""
        grids: dict[str, Grid] = {}
        by_transform = sorted(searches, key=lambda name: searches[name].method.transform.__name__)
        # One transform at a time: its inner products are as large as a Gram matrix.
        for _, names in groupby(by_transform, lambda name: searches[name].method.transform):
            some = {name: searches[name] for name in names}
            grids |= self._together(some, tick) if self.shares_points() else self._apart(some, tick)
        return {name: grids[name] for name in searches}

    def shares_points(self) -> bool:
        """Whether one Gram matrix of all the samples serves every split."""
        if has_gaps(self.samples.X):  # each split fills them in its own way
            return False
        return self.trains is None or len(self.fold) <= MAX_SHARED

    def _together(self, searches: Mapping[str, Search], tick: Callable[[], Any]) -> dict[str, Grid]:
        learner = self._learner(searches, self.samples, self.rest)
        grids = {}
        done: dict[tuple[str, float], tuple[Scorecard, int]] = {}  # two grids of one method can share a value
        for name, search in searches.items():
            card, indefinite = self.scorecard(search), 0
            for row, param in enumerate(search.params):
                if (search.method.name, param) in done:
                    card.copy_row(row, *done[search.method.name, param])
                else:
                    indefinite += self._sweep(learner, search, row, card)
                    done[search.method.name, param] = (card, row)
            grids[name] = self._finished(card, learner, indefinite)
            self._hold_out(learner, search, grids[name])
            tick()
        return grids

    def _sweep(self, learner: Learner, search: Search, row: int, card: Scorecard) -> bool:
        """Every split at one value of the parameter. Returns whether the Gram matrix is indefinite."""

        def run(split: Split) -> None:
            card.record(row, split, *learner.answer(split.train, split.test, card.Cs))

        learner.set(search.method, search.params[row])
        in_threads(run, self.splits, self._threads(search.method))
        return learner.is_indefinite()

    def _apart(self, searches: Mapping[str, Search], tick: Callable[[], Any]) -> dict[str, Grid]:
        """Each split has a transform and a Gram matrix of its own, from its training samples alone."""
        cards = {name: self.scorecard(search) for name, search in searches.items()}
        grids = {}
        for split in reversed(self.splits):  # ending on a plain split, whose scale and definiteness are reported
            learner = self._learner(searches, self.samples.subset(split.train), self.samples.subset(split.test))
            everyone, is_last = np.arange(len(split.train)), split is self.splits[0]
            for name, search in searches.items():
                indefinite = 0
                for row, param in enumerate(search.params):
                    learner.set(search.method, param)
                    cards[name].record(row, split, *learner.answer(everyone, None, cards[name].Cs))
                    indefinite += is_last and learner.is_indefinite()
                if is_last:
                    grids[name] = self._finished(cards[name], learner, indefinite)
                    tick()
        if self.rest:
            learner = self._learner(searches, self.samples, self.rest)
            for name, search in searches.items():
                self._hold_out(learner, search, grids[name])
        return grids

    def _hold_out(self, learner: Learner, search: Search, grid: Grid) -> None:
        if self.rest is None or not search.holds_out:
            return
        param, C = grid.at(grid.best()[0])
        learner.set(search.method, param)
        answers, converged = learner.answer(np.arange(len(self.fold)), None, np.array([C]))
        hits = answers.predicted[0] == self.rest.y
        grid.holdout = float((np.bincount(self.rest.y, hits) / np.bincount(self.rest.y)).mean())
        grid.unconverged += int((~converged).sum())

    def _learner(self, searches: Mapping[str, Search], inside: Samples, outside: Samples | None) -> Learner:
        _check_memory(len(inside.y))
        return learner_for(next(iter(searches.values())).method, inside, outside, self.fitting)

    def scorecard(self, search: Search) -> Scorecard:
        sizes = np.zeros((self.fold.max() + 1, self.samples.y.max() + 1))
        np.add.at(sizes, (self.fold, self.samples.y), 1)
        return Scorecard(np.array(search.params, dtype=float), np.array(search.Cs, dtype=float), sizes, self.metric)

    def _finished(self, card: Scorecard, learner: Learner, indefinite: int) -> Grid:
        grid = card.grid()
        grid.indefinite, grid.scale, grid.constant = indefinite, learner.scale, learner.transform.constant
        return grid

    def _threads(self, method: Method) -> int:
        y = self.samples.y
        if self.fitting.threads == 1 or len(self.splits[0].train) < (160 if method.kernel else 400):
            return 1  # small fits spend their time in Python, where threads only hinder each other
        if method.kernel is None:
            return self.fitting.threads
        # Each thread copies a block of the Gram matrix; past a point, threads must not multiply that.
        largest_pair = np.sort(np.bincount(y))[-2:].sum()
        block = 8 * len(y) ** 2 if self.fitting.engine == "sklearn" else 3 * largest_pair**2
        room = max(2**30, 6 * len(y) ** 2)
        return max(1, min(self.fitting.threads, int(room // block)))


def _check_memory(m: int) -> None:
    needed, present = 22 * m**2, psutil.virtual_memory().total
    if needed > present:
        raise InputError(
            f"{m:,} samples need about {needed / 1e9:.0f} GB, and this machine has {present / 1e9:.0f} GB. Set ",
            Key("max_samples"),
            " to work on fewer, or ",
            Key("m_r"),
            " to work on that many representatives of each class.",
        )
