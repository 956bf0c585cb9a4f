"""The model that a comparison hands over: any method, at the point of its grid that was chosen."""

import warnings
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold
from sklearn.utils.validation import check_is_fitted, validate_data

from heatsphere.errors import InputError, listing
from heatsphere.kernels.matrices import Matrix, as_matrix, has_image, rows_where, stored
from heatsphere.kernels.tiles import available_threads
from heatsphere.limits import MAX_SAMPLES, check_limit
from heatsphere.models.methods import METHODS
from heatsphere.models.methods.learner import Fitting, Learner
from heatsphere.models.methods.transforms import fill_gaps, medians_of
from heatsphere.models.representatives import ClassCandidates
from heatsphere.prediction.calibration import Calibration, evidence

CALIBRATION_FOLDS = 5


class TunedClassifier(ClassifierMixin, BaseEstimator):
    """A classifier of raw counts, with calibrated probabilities. `compare_kernels(...).model` is a fitted one.

    Parameters
    ----------
    kernel : str
        The method's name.
    param, C : float
        The point of its grid, as in the table `summary`. They are ignored where the method has none.
    mapping : {"sqrt", "l2"}
        The map to the sphere, for the methods that use one.
    balanced : bool
        Whether the classes count equally. If so, `predict` gives the class whose probability most exceeds its
        share of the training samples, and otherwise the most probable class.
    m_r, restarts : int
        If `m_r` is given, the fit uses that many k-means representatives of each class, from this many restarts.
    max_iter : int
        The solver's cap.
    random_state : int
        The seed of the calibration's folds, of k-means and of the forest.

    Attributes
    ----------
    classes_, n_features_in_, feature_names_in_ : as in scikit-learn.

    Notes
    -----
    A missing value (NaN) becomes the training samples' median. A row of zeros says nothing: `fit` leaves it out,
    and its probabilities are the classes' shares.
    """

    def __init__(
        self,
        kernel: str = "ext",
        *,
        param: float | None = 1.0,
        C: float | None = 1.0,
        mapping: str = "sqrt",
        balanced: bool = False,
        m_r: int | None = None,
        restarts: int = 50,
        max_iter: int = 1_000_000,
        random_state: int = 0,
    ) -> None:
        self.kernel = kernel
        self.param = param
        self.C = C
        self.mapping = mapping
        self.balanced = balanced
        self.m_r = m_r
        self.restarts = restarts
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Fit on all the samples, and calibrate by cross-validation, in which `groups` stay together."""
        X, y = validate_data(self, X, y, accept_sparse="csr", dtype=np.float64, ensure_all_finite="allow-nan")
        self._medians = medians_of(X)
        X = as_matrix(fill_gaps(X, self._medians))
        kept = np.flatnonzero(has_image(X))
        self.classes_, y = np.unique(y[kept], return_inverse=True)
        if len(self.classes_) < 2:
            raise InputError("the samples that are not all zero hold one class only")
        X, groups = X[kept], None if groups is None else np.asarray(groups)[kept]
        self._priors = np.bincount(y) / len(y)
        self._transform = METHODS[self.kernel].transform.fit(X, self.mapping)
        points = self._transformed(X)
        candidates = ClassCandidates(X, y, "fast", available_threads()) if self.m_r else None
        self._frozen = self._fit_on(np.arange(len(y)), points, y, candidates)
        scores, truth = [], []
        for train, test in self._splits(y, groups):
            scores.append(evidence(self._fit_on(train, points, y, candidates), METHODS[self.kernel], points[test]))
            truth.append(y[test])
        self._calibration = Calibration.fit(np.vstack(scores), np.concatenate(truth))
        return self

    def predict_log_proba(self, X: Any) -> np.ndarray:
        """The logarithm of each class's probability, as [sample, class]."""
        points = self.points(X)
        logs = self._calibration.log_probabilities(evidence(self._frozen, METHODS[self.kernel], points))
        logs[~has_image(points)] = np.log(self._priors)
        return logs

    def predict_proba(self, X: Any) -> np.ndarray:
        """Each class's probability, as [sample, class], for samples with the training samples' mix of classes."""
        return np.exp(self.predict_log_proba(X))

    def predict(self, X: Any) -> np.ndarray:
        """The class of each sample."""
        return self.decide(self.predict_proba(X))

    def decide(self, probabilities: np.ndarray) -> np.ndarray:
        """The classes that `predict` gives for these probabilities."""
        weighed = probabilities / self._priors if self.balanced else probabilities
        return self.classes_[weighed.argmax(axis=1)]

    def points(self, X: Any) -> Matrix:
        """The samples after the method's frozen transform."""
        check_is_fitted(self, "classes_")
        X = validate_data(self, X, accept_sparse="csr", dtype=np.float64, ensure_all_finite="allow-nan", reset=False)
        return self._transformed(as_matrix(fill_gaps(X, self._medians)))

    def similarity(self, X: Any) -> np.ndarray:
        """The model's kernel between the samples."""
        return self._frozen.similarity(self.points(X), METHODS[self.kernel])

    @property
    def needs_counts(self) -> bool:
        """Whether the method refuses negative values."""
        method = METHODS[self.kernel]
        return method.transform.needs_counts or (method.family == "sphere" and self.mapping == "sqrt")

    def _transformed(self, X: Matrix) -> Matrix:
        if self.needs_counts and (rows := rows_where(X, stored(X) < 0)).size:
            raise InputError(f"Negative values in data, in rows {listing(rows)}: {self.kernel} takes counts")
        return self._transform(X)

    def _fit_on(self, rows: np.ndarray, points: Matrix, y: np.ndarray, candidates: ClassCandidates | None) -> Learner:
        if candidates and self.m_r:
            rows = candidates.select(rows, self.m_r, self.restarts, self.random_state)
        check_limit("the model", len(rows), MAX_SAMPLES, "samples")
        param, C = (np.nan if value is None else value for value in (self.param, self.C))
        method = METHODS[self.kernel]
        fitting = Fitting(self.balanced, "fast", self.max_iter, self.random_state, available_threads())
        trainer = method.learner.trainer(points[rows], y[rows], fitting)
        trainer.set(method, param)
        return trainer.fit(np.arange(len(rows)), C)

    def _splits(self, y: np.ndarray, groups: np.ndarray | None) -> list[tuple[np.ndarray, np.ndarray]]:
        """Those whose training samples hold every class."""
        units = np.bincount(y).max() if groups is None else min(len(set(groups)), np.bincount(y).max())
        folds = int(np.clip(units, 2, CALIBRATION_FOLDS))
        with warnings.catch_warnings(action="ignore"):  # about a class with fewer samples than folds
            if groups is None:
                splits = list(StratifiedKFold(folds, shuffle=True, random_state=self.random_state).split(y, y))
            else:
                splits = list(StratifiedGroupKFold(folds).split(y, y, groups))
        splits = [(train, test) for train, test in splits if len(test) and len(set(y[train])) == len(self.classes_)]
        if not splits:
            raise InputError("the classes have too few samples or groups to calibrate the probabilities")
        return splits

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        return tags
