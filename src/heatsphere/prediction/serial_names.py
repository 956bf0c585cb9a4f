"""Names such as ASV1, which a pipeline gives anew in each run, so that they match without meaning the same."""

import re
from collections.abc import Iterable

import numpy as np

from heatsphere.compute.matrices import Matrix, totals_of
from heatsphere.data.dataset import Dataset
from heatsphere.prediction.model_file import SavedModel

SERIAL = re.compile(r"(?:asv|esv|sv|z?otu|denovo|seq|cluster)[-_. ]?(\d{1,9})", re.IGNORECASE)
FEWEST_STEPS = 20  # fewer totals can fall in order by chance
IN_ORDER = 0.98  # the share of the steps that must fall


def warn_of_renumbering(dataset: Dataset, X: Matrix, saved: SavedModel) -> None:
    """Warn if the features have serial numbers that seem to be another run's. X has the model's columns."""
    trained, new = _columns_by_number(saved.features), _columns_by_number(map(str, dataset.features))
    if 2 * len(trained) <= len(saved.features) or not new:
        return
    used_all = not _columns_by_number(saved.schema.unused)
    if used_all and _has_no_gaps(trained) and _has_no_gaps(new) and len(new) > len(trained):
        evidence = f"This file numbers {len(new):,} of them, and the training data {len(trained):,}"
    elif _is_falling(totals_of(dataset.X, axis=0)[list(new.values())]) and not _is_training_data(X, saved):
        evidence = "This file numbers them from its own most abundant to its least"
    else:
        return
    example = saved.features[next(iter(trained.values()))]
    dataset.notes.say(
        "warning",
        f"Names like {example} are given anew in each run of a pipeline. {evidence}, so the same name may stand for "
        "another sequence. Name the features by their sequences, or process both sets of samples in one run.",
    )


def _columns_by_number(names: Iterable[str]) -> dict[int, int]:
    """Return the column of each name that has a serial number, in the order of those numbers."""
    matches = map(SERIAL.fullmatch, names)
    return dict(sorted((int(match[1]), column) for column, match in enumerate(matches) if match))


def _has_no_gaps(numbered: dict[int, int]) -> bool:
    return max(numbered) <= len(numbered)


def _is_falling(totals: np.ndarray) -> bool:
    """Tell whether the totals fall with their numbers. They do in a whole run, and not in some of its samples."""
    steps = np.diff(totals)
    steps = steps[steps != 0]
    return len(steps) >= FEWEST_STEPS and bool(np.mean(steps < 0) >= IN_ORDER)


def _is_training_data(X: Matrix, saved: SavedModel) -> bool:
    totals = totals_of(X, axis=0)
    return saved.profile is not None and np.allclose(totals, saved.profile.shares * totals.sum())
