"""What is predicted: a class or a number. The steps of a comparison know it only through the interface `Outcome`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from heatsphere.errors import InputError, counted
from heatsphere.experiment import intervals
from heatsphere.experiment.effective_size import EffectiveSize, number_units
from heatsphere.experiment.folds import assign_folds, multilabel_folds, stratified_folds
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.metrics import (
    accuracies,
    accuracies_by_fold,
    errors,
    mean_over_classes,
    placements,
    predictions_and_margins,
    roc_auc,
)
from heatsphere.limits import fewer_folds

MOST_STRATA = 10


class Outcome(ABC):
    """The labels of some samples, with the rules for stratifying, scoring and guessing them."""

    default_metric: ClassVar[str]
    lowest_score: ClassVar[float]  # the highest is 1
    side_columns: ClassVar[dict[str, str]]  # the metrics that the tables show beside the score, by their columns

    labels: np.ndarray
    y: np.ndarray  # the labels in the form that a learner is fitted to
    classes: np.ndarray  # the number of each sample's class; a numeric outcome counts as one class

    @abstractmethod
    def __init__(self, labels: np.ndarray) -> None: ...

    @abstractmethod
    def strata(self, least: int) -> np.ndarray:
        """Return the number of each sample's stratum. Where there is a choice, each has `least` samples or more."""

    @abstractmethod
    def folds(self, groups: np.ndarray | None, n_splits: int, seed: int, complete: bool = False) -> np.ndarray:
        """Return each sample's fold, stratified and with groups together. `complete` puts every class in each."""

    @abstractmethod
    def metrics(self, metric: str) -> tuple[str, ...]:
        """Return the names of the metrics that are recorded in a search that tunes for `metric`."""

    @abstractmethod
    def score(self, decisions: Iterable[Any], y_true: np.ndarray, fold: np.ndarray, metric: str, n_splits: int) -> Any:
        """Score a learner's decisions on two folds, which are numbered 0 and 1.

        Return scores[metric, model, fold], and each sample's own score by `metric` as [model, sample], or None.
        """

    @abstractmethod
    def score_holdout(self, decisions: Iterable[Any], labels: np.ndarray, metric: str) -> dict[str, float]:
        """Return one model's scores, by metric, on other samples than these."""

    @abstractmethod
    def effective_size(self, units: np.ndarray, runs: Sequence[np.ndarray], metric: str) -> EffectiveSize:
        """Return what guessing achieves, and what a score is worth, given each sample's unit and fold in each run."""

    def guessing(self, fold: np.ndarray) -> dict[str, np.ndarray]:
        """Return the columns of folds.tsv that say what guessing achieves on each fold, if an interval needs them."""
        return {}

    @staticmethod
    @abstractmethod
    def score_interval(scores: np.ndarray, chance: np.ndarray, n_splits: int, size: EffectiveSize) -> Interval:
        """Return the mean of one task's scores over its folds, with an interval. `chance` is that of `guessing`."""

    @staticmethod
    @abstractmethod
    def holdout_interval(scores: Mapping[str, float], size: EffectiveSize) -> Interval:
        """Return the score that `score_holdout` gave, with an interval."""


def outcome_of(labels: np.ndarray) -> Outcome:
    """Return the outcome that these labels are: numbers if they are floats, and otherwise classes."""
    return Numbers(labels) if labels.dtype.kind == "f" else Classes(labels)


def outcome_scored_by(metric: str) -> type[Outcome]:
    """Return the kind of outcome that has this metric."""
    return Numbers if metric == Numbers.default_metric else Classes


