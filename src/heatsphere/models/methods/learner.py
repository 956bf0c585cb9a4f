"""What a method is made of. Cross-validation and the saved model both fit and predict through these classes.

A `Method` is a transform of the counts, followed by a `Learner`. A `Trainer` holds the transformed samples, and fits
the learner on any of their rows.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from heatsphere.compute.matrices import Matrix, medians_of
from heatsphere.compute.tiles import inner_products
from heatsphere.covariates import WithCovariates, apart
from heatsphere.limits import MAX_SHARED
from heatsphere.models.methods.grams import Kernel
from heatsphere.models.methods.recipes import Choice
from heatsphere.models.methods.transforms import Transform, fill_gaps, has_gaps
from heatsphere.models.methods.user_code import UserCode

if TYPE_CHECKING:
    from heatsphere.models.methods.user_kernel import UserKernel


@dataclass(frozen=True)
class Parameter:
    """What a method tunes besides C."""

    label: str
    default: Sequence[float] | Callable[[int], Sequence[float]]  # the grid, or a function of the number of features
    least: float | None = None  # the lowest value allowed; None asks for positive values
    is_ordered: bool = True  # false where the values only number the combinations of a declared grid

    def automatic(self, n_features: int) -> Sequence[float]:
        """Return the values that are tried unless the settings give others."""
        return self.default(n_features) if callable(self.default) else self.default


@dataclass(frozen=True)
class Method:
    """One entry of the table of methods. It passes from job to job in a pickle, so it can hold no lambda."""

    name: str
    title: str
    family: str | None
    transform: type[Transform]
    learner: type["Learner"]
    recipe: Callable[[Choice], str] | None  # writes the scikit-learn model that it stands for; a control has none
    kernel: "Kernel | UserKernel | None" = None  # for a learner that takes one
    parameter: Parameter | None = None
    for_counts: bool = True  # whether it runs by default on data without negative values
    mappings: tuple[str, ...] = ()  # its own maps, which are tuned with the parameter
    code: UserCode | None = None  # for a method that the user declared

    @property
    def is_control(self) -> bool:
        """Tell whether the method is a control, which is scored beside the other methods and is never chosen."""
        return self.recipe is None

    @property
    def is_estimator(self) -> bool:
        """Tell whether the method is a scikit-learn estimator that the user declared."""
        return self.code is not None and self.kernel is None

    @property
    def is_in_every_run(self) -> bool:
        """Tell whether the method is scored beyond `cv.full_runs` too, as the columns of the paper's tables must be."""
        return self.family in ("flat", "sphere") or self.code is not None

    def suits(self, is_signed: bool) -> bool:
        """Tell whether the method runs by default on data with, or else without, negative values."""
        return not self.transform.needs_counts if is_signed else self.for_counts


@dataclass(frozen=True)
class FitSettings:
    """How every model of a search is fitted."""

    mapping: str = "sqrt"
    balanced: bool = False  # whether the classes are weighted equally
    engine: str = "fast"
    max_iter: int = 1_000_000
    seed: int = 0
    threads: int = 1


class Decisions(NamedTuple):
    """What the models at each C say about a batch of samples. Classes are numbered from 0."""

    predicted: np.ndarray  # [C, sample]
    pairs: np.ndarray  # [C, pair of classes, sample], in the order and with the signs of `svm.vote`

    @classmethod
    def of_numbers(cls, predicted: np.ndarray) -> Self:
        """Wrap predictions of a numeric outcome, given as [C, sample]. There are no pairs of classes."""
        return cls(predicted, np.empty((len(predicted), 0, predicted.shape[1])))


