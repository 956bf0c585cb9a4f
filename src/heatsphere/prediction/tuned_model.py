"""What the classifier and the regressor of a comparison share: any method, fitted at one point of its grid."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from heatsphere.compute.matrices import Matrix, as_matrix, dense, medians_of, nonzero_rows, rows_where, stored_values
from heatsphere.compute.threads import available_threads, in_threads
from heatsphere.covariates import Covariates, WithCovariates, apart, together
from heatsphere.data.in_memory import is_anndata, names_of, values_of
from heatsphere.errors import InputError, listing
from heatsphere.limits import MAX_SAMPLES, check_limit
from heatsphere.models.methods.covariate_encoder import with_columns
from heatsphere.models.methods.covariate_trainer import WEIGHTS, CovariateTrainer, FittedCovariates, using_covariates
from heatsphere.models.methods.declared import all_methods
from heatsphere.models.methods.learner import Decisions, FitSettings, Method, Trainer, can_share_trainer
from heatsphere.models.methods.transforms import ToSphere, fill_gaps
from heatsphere.models.representatives import INNER_RESTART_SHARE, RepresentativeSelector
from heatsphere.prediction.new_covariates import given_covariates
from heatsphere.settings.methods import MethodDefinition

ACCEPTED: dict[str, Any] = {"accept_sparse": "csr", "dtype": np.float64, "ensure_all_finite": "allow-nan"}
N_SPLITS = 5  # of the cross-validation that calibrates a model
MOST_CHECKED = 1000  # training samples on which the model must give more than one answer
N_PROBED = 5
Splits = list[tuple[np.ndarray, np.ndarray]]


class Fit(NamedTuple):
    """A trainer, the rows to fit it on, and the rows to predict."""

    trainer: Trainer | CovariateTrainer
    train: np.ndarray
    test: np.ndarray | None  # None stands for the trainer's `X_test`

    def decisions(self, C: np.ndarray) -> list[Decisions]:
        """Fit a model at each C on the training rows, and return their decisions on the test rows."""
        decisions, _ = self.trainer.fit_predict(self.train, self.test, C)
        return list(decisions)


class TunedModel(BaseEstimator):
    """A method's transform and learner, fitted as the grid search fits them. `TunedClassifier` lists the parameters."""

    is_numeric = False
    definition: MethodDefinition | None = None  # a pickle from an earlier release has none
    _description: Any = None  # what `compare_kernels` knows of the training data, for `save_model`
    _caution = ""
    _n_units = 0  # the independent samples or groups that it was trained on; an earlier release did not count them
    _probe: np.ndarray | None = None  # for a declared method, a few training samples on which its code is checked
    covariate_weight: float | None = None
    covariates_: FittedCovariates | None = None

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
        definition: MethodDefinition | None = None,
        covariate_weight: float | None = None,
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
        self.definition = definition
        self.covariate_weight = covariate_weight

    @property
    def method(self) -> Method:
        """Return the method's entry in the table of methods."""
        definitions = {self.kernel: self.definition} if self.definition else {}
        method = all_methods(definitions, self.is_numeric)[self.kernel]
        return self.covariates_.added_to(method) if self.covariates_ else method

    @property
    def caution(self) -> str:
        """Return a sentence if the model is constant, and otherwise an empty string."""
        return self._caution

    def points(self, X: Any) -> Matrix:
        """Return the samples after the method's fitted transform, with the columns of any covariates last."""
        counts, covariates = apart(self.with_covariates(X))
        return self._points(together(self._filled(counts), covariates))

    def with_covariates(self, X: Any, covariates: Any = None) -> Any:
        """Return X together with the model's covariates, which are taken by name from that DataFrame or else from X."""
        if self.covariates_ is None and covariates is not None:
            raise InputError("the model was fitted without covariates")
        if self.covariates_ is None or isinstance(X, WithCovariates):
            return X
        return given_covariates(X, covariates, self.covariates_.encoder)

    def with_blank_covariates(self, X: np.ndarray) -> Any:
        """Return these counts as samples whose covariates, if the model has any, are all gaps."""
        if self.covariates_ is None:
            return X
        encoder = self.covariates_.encoder
        gaps = {name: np.full(len(X), "" if name in encoder.categorical else np.nan) for name in encoder.encodings}
        return WithCovariates(X, Covariates(gaps))

    def similarity(self, X: Any) -> np.ndarray:
        """Return the model's kernel between the samples."""
        return self.estimator_.similarity(self.points(X), self.method)

    @property
    def needs_counts(self) -> bool:
        """Tell whether the method refuses negative values."""
        method = self.method
        return method.transform.needs_counts or (method.transform is ToSphere and self.mapping == "sqrt")

    def _points(self, rows: Any) -> Matrix:
        """Transform samples that are checked and filled. One without any count stays a row of zeros."""
        counts, covariates = apart(rows)
        points = self._transform(counts)
        if self.covariates_ is None or covariates is None:
            return points
        return with_columns(points, self.covariates_.encoder(covariates) * nonzero_rows(counts)[:, None])

    def _filled(self, X: Any) -> Matrix:
        """Check new samples, and give each missing cell its feature's median in the training samples."""
        check_is_fitted(self, "estimator_")
        if self._needs_matching(X):
            from heatsphere.prediction.new_objects import with_model_columns  # which imports this module

            X = with_model_columns(X, self._description, "To skip these checks, give an array of the model's columns.")
        else:
            X = validate_data(self, values_of(X), reset=False, **ACCEPTED)
        return self._refuse_negatives(as_matrix(fill_gaps(X, self._medians)))

    def _needs_matching(self, X: Any) -> bool:
        """Tell whether this is a comparison's model, and the features of X must be found among its own by name."""
        names, saved = names_of(X), self._description
        if names is None or saved is None or saved.schema.is_numbered:
            return False
        return is_anndata(X) or list(map(str, names)) != list(getattr(self, "feature_names_in_", saved.features))

    def _learn_medians(self, X: Matrix) -> tuple[Matrix, np.ndarray]:
        """Start a fit. Return X with its missing cells filled, and the numbers of its rows that are not all zero."""
        self._medians, self._description, self.covariates_ = medians_of(X), None, None
        filled = self._refuse_negatives(as_matrix(fill_gaps(X, self._medians)))
        return filled, np.flatnonzero(nonzero_rows(filled))

    def _fit_learner(
        self, X: Matrix, filled: Matrix, kept: np.ndarray, y: np.ndarray, splits: Splits, covariates: Covariates | None
    ) -> list[Decisions]:
        """Fit the transform and the learner on the kept rows, and return the decisions on each split's test rows."""
        with_gaps = X[kept] if np.isnan(stored_values(X)).any() else filled[kept]
        is_shared = can_share_trainer(with_gaps, has_representatives=bool(self.m_r))
        fits = self._fits(together(with_gaps, covariates and covariates[kept]), filled[kept], y, splits, is_shared)
        C = np.array([np.nan if self.C is None else self.C], dtype=float)

        trainer, train, _ = next(fits)
        self.estimator_ = trainer.fit(train, C[0])
        if isinstance(trainer, CovariateTrainer):
            self._transform, self.covariates_ = trainer.trainer.transform, trainer.fitted
        else:
            self._transform = trainer.transform
        self.n_iter_, self.n_fitted_ = trainer.n_iter, len(train)

        by_split = in_threads(lambda fit: fit.decisions(C), fits, trainer.n_threads(len(train)) if is_shared else 1)
        held_out = [batch for batches in by_split for batch in batches]
        self._probe = dense(self._some_rows(filled, kept, N_PROBED)) if self.definition else None
        return held_out

    @staticmethod
    def _some_rows(X: Matrix, rows: np.ndarray, most: int = MOST_CHECKED) -> Matrix:
        """Return at most so many of these rows, evenly spaced."""
        return X[rows[:: math.ceil(len(rows) / most)]]

    def _refuse_negatives(self, X: Matrix) -> Matrix:
        if self.needs_counts and (rows := rows_where(X, stored_values(X) < 0)).size:
            raise InputError(f"Negative values in data, in rows {listing(rows)}: {self.kernel} takes counts")
        return X

    def _fits(self, X: Matrix, filled: Matrix, y: np.ndarray, splits: Splits, is_shared: bool) -> Iterator[Fit]:
        """Yield the fit of the model itself, and then one for each split, made as the grid search makes them."""
        method, threads = self.method, available_threads()
        weight = (self.covariate_weight or WEIGHTS[0]) if isinstance(X, WithCovariates) else None
        settings = FitSettings(self.mapping, self.balanced, "fast", self.max_iter, self.random_state, threads)

        def trainer_of(rows: np.ndarray, X_test: Matrix | None) -> Trainer | CovariateTrainer:
            check_limit("the model", len(rows), MAX_SAMPLES, "samples")
            trainer = method.learner.trainer(method, X[rows], y[rows], settings, X_test)
            trainer.set_params(method, np.nan if self.param is None else self.param)
            return using_covariates(trainer, weight)

        everyone, restarts = np.arange(len(y)), self.restarts
        shared = trainer_of(everyone, None) if is_shared else None
        selector = RepresentativeSelector(filled, y, "fast", threads) if self.m_r else None
        for train, test in [(everyone, None), *splits]:
            if selector and self.m_r:
                train = selector.select(train, self.m_r, restarts, self.random_state)
                restarts = math.ceil(INNER_RESTART_SHARE * self.restarts)
            if shared:
                yield Fit(shared, train, test)
            else:
                yield Fit(trainer_of(train, None if test is None else X[test]), np.arange(len(train)), None)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        tags.input_tags.positive_only = self.needs_counts
        return tags