class Classes(Outcome):
    """An outcome in which each sample has a class. The classes are numbered in the order of their names."""

    default_metric = "accuracy"
    lowest_score = 0
    side_columns = {"balanced": "balanced_accuracy"}

    def __init__(self, labels: np.ndarray) -> None:
        self.labels = labels
        self.names, self.y = np.unique(labels, return_inverse=True)
        self.classes = self.y

    def strata(self, least: int) -> np.ndarray:
        return self.y

    def folds(self, groups: np.ndarray | None, n_splits: int, seed: int, complete: bool = False) -> np.ndarray:
        return assign_folds(self.labels, groups, n_splits, seed, complete)

    def metrics(self, metric: str) -> tuple[str, ...]:
        always = ("accuracy", "balanced_accuracy")
        return always if metric in always else (*always, metric)

    def score(self, decisions: Iterable[Any], y_true: np.ndarray, fold: np.ndarray, metric: str, n_splits: int) -> Any:
        n_classes = len(self.names)
        if metric != "roc_auc":
            y_pred = np.concatenate([batch.predicted for batch in decisions], axis=1)
            return accuracies_by_fold(y_pred, y_true, fold, n_classes), y_pred == y_true
        y_pred, margins = predictions_and_margins(decisions, y_true, n_classes)
        areas, by_sample = np.zeros((1, len(y_pred), 2)), np.zeros(y_pred.shape)
        for k in np.unique(fold):
            in_fold = fold == k
            by_sample[:, in_fold] = placements(margins[:, in_fold], y_true[in_fold])
            areas[0, :, k] = mean_over_classes(by_sample[:, in_fold], y_true[in_fold])
        return np.concatenate([accuracies_by_fold(y_pred, y_true, fold, n_classes), areas]), by_sample

    def influences(self, sample_scores: np.ndarray, fold: np.ndarray, metric: str) -> np.ndarray:
        """Return how far each of these samples moves the score of a run, from sample_scores[model, sample]."""
        strata = np.zeros_like(self.y) if metric == "accuracy" else self.y
        means = np.transpose([sample_scores[:, strata == k].mean(axis=1) for k in range(strata.max() + 1)])
        n_ranked = 2 if metric == "roc_auc" else 1  # each pair that is ranked counts in the scores of two samples
        return n_ranked * self._weights_in_score(fold, metric) * (sample_scores - means[:, strata])

    def score_holdout(self, decisions: Iterable[Any], labels: np.ndarray, metric: str) -> dict[str, float]:
        # A sample of a class that the model never saw is wrong, and has no place in a ranking.
        is_known = np.isin(labels, self.names)
        y_true = np.where(is_known, np.searchsorted(self.names, labels), 0)
        y_pred, margins = predictions_and_margins(decisions, y_true, len(self.names))
        scores = accuracies(self.names[y_pred[0]], labels)
        if metric == "roc_auc":
            scores["roc_auc"] = float(roc_auc(margins[:, is_known], y_true[is_known])[0])
        return scores

    def effective_size(self, units: np.ndarray, runs: Sequence[np.ndarray], metric: str) -> EffectiveSize:
        units = np.unique(units, return_inverse=True)[1]
        sizes = np.bincount(self.y)
        m_effective = sizes.sum() if metric == "accuracy" else len(sizes) ** 2 / (1 / sizes).sum()
        class_shares, independence, worst = [], [], []
        for fold in runs:
            weights = self._weights_in_score(fold, metric)
            by_unit_and_class = np.zeros((units.max() + 1, len(sizes)))
            np.add.at(by_unit_and_class, (units, self.y), weights)
            class_shares.append(by_unit_and_class.sum(axis=0))
            unit_weights = by_unit_and_class.sum(axis=1)
            independence.append((weights**2).sum() / (unit_weights**2).sum())  # Kish's ratio, which is 1 without groups
            worst.append(by_unit_and_class.min(axis=1).sum())
        chance = {"accuracy": np.mean(class_shares, axis=0).max(), "balanced_accuracy": 1 / len(sizes), "roc_auc": 0.5}
        return EffectiveSize(
            metric=metric,
            chance=chance[metric],
            m_tested=sizes.sum(),
            m_effective=m_effective,
            groups=units.max() + 1,
            m_independent=m_effective * np.mean(independence),
            worst=float(np.mean(worst)),
            distinct_folds=_n_distinct_folds(runs),
        )

    @staticmethod
    def score_interval(scores: np.ndarray, chance: np.ndarray, n_splits: int, size: EffectiveSize) -> Interval:
        return intervals.of_score(scores, n_splits, size)

    @staticmethod
    def holdout_interval(scores: Mapping[str, float], size: EffectiveSize) -> Interval:
        return intervals.of_one_test(scores[size.metric], size)

    def _weights_in_score(self, fold: np.ndarray, metric: str) -> np.ndarray:
        """Return each sample's weight. The folds count equally, and in a fold so do its samples or else its classes."""
        cell = fold if metric == "accuracy" else fold * len(self.names) + self.y
        weights = 1 / np.bincount(cell)[cell]
        return weights / weights.sum()


