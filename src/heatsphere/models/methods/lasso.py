"""The lasso: a linear model with an L1 penalty on its weights, fitted by scikit-learn's solvers.

Its parameter is the penalty in standard errors. The loss of m samples has a slope in each weight, and for a
standardised feature that is pure noise, that slope has a standard error of sqrt(m) times the outcome's standard
deviation. A weight stays at zero until its slope passes the penalty, so one grid suits any number of samples.
"""

import json
import math
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from heatsphere.compute.matrices import Matrix, with_int32_indices
from heatsphere.models.methods.learner import Decisions, FitSettings, Learner, Parameter, Regressor, Trainer
from heatsphere.models.methods.recipes import Choice, RegressionChoice, after_standardised_log

# Hardly any noise passes 4 standard errors, and a penalty of 1/16 of one is close to none.
PENALTY = Parameter("Penalty, in standard errors", [2.0**k for k in range(-4, 3)])
INTERCEPT_SCALING = 100  # LIBLINEAR penalises the intercept too, but this many times less than a weight
SOLVER_LOCK = threading.Lock()


class LassoTrainer(Trainer):
    """A trainer that fits one lasso at a time, and says whether it converged."""

    def fit(self, train: np.ndarray, C: float) -> "LinearModel":
        model = super().fit(train, C)
        assert isinstance(model, LinearModel)
        self.n_iter = model.n_iter
        return model

    def fit_predict(
        self, train: np.ndarray, test: np.ndarray | None, Cs: np.ndarray
    ) -> tuple[Iterator[Decisions], np.ndarray]:
        model = self.fit(train, np.nan)
        points = self.test_points if test is None else self.points[test]
        return model.decide(points, self.method), np.array([model.n_iter < self.settings.max_iter])

    def n_threads(self, n_train: int) -> int:
        return 1


@dataclass(frozen=True)
class LinearModel(Learner):
    """What a fitted lasso holds, for either kind of outcome."""

    trainer = LassoTrainer
    takes_C = False

    weights: np.ndarray  # [feature, class], with one column for a numeric outcome
    intercepts: np.ndarray
    n_iter: int  # of the slowest fit

    def scores(self, points: Matrix) -> np.ndarray:
        """Return the log odds of each class against the rest, or the predicted outcome as one column."""
        return points @ self.weights + self.intercepts


class Lasso(LinearModel):
    """A fitted logistic regression of each class against the rest. Two classes share one, and the first scores 0."""

    @classmethod
    def fit(cls, points: Matrix, y: np.ndarray, param: float, C: float, settings: FitSettings) -> Self:
        from sklearn.linear_model import LogisticRegression

        centred, centres = _centre_common_features(points)
        n_classes = y.max() + 1
        weights, intercepts, n_iter = np.zeros((points.shape[1], n_classes)), np.zeros(n_classes), 1
        model = LogisticRegression(**_logistic_options(param, len(y), settings.balanced), max_iter=settings.max_iter)
        for k in [1] if n_classes == 2 else range(n_classes):
            _solve(model, centred, y == k)
            weights[:, k], intercepts[k] = model.coef_[0], model.intercept_[0]
            n_iter = max(n_iter, int(model.n_iter_[0]))
        return cls(weights, intercepts - centres @ weights, n_iter)


class RegressionLasso(LinearModel, Regressor):
    """A fitted least-squares lasso. It is fitted to the standardised outcome, so that the unit changes nothing."""

    @classmethod
    def fit(cls, points: Matrix, y: np.ndarray, param: float, C: float, settings: FitSettings) -> Self:
        from sklearn import linear_model

        if np.ptp(y) == 0:
            return cls(np.zeros((points.shape[1], 1)), y[:1].astype(float), 1)
        mean, unit = y.mean(), y.std()
        model = linear_model.Lasso(alpha=param / math.sqrt(len(y)), max_iter=settings.max_iter)
        _solve(model, with_int32_indices(points), (y - mean) / unit)
        return cls(unit * model.coef_[:, None], np.array([mean + unit * model.intercept_]), max(1, int(model.n_iter_)))

    def predict(self, points: Matrix) -> np.ndarray:
        return self.scores(points)[:, 0]


def recipe(choice: Choice) -> str:
    """Write the lasso as scikit-learn code."""
    if isinstance(choice, RegressionChoice):
        lasso = f"Lasso(alpha={choice.param / math.sqrt(choice.m):g}, max_iter=1_000_000)"
        model = f"TransformedTargetRegressor({lasso}, transformer=StandardScaler())"
        imports = ["from sklearn.compose import TransformedTargetRegressor", "from sklearn.linear_model import Lasso"]
    else:
        options = _logistic_options(choice.param, choice.m, choice.balanced)
        options["C"] = float(f"{options['C']:g}")
        arguments = ", ".join(f"{name}={json.dumps(value)}" for name, value in options.items())
        model = f"OneVsRestClassifier(LogisticRegression({arguments}))"
        imports = [
            "from sklearn.linear_model import LogisticRegression",
            "from sklearn.multiclass import OneVsRestClassifier",
        ]
    return after_standardised_log(choice, model, *imports)


def _solve(model: Any, points: Matrix, y: np.ndarray) -> None:
    """Fit a scikit-learn model. The trainer counts the fits that do not converge, so they give no warning.

    Threads take turns, since they share the filters on warnings, and LIBLINEAR's one random generator.
    """
    from sklearn import config_context
    from sklearn.exceptions import ConvergenceWarning

    with (
        SOLVER_LOCK,
        warnings.catch_warnings(action="ignore", category=ConvergenceWarning),
        config_context(skip_parameter_validation=True, assume_finite=True),
    ):
        model.fit(points, y)


def _logistic_options(penalty: float, n_samples: int, balanced: bool) -> dict[str, Any]:
    """Return the arguments that make the installed `LogisticRegression` the lasso of this many samples."""
    from sklearn.linear_model import LogisticRegression

    is_before_1_8 = getattr(LogisticRegression(), "penalty", None) == "l2"
    return {
        **({"penalty": "l1"} if is_before_1_8 else {"l1_ratio": 1}),
        "C": 2 / (penalty * math.sqrt(n_samples)),  # two equal classes, as 0 and 1, have a standard deviation of 1/2
        **({"class_weight": "balanced"} if balanced else {}),
        "solver": "liblinear",
        "intercept_scaling": INTERCEPT_SCALING,
        "random_state": 0,
    }


def _centre_common_features(points: Matrix) -> tuple[Matrix, np.ndarray]:
    """Subtract its mean from each feature that most samples have. Return the result, and what was subtracted.

    The solver stalls on a feature whose mean is far above its standard deviation. A feature that is mostly zero has no
    such mean, and is left alone, so that sparse data at most doubles in size.
    """
    is_common = 2 * (points != 0).sum(axis=0) > points.shape[0]
    centres = np.where(is_common, points.mean(axis=0), 0)
    if not sparse.issparse(points):
        return points - centres, centres
    in_every_row = sparse.csr_array(np.ones((points.shape[0], 1))) @ sparse.csr_array(centres[None])
    return with_int32_indices(points - in_every_row), centres
