"""Step 4: fit and score every method at every point of its grid, on the folds of each run."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from heatsphere.checksums import seed_for
from heatsphere.compute.matrices import Matrix, dense
from heatsphere.compute.threads import in_threads
from heatsphere.covariates import together
from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError, Key, naming_task
from heatsphere.experiment.grids import covariate_grids, grid_for, mapping_for, methods_for, methods_of
from heatsphere.experiment.plan import TaskData, task_data
from heatsphere.experiment.scores import NOT_TRIED, Scores
from heatsphere.experiment.select import best_point, choosable, inner_scores, outer_scores
from heatsphere.experiment.split import NO_FOLD, CVRun
from heatsphere.kernels.widths import parametrix_times_like
from heatsphere.models.methods import METHODS
from heatsphere.models.methods.covariate_trainer import CovariateTrainer, grid_with_weights, using_covariates
from heatsphere.models.methods.learner import FitSettings, Method, Trainer, can_share_trainer
from heatsphere.settings.protocol import BALANCED_METRICS, Scoring

Tick = Callable[[], Any]  # moves a progress bar on by one step
SMALL_MATRIX = 2**17  # up to this many cells, sparse bookkeeping costs more than it saves
CLEAR_RISE = 1.01  # a minimum of the squared error is clear once the error is this many times higher on both sides


def score_runs(
    dataset: Dataset, runs: Sequence[CVRun], settings: Scoring, threads: int = 1, tick: Tick = lambda: None
) -> list[CVRun]:
    """Return the runs with every method's scores. `tick` is called once for each run and method."""
    mapping, methods = mapping_for(dataset, settings), methods_for(dataset, settings)
    scored: list[CVRun] = []
    for run in runs:
        task = run.task
        if not (scored and task.has_same_data(scored[-1].task)):
            data = task_data(dataset, task)
        run = replace(run, metric=settings.metric or run.metric, counts_alone={}, covariates_alone={})
        fit_settings = FitSettings(
            mapping=mapping,
            balanced=run.metric in BALANCED_METRICS,
            engine=settings.engine,
            max_iter=settings.max_iter,
            seed=seed_for(settings.seed, settings.name, task.name, run.number, "forest"),
            threads=threads,
        )
        search = GridSearch(data, run, fit_settings)
        wanted = [method for method in methods if run.has_all_methods or method.is_in_every_run]
        run.scores = {method.name: search.empty_scores(method, *_grid(method, run, settings)) for method in wanted}
        if settings.scan and "left_out" not in run.protocols:
            run.scan = search.empty_scores(methods_of(settings)["ext"], settings.scan, settings.Cs)
        if data.covariates and "nested" in run.protocols:
            run.counts_alone = {
                method.name: search.empty_scores(method, *_grid(method, run, settings), counts_alone=True)
                for method in choosable(wanted)
            }
            grids = covariate_grids(wanted, settings, run.units)
            run.covariates_alone = {
                method.name: search.empty_scores(method, params, Cs) for method, params, Cs in grids
            }
        with naming_task(settings.name, task.name):
            search.fill_scores(tick)
        scored.append(run)
    return scored


def merge_runs(jobs: Iterable[Sequence[CVRun]]) -> list[CVRun]:
    """Join the runs that several jobs scored. A run that comes from several gets the scores of all their methods."""
    merged: dict[tuple, CVRun] = {}
    for runs in jobs:
        for run in runs:
            first = merged.setdefault((run.task.name, run.number, run.study, *run.protocols), run)
            first.scores |= run.scores
            first.counts_alone |= run.counts_alone
            first.covariates_alone |= run.covariates_alone
    return list(merged.values())


def _grid(method: Method, run: CVRun, settings: Scoring) -> tuple[Sequence[float], Sequence[float]]:
    """Return the method's grid in this run. With `matched_widths`, prx is tuned over the same widths as ext."""
    n = run.task.n
    if method.name == "prx" and settings.matched_widths and "best_cv" not in run.protocols:
        t_stars, Cs = grid_for(METHODS["ext"], settings, n)
        return parametrix_times_like(t_stars, n), Cs
    return grid_for(method, settings, n)


