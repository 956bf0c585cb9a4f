"""Two interchangeable ways to fit SVMs on a Gram matrix, for classes numbered from 0."""

import warnings
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from heatsphere.models import smo, voting

# predict(gram[fitted sample, any sample], columns) -> class[C, column]
Predictor: TypeAlias = Callable[[np.ndarray, np.ndarray], np.ndarray]


def fit_fast(
    gram: np.ndarray, y: np.ndarray, train: np.ndarray, Cs: np.ndarray, max_iter: int
) -> tuple[Predictor, np.ndarray]:
    """A predictor for every C of a rising grid, and whether each converged."""
    beta, intercepts, converged = smo.fit(gram, y, train, Cs, max_iter)
    return lambda cross, test: voting.vote(cross, y, test, beta, intercepts), converged


def fit_sklearn(
    gram: np.ndarray, y: np.ndarray, train: np.ndarray, Cs: np.ndarray, max_iter: int
) -> tuple[Predictor, np.ndarray]:
    from sklearn import config_context
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.svm import SVC

    warnings.filterwarnings("ignore", "Solver terminated early", ConvergenceWarning)  # it is recorded instead
    block = gram[np.ix_(train, train)]
    with config_context(assume_finite=True, skip_parameter_validation=True):
        models = [SVC(kernel="precomputed", C=C, max_iter=max_iter).fit(block, y[train]) for C in Cs]

    def predict(cross: np.ndarray, test: np.ndarray) -> np.ndarray:
        rows = np.ascontiguousarray(cross[np.ix_(train, test)].T)
        with config_context(assume_finite=True):
            return np.array([model.predict(rows) for model in models])

    return predict, np.array([model.fit_status_ == 0 for model in models])


ENGINES = {"fast": fit_fast, "sklearn": fit_sklearn}
