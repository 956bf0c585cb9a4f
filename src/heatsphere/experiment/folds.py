"""Dealing samples into stratified folds that keep groups together."""

import numpy as np

from heatsphere.errors import InputError, counted
from heatsphere.experiment.effective_size import number_units
from heatsphere.limits import FEWEST_FOLDS, fewer_folds


def assign_folds(
    strata: np.ndarray, groups: np.ndarray | None, n_splits: int, seed: int, complete: bool = False
) -> np.ndarray:
    """Return each sample's fold, such that every training set, nested ones too, holds every class.

    With `complete`, every fold holds every class as well, which a balanced accuracy or an AUC requires.
    """
    if reason := why_too_few(strata, groups, n_splits):
        if groups is not None and why_too_few(strata, groups, FEWEST_FOLDS):
            raise InputError(f"{reason}. The class is confounded with its group, so no number of folds can score it.")
        fewer = (k for k in range(n_splits - 1, FEWEST_FOLDS - 1, -1) if not why_too_few(strata, groups, k))
        raise InputError(f"{reason}.", *fewer_folds(next(fewer, 0)))
    y = np.unique(strata, return_inverse=True)[1]
    least = n_splits if complete else min(n_splits, 3)
    fold = stratified_folds(y, groups, n_splits, seed)
    if not fills_folds(fold, y, n_splits, least):
        fold = multilabel_folds(y[:, None] == np.arange(y.max() + 1), groups, n_splits, seed)
    if not fills_folds(fold, y, n_splits, least):
        advice = fewer_folds(min(n_splits - 1, FEWEST_FOLDS))
        raise InputError(f"the groups are too few or too uneven to fill {n_splits} folds.", *advice)
    return fold


def why_too_few(labels: np.ndarray, groups: np.ndarray | None, n_splits: int) -> str | None:
    """Name a class that has fewer samples or groups than there are folds, or return None if there is none."""
    units, noun = (np.arange(len(labels)), "sample") if groups is None else (groups, "group")
    for label in np.unique(labels):
        size = len(set(units[labels == label]))
        if size < n_splits:
            return f"class {str(label)!r} has {counted(size, noun)}, fewer than the {n_splits} folds"
    return None


def fills_folds(fold: np.ndarray, y: np.ndarray, n_splits: int, least: int) -> bool:
    """Tell whether no fold is empty, and each class lies in `least` folds or more."""
    return len(set(fold)) == n_splits and all(len(set(fold[y == label])) >= least for label in np.unique(y))


def stratified_folds(y: np.ndarray, groups: np.ndarray | None, n_splits: int, seed: int | None) -> np.ndarray:
    """Return each sample's fold by scikit-learn's shuffled `StratifiedKFold`, or with groups `StratifiedGroupKFold`.

    Groups are taken in their own order if there is no seed.
    """
    fold = np.empty(len(y), dtype=np.int64)
    if groups is None:  # written out, because importing scikit-learn takes each job over a second
        rng, n_dealt = np.random.RandomState(seed), 0
        for label in dict.fromkeys(y.tolist()):  # each class is dealt round the folds, from where the last one stopped
            members = np.flatnonzero(y == label)
            turns = (n_dealt + np.arange(len(members))) % n_splits
            fold[members] = rng.permutation(np.sort(turns))
            n_dealt += len(members)
        return fold
    from sklearn.model_selection import StratifiedGroupKFold

    # The groups are shuffled here: before version 1.8, scikit-learn's own shuffle undid the stratification.
    units = number_units(groups, len(y))
    if seed is not None:
        units = np.random.default_rng(seed).permutation(units.max() + 1)[units]
    for number, (_, test) in enumerate(StratifiedGroupKFold(n_splits).split(y, y, units)):
        fold[test] = number
    return fold


def multilabel_folds(has_label: np.ndarray, groups: np.ndarray | None, n_splits: int, seed: int) -> np.ndarray:
    """Return folds over which each column of has_label[sample, label] is spread evenly, for labels that may overlap.

    In a random order, each group moves to the fold that most lacks its labels, until no move helps.
    """
    unit = number_units(groups, len(has_label))
    counts = np.zeros((unit.max() + 1, has_label.shape[1]))
    np.add.at(counts, unit, has_label)
    weights = counts / np.maximum(counts.sum(axis=0), 1)
    rng = np.random.default_rng(seed)
    fold = rng.permutation(len(counts)) % n_splits
    totals = np.array([counts[fold == k].sum(axis=0) for k in range(n_splits)])
    moved = True
    while moved:  # each move lowers a sum of squares, so this ends
        moved = False
        for group in rng.permutation(len(counts)):
            totals[fold[group]] -= counts[group]
            crowding = (totals * weights[group]).sum(axis=1).round(9)
            if crowding.min() < crowding[fold[group]]:
                fold[group] = crowding.argmin()
                moved = True
            totals[fold[group]] += counts[group]
    return fold[unit]
