"""What the SVM and kernel ridge regression share: a trainer that holds a Gram matrix, and a learner with a kernel."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsphere.compute.matrices import Matrix
from heatsphere.compute.threads import available_threads
from heatsphere.errors import InputError
from heatsphere.models.methods.grams import GramCache, is_indefinite
from heatsphere.models.methods.learner import Learner, Method, Trainer, batches

CROSS_CELLS = 2**24  # of a Gram matrix against other points, at a time
KEPT_BATCHES = 4  # how many of those keep their inner products from one parameter to the next

Block = tuple[np.ndarray, np.ndarray]  # the kernel as [fitted sample, any sample], and the columns to predict


class GramTrainer(Trainer):
    """A trainer that works out the Gram matrix once for each value of the parameter, for all the splits and all C."""

    cache: Any = None
    is_gram_shared = True  # by several training sets; with covariates, each has its own
    add_to_test_gram: Callable[[np.ndarray, slice], np.ndarray] | None = None  # a second kernel, for a batch

    def set_params(self, method: Method, param: float) -> None:
        super().set_params(method, param)
        assert method.kernel
        self.kernel = method.kernel
        if self.cache is None:
            self.cache = self._new_cache()
            self.gram = np.zeros((len(self.y), len(self.y)))
            self._test_caches: dict[int, Any] = {}
        self.scale = self.cache.scale(self.kernel)
        self._fill_gram()

    def is_indefinite(self) -> bool:
        """Tell whether the Gram matrix is indefinite. A kernel that is known to be definite is not tested."""
        return not self.kernel.definite and is_indefinite(self.gram)

    def test_blocks(self, test: np.ndarray | None) -> Iterator[Block]:
        """Yield the kernel values that predict the rows `test`, or `X_test` if that is None."""
        if test is not None:
            yield self.gram, test
            return
        assert self.test_points is not None
        for batch in batches(self.test_points.shape[0], len(self.y), CROSS_CELLS):
            gram = self._test_gram(batch)
            if self.add_to_test_gram:
                gram = self.add_to_test_gram(gram, batch)
            yield gram, np.arange(gram.shape[1])

    def _fill_gram(self) -> None:
        self.cache.gram(self.kernel, self.param, self.scale, self.gram)

    def _new_cache(self) -> Any:
        centred = self.method.transform.centred
        cache = self.kernel.cache(self.points, self.settings.threads, centred=centred)
        squares_values = isinstance(cache, GramCache) and not centred
        if squares_values and not (np.median(cache.norms) > 1e-290 and cache.norms.max() < 1e290):
            raise InputError("the values are too large or too small to square; rescale them")
        return cache

    def _test_gram(self, batch: slice) -> np.ndarray:
        """Return the kernel between all the points and this batch of `test_points`."""
        assert self.test_points is not None
        cache = self._test_caches.get(batch.start)
        if cache is None:
            centred = self.method.transform.centred
            cache = self.kernel.cache(self.points, self.settings.threads, self.test_points[batch], centred)
            if len(self._test_caches) < KEPT_BATCHES:
                self._test_caches[batch.start] = cache
        return cache.gram(self.kernel, self.param, self.scale)


@dataclass(frozen=True)
class KernelLearner(Learner):
    """A fitted model that predicts from the kernel between a sample and some of the training points."""

    param: float
    scale: float
    support: Matrix  # those training points

    def make_gram(self, method: Method, points: Matrix, others: Matrix | None) -> np.ndarray:
        """Return the kernel as [point, other], or among the points if `others` is None."""
        assert method.kernel
        cache = method.kernel.cache(points, available_threads(), others, method.transform.centred)
        no_longer_needed = cache.inner if isinstance(cache, GramCache) else None
        return cache.gram(method.kernel, self.param, self.scale, out=no_longer_needed)

    def similarity(self, points: Matrix, method: Method) -> np.ndarray:
        return self.make_gram(method, points, None)

    def test_blocks(self, points: Matrix, method: Method) -> Iterator[Block]:
        """Yield the kernel between the support and each batch of the points."""
        for batch in batches(points.shape[0], self.support.shape[0], CROSS_CELLS):
            gram = self.make_gram(method, self.support, points[batch])
            yield gram, np.arange(gram.shape[1])
