"""Stratified folds that keep groups together."""

import numpy as np

from heatsphere.errors import InputError, Key, counted


def shortage(labels: np.ndarray, groups: np.ndarray | None, folds: int) -> str | None:
    """Why these samples cannot fill the folds, if they cannot."""
    units, noun = (np.arange(len(labels)), "sample") if groups is None else (groups, "group")
    for label in np.unique(labels):
        if (size := len(set(units[labels == label]))) < folds:
            return f"class {str(label)!r} has {counted(size, noun)}, fewer than cv.folds = {folds}"
    return None


def assign_folds(labels: np.ndarray, groups: np.ndarray | None, folds: int, seed: int) -> np.ndarray:
    """The fold of each sample. Every training set, nested ones too, holds every class."""
    from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

    if reason := shortage(labels, groups, folds):
        raise InputError(f"{reason}. Lower ", Key("cv.folds"), ", or leave the class out with ", Key("classes"), ".")
    y = np.unique(labels, return_inverse=True)[1]
    if groups is None:
        splits = StratifiedKFold(folds, shuffle=True, random_state=seed).split(y, y)
    else:
        # The groups are shuffled here: before version 1.8, scikit-learn's own shuffle undid the stratification.
        codes = np.unique(groups, return_inverse=True)[1]
        shuffled = np.random.default_rng(seed).permutation(codes.max() + 1)[codes]
        splits = StratifiedGroupKFold(folds).split(y, y, shuffled)
    fold = np.empty(len(y), dtype=np.int64)
    for number, (_, test) in enumerate(splits):
        fold[test] = number
    if len(set(fold)) < folds or any(len(set(fold[y == c])) < min(folds, 3) for c in range(y.max() + 1)):
        raise InputError(
            f"the groups are too few or too uneven to fill cv.folds = {folds}. Lower ", Key("cv.folds"), "."
        )
    return fold
