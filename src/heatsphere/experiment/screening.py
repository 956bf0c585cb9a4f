"""Whether a gene can be imputed: the mean ROC AUC of a linear SVM at C = 1, on raw counts."""

from itertools import combinations

import numpy as np

from heatsphere.experiment.folds import assign_folds, shortage
from heatsphere.experiment.tasks import Problem
from heatsphere.kernels.matrices import dense
from heatsphere.settings.protocol import Screening


def too_few(problem: Problem, settings: Screening) -> str:
    """Why the gene cannot be a task, or nothing if it can."""
    mutant = problem.labels == "mutant"
    for size, noun in ((mutant.sum(), "mutants"), ((~mutant).sum(), "wild types")):
        if size < settings.min_mutants:
            return f"fewer than {settings.min_mutants} usable {noun}"
    return shortage(problem.labels, problem.groups, settings.folds) or ""


def paper_auc(problem: Problem, folds: int, seed: int) -> float:
    """The paper's screening, which looks at every sample."""
    fold = assign_folds(problem.labels, problem.groups, folds, seed)
    gram, mutant = dense(problem.X @ problem.X.T), problem.labels == "mutant"
    areas = []
    for number in range(folds):
        test = fold == number
        if 0 < mutant[test].sum() < test.sum():
            areas.append(_area(_decisions(gram, mutant, ~test)[test], mutant[test]))
    return float(np.mean(areas))


def training_aucs(problem: Problem, fold: np.ndarray) -> np.ndarray:
    """For each outer fold, the same screening on the other folds alone."""
    gram, mutant = dense(problem.X @ problem.X.T), problem.labels == "mutant"
    folds = fold.max() + 1
    areas = np.full((folds, folds), np.nan)
    for a, b in combinations(range(folds), 2):
        decisions = _decisions(gram, mutant, (fold != a) & (fold != b))
        areas[a, b] = _area(decisions[fold == b], mutant[fold == b])
        areas[b, a] = _area(decisions[fold == a], mutant[fold == a])
    return np.nanmean(areas, axis=1)


def _decisions(gram: np.ndarray, mutant: np.ndarray, train: np.ndarray) -> np.ndarray:
    """For the samples not in `train`. Both engines use SVC here, so they score the same genes."""
    from sklearn import config_context
    from sklearn.svm import SVC

    decisions = np.full(len(gram), np.nan)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        model = SVC(kernel="precomputed").fit(gram[np.ix_(train, train)], mutant[train])
        decisions[~train] = model.decision_function(gram[np.ix_(~train, train)])
    return decisions


def _area(decisions: np.ndarray, mutant: np.ndarray) -> float:
    """Mann and Whitney's statistic, from the mutants' mean rank."""
    ordered, ours = np.sort(decisions), decisions[mutant]
    ranks = (np.searchsorted(ordered, ours, "left") + np.searchsorted(ordered, ours, "right") + 1) / 2
    return (ranks.mean() - (mutant.sum() + 1) / 2) / (~mutant).sum()
