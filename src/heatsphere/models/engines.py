"""Two interchangeable ways to fit SVMs on a Gram matrix, for classes numbered from 0."""

import warnings
from itertools import combinations
from typing import NamedTuple

import numpy as np


class Answers(NamedTuple):
    predicted: np.ndarray  # [C, sample]
    margins: np.ndarray  # [C, sample, class]: the decision for the true class against that one, if it was asked for


def class_weights(y: np.ndarray, balanced: bool) -> np.ndarray:
    """scikit-learn's "balanced" weights, or ones."""
    sizes = np.bincount(y)
    return len(y) / (len(sizes) * sizes) if balanced else np.ones(len(sizes))


class FastSVMs:
    """One-vs-one SVMs on the samples `train`, for every C of a rising grid."""

    def __init__(
        self, gram: np.ndarray, y: np.ndarray, train: np.ndarray, Cs: np.ndarray, weights: np.ndarray, max_iter: int
    ) -> None:
        from heatsphere.models import smo, voting  # they load Numba, which a job that only reads scores has no use for

        self.members = train[np.argsort(y[train], kind="stable")]
        starts = np.searchsorted(y[self.members], np.arange(len(weights) + 1))
        self.beta, self.intercepts, capped = smo.fit(gram, self.members, starts, Cs, weights, max_iter)
        self.converged = capped == 0
        self.terms = voting.terms(self.beta, self.members, starts)

    def answer(self, cross: np.ndarray, test: np.ndarray, truth: np.ndarray) -> Answers:
        """For the columns `test` of cross[fitted sample, any sample]. An empty `truth` asks for no margins."""
        from heatsphere.models import voting

        return Answers(*voting.vote(cross, self.members, test, truth, self.terms, self.intercepts))


class SklearnSVMs:
    """The same, with `SVC`."""

    def __init__(
        self, gram: np.ndarray, y: np.ndarray, train: np.ndarray, Cs: np.ndarray, weights: np.ndarray, max_iter: int
    ) -> None:
        from sklearn import config_context
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.svm import SVC

        warnings.filterwarnings("ignore", "Solver terminated early", ConvergenceWarning)  # it is recorded instead
        block = gram[np.ix_(train, train)]
        options = {"max_iter": max_iter, "class_weight": dict(enumerate(weights)), "decision_function_shape": "ovo"}
        with config_context(assume_finite=True, skip_parameter_validation=True):
            self.models = [SVC(kernel="precomputed", C=C, **options).fit(block, y[train]) for C in Cs]
        self.train, self.classes = train, len(weights)
        self.converged = np.array([model.fit_status_ == 0 for model in self.models])

    def answer(self, cross: np.ndarray, test: np.ndarray, truth: np.ndarray) -> Answers:
        from sklearn import config_context

        rows = np.ascontiguousarray(cross[np.ix_(self.train, test)].T)
        with config_context(assume_finite=True):
            predicted = np.array([model.predict(rows) for model in self.models])
        margins = np.zeros((len(self.models), len(truth), self.classes))
        if len(truth):
            decisions = np.array([model.decision_function(rows) for model in self.models])
            if self.classes == 2:  # here alone, a positive decision is for the later class
                decisions = -decisions[:, :, None]
            for pair, (a, b) in enumerate(combinations(range(self.classes), 2)):
                margins[:, truth == a, b] = decisions[:, truth == a, pair]
                margins[:, truth == b, a] = -decisions[:, truth == b, pair]
        return Answers(predicted, margins)


ENGINES: dict[str, type[FastSVMs | SklearnSVMs]] = {"fast": FastSVMs, "sklearn": SklearnSVMs}
