"""Outcomes that cannot be told apart from the group or the study in which they were measured."""

from collections import Counter

import numpy as np

from heatsphere.data.clues import ReadingLog
from heatsphere.data.dataset import Dataset
from heatsphere.errors import Key, Part, counted, listing
from heatsphere.limits import FEWEST_FOLDS, fewer_folds
from heatsphere.settings.reading import Reading


def check_confounding(dataset: Dataset, settings: Reading, folds: int, where: object, log: ReadingLog) -> None:
    """Log a problem if the groups are too few to fill the folds, and warn of a class that one study alone has."""
    if dataset.labels is None:
        return
    if dataset.groups is not None:
        check = _too_few_groups if dataset.is_numeric else _class_in_few_groups
        column = f" ({settings.group})" if settings.group else ""
        if problem := check(dataset.labels, dataset.groups, folds, column):
            log.add_problem(f"{where}: ", *problem)
    if dataset.studies is not None and not dataset.is_numeric and len(set(dataset.studies)) > 1:
        studies = _units_by_class(dataset.labels, dataset.studies)
        confounded = (f"{name} (only in {own[0]})" for name, own in studies.items() if len(own) == 1)
        wording = "Classes that are confounded with a study, so that a model can score by knowing the study"
        dataset.notes.list_items("warning", wording, confounded)


def _class_in_few_groups(labels: np.ndarray, groups: np.ndarray, folds: int, column: str) -> tuple[Part, ...]:
    """Return the problem of the class with the fewest groups, if they are fewer than the folds."""
    sizes = Counter(labels)  # a class with too few samples has an error of its own
    by_class = {name: own for name, own in _units_by_class(labels, groups).items() if len(own) < folds <= sizes[name]}
    if not by_class:
        return ()
    name, own = min(by_class.items(), key=lambda item: len(item[1]))
    found = f"its {sizes[name]:,} samples all lie in {counted(len(own), 'group')} ({listing(own)})"
    if len(own) >= FEWEST_FOLDS:
        return f"the class {name!r} cannot fill {folds} folds: {found}.", *fewer_folds(len(own))
    confounded = (
        f"the class {name!r} is confounded with the group{column}: {found}. A score could not tell the class from "
        f"whatever else sets those samples apart. It needs samples from at least {FEWEST_FOLDS} groups"
    )
    others = tuple(sorted(str(other) for other in sizes if other not in by_class))
    return (f"{confounded}. To leave it out, set ", Key("classes", others), ".") if others[1:] else (f"{confounded}.",)


def _too_few_groups(outcomes: np.ndarray, groups: np.ndarray, folds: int, column: str) -> tuple[Part, ...]:
    """Return the problem of a numeric outcome whose samples lie in fewer groups than there are folds."""
    names = sorted(set(groups))
    if not len(names) < folds <= len(outcomes):
        return ()
    found = counted(len(names), "group")
    if len(names) >= FEWEST_FOLDS:
        return f"there are too few to fill {folds} folds: {found}.", *fewer_folds(len(names))
    return (
        f"the samples all lie in {found} ({listing(names)}), so the outcome is confounded with the group{column}. "
        f"A score on new groups needs samples from at least {FEWEST_FOLDS}.",
    )


def _units_by_class(labels: np.ndarray, units: np.ndarray) -> dict[str, list[str]]:
    """Return the groups or the studies in which each class occurs."""
    found: dict[str, list[str]] = {}
    for label, unit in sorted(set(zip(labels, units, strict=True))):
        found.setdefault(str(label), []).append(str(unit))
    return found
