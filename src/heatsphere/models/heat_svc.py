"""The exact kernel as a scikit-learn classifier."""

import warnings
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.svm import SVC
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from heatsphere.errors import listing
from heatsphere.kernels.matrices import Matrix, as_matrix, has_image
from heatsphere.kernels.series import diffusion_time, dimension, heat_in_place, positive
from heatsphere.kernels.sphere import default_mapping, project
from heatsphere.kernels.tiles import available_threads, inner_products
from heatsphere.kernels.widths import t_star_grid
from heatsphere.limits import MAX_SAMPLES, check_limit

BATCH = 2048  # rows predicted at a time


class HeatKernelSVC(ClassifierMixin, BaseEstimator):
    """A support vector classifier with the exact heat kernel on the sphere.

    Parameters
    ----------
    C, class_weight, tol, max_iter : as for `sklearn.svm.SVC`.
    t_star : the diffusion time in units of log(n) / n, for n features. See `t_star_grid`.
    t : the diffusion time itself; it overrides `t_star`.
    mapping : "sqrt", "l2", or "auto", which is "sqrt" unless a training value is negative.

    Attributes
    ----------
    classes_, n_features_in_, feature_names_in_, n_iter_ : as for `SVC`.
    mapping_, t_ : the map and the diffusion time in use.

    A row of zeros has no image on the sphere. With a warning, `fit` leaves it out and `predict` takes it
    to be at right angles to every training sample.

    >>> HeatKernelSVC().fit([[9, 1], [8, 1], [1, 7], [1, 9]], list("aabb")).predict([[50, 2]]).tolist()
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
    ) -> None:
        self.C = C
        self.t_star = t_star
        self.t = t
        self.mapping = mapping
        self.class_weight = class_weight
        self.tol = tol
        self.max_iter = max_iter

    @staticmethod
    def t_star_grid(n_features: int) -> list[float]:
        """Seven values of t_star that span the same kernel widths, narrow to wide, in any dimension."""
        return t_star_grid(dimension(n_features))

    def fit(self, X: Any, y: Any) -> Self:
        X, y = validate_data(self, X, y, accept_sparse="csr", dtype=np.float64, ensure_min_features=2)
        check_classification_targets(y)
        check_limit("HeatKernelSVC", X.shape[0], MAX_SAMPLES, "samples")
        X = as_matrix(X)
        self.mapping_ = default_mapping(X) if self.mapping == "auto" else self.mapping
        self.t_ = diffusion_time(X.shape[1], self.t_star) if self.t is None else positive("t", self.t)
        kept = np.flatnonzero(_with_image(X, "are left out of the fit"))
        points = project(X[kept], self.mapping_)
        self._svc = SVC(
            kernel="precomputed", C=self.C, class_weight=self.class_weight, tol=self.tol, max_iter=self.max_iter
        ).fit(self._gram(points, None), y[kept])
        self._support = points[self._svc.support_]
        self.classes_, self.n_iter_ = self._svc.classes_, self._svc.n_iter_
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        return self._apply("decision_function", X)

    def predict(self, X: Any) -> np.ndarray:
        return self._apply("predict", X)

    def _apply(self, method: str, X: Any) -> np.ndarray:
        check_is_fitted(self, "classes_")
        X = as_matrix(validate_data(self, X, accept_sparse="csr", dtype=np.float64, reset=False))
        _with_image(X, "are taken to be at right angles to every training sample")
        points, parts = project(X, self.mapping_), []
        for start in range(0, X.shape[0], BATCH):
            batch = points[start : start + BATCH]
            gram = np.zeros((batch.shape[0], self._svc.shape_fit_[0]))  # SVC reads the support's columns only
            gram[:, self._svc.support_] = self._gram(batch, self._support)
            parts.append(getattr(self._svc, method)(gram))
        return np.concatenate(parts)

    def _gram(self, points: Matrix, others: Matrix | None) -> np.ndarray:
        n = points.shape[1]
        return inner_products(points, others, available_threads(), lambda tile: heat_in_place(tile, n, self.t_))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.positive_only = self.mapping == "sqrt"
        return tags


def _with_image(X: Matrix, fate: str) -> np.ndarray:
    placed = has_image(X)
    if not placed.all():
        rows = listing(np.flatnonzero(~placed))
        warnings.warn(f"rows {rows} are all zero, so have no image on the sphere, and {fate}", stacklevel=3)
    return placed
