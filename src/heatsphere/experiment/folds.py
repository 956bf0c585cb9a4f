"""Stratified folds that keep groups together."""

from itertools import combinations

import numpy as np

from heatsphere.errors import InputError, Key, counted

Pair = tuple[int, int]


def fold_pairs(folds: int, nested: bool) -> list[Pair]:
    """The folds that each split leaves out: one alone, and for the inner loops every two."""
    alone = [(k, k) for k in range(folds)]
    return alone + list(combinations(range(folds), 2)) if nested else alone


def shortage(labels: np.ndarray, groups: np.ndarray | None, folds: int) -> str | None:
    """Why these samples cannot fill the folds, if they cannot."""
    units, noun = (np.arange(len(labels)), "sample") if groups is None else (groups, "group")
    for label in np.unique(labels):
        size = len(set(units[labels == label]))
        if size < folds:
            return f"class {str(label)!r} has {counted(size, noun)}, fewer than cv.folds = {folds}"
    return None


def assign_folds(
    labels: np.ndarray, groups: np.ndarray | None, folds: int, seed: int, complete: bool = False
) -> np.ndarray:
    """The fold of each sample. Every training set, nested ones too, holds every class.

    With `complete`, so does every fold, as a balanced accuracy or an AUC requires.
    """
    if reason := shortage(labels, groups, folds):
        ways_out = (
            Key("cv.folds"),
            ", or leave small classes out with ",
            Key("min_class_size"),
            " or ",
            Key("classes"),
        )
        raise InputError(f"{reason}. Lower ", *ways_out, ".")
    y = np.unique(labels, return_inverse=True)[1]
    least = folds if complete else min(folds, 3)
    fold = _of_samples(y, folds, seed) if groups is None else _of_groups(y, groups, folds, seed)
    if not fills(fold, y, folds, least):
        fold = even_folds(y[:, None] == np.arange(y.max() + 1), groups, folds, seed)
    if not fills(fold, y, folds, least):
        raise InputError(f"the groups are too few or too uneven to fill {folds} folds. Lower ", Key("cv.folds"), ".")
    return fold


def fills(fold: np.ndarray, y: np.ndarray, folds: int, least: int) -> bool:
    """Whether no fold is empty, and each class lies in `least` folds or more."""
    return len(set(fold)) == folds and all(len(set(fold[y == label])) >= least for label in np.unique(y))


def even_folds(marks: np.ndarray, groups: np.ndarray | None, folds: int, seed: int) -> np.ndarray:
    """Folds over which each column of marks[sample, label] is spread evenly, for labels that may overlap.

    In a random order, each group moves to the fold that most lacks its labels, until none wants to move.
    """
    unit = np.arange(len(marks)) if groups is None else np.unique(groups, return_inverse=True)[1]
    counts = np.zeros((unit.max() + 1, marks.shape[1]))
    np.add.at(counts, unit, marks)
    weights = counts / np.maximum(counts.sum(axis=0), 1)
    rng = np.random.default_rng(seed)
    fold = rng.permutation(len(counts)) % folds
    totals = np.array([counts[fold == k].sum(axis=0) for k in range(folds)])
    moved = True
    while moved:  # each move lowers a sum of squares, so this ends
        moved = False
        for group in rng.permutation(len(counts)):
            totals[fold[group]] -= counts[group]
            crowding = (totals * weights[group]).sum(axis=1).round(9)
            if crowding.min() < crowding[fold[group]]:
                fold[group], moved = crowding.argmin(), True
            totals[fold[group]] += counts[group]
    return fold[unit]


def _of_samples(y: np.ndarray, folds: int, seed: int) -> np.ndarray:
    """The folds of scikit-learn's shuffled `StratifiedKFold`, whose import alone takes each job over a second."""
    stream, fold, dealt = np.random.RandomState(seed), np.empty(len(y), dtype=np.int64), 0
    for label in dict.fromkeys(y.tolist()):  # each class is dealt round the folds, from where the last one stopped
        members = np.flatnonzero(y == label)
        turns = (dealt + np.arange(len(members))) % folds
        fold[members] = stream.permutation(np.sort(turns))
        dealt += len(members)
    return fold


def _of_groups(y: np.ndarray, groups: np.ndarray, folds: int, seed: int) -> np.ndarray:
    from sklearn.model_selection import StratifiedGroupKFold

    # The groups are shuffled here: before version 1.8, scikit-learn's own shuffle undid the stratification.
    codes = np.unique(groups, return_inverse=True)[1]
    shuffled = np.random.default_rng(seed).permutation(codes.max() + 1)[codes]
    fold = np.empty(len(y), dtype=np.int64)
    for number, (_, test) in enumerate(StratifiedGroupKFold(folds).split(y, y, shuffled)):
        fold[test] = number
    return fold
