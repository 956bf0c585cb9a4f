"""One method's scores at every point of its grid, on every split of one cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:  # so that an edit to a method does not make the workflow choose the samples again
    from heatsphere.models.methods.learner import Method

NOT_TRIED = -np.inf  # the score of a point that was passed over, so that it is never chosen


class GridPoint(NamedTuple):
    """One point of a method's grid, with the scale by which its kernel was divided."""

    mapping: str
    param: float
    C: float
    scale: float


@dataclass
class Scores:
    """In `score[point, left out, scored]`, the model saw neither of the two folds.

    So the diagonal is plain cross-validation, and the rest of row k is the inner loop for outer fold k.
    The points run over the rows of the grid, each a map and a value of the parameter, and then over C.
    """

    method: "Method"
    mappings: np.ndarray  # for each row of the grid, like the next two
    params: np.ndarray
    scales: np.ndarray  # what inner products or squared distances were divided by
    Cs: np.ndarray
    metric: str  # the one that is tuned for
    metrics: tuple[str, ...]  # all that are recorded
    values: np.ndarray  # [metric, row, C, left out, scored]
    converged: np.ndarray  # [row, C, left out, scored]
    n_indefinite: int = 0  # Gram matrices
    constant: float = np.nan  # of the transform
    holdout: dict[str, float] = field(default_factory=dict)  # the best point's scores on the holdout rows, by metric
    holdout_converged: bool = True
    weights: np.ndarray | None = None  # of the covariates in each row, or NaN without a kernel; None leaves them out
    by_sample: np.ndarray | None = None  # [row, C, sample]: the score of each sample while its fold alone is left out

    @classmethod
    def empty(
        cls,
        method: "Method",
        mappings: Sequence[str],
        params: ArrayLike,
        Cs: ArrayLike,
        metric: str,
        metrics: tuple[str, ...],
        n_splits: int,
        weights: ArrayLike | None = None,
    ) -> Self:
        """Make room for the scores of this grid, which the search then fills in."""
        params, Cs = np.array(params, dtype=float), np.array(Cs, dtype=float)
        shape = (len(mappings) * len(params), len(Cs), n_splits, n_splits)
        return cls(
            method=method,
            mappings=np.repeat(mappings, len(params)),
            params=np.tile(params, len(mappings)),
            scales=np.full(shape[0], np.nan),
            Cs=Cs,
            metric=metric,
            metrics=metrics,
            values=np.zeros((len(metrics), *shape)),
            converged=np.ones(shape, dtype=bool),
            weights=None if weights is None else np.tile(weights, len(mappings)),
        )

    @property
    def score(self) -> np.ndarray:
        """Return the scores by the metric that is tuned for, as [point, left out, scored]."""
        return self.by_metric(self.metric)

    def by_metric(self, metric: str | None) -> np.ndarray:
        """Return the scores by one of the recorded metrics, as [point, left out, scored]. None means `self.metric`."""
        values = self.values[self.metrics.index(metric or self.metric)]
        return values.reshape(-1, *values.shape[2:])

    @property
    def n_unconverged(self) -> int:
        """Return the number of fits that stopped at the cap on iterations."""
        return int((~self.converged).sum()) + (0 if self.holdout_converged else 1)

    def at(self, point: int) -> GridPoint:
        """Return the map, the parameter, C and the scale of the point with this number."""
        row, column = divmod(point, len(self.Cs))
        mapping, param, scale = self.mappings[row], self.params[row], self.scales[row]
        return GridPoint(str(mapping), float(param), float(self.Cs[column]), float(scale))

    def weight_at(self, point: int) -> float | None:
        """Return the weight of the covariates at the point with this number, or None if they are not used."""
        return None if self.weights is None else float(self.weights[point // len(self.Cs)])

    def with_rows(self, rows: np.ndarray) -> Self:
        """Return the scores of only these rows of the grid."""
        arrays = {name: getattr(self, name)[rows] for name in ("mappings", "params", "scales", "converged")}
        weights = None if self.weights is None else self.weights[rows]
        by_sample = None if self.by_sample is None else self.by_sample[rows]
        return replace(self, values=self.values[:, rows], weights=weights, by_sample=by_sample, **arrays)
