"""The model that a comparison of a numeric outcome returns, with an interval for each prediction."""

from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils.validation import validate_data

from heatsphere.compute.matrices import Matrix, nonzero_rows
from heatsphere.covariates import apart, together
from heatsphere.data.in_memory import values_of
from heatsphere.errors import InputError
from heatsphere.experiment.effective_size import number_units
from heatsphere.experiment.outcome import Numbers
from heatsphere.prediction.tuned_model import ACCEPTED, N_SPLITS, TunedModel

COVERAGE = 0.9
FLAT = 1e-3  # predictions that vary by less than this share of the outcome's range say nothing


class TunedRegressor(RegressorMixin, TunedModel):
    """A regressor of raw counts. `compare_kernels(..., numeric=True).model` is a fitted one.

    Its parameters are those of `TunedClassifier`, of which `balanced` and `m_r` do not apply. C is 1 / alpha.

    Attributes
    ----------
    n_features_in_, feature_names_in_, n_iter_ : as in scikit-learn.
    error_range_ : ndarray of shape (2,)
        What `predict_interval` adds to a prediction, for its lower and its upper end.

    Notes
    -----
    A missing value (NaN) becomes the training samples' median. A row of zeros says nothing: `fit` leaves it out, and
    it is predicted as the training mean.
    """

    is_numeric = True
    _std = 0.0  # of the training outcomes

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Fit the model, and measure its errors by cross-validation, in which `groups` stay together."""
        X, covariates = apart(X)
        X, y = validate_data(self, values_of(X), y, y_numeric=True, **ACCEPTED)
        filled, kept = self._learn_medians(X)
        y, groups = y[kept].astype(np.float64), None if groups is None else np.asarray(groups)[kept]
        units = number_units(groups, len(y))
        if len(set(units)) < 2:
            raise InputError("a model needs two samples or groups that are not all zero, and not just 1 sample")
        n_splits = min(N_SPLITS, len(set(units)))
        fold = Numbers(y).folds(groups, n_splits, self.random_state)
        splits = [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(n_splits)]
        held_out = self._fit_learner(X, filled, kept, y, splits, covariates)

        y_pred = np.concatenate([batch.predicted[0] for batch in held_out])
        errors = np.concatenate([y[test] for _, test in splits]) - y_pred
        self.error_range_ = _central_range(errors, units)
        self._mean, self._outcome_range = float(y.mean()), _central_range(y, units)
        self._std, self._n_units = float(y.std()), len(set(units))
        fitted = self._predict_points(self._points(self._some_rows(together(filled, covariates), kept)))
        is_constant = np.ptp(fitted) <= FLAT * np.ptp(y)
        self._caution = "The model is constant: it gives every sample nearly the same value." if is_constant else ""
        return self

    def predict(self, X: Any, covariates: Any = None) -> np.ndarray:
        """Return the predicted outcome of each sample."""
        return self.predict_with_interval(self.with_covariates(X, covariates))[0]

    def predict_interval(self, X: Any, covariates: Any = None) -> np.ndarray:
        """Return [sample, lower or upper end]: intervals that hold the outcomes of 90% of new samples."""
        return self.predict_with_interval(self.with_covariates(X, covariates))[1]

    def predict_with_interval(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the predictions and their intervals in one pass."""
        counts, covariates = apart(self.with_covariates(X))
        rows = self._filled(counts)
        y_pred, is_empty = self._predict_points(self._points(together(rows, covariates))), ~nonzero_rows(rows)
        ends = y_pred[:, None] + self.error_range_
        y_pred[is_empty], ends[is_empty] = self._mean, self._outcome_range
        return y_pred, ends

    def _predict_points(self, points: Matrix) -> np.ndarray:
        return np.concatenate([batch.predicted[0] for batch in self.estimator_.decide(points, self.method)])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = self.needs_counts
        return tags


def _central_range(values: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Return the two quantiles between which a new value should lie with the probability COVERAGE.

    As in conformal prediction, they lie further out for fewer independent units.
    """
    n_units = len(units) ** 2 / (np.bincount(units) ** 2).sum()
    tail = (1 - COVERAGE) / 2
    level = max(tail - (1 - tail) / n_units, 0)
    return np.quantile(values, [level, 1 - level])
