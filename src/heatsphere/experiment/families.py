"""A family of methods tunes the choice of method like any other parameter, so its score pays for that choice."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heatsphere.experiment.metrics import TIED, Grid
from heatsphere.experiment.outcomes import Trial
from heatsphere.models.methods import FAMILIES, METHODS

NEAR = (0.5, 2.0)  # the t* that count as near log(n)/n: the range of the paper's Figure 1


class Points(NamedTuple):
    """Scores at some grid points, shaped as in a `Grid`."""

    score: np.ndarray
    balanced: np.ndarray


def members(family: str, methods: Sequence[str]) -> list[str]:
    return [name for name in methods if family in ("best", METHODS[name].family)]


def family_points(trial: Trial, methods: Sequence[str]) -> dict[str, Points]:
    """For each family whose members all ran in this trial."""
    parts: dict[str, list[Points]] = {}
    for family in FAMILIES:
        names = members(family, methods)
        if set(names) <= set(trial.grids):
            parts[family] = [_points(trial.grids[name]) for name in names]
    if trial.scan:
        params = np.repeat(trial.scan.params, len(trial.scan.Cs))
        near = (params >= NEAR[0]) & (params <= NEAR[1])
        parts["near"] = [_points(trial.scan, near)]
        parts["far"] = [_points(trial.scan, ~near)]
        if "cos" in trial.grids:  # as t grows without bound, the exact kernel's SVM becomes the cosine kernel's
            parts["far"].append(_points(trial.grids["cos"]))
    joined = {name: Points(*map(np.concatenate, zip(*some, strict=True))) for name, some in parts.items() if some}
    return {name: points for name, points in joined.items() if len(points.score)}


def choose(grids: Mapping[str, Grid], means: Mapping[str, np.ndarray]) -> tuple[str, int]:
    """The method and the point with the best mean. Of tied methods, the one whose whole grid does best."""
    top = max(values.max() for values in means.values())
    tied = [name for name, values in means.items() if values.max() >= top - TIED]
    name = max(tied, key=lambda name: means[name].mean())
    return name, grids[name].best(means[name])[0]


def _points(grid: Grid, wanted: np.ndarray | slice = slice(None)) -> Points:
    return Points(grid.score[wanted], grid.balanced[wanted])