class Trainer:
    """Fits a method on any rows of one set of samples. The samples of `X_test` are only ever predicted.

    It serves every method with the same transform and learner. A learner whose fits can share work, as SVMs share a
    Gram matrix, names a subclass.
    """

    scale = np.nan  # what inner products or squared distances are divided by
    n_iter = 1  # of the solver, in the last call of `fit`
    training_rows: np.ndarray | None = None  # if it is set before `set_params`, no fit will use any other row
    bytes_per_entry = 22  # of memory in all, for each pair of samples

    def __init__(
        self,
        method: Method,
        X: Matrix | WithCovariates,
        y: np.ndarray,
        settings: FitSettings,
        X_test: Matrix | WithCovariates | None = None,
    ) -> None:
        (X, self.covariates), (X_test, self.test_covariates) = apart(X), apart(X_test)
        self.encoded_covariates: dict[bytes, Any] = {}  # by training set; only a `CovariateTrainer` uses covariates
        if has_gaps(X) or (X_test is not None and has_gaps(X_test)):
            medians = medians_of(X)
            X = fill_gaps(X, medians)
            X_test = None if X_test is None else fill_gaps(X_test, medians)
        self.y, self.settings = y, settings
        self.transform = method.transform.fit(X, settings.mapping)
        self.points = self.transform(X)
        self.test_points = None if X_test is None else self.transform(X_test)

    def set_params(self, method: Method, param: float) -> None:
        """Choose the method and the value of its parameter for the fits that follow."""
        self.method, self.param = method, param

    def fit(self, train: np.ndarray, C: float) -> "Learner":
        """Fit one model on these rows."""
        return self.method.learner.fit(self.points[train], self.y[train], self.param, C, self.settings)

    @property
    def tries_Cs_in_turn(self) -> bool:
        """Tell whether the search should raise C one value at a time, and stop once the error clearly rises."""
        return False

    def can_fit(self, Cs: np.ndarray) -> np.ndarray:
        """Tell for each C whether the model exists. The answer may not depend on the outcome."""
        return np.ones(len(Cs), dtype=bool)

    def prepare_fits(self, trains: Sequence[np.ndarray], Cs: np.ndarray) -> None:
        """Announce the training sets that `fit_predict` is about to get, for a learner that fits them best together."""

    def fit_predict(
        self, train: np.ndarray, test: np.ndarray | None, Cs: np.ndarray
    ) -> tuple[Iterator[Decisions], np.ndarray]:
        """Fit a model at each C on `train`. Return their decisions, and whether each fit converged.

        The decisions are for the rows `test`, or for `X_test` if that is None.
        """
        points = self.test_points if test is None else self.points[test]
        by_model = [self.fit(train, C).decide(points, self.method) for C in Cs]
        return map(_stack_models, zip(*by_model, strict=True)), np.ones(len(Cs), dtype=bool)

    def is_indefinite(self) -> bool:
        """Tell whether the Gram matrix has a negative eigenvalue. Afterwards, `set_params` must be called again."""
        return False

    def n_threads(self, n_train: int) -> int:
        """Return how many fits to run at once. Small ones spend their time in Python, where threads do not help."""
        return self.settings.threads if n_train >= 400 else 1


@dataclass(frozen=True)
class Learner:
    """A fitted model. Its fields are plain arrays and numbers, so that it can be saved without a pickle.

    A new one needs only `fit` and `scores`.
    """

    trainer: ClassVar[type[Trainer]] = Trainer
    takes_C: ClassVar[bool] = True
    needs_original_order: ClassVar[bool] = False  # otherwise the search may sort the training samples, for speed

    @classmethod
    def fit(cls, points: Matrix, y: np.ndarray, param: float, C: float, settings: FitSettings) -> Self:
        """Fit a model to transformed samples, whose classes are numbered from 0."""
        raise NotImplementedError

    def scores(self, points: Matrix) -> np.ndarray:
        """Return a score for each sample and class. The highest wins, and of equals the earliest."""
        raise NotImplementedError

    def decide(self, points: Matrix, method: Method) -> Iterator[Decisions]:
        """Yield the predicted classes, and the decision for each pair of classes, a batch of samples at a time."""
        scores = self.scores(points).T
        earlier, later = np.triu_indices(len(scores), 1)
        for batch in batches(scores.shape[1], len(earlier)):
            gaps = (scores[earlier, batch] - scores[later, batch]).round(12)  # so that equal gaps tie
            yield Decisions(scores[:, batch].argmax(axis=0)[None], gaps[None])

    def similarity(self, points: Matrix, method: Method) -> np.ndarray:
        """Return the matrix of the kernel by which the model sees these points."""
        return inner_products(points, None, 1)

    def check(self, n_classes: int, n_features: int) -> None:
        """Raise ValueError if the fields, as read from a file, would lead compiled code astray."""


@dataclass(frozen=True)
class Regressor(Learner):
    """A fitted model of a numeric outcome, for which `y` holds floats. A new one needs only `fit` and `predict`.

    Callers use `decide`, since a model that needs its method's kernel has that in place of `predict`.
    """

    def predict(self, points: Matrix) -> np.ndarray:
        """Return the predicted outcome of each sample."""
        raise NotImplementedError

    def decide(self, points: Matrix, method: Method) -> Iterator[Decisions]:
        """Yield the predicted outcomes, a batch of samples at a time."""
        yield Decisions.of_numbers(self.predict(points)[None])


def can_share_trainer(X: Matrix, has_representatives: bool) -> bool:
    """Tell whether one trainer of all the samples can serve every split. If not, each split needs one of its own."""
    X, _ = apart(X)
    if has_gaps(X):  # each split fills them from its own training samples
        return False
    return not has_representatives or X.shape[0] <= MAX_SHARED


def batches(n_samples: int, cells_each: int, most_cells: int = 2**20) -> list[slice]:
    """Cut the samples into batches whose results take about `most_cells` numbers at most."""
    size = max(1, most_cells // cells_each // 64) * 64  # the compiled sums take 64 samples at a time
    return [slice(start, start + size) for start in range(0, n_samples, size)]


def _stack_models(batch: Sequence[Decisions]) -> Decisions:
    """Join several models' decisions on one batch of samples."""
    return Decisions(np.concatenate([one.predicted for one in batch]), np.concatenate([one.pairs for one in batch]))
