"""Step 5: choose a point of a grid, and a method. Nested selection never looks at the fold that it is scored on.

A family tunes the choice of method like any other parameter, so its score pays for that choice.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from heatsphere.experiment.scores import Scores
from heatsphere.experiment.split import CVRun
from heatsphere.models.methods import FAMILIES
from heatsphere.models.methods.learner import Method

TIED = 1e-12
NEAR = (0.5, 2.0)  # the t* that count as near log(n)/n: the range of the paper's Figure 1
COUNTS_ALONE, COVARIATES_ALONE = "(counts)", "(covariates)"  # the families of the methods on one of two inputs
Candidate = Scores | list[Scores]  # the scores of one method, or of each member of a family


def outer_scores(scores: np.ndarray) -> np.ndarray:
    """Return [point, fold]: each fold's score by the model that was fitted on all the other folds."""
    return scores.diagonal(axis1=1, axis2=2)


def inner_scores(scores: np.ndarray) -> np.ndarray:
    """Return [point, outer fold]: the total score on the other folds, by models that never saw the outer fold."""
    return scores.sum(axis=2, where=~np.eye(scores.shape[1], dtype=bool))


def nested_scores(candidate: Candidate, metric: str | None = None) -> np.ndarray:
    """Return each fold's score at the point that the other folds chose, averaged over points that tie.

    `metric` changes what is reported, and not what is tuned for.
    """
    return outer_scores(_all_points(candidate, metric)).mean(axis=0, where=_is_chosen(candidate))


def nested_sample_scores(candidate: Candidate, fold: np.ndarray) -> np.ndarray:
    """Return each sample's score at the point that the other folds chose, averaged over points that tie."""
    return _by_sample(candidate, len(fold)).mean(axis=0, where=_is_chosen(candidate)[:, fold], dtype=float)


def chosen_sample_scores(candidate: Candidate, fold: np.ndarray) -> list[np.ndarray]:
    """Return, for each fold, its samples' scores, with a row for each of the tied points that the other folds chose."""
    by_sample = _by_sample(candidate, len(fold))
    return [by_sample[is_chosen][:, fold == number] for number, is_chosen in enumerate(_is_chosen(candidate).T)]


def best_of_grid_scores(candidate: Candidate, metric: str | None = None) -> np.ndarray:
    """Return each fold's score at the point that all the folds choose, itself among them, as the paper does."""
    if isinstance(candidate, Scores):
        point = best_point(candidate)
    else:
        point = outer_scores(_all_points(candidate)).mean(axis=1).argmax()
    return outer_scores(_all_points(candidate, metric))[point]


def candidates(run: CVRun, methods: Sequence[Method]) -> dict[str, Candidate]:
    """Return the run's scores for each method, and for each family whose members among `methods` were all run."""
    families = {}
    for family in FAMILIES:
        names = [method.name for method in choosable(methods) if family in ("best", method.family)]
        if set(names) <= set(run.scores):
            families[family] = [run.scores[name] for name in names]
    families[COUNTS_ALONE] = list(run.counts_alone.values())
    families[COVARIATES_ALONE] = list(run.covariates_alone.values())
    if run.scan:
        is_near = (run.scan.params >= NEAR[0]) & (run.scan.params <= NEAR[1])
        families["near"] = [run.scan.with_rows(is_near)]
        families["far"] = [run.scan.with_rows(~is_near)]
        if "cos" in run.scores:  # as t grows without bound, the exact kernel's SVM becomes the cosine kernel's
            families["far"].append(run.scores["cos"])
    tried = {family: [scores for scores in members if len(scores.params)] for family, members in families.items()}
    return run.scores | {family: members for family, members in tried.items() if members}


def members_of(candidate: Candidate) -> list[Scores]:
    """Return the scores of each member of a family, or those of one method as a list."""
    return candidate if isinstance(candidate, list) else [candidate]


def choosable(methods: Iterable[Method]) -> list[Method]:
    """Return the methods that may become the model, which are all but the controls."""
    return [method for method in methods if not method.is_control]


def mean_scores(runs: Sequence[Scores]) -> np.ndarray:
    """Return each point's mean score over the folds of these runs, by plain cross-validation."""
    return np.mean([outer_scores(scores.score).mean(axis=1) for scores in runs], axis=0)


def best_point(scores: Scores, means: np.ndarray | None = None) -> int:
    """Return the point with the highest of these means, which by default are those of plain cross-validation.

    Of tied points, one inside the grid is preferred to one on its edge, and then the nearest to its middle.
    """
    means = mean_scores([scores]) if means is None else means
    points = np.flatnonzero(means >= means.max() - TIED)
    indices, last = _grid_indices(scores, points)
    from_middle = ((indices - last / 2) ** 2).sum(axis=1)
    return int(points[np.lexsort((from_middle, on_edge(scores, points)))[0]])


def on_edge(scores: Scores, points: np.ndarray | int) -> np.ndarray:
    """Tell for each point whether it has the first or the last of several values of the parameter or of C."""
    indices, last = _grid_indices(scores, points)
    parameter = scores.method.parameter
    has_edges = (last > 0) & [parameter is None or parameter.is_ordered, True]
    return (((indices == 0) | (indices == last)) & has_edges).any(axis=-1)


def best_method(runs: Sequence[CVRun], methods: Iterable[Method]) -> tuple[Scores, int]:
    """Return the scores of the method, and its point, with the best mean over all the folds of these runs."""
    means = {method.name: mean_scores([run.scores[method.name] for run in runs]) for method in methods}
    return _best_by_means(runs[0], means)


def best_without_fold(run: CVRun, fold: int) -> tuple[Scores, int]:
    """Return the scores of the method, and its point, that the other folds choose without seeing this one."""
    names = [method.name for method in choosable(run.methods)]
    return _best_by_means(run, {name: inner_scores(run.scores[name].score)[:, fold] for name in names})


def _best_by_means(run: CVRun, means: dict[str, np.ndarray]) -> tuple[Scores, int]:
    """Choose by each method's mean at each point. Of tied methods, take the one whose whole grid does best."""
    top = max(values.max() for values in means.values())
    tied = [name for name, values in means.items() if values.max() >= top - TIED]
    name = max(tied, key=lambda name: means[name].mean())
    return run.scores[name], best_point(run.scores[name], means[name])


def _all_points(candidate: Candidate, metric: str | None = None) -> np.ndarray:
    """Return [point, left out, scored], with the points of a family's members one after another."""
    return np.concatenate([scores.by_metric(metric) for scores in members_of(candidate)])


def _by_sample(candidate: Candidate, n_samples: int) -> np.ndarray:
    """Return the samples' scores as [point, sample], with the points in the order of `_all_points`."""
    return np.vstack([np.asarray(scores.by_sample).reshape(-1, n_samples) for scores in members_of(candidate)])


def _is_chosen(candidate: Candidate) -> np.ndarray:
    """Tell for each [point, outer fold] whether the point is the best, or tied for it, on the other folds."""
    totals = inner_scores(_all_points(candidate))
    return totals >= totals.max(axis=0) - TIED


def _grid_indices(scores: Scores, points: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
    """Return each point's index by parameter and by C, whatever its map, and the last index of each."""
    n_params = len(scores.params) // len(set(scores.mappings))
    if scores.weights is not None:  # a short grid comes once for each weight
        n_params = len(np.unique(scores.params))
    shape = np.array([n_params, len(scores.Cs)])
    return np.stack(np.divmod(points, len(scores.Cs)), axis=-1) % shape, shape - 1
