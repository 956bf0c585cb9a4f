"""A large two-class SVM, solved one working set at a time (Joachims 1999; Wen and others 2018).

A working set holds the samples that most violate the optimum's conditions, and free samples from earlier sets.
It is solved on its own small Gram matrix. Only the samples that moved then need their whole kernel rows.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heatsphere.models.svm.dual import Dual
from heatsphere.models.svm.rows import Gram, RowCache

NEAR = 0.1  # a sample this close to the margin is not set aside, since it may yet cross it
ROUGHLY = 0.3  # a working set is solved to this share of the whole problem's violation


@dataclass(frozen=True)
class WorkingSets:
    gram: Gram
    buffer: np.ndarray  # for kernel rows
    size: int  # of a working set
    tol: float
    report: Callable[[float], None]  # is told the violation before each round

    def solve(self, members: np.ndarray, dual: Dual, budget: int) -> int:
        """Bring `dual` to its optimum in at most `budget` steps. Returns the number taken."""
        cache = RowCache(self.gram, members, self.buffer)
        last_chosen = np.zeros(members.size, np.int64)
        steps = 0
        while steps < budget:
            violation = dual.violation()
            if violation < self.tol:
                break
            self.report(violation)
            samples = _unsettled(dual)
            cache_is_short = cache.repeats > dual.free().sum() / 4
            if cache_is_short and samples.size < members.size / 2:
                # Shorter rows are cheaper, and more of them fit. The settled samples catch up afterwards.
                part = dual.part(samples)
                taken = self.solve(members[samples], part, budget - steps)
                cache.forget()
            else:
                samples = _working_set(dual, last_chosen, self.size)
                part = dual.part(samples)
                tol = self.tol if samples.size == members.size else max(self.tol / 2, ROUGHLY * violation)
                taken = part.improve(cache.square(samples), tol, budget - steps)
            steps += taken
            moves = part.beta - dual.beta[samples]
            if not moves.any():  # the tolerance is finer than rounding allows
                break
            if samples.size < members.size:
                dual.slope -= cache.times(samples[moves != 0], moves[moves != 0])
            dual.beta[samples] = part.beta
            dual.slope[samples] = part.slope
        return steps


def _unsettled(dual: Dual) -> np.ndarray:
    """The samples that are not held firmly at a bound."""
    rising, falling = dual.rising(), dual.falling()
    return np.flatnonzero((rising > falling.min() - NEAR) | (falling < rising.max() + NEAR))


def _working_set(dual: Dual, last_chosen: np.ndarray, size: int) -> np.ndarray:
    """The worst violators on each side, which are noted in `last_chosen`, and the latest of the free samples."""
    if dual.beta.size <= size:
        return np.arange(dual.beta.size)
    side = size // 4
    worst = np.union1d(np.argpartition(-dual.rising(), side)[:side], np.argpartition(dual.falling(), side)[:side])
    last_chosen[worst] = last_chosen.max() + 1
    free = np.setdiff1d(np.flatnonzero(dual.free()), worst, assume_unique=True)
    latest = free[np.argsort(-last_chosen[free], kind="stable")]
    return np.union1d(worst, latest[: size - worst.size])
