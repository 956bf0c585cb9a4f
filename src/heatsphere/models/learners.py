"""A method on one set of transformed points: it is fitted on some of them, and answers for others."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from heatsphere.errors import InputError
from heatsphere.kernels.matrices import Matrix
from heatsphere.models.engines import ENGINES, Answers, class_weights
from heatsphere.models.filling import fill_gaps, has_gaps, medians_of
from heatsphere.models.forest import fit_forest, forest_input
from heatsphere.models.grams import Kernel, Space, is_indefinite
from heatsphere.models.methods import Method
from heatsphere.models.transforms import Transform

CROSS_CELLS = 2**24  # of a Gram matrix against outside samples, at a time


@dataclass(frozen=True)
class Fitting:
    """How every model of a search is fitted."""

    mapping: str
    engine: str
    max_iter: int
    balanced: bool  # weight the classes equally
    margins: bool  # answer with margins as well as classes
    seed: int
    threads: int


@dataclass(frozen=True)
class Samples:
    X: Matrix
    y: np.ndarray  # classes, numbered from 0

    def subset(self, rows: np.ndarray) -> "Samples":
        return Samples(self.X[rows], self.y[rows])


class Learner(ABC):
    """The transform is fitted on the samples `inside`. Those `outside` are only ever predicted."""

    scale = np.nan

    def __init__(self, transform: type[Transform], inside: Samples, outside: Samples | None, fitting: Fitting) -> None:
        if has_gaps(inside.X) or (outside and has_gaps(outside.X)):
            medians = medians_of(inside.X)
            inside = Samples(fill_gaps(inside.X, medians), inside.y)
            outside = outside and Samples(fill_gaps(outside.X, medians), outside.y)
        self.transform = transform.fit(inside.X, fitting.mapping)
        self.inside = Samples(self.transform(inside.X), inside.y)
        self.outside = outside and Samples(self.transform(outside.X), outside.y)
        self.fitting = fitting

    @abstractmethod
    def set(self, method: Method, param: float) -> None:
        """Choose what `answer` fits."""

    @abstractmethod
    def answer(self, train: np.ndarray, test: np.ndarray | None, Cs: np.ndarray) -> tuple[Answers, np.ndarray]:
        """Fit on `train`, and answer for `test`, or for the outside samples. Also, whether each fit converged."""

    def is_indefinite(self) -> bool:
        """After this, `set` must be called again."""
        return False

    def _truth(self, y: np.ndarray) -> np.ndarray:
        return y if self.fitting.margins else y[:0]


class SVMLearner(Learner):
    kernel: Kernel

    def __init__(self, transform: type[Transform], inside: Samples, outside: Samples | None, fitting: Fitting) -> None:
        super().__init__(transform, inside, outside, fitting)
        self.space = Space(self.inside.X, fitting.threads, centred=transform.centred)
        norms = self.space.norms
        if not transform.centred and not (np.median(norms) > 1e-290 and norms.max() < 1e290):
            raise InputError("the values are too large or too small to square; rescale them")
        self.gram = np.empty_like(self.space.inner)
        self._cross: dict[int, Space] = {}

    def set(self, method: Method, param: float) -> None:
        assert method.kernel
        self.kernel, self.param = method.kernel, param
        self.scale = self.space.scale(self.kernel)
        self.space.gram(self.kernel, param, self.scale, self.gram)

    def answer(self, train: np.ndarray, test: np.ndarray | None, Cs: np.ndarray) -> tuple[Answers, np.ndarray]:
        y, fitting = self.inside.y, self.fitting
        weights = class_weights(y[train], fitting.balanced)
        svms = ENGINES[fitting.engine](self.gram, y, train, Cs, weights, fitting.max_iter)
        if test is not None:
            return svms.answer(self.gram, test, self._truth(y[test])), svms.converged
        parts = [svms.answer(cross, np.arange(len(truth)), self._truth(truth)) for cross, truth in self._outside()]
        return _joined(parts), svms.converged

    def is_indefinite(self) -> bool:
        return not self.kernel.definite and is_indefinite(self.gram)

    def _outside(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Gram matrices against the outside samples, with their classes. The first few inner products are kept."""
        assert self.outside
        size = max(1, CROSS_CELLS // len(self.gram))
        for number, start in enumerate(range(0, len(self.outside.y), size)):
            rows = slice(start, start + size)
            space = self._cross.get(start)
            if space is None:
                space = Space(self.inside.X, self.fitting.threads, self.outside.X[rows], self.transform.centred)
            if number < 4:
                self._cross[start] = space
            yield space.gram(self.kernel, self.param, self.scale), self.outside.y[rows]


class ForestLearner(Learner):
    def set(self, method: Method, param: float) -> None:
        self.points = forest_input(self.inside.X)

    def answer(self, train: np.ndarray, test: np.ndarray | None, Cs: np.ndarray) -> tuple[Answers, np.ndarray]:
        forest = fit_forest(self.points[train], self.inside.y[train], self.fitting.balanced, self.fitting.seed)
        if test is None:
            assert self.outside
            shares, truth = forest.predict_proba(forest_input(self.outside.X)), self._truth(self.outside.y)
        else:
            shares, truth = forest.predict_proba(self.points[test]), self._truth(self.inside.y[test])
        rows = np.arange(len(truth))
        margins = (shares[rows, truth, None] - shares[rows]).round(12)  # so that equal votes tie
        return Answers(shares.argmax(axis=1)[None], margins[None]), np.ones(1, dtype=bool)


def learner_for(method: Method, inside: Samples, outside: Samples | None, fitting: Fitting) -> Learner:
    """It serves every method with the same transform."""
    kind = SVMLearner if method.kernel else ForestLearner
    return kind(method.transform, inside, outside, fitting)


def _joined(parts: Sequence[Answers]) -> Answers:
    predicted, margins = zip(*parts, strict=True)
    return Answers(np.concatenate(predicted, axis=1), np.concatenate(margins, axis=1))
