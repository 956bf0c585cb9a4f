"""Step 4: choose a point of a grid, and a method. Nested selection never looks at the fold that it is scored on.

A family tunes the choice of method like any other parameter, so its score pays for that choice.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from heatsphere.experiment.scores import Scores
from heatsphere.experiment.split import Trial
from heatsphere.models.methods import FAMILIES, METHODS

TIED = 1e-12
NEAR = (0.5, 2.0)  # the t* that count as near log(n)/n: the range of the paper's Figure 1
Contender = Scores | list[Scores]  # a method's, or those of a family's members


def plain(scores: np.ndarray) -> np.ndarray:
    """[point, fold]."""
    return scores.diagonal(axis1=1, axis2=2)


def inner(scores: np.ndarray) -> np.ndarray:
    """[point, outer fold]: the total over the other folds, by models that never saw the outer one."""
    return scores.sum(axis=2, where=~np.eye(scores.shape[1], dtype=bool))


def nested(grids: Contender, measure: str = "score") -> np.ndarray:
    """For each fold, its measure at the point that the other folds chose, averaged over tied points."""
    totals = inner(_joined(grids, "score"))
    return plain(_joined(grids, measure)).mean(axis=0, where=totals >= totals.max(axis=0) - TIED)


def best_of_grid(grids: Contender, measure: str = "score") -> np.ndarray:
    """The paper's selection: each fold's measure at the point that all the folds choose, itself among them."""
    point = best_point(grids) if isinstance(grids, Scores) else plain(_joined(grids, "score")).mean(axis=1).argmax()
    return plain(_joined(grids, measure))[point]


def contenders(trial: Trial, methods: Sequence[str]) -> dict[str, Contender]:
    """The grids of each method, and of each family whose members, of these `methods`, all ran in the trial."""
    families = {}
    for family in FAMILIES:
        names = [name for name in choosable(methods) if family in ("best", METHODS[name].family)]
        if set(names) <= set(trial.scores):
            families[family] = [trial.scores[name] for name in names]
    if trial.scan:
        near = (trial.scan.params >= NEAR[0]) & (trial.scan.params <= NEAR[1])
        families["near"] = [trial.scan.only(near)]
        # As t grows without bound, the exact kernel's SVM becomes the cosine kernel's.
        families["far"] = [trial.scan.only(~near), *(trial.scores[name] for name in trial.scores if name == "cos")]
    tried = {family: [scores for scores in grids if len(scores.params)] for family, grids in families.items()}
    return trial.scores | {family: grids for family, grids in tried.items() if grids}


def choosable(methods: Iterable[str]) -> list[str]:
    return [name for name in methods if not METHODS[name].is_control]


def mean_scores(runs: Sequence[Scores]) -> np.ndarray:
    """For each point, by plain cross-validation."""
    return np.mean([plain(scores.score).mean(axis=1) for scores in runs], axis=0)


def best_point(scores: Scores, means: np.ndarray | None = None) -> int:
    """By these means, or else by plain cross-validation. Of ties, an inner point, and then the nearest the middle."""
    means = mean_scores([scores]) if means is None else means
    points = np.flatnonzero(means >= means.max() - TIED)
    cells, last = _cells(scores, points)
    from_middle = ((cells - last / 2) ** 2).sum(axis=1)
    return int(points[np.lexsort((from_middle, on_edge(scores, points)))[0]])


def on_edge(scores: Scores, points: np.ndarray | int) -> np.ndarray:
    cells, last = _cells(scores, points)
    return (((cells == 0) | (cells == last)) & (last > 0)).any(axis=-1)


def best_method(runs: Sequence[Trial], methods: Iterable[str]) -> tuple[Scores, int]:
    """The method and the point with the best mean over all the folds of these runs."""
    return _best_by(runs[0], {name: mean_scores([trial.scores[name] for trial in runs]) for name in methods})


def best_without(trial: Trial, fold: int) -> tuple[Scores, int]:
    """What the other folds choose."""
    return _best_by(trial, {name: inner(trial.scores[name].score)[:, fold] for name in choosable(trial.scores)})


def _best_by(trial: Trial, means: Mapping[str, np.ndarray]) -> tuple[Scores, int]:
    """Of tied methods, the one whose whole grid does best."""
    top = max(values.max() for values in means.values())
    tied = [name for name, values in means.items() if values.max() >= top - TIED]
    name = max(tied, key=lambda name: means[name].mean())
    return trial.scores[name], best_point(trial.scores[name], means[name])


def _joined(grids: Contender, measure: str) -> np.ndarray:
    members = grids if isinstance(grids, list) else [grids]
    return np.concatenate([getattr(scores, measure) for scores in members])


def _cells(scores: Scores, points: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
    """Each point's place by parameter and by C, whatever its map, and the last places."""
    shape = np.array([len(scores.params) // len(set(scores.mappings)), len(scores.Cs)])
    return np.stack(np.divmod(points, len(scores.Cs)), axis=-1) % shape, shape - 1
