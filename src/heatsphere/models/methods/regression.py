"""The table of methods for a numeric outcome. Each is its namesake in METHODS, with the learner's twin."""

from dataclasses import replace
from functools import partial

from heatsphere.models.methods import METHODS
from heatsphere.models.methods.covariate_curves import AdditiveModel, AdditiveRegressor
from heatsphere.models.methods.forest import Forest, RegressionForest
from heatsphere.models.methods.kernel_ridge import KernelRidge
from heatsphere.models.methods.kernel_svm import SVM
from heatsphere.models.methods.lasso import Lasso, RegressionLasso
from heatsphere.models.methods.learner import Learner, Method, Regressor
from heatsphere.models.methods.recipes import for_regression
from heatsphere.models.methods.total import Neighbours, NeighboursMean
from heatsphere.models.methods.user_estimator import UserEstimator, UserRegressor

REGRESSORS: dict[type[Learner], type[Regressor]] = {
    SVM: KernelRidge,
    Lasso: RegressionLasso,
    Forest: RegressionForest,
    Neighbours: NeighboursMean,
    UserEstimator: UserRegressor,
    AdditiveModel: AdditiveRegressor,
}
TITLE_WORDS = {
    "a linear SVM": "ridge regression",
    "a Gaussian SVM": "Gaussian kernel ridge regression",
    "an SVM": "kernel ridge regression",
}


def as_regression(method: Method) -> Method:
    """Return the method that does for a numeric outcome what this one does for classes."""
    title = method.title
    for old, new in TITLE_WORDS.items():
        title = title.replace(old, new)
    recipe = None if method.recipe is None else partial(for_regression, method.recipe)
    return replace(method, title=title, learner=REGRESSORS[method.learner], recipe=recipe)


REGRESSION_METHODS = {name: as_regression(method) for name, method in METHODS.items() if method.learner in REGRESSORS}