class Split(NamedTuple):
    """One training set. Its models are fitted without folds a and b, which may be one, and scored on each of them."""

    a: int
    b: int
    train: np.ndarray
    test: np.ndarray | None  # None stands for the trainer's `X_test`
    y_true: np.ndarray  # of the test samples
    in_fold_b: np.ndarray  # 0 for the test samples of fold a, and 1 for the others
    is_first: bool  # the scale, the constant and the definiteness that are reported are this split's


class SplitScores(NamedTuple):
    """How the models of one training set did, at each C."""

    by_fold: np.ndarray  # [metric, C, fold a or b]
    by_sample: np.ndarray | None  # [C, test sample]
    converged: np.ndarray


class GridSearch:
    """Fills in the scores of one run. A training set without folds a and b serves as an inner split for both."""

    def __init__(self, data: TaskData, run: CVRun, fit_settings: FitSettings) -> None:
        self.run, self.fit_settings = run, fit_settings
        self.outcome, self.n_splits = run.outcome, run.n_splits
        X = data.X_with_gaps
        self.X_holdout = None if run.holdout_rows is None else data.inputs[run.holdout_rows]
        self.holdout_labels = None if run.holdout_rows is None else data.labels[run.holdout_rows]

        self.order = order = self._row_order()
        self.X, self.y = X[run.positions[order]], self.outcome.y[order]
        if len(order) * X.shape[1] <= SMALL_MATRIX:
            self.X = dense(self.X)
        self.has_covariates = data.covariates is not None
        self.X = together(self.X, data.covariates and data.covariates[run.positions[order]])
        self.row_of = np.argsort(order)  # each of the run's samples in `self.X`

        fold = run.fold[order]
        self.splits: list[Split] = []
        for a, b in run.fold_pairs:
            test = np.flatnonzero((fold == a) | (fold == b))
            in_fold_b = (fold[test] != a).astype(np.intp)
            self.splits.append(Split(a, b, self._training_rows(a, b), test, self.y[test], in_fold_b, not self.splits))

    def empty_scores(
        self, method: Method, params: Sequence[float], Cs: Sequence[float], counts_alone: bool = False
    ) -> Scores:
        """Make room for the scores of a method on this grid. Any covariates are used too, except by a control."""
        weights = None
        if self.has_covariates and not (counts_alone or method.is_control):
            params, weights = grid_with_weights(method, params)
        mappings, metric = method.mappings or [self.fit_settings.mapping], self.run.metric
        metrics = self.outcome.metrics(metric)
        scores = Scores.empty(method, mappings, params, Cs, metric, metrics, self.n_splits, weights)
        if self.run.scores_each_sample or (metric == "roc_auc" and "nested" in self.run.protocols):  # for the curve
            scores.by_sample = np.zeros((len(scores.params), len(Cs), len(self.y)), dtype=np.float32)
        return scores

    def fill_scores(self, tick: Tick = lambda: None) -> None:
        """Fit and score every grid that the run has room for.

        Grids with the same transform, learner and map share a trainer. Only one is held at a time, as it is large.
        """
        by_trainer: dict[tuple, list[Scores]] = {}
        run = self.run
        for scores in filter(
            None, [*run.scores.values(), run.scan, *run.counts_alone.values(), *run.covariates_alone.values()]
        ):
            method = scores.method
            for mapping in dict.fromkeys(scores.mappings.tolist()):
                by_trainer.setdefault((method.transform, method.learner, method.code, mapping), []).append(scores)
        for (*_, mapping), grids in by_trainer.items():
            try:
                self._fill_grids(grids, mapping, tick)
            except InputError:  # an estimator may need more columns than the covariates have; a note says so
                if not (grids[0].method.code and run.covariates_alone.pop(grids[0].method.name, None)):
                    raise

    def shares_trainer(self) -> bool:
        """Tell whether one trainer of all the samples serves every split."""
        return can_share_trainer(self.X, has_representatives=self.run.representatives is not None)

    def new_trainer(self, method: Method, X: Matrix, y: np.ndarray, X_test: Matrix | None, mapping: str) -> Trainer:
        """Make the method's trainer for these samples."""
        return method.learner.trainer(method, X, y, replace(self.fit_settings, mapping=mapping), X_test)

    def _row_order(self) -> np.ndarray:
        """Sort the samples so that a training set is a few runs of neighbouring rows, which are quickest to copy."""
        times_trained_on = np.zeros(len(self.run.positions))
        for rows in (self.run.representatives or {}).values():
            times_trained_on[rows] += 1
        return np.lexsort((-times_trained_on, self.run.fold, self.outcome.classes))

    def _training_rows(self, a: int, b: int, in_original_order: bool = False) -> np.ndarray:
        rows = self.row_of[self.run.training_rows(a, b)]
        return rows if in_original_order else np.sort(rows)

    def _fill_grids(self, grids: list[Scores], mapping: str, tick: Tick) -> None:
        """Fill in the rows of these grids that have this map. The grids share their trainers."""
        for trainer, splits in self._trainers(grids[0].method, mapping):
            known: dict[tuple, tuple[Scores, int]] = {}  # two grids of one method can share a value
            for scores in grids:
                self._fill_rows(trainer, splits, scores, known)
                is_complete = splits[0].is_first and mapping == scores.mappings[-1]
                if is_complete:
                    _rule_out_incomplete(scores)
                if is_complete and scores is self.run.scores.get(scores.method.name):
                    self._score_holdout(trainer, scores)
                    tick()

    def _trainers(self, method: Method, mapping: str) -> Iterator[tuple[Trainer, list[Split]]]:
        """Yield one trainer with all the splits, or else one for each split's own samples, ending on the first."""
        splits = self.splits
        if method.learner.needs_original_order:
            splits = [split._replace(train=self._training_rows(split.a, split.b, True)) for split in splits]
        if self.shares_trainer():
            trainer = self.new_trainer(method, self.X, self.y, self.X_holdout, mapping)
            if self.run.representatives is not None:
                trainer.training_rows = np.unique(self.row_of[np.concatenate([*self.run.representatives.values()])])
            yield trainer, splits
            return
        for split in reversed(splits):
            trainer = self.new_trainer(method, self.X[split.train], self.y[split.train], self.X[split.test], mapping)
            yield trainer, [split._replace(train=np.arange(len(split.train)), test=None)]

    def _fill_rows(self, trainer: Trainer, splits: list[Split], scores: Scores, known: dict) -> None:
        """Score these splits at each value of the parameter, unless `known` has that value's scores already."""
        for row in np.flatnonzero(scores.mappings == trainer.settings.mapping).tolist():
            key = (scores.method.name, scores.params[row], scores.weight_at(row * len(scores.Cs)))
            if key in known:
                other, other_row = known[key]
                scores.values[:, row], scores.converged[row] = other.values[:, other_row], other.converged[other_row]
                if scores.by_sample is not None and other.by_sample is not None:
                    scores.by_sample[row] = other.by_sample[other_row]
                continue
            known[key] = (scores, row)
            trainer.set_params(scores.method, scores.params[row])
            self._fill_row(trainer, splits, scores, row)
            if splits[0].is_first:
                scores.scales[row] = trainer.scale
                scores.constant = trainer.transform.constant
                if "best_cv" in self.run.protocols or not self.run.task.has_paper_protocol:  # no other run reports it
                    scores.n_indefinite += trainer.is_indefinite()

    def _fill_row(self, trainer: Trainer, splits: list[Split], scores: Scores, row: int) -> None:
        """Score these splits at the trainer's present parameter, and at each C that is worth trying."""
        fitter = using_covariates(trainer, scores.weight_at(row * len(scores.Cs)))
        trains, values, converged = [split.train for split in splits], scores.values[:, row], scores.converged[row]
        for split in splits:
            values[:, :, split.a, split.b] = values[:, :, split.b, split.a] = NOT_TRIED

        def fill(columns: np.ndarray) -> None:
            Cs = scores.Cs[columns]
            fitter.prepare_fits(trains, Cs)
            results = in_threads(partial(self.score_split, fitter, Cs), splits, fitter.n_threads(len(trains[0])))
            for split, (by_fold, by_sample, has_converged) in zip(splits, results, strict=True):
                values[:, columns, split.a, split.b] = by_fold[:, :, 1]
                values[:, columns, split.b, split.a] = by_fold[:, :, 0]  # this one stands where a is b
                converged[columns, split.a, split.b] = has_converged
                if scores.by_sample is not None and split.a == split.b:
                    tested = self.order[self.run.fold[self.order] == split.a]
                    scores.by_sample[row][np.ix_(columns, tested)] = by_sample

        columns = np.flatnonzero(trainer.can_fit(scores.Cs))
        if fitter is trainer and trainer.tries_Cs_in_turn and len(splits) > 1:
            self._raise_C_in_turn(fill, columns[np.argsort(scores.Cs[columns])], values, scores.metrics.index("mse"))
        elif columns.size:
            fill(columns)

    def _raise_C_in_turn(
        self, fill: Callable[[np.ndarray], None], columns: np.ndarray, values: np.ndarray, mse: int
    ) -> None:
        """Fill in values[metric, C, left out, scored] until every choice of C has passed a clear minimum of the error.

        Each outer fold stops by its own inner loop, and loses the inner scores past that point. So how far the other
        folds go, which depends on this fold's outcomes, cannot change its choice.
        """
        has_stopped = np.full(self.n_splits, "nested" not in self.run.protocols)
        is_inner = ~np.eye(self.n_splits, dtype=bool)
        for turn, column in enumerate(columns):
            fill(np.array([column]))
            values[:, column, is_inner & has_stopped[:, None]] = NOT_TRIED
            errors = values[mse, columns[: turn + 1]]
            has_stopped |= _has_clear_minimum(inner_scores(errors))
            if has_stopped.all() and _has_clear_minimum(outer_scores(errors).sum(axis=1)):
                break

    def score_split(self, trainer: Trainer | CovariateTrainer, Cs: np.ndarray, split: Split) -> SplitScores:
        """Fit a model at each C on the split's training set, and score it on the two folds that were left out."""
        decisions, converged = trainer.fit_predict(split.train, split.test, Cs)
        by_fold, by_sample = self.outcome.score(
            decisions, split.y_true, split.in_fold_b, self.run.metric, self.n_splits
        )
        return SplitScores(by_fold, by_sample, converged)

    def _score_holdout(self, trainer: Trainer, scores: Scores) -> None:
        """If the run has holdout rows, fit the best point of the grid on all the folds, and score it on them."""
        if self.holdout_labels is None:
            return
        point = best_point(scores)
        best = scores.at(point)
        method = scores.method
        train = self._training_rows(NO_FOLD, NO_FOLD, method.learner.needs_original_order)
        if not self.shares_trainer():
            trainer = self.new_trainer(method, self.X[train], self.y[train], self.X_holdout, best.mapping)
            train = np.arange(len(train))
        elif best.mapping != trainer.settings.mapping:
            trainer = self.new_trainer(method, self.X, self.y, self.X_holdout, best.mapping)
        trainer.set_params(method, best.param)
        fitter = using_covariates(trainer, scores.weight_at(point))
        decisions, converged = fitter.fit_predict(train, None, np.array([best.C]))
        scores.holdout = self.outcome.score_holdout(decisions, self.holdout_labels, self.run.metric)
        scores.holdout_converged = bool(converged[0])


def _has_clear_minimum(errors: np.ndarray) -> np.ndarray:
    """Tell for each column of errors[C, fold] whether its first and last values both lie clearly above its least."""
    return np.minimum(errors[0], errors[-1]) > CLEAR_RISE * errors.min(axis=0)


def _rule_out_incomplete(scores: Scores) -> None:
    """Rule out each point of the grid that some fold has no model for, and refuse a grid with no other point."""
    is_incomplete = (outer_scores(scores.score) == NOT_TRIED).any(axis=1)
    scores.values[:, is_incomplete.reshape(-1, len(scores.Cs))] = NOT_TRIED
    if is_incomplete.size and is_incomplete.all():
        raise InputError(
            f"method {scores.method.name}: its Gram matrices have negative eigenvalues that outweigh every penalty, "
            "so ridge regression has no solution. Add smaller values to ",
            Key("grids.C"),
            ", or use another kernel.",
        )
