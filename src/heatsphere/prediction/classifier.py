"""The model that a comparison of classes returns, with calibrated probabilities."""

import warnings
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import validate_data

from heatsphere.compute.matrices import Matrix, nonzero_rows
from heatsphere.covariates import apart, together
from heatsphere.data.in_memory import values_of
from heatsphere.errors import InputError
from heatsphere.experiment.folds import stratified_folds
from heatsphere.experiment.metrics import mean_over_classes, placements, predictions_and_margins
from heatsphere.io.names import as_strings
from heatsphere.models.methods.learner import Decisions
from heatsphere.prediction.calibration import Calibration, Coupling, agreeing_with, evidence_of_format_1
from heatsphere.prediction.tuned_model import ACCEPTED, N_SPLITS, Splits, TunedModel

MOST_DISSENT = 0.1
FLAT = 0.01  # probabilities that vary by less say nothing


class TunedClassifier(ClassifierMixin, TunedModel):
    """A classifier of raw counts, with calibrated probabilities. `compare_kernels(...).model` is a fitted one.

    Parameters
    ----------
    kernel : str
        The method's name.
    param, C : float
        The point of its grid, as in the table `summary`. They are ignored where the method has none.
    mapping : str
        The map to the sphere, for the methods that use one: "sqrt" or "l2", or for pow one like "1/4" or "1/2 idf".
    balanced : bool
        Whether the classes count equally in the fit.
    m_r, restarts : int
        If `m_r` is given, the fit uses that many k-means representatives of each class, from this many restarts.
    max_iter : int
        The solver's cap.
    random_state : int
        The seed of the calibration's folds, of k-means and of the forest.
    definition : MethodDefinition or None
        The user's definition of the method, if it is not built in.
    covariate_weight : float or None
        The share of the covariates' kernel, if a kernel method is fitted with covariates.

    Attributes
    ----------
    classes_, n_features_in_, feature_names_in_, n_iter_ : as in scikit-learn.
    estimator_ : the fitted learner, which takes transformed samples.
    n_fitted_ : int
        The samples in the fit, which with `m_r` are the representatives.

    Notes
    -----
    `predict` gives the class that cross-validation scores: the SVMs' vote, or the forest's. That is usually also the
    most probable class, or with `balanced` the one whose probability most exceeds its share of the training samples.

    A missing value (NaN) becomes the training samples' median. A row of zeros says nothing: `fit` leaves it out,
    and its probabilities are the classes' shares.
    """

    _coupling: Coupling | None = None  # a model of format 1 has none, and takes its class from its probabilities
    _follows_vote = False
    _learner_order: np.ndarray | None = None  # see `learner_order`; earlier releases used the order of `classes_`
    _predicted_shares: np.ndarray | None = None  # of the classes, among the predictions for held-out samples

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Fit the model, and calibrate it by cross-validation, in which `groups` stay together."""
        X, covariates = apart(X)
        X, y = validate_data(self, values_of(X), y, **ACCEPTED)
        check_classification_targets(y)
        filled, kept = self._learn_medians(X)
        self.classes_, y = np.unique(y[kept], return_inverse=True)
        if len(self.classes_) < 2:
            raise InputError("the samples that are not all zero hold one class only")
        self._priors = np.bincount(y) / len(y)
        self._learner_order = np.argsort(as_strings(self.classes_))
        y = self._learner_numbers[y]
        groups = None if groups is None else np.asarray(groups)[kept]
        self._n_units = len(y if groups is None else set(groups))
        splits = self._calibration_splits(y, groups)
        held_out = self._fit_learner(X, filled, kept, y, splits, covariates)
        probabilities = self._calibrate(held_out, np.concatenate([y[test] for _, test in splits]))
        self._caution = self._caution_if_constant(self._some_rows(together(filled, covariates), kept), probabilities)
        return self

    def predict(self, X: Any, covariates: Any = None) -> np.ndarray:
        """Return the class of each sample. A model's covariates are columns of X, or of the DataFrame `covariates`."""
        return self.predict_with_log_proba(self.with_covariates(X, covariates))[0]

    def predict_proba(self, X: Any, covariates: Any = None) -> np.ndarray:
        """Return each class's probability, as [sample, class], for samples with the training mix of classes."""
        return np.exp(self.predict_log_proba(X, covariates))

    def predict_log_proba(self, X: Any, covariates: Any = None) -> np.ndarray:
        """Return the logarithm of each class's probability, as [sample, class]."""
        return self.predict_with_log_proba(self.with_covariates(X, covariates))[1]

    def predict_with_log_proba(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the classes and the log probabilities in one pass."""
        return self._predict_points(self.points(X))

    def decide(self, probabilities: np.ndarray) -> np.ndarray:
        """Return the classes that these probabilities favour."""
        weighed = probabilities / self._priors if self.balanced else probabilities
        return self.classes_[weighed.argmax(axis=1)]

    def roc_auc(self, X: Any, y: Any) -> float:
        """Return the area under the ROC curve as cross-validation measures it, on samples of the model's classes."""
        return float(mean_over_classes(self.placements(X, y), np.asarray(y))[0])

    def placements(self, X: Any, y: Any) -> np.ndarray:
        """Return, as one row, the share of the other classes' samples that each sample is rightly ranked against."""
        order = np.argsort(self.classes_)  # numbers that have become text are no longer sorted
        truth = self._learner_numbers[order[np.searchsorted(self.classes_, y, sorter=order)]]
        batches = self.estimator_.decide(self.points(X), self.method)
        return placements(predictions_and_margins(batches, truth, len(self.classes_))[1], truth)

    @property
    def caution(self) -> str:
        """Return a sentence if the model is constant in its classes or its probabilities, and otherwise nothing."""
        if self._coupling is None and self._calibration.slope == 0:
            return "The model is constant: it gives every sample the same class and the same probabilities."
        return self._caution

    @property
    def learner_order(self) -> np.ndarray:
        """Return the place in `classes_` of each class as the learner numbers them.

        A tied vote goes to the learner's first class. So it numbers them as cross-validation does, by their names as
        text, in which 10 comes before 2.
        """
        return np.arange(len(self.classes_)) if self._learner_order is None else self._learner_order

    @property
    def _learner_numbers(self) -> np.ndarray:
        """Return the learner's number for each class in `classes_`."""
        return np.argsort(self.learner_order)

    def _calibrate(self, held_out: list[Decisions], truth: np.ndarray) -> np.ndarray:
        """Fit the step from decisions to probabilities, and return the probabilities of the held-out samples."""
        classes = len(self.classes_)
        (voted,), (margins,) = predictions_and_margins(held_out, truth, classes)
        voted = self.learner_order[voted]
        self._predicted_shares = np.bincount(voted, minlength=classes) / len(voted)
        self._coupling = Coupling.fit(margins, truth)
        evidence = np.vstack([self._coupling.evidence(batch.pairs[0], classes) for batch in held_out])
        self._calibration = Calibration.fit(evidence, truth)
        probabilities = np.exp(self._log_probabilities(evidence))
        # Two answers that seldom differ are made to agree; if they often do, that would spoil the probabilities.
        # With classes of equal size, the vote has no leaning for the probabilities to correct.
        dissent = np.mean(self.decide(probabilities) != self.classes_[voted])
        self._follows_vote = bool(np.ptp(self._priors) == 0 or dissent < MOST_DISSENT)
        return probabilities

    def _log_probabilities(self, evidence: np.ndarray) -> np.ndarray:
        """Return the log probabilities in the order of `classes_`, from evidence in the learner's order."""
        return self._calibration.log_probabilities(evidence)[:, self._learner_numbers]

    def _predict_points(self, points: Matrix) -> tuple[np.ndarray, np.ndarray]:
        """Return the classes and the log probabilities of samples that are transformed already."""
        classes = len(self.classes_)
        votes, parts, start = [], [], 0
        for (voted,), (pairs,) in self.estimator_.decide(points, self.method):
            voted = self.learner_order[voted]
            if self._coupling:
                logs = self._log_probabilities(self._coupling.evidence(pairs, classes))
                if self._follows_vote:
                    logs = agreeing_with(voted, logs, np.log(self._priors) if self.balanced else 0.0)
            else:
                evidence = evidence_of_format_1(self.estimator_, points[start : start + len(voted)], pairs, classes)
                logs = self._log_probabilities(evidence)
            votes.append(voted)
            parts.append(logs)
            start += len(voted)
        logs, empty = np.vstack(parts), ~nonzero_rows(points)
        logs[empty] = np.log(self._priors)
        favoured = self.decide(np.exp(logs))
        if self._coupling is None:
            return favoured, logs
        return np.where(empty, favoured, self.classes_[np.concatenate(votes)]), logs

    def _caution_if_constant(self, X: Matrix, held_out: np.ndarray) -> str:
        """Return a warning if the classes for X, or the held-out probabilities, never vary, and otherwise nothing."""
        predicted = self._predict_points(self._points(X))[0]
        if len(set(predicted)) == 1:
            return f"The model is constant: it gives the class {str(predicted[0])!r} to all its training samples."
        if np.ptp(held_out, axis=0).max() < FLAT:
            return "The model's probabilities are constant, since it did no better than guessing on held-out samples."
        return ""

    def _calibration_splits(self, y: np.ndarray, groups: np.ndarray | None) -> Splits:
        """Return the training and test rows of each fold whose training rows hold every class."""
        largest_class = np.bincount(y).max()
        n_units = largest_class if groups is None else min(len(set(groups)), largest_class)
        n_splits = int(np.clip(n_units, 2, N_SPLITS))
        with warnings.catch_warnings(action="ignore"):  # about a class with fewer samples than folds
            fold = stratified_folds(y, groups, n_splits, self.random_state if groups is None else None)
        splits = [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in np.unique(fold)]
        splits = [(train, test) for train, test in splits if len(set(y[train])) == len(self.classes_)]
        if not splits:
            raise InputError("the classes have too few samples or groups to calibrate the probabilities")
        return splits

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle. Earlier releases called the fitted learner `_frozen`."""
        super().__setstate__({"estimator_" if name == "_frozen" else name: value for name, value in state.items()})

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = self.needs_counts
        return tags
