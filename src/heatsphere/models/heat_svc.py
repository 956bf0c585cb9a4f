"""The exact kernel as a scikit-learn classifier."""

import math
import warnings
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import _check_sample_weight, validate_data

from heatsphere.compute.matrices import Matrix
from heatsphere.compute.threads import available_threads
from heatsphere.errors import InputError, listing
from heatsphere.kernels.series import HeatKernel, check_positive, sharpness
from heatsphere.models.heat_estimator import HeatKernelEstimator
from heatsphere.models.heat_inputs import (
    VALIDATION_OPTIONS,
    as_canonical,
    check_zero_rows,
    project_rows,
    resolve_kernel,
    resolve_mapping,
)
from heatsphere.models.svm.decisions import Predictor, SinglePrecisionPredictor
from heatsphere.models.svm.distinct import sort_and_mark_distinct
from heatsphere.models.svm.kernel_rows import LazyGram
from heatsphere.models.svm.one_vs_one import OneVsOne

CACHE_SIZE = 200.0
SINGLE_PRECISION_FROM = 128  # rows and features, from which the inner products take most of a prediction's time
LARGE_FIT = 5000  # distinct samples, from which they take most of a fit's time too


class HeatKernelSVC(ClassifierMixin, HeatKernelEstimator):
    """A support vector classifier with the exact heat kernel on the sphere.

    It solves the same problem as `SVC(kernel=exact_kernel)`, one pair of classes against each other at a time,
    without holding the Gram matrix. A row of zeros has no image on the sphere. With a warning, `fit` leaves it
    out and `predict` takes it to be at right angles to every training sample.

    Parameters
    ----------
    C : float, default=1.0
        The cost of a sample on the wrong side of its margin. A larger C fits the training data more closely.
    t_star : float, default=1.0
        The diffusion time in units of log(n) / n, for n features. `t_star_grid` gives values worth trying.
    t : float, optional
        The diffusion time itself. It overrides `t_star`.
    mapping : {"auto", "sqrt", "l2"}, default="auto"
        The map to the sphere, as in `to_sphere`. "auto" is "sqrt" unless a training value is negative.
    class_weight : dict or "balanced", optional
        A factor on C for each class. "balanced" makes it inversely proportional to the class's number of rows.
    tol : float, default=1e-3
        The solver stops when the conditions for the optimum are violated by less than this, as in `SVC`.
    max_iter : int, default=-1
        The most steps of the solver for one pair of classes, or -1 for no limit.
    cache_size : float, default=200
        The memory for kernel values during `fit`, in MB, for all threads together. Besides it, `fit` holds a
        mapped copy of X. More can be quicker, and changes the decisions only within the tolerance.
    verbose : bool, default=False
        Whether `fit` shows its progress on standard error.
    power : float, optional
        The power of the map, as in `to_sphere`. By default it is the mapping's own.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels of the samples that were fitted, sorted.
    support_ : ndarray of shape (n_SV,)
        The rows of the training data that are support vectors, class by class.
    n_support_ : ndarray of shape (n_classes,)
        The number of support vectors in each class.
    dual_coef_ : ndarray of shape (n_classes - 1, n_SV)
        The coefficients of the support vectors, with the layout and signs of `SVC`. Identical rows of one class
        share their coefficient in proportion to their weights.
    intercept_ : ndarray of shape (n_classes * (n_classes - 1) / 2,)
        The constant in the decision of each pair of classes, in the order (0, 1), (0, 2), ..., (1, 2), ...
    n_iter_ : ndarray of shape (n_classes * (n_classes - 1) / 2,)
        The solver's steps for each pair.
    mapping_ : str
        The map in use.
    t_ : float
        The diffusion time in use.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if X had columns named by strings.

    Examples
    --------
    >>> from heatsphere import HeatKernelSVC
    >>> model = HeatKernelSVC().fit([[9, 1], [8, 1], [1, 7], [1, 9]], ["a", "a", "b", "b"])
    >>> model.predict([[50, 2]]).tolist()
    ['a']
    """

    def __init__(
        self,
        C: float = 1.0,
        *,
        t_star: float = 1.0,
        t: float | None = None,
        mapping: str = "auto",
        class_weight: Any = None,
        tol: float = 1e-3,
        max_iter: int = -1,
        cache_size: float = CACHE_SIZE,
        verbose: bool = False,
        power: float | None = None,
    ) -> None:
        self.C = C
        self.t_star = t_star
        self.t = t
        self.mapping = mapping
        self.class_weight = class_weight
        self.tol = tol
        self.max_iter = max_iter
        self.cache_size = cache_size
        self.verbose = verbose
        self.power = power

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit an SVM to each pair of classes.

        Parameters
        ----------
        X : array-like, DataFrame or sparse matrix of shape (n_samples, n_features)
            The training samples, not yet mapped to the sphere.
        y : array-like of shape (n_samples,)
            Their classes.
        sample_weight : array-like of shape (n_samples,), optional
            A factor on C for each sample. A weight of 0 leaves the sample out, and 2 counts it twice.

        Returns
        -------
        HeatKernelSVC
            This estimator, fitted.
        """
        self._check_parameters()
        X, y = validate_data(self, X, y, ensure_min_features=2, **VALIDATION_OPTIONS)
        check_classification_targets(y)
        X = as_canonical(X)
        weights = _check_sample_weight(sample_weight, X, dtype=np.float64, ensure_non_negative=True)
        mapping = resolve_mapping(X if weights.all() else X[weights > 0], self.mapping)
        kernel = resolve_kernel(X.shape[1], self.t_star, self.t)
        is_nonzero = check_zero_rows(X, "are left out of the fit")
        rows = np.flatnonzero(is_nonzero & (weights > 0))
        classes, labels = np.unique(y[rows], return_inverse=True)
        if classes.size < 2:
            raise InputError(
                f"The number of classes has to be greater than one; got {classes.size} class "
                "among the rows that have a weight above zero and are not all zero"
            )
        costs = self.C * self._class_weights(y[is_nonzero], classes)

        order, is_first = sort_and_mark_distinct(X, rows, labels)
        rows, labels = rows[order], labels[order]
        group = np.cumsum(is_first) - 1  # of identical rows, which are solved as one sample
        totals = np.bincount(group, weights[rows])
        points = project_rows(X, rows[is_first], mapping, self.power)
        bounds = totals * costs[labels[is_first]]
        if self._single_precision_will_do(points, kernel, labels[is_first], bounds):
            points = points.astype(np.float32)
        solver = self._solve(LazyGram(points, kernel, available_threads()), labels[is_first], bounds)
        del points  # before the support vectors are mapped again, in double precision

        is_support_vector = np.count_nonzero(solver.coefficients, axis=0) > 0
        supporting = np.flatnonzero(is_support_vector[group])
        supporting = supporting[np.lexsort((rows[supporting], labels[supporting]))]
        shares = weights[rows[supporting]] / totals[group[supporting]]
        self.classes_ = classes
        self.mapping_ = mapping
        self._power = self.power
        self.t_ = kernel.t
        self.support_ = rows[supporting].astype(np.int32)
        self.n_support_ = np.bincount(labels[supporting], minlength=classes.size).astype(np.int32)
        self.dual_coef_ = self._sign() * shares * solver.coefficients[:, group[supporting]]
        self.intercept_ = self._sign() * solver.intercepts
        self.n_iter_ = solver.steps
        self._support = project_rows(X, rows[supporting], mapping, self.power)
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """Return how strongly each sample belongs to each class, as in `SVC`.

        Parameters
        ----------
        X : array-like, DataFrame or sparse matrix of shape (n_samples, n_features)
            The samples.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_classes)
            With two classes, a value that is positive for `classes_[1]`. With more, the number of pairs that
            each class wins, plus a confidence between -1/3 and 1/3.
        """
        X = self._validate_new_samples(X)
        predictor = self._predictor(Predictor)
        return self._in_batches(predictor.decision_function, X, predictor.batch_size)

    def predict(self, X: Any) -> np.ndarray:
        """Return for each sample the class that wins the most pairs of classes.

        Parameters
        ----------
        X : array-like, DataFrame or sparse matrix of shape (n_samples, n_features)
            The samples.

        Returns
        -------
        ndarray of shape (n_samples,)
            A label from `classes_` for each sample.
        """
        X = self._validate_new_samples(X)
        bound_by_products = min(X.shape) >= SINGLE_PRECISION_FROM and not sparse.issparse(self._support)
        predictor = self._predictor(SinglePrecisionPredictor if bound_by_products else Predictor)
        return self.classes_[self._in_batches(predictor.predict, X, predictor.batch_size)]

    def _check_parameters(self) -> None:
        if not isinstance(self.C, Real) or not 0 < float(self.C) <= math.inf:
            raise InputError(f"C must be a positive number, not {self.C!r}")
        check_positive("tol", self.tol)
        check_positive("cache_size", self.cache_size)
        if not isinstance(self.max_iter, Integral) or self.max_iter < -1:
            raise InputError(f"max_iter must be a whole number of steps, or -1 for no limit, not {self.max_iter!r}")

    def _class_weights(self, y: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """Return the factor on C for each of `classes`. As in SVC, "balanced" counts rows and not their weights."""
        seen = np.unique(y)
        factors = compute_class_weight(self.class_weight, classes=seen, y=y)[np.isin(seen, classes)]
        usable = np.isfinite(factors) & (factors > 0)
        if not usable.all():
            raise InputError(f"class_weight must be positive and finite, and is not for {listing(classes[~usable])}")
        return factors

    def _single_precision_will_do(
        self, points: Matrix, kernel: HeatKernel, labels: np.ndarray, bounds: np.ndarray
    ) -> bool:
        """Tell whether a fit is bound by its inner products, and their rounding would move no decision by `tol`.

        A decision adds up kernel values whose errors are independent, each times a coefficient within its bound.
        """
        if sparse.issparse(points) or len(points) < LARGE_FIT or kernel.n < SINGLE_PRECISION_FROM:
            return False
        largest_norm = math.sqrt(np.sort(np.bincount(labels, bounds**2))[-2:].sum())
        return bool(np.finfo(np.float32).eps * sharpness(kernel.n, kernel.t) * largest_norm < self.tol)

    def _solve(self, gram: LazyGram, labels: np.ndarray, bounds: np.ndarray) -> OneVsOne:
        """Return the fitted solver, for samples sorted by class and their bounds on alpha. Warn if it stopped early."""
        memory = float(self.cache_size) * 2**20
        solver = OneVsOne(gram, np.bincount(labels), bounds, memory, float(self.tol), int(self.max_iter))
        solver.fit(bool(self.verbose))
        if not solver.converged:
            message = f"Solver terminated early (max_iter={self.max_iter}). Raise max_iter or tol, or lower C."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        return solver

    def _sign(self) -> int:
        """Return the factor between LIBSVM's signs and SVC's, which reverses them for two classes."""
        return -1 if self.classes_.size == 2 else 1

    def _predictor(self, kind: type[Predictor]) -> Predictor:
        kernel, sign = HeatKernel(self.n_features_in_, self.t_), self._sign()
        return kind(kernel, self._support, self.n_support_, sign * self.dual_coef_, sign * self.intercept_)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle. Earlier ones lack some parameters, and the first ones hold their solution in an SVC."""
        state = {"cache_size": CACHE_SIZE, "verbose": False, "power": None, "_power": None, **state}
        svc = state.pop("_svc", None)
        if svc is not None:
            state |= {name: getattr(svc, name) for name in ("support_", "n_support_", "dual_coef_", "intercept_")}
        super().__setstate__(state)