class Numbers(Outcome):
    """An outcome in which each sample has a number. Its score is R², and guessing predicts the training mean.

    A fold's errors are divided by the mean size of a fold, and its R² by the variance of all the samples. So the mean
    over the folds is the score of all the out-of-fold predictions together, however uneven the folds are. A small
    fold's own variance would make its R² erratic.
    """

    default_metric = "r2"
    lowest_score = -np.inf
    side_columns = {"mse": "mse", "mae": "mae"}

    def __init__(self, labels: np.ndarray) -> None:
        self.labels = self.y = labels
        self.classes = np.zeros(len(labels), dtype=np.intp)

    def strata(self, least: int) -> np.ndarray:
        n_strata = np.clip(len(self.y) // least, 1, MOST_STRATA)
        ranks = np.argsort(np.argsort(self.y, kind="stable"))
        return ranks * n_strata // len(self.y)

    def folds(self, groups: np.ndarray | None, n_splits: int, seed: int, complete: bool = False) -> np.ndarray:
        n_units = number_units(groups, len(self.y)).max() + 1
        if n_units < n_splits:
            size = counted(n_units, "sample" if groups is None else "group")
            raise InputError(f"there are too few to fill {n_splits} folds: {size}.", *fewer_folds(n_units))
        strata = self.strata(least=2 * n_splits)
        fold = stratified_folds(strata, groups, n_splits, seed)
        if len(set(fold)) < n_splits:  # a few large groups can leave a fold empty
            fold = multilabel_folds(np.ones((len(self.y), 1)), groups, n_splits, seed)
        return fold

    def metrics(self, metric: str) -> tuple[str, ...]:
        return ("r2", "mse", "mae")

    def score(self, decisions: Iterable[Any], y_true: np.ndarray, fold: np.ndarray, metric: str, n_splits: int) -> Any:
        residuals = np.concatenate([batch.predicted for batch in decisions], axis=1) - y_true
        by_fold = [self._fold_scores(residuals[:, fold == k], n_splits) for k in (0, 1)]
        return np.stack(by_fold, axis=-1), None

    def score_holdout(self, decisions: Iterable[Any], labels: np.ndarray, metric: str) -> dict[str, float]:
        y_pred = np.concatenate([batch.predicted[0] for batch in decisions])
        scores = errors(y_pred, labels)
        scores["chance"] = errors(np.full(len(labels), self.y.mean()), labels)["r2"]
        scores["influence_variance"] = intervals.influence_variance(
            (y_pred - labels) ** 2, (labels - labels.mean()) ** 2
        )
        return scores

    def effective_size(self, units: np.ndarray, runs: Sequence[np.ndarray], metric: str) -> EffectiveSize:
        m, unit_sizes = len(self.y), np.unique(units, return_counts=True)[1]
        return EffectiveSize(
            metric=metric,
            chance=float(np.mean([self.guessing(fold)["chance"] for fold in runs])) if runs[0].any() else 0.0,
            m_tested=m,
            m_effective=m,
            groups=len(unit_sizes),
            m_independent=m**2 / (unit_sizes**2).sum(),  # Kish's effective number of groups
            distinct_folds=_n_distinct_folds(runs),
        )

    def guessing(self, fold: np.ndarray) -> dict[str, np.ndarray]:
        n_splits = fold.max() + 1
        residuals = [self.y[fold != k].mean() - self.y[None, fold == k] for k in range(n_splits)]
        r2, mse, mae = np.hstack([self._fold_scores(values, n_splits) for values in residuals])
        return {"chance": r2, "chance_mse": mse, "chance_mae": mae}

    @staticmethod
    def score_interval(scores: np.ndarray, chance: np.ndarray, n_splits: int, size: EffectiveSize) -> Interval:
        return intervals.of_r2(scores, chance, n_splits, size)

    @staticmethod
    def holdout_interval(scores: Mapping[str, float], size: EffectiveSize) -> Interval:
        return intervals.of_one_r2(scores["r2"], scores["influence_variance"], size)

    def _fold_scores(self, residuals: np.ndarray, n_splits: int) -> np.ndarray:
        """Return [metric, model] from one fold's residuals[model, sample]."""
        mean_fold_size = len(self.y) / n_splits
        mse = (residuals**2).sum(axis=1) / mean_fold_size
        mae = abs(residuals).sum(axis=1) / mean_fold_size
        return np.array([1 - mse / self.y.var(), mse, mae])


def _n_distinct_folds(runs: Sequence[np.ndarray]) -> int:
    return len({(fold == k).tobytes() for fold in runs for k in np.unique(fold)})
