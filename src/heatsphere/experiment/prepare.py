"""Step 1: prepare a data set's samples. Subjects and copies are grouped, and the number of samples is capped."""

import math
from dataclasses import replace

import numpy as np

from heatsphere.checksums import seed_for
from heatsphere.compute.matrices import nonzero_rows, sparse_if_mostly_zero
from heatsphere.data.copies import with_copies_grouped
from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError, Key, Subject
from heatsphere.experiment.associations import note_associations
from heatsphere.experiment.effective_size import number_units
from heatsphere.experiment.outcome import outcome_of
from heatsphere.experiment.plan import check_sample_limit
from heatsphere.experiment.subjects import with_subjects_grouped
from heatsphere.notes import Notes
from heatsphere.settings.protocol import Cap, Subsampling


def prepare_samples(dataset: Dataset, settings: Subsampling) -> Dataset:
    """Return the data set that is compared, with its subjects and copies grouped and at most `max_samples` samples."""
    dataset = replace(dataset, X=sparse_if_mostly_zero(dataset.X))
    with dataset.notes.before_errors():
        if settings.uses_all:  # first, since the search for near copies takes long on so many samples
            n_samples = min(int(nonzero_rows(dataset.X).sum()), settings.cap.max_samples if settings.cap else math.inf)
            check_sample_limit(Subject(settings.name), int(n_samples), dataset.is_numeric)
        dataset = with_subjects_grouped(dataset, is_allowed=settings.group_duplicates)
        if settings.group_duplicates:
            dataset = _with_copies_grouped(dataset)
        if settings.cap and len(dataset.ids) > settings.cap.max_samples:
            kept = _random_subset(dataset, settings.cap, settings.name)
            reason = f"Samples left out at random, to keep at most {settings.cap.max_samples:,}"
            dataset = dataset.keeping(kept, reason)
    if not settings.group_duplicates:
        _warn_of_ungrouped_copies(dataset)
    note_associations(dataset)
    return dataset


def _with_copies_grouped(dataset: Dataset) -> Dataset:
    """Return the data set with its copies grouped. To that rule, all the samples of a numeric outcome are one class."""
    classes = None if dataset.labels is None else outcome_of(dataset.labels).classes
    return replace(dataset, groups=with_copies_grouped(replace(dataset, labels=classes)).groups)


def _warn_of_ungrouped_copies(dataset: Dataset) -> None:
    """Add a warning that names the samples which `group_duplicates` would put into larger groups."""
    grouped = _with_copies_grouped(replace(dataset, notes=Notes()))
    before = number_units(dataset.groups, len(dataset.ids))
    after = number_units(grouped.groups, len(dataset.ids))
    would_join = np.bincount(after)[after] > np.bincount(before)[before]
    wording = (
        "Copies or near copies can be in different folds, which makes the scores too high. Turn on ",
        Key("group_duplicates"),
        " to keep these samples together",
    )
    dataset.notes.list_items("warning", wording, dataset.ids[would_join])


def _random_subset(dataset: Dataset, cap: Cap, name: str) -> np.ndarray:
    """Return a mask of whole groups, taken in a random order while their classes have room for them."""
    unit = number_units(dataset.groups, len(dataset.ids))
    y = np.zeros_like(unit)
    if dataset.labels is not None:  # a stratum must be large enough for its share to be `least`
        y = outcome_of(dataset.labels).strata(least=math.ceil(cap.least * len(unit) / cap.max_samples))
    room = _class_quotas(np.bincount(y), cap, name)
    members = np.split(np.argsort(unit, kind="stable"), np.cumsum(np.bincount(unit))[:-1])
    kept = np.zeros(len(unit), dtype=bool)
    rng = np.random.default_rng(seed_for(cap.seed, name, "cap"))
    for group in rng.permutation(len(members)):
        needed = np.bincount(y[members[group]], minlength=len(room))
        if (needed <= room).all():
            room -= needed
            kept[members[group]] = True
    if len(set(y[kept])) < len(room):
        # With so many, the share of each class has room for any one group.
        enough = Key("max_samples", min(len(unit), math.ceil(len(unit) * _largest_share(y, members)) + len(room)))
        too_few = f": some class has no group that fits into {cap.max_samples:,} samples. Set "
        raise InputError(Subject(name), too_few, enough, ".")
    return kept


def _largest_share(y: np.ndarray, members: list[np.ndarray]) -> float:
    """Return the largest share of one class's samples that lies in one group."""
    sizes = np.bincount(y)
    return max((np.bincount(y[group], minlength=len(sizes)) / sizes).max() for group in members)


def _class_quotas(sizes: np.ndarray, cap: Cap, name: str) -> np.ndarray:
    """Share `max_samples` among the classes in proportion to their sizes, but cut none below the least class size."""
    quotas = np.minimum(sizes, cap.least)
    if quotas.sum() > cap.max_samples:
        reason = f": {cap.max_samples:,} samples cannot hold {cap.least} of each of the {len(sizes)} classes. Set "
        raise InputError(Subject(name), reason, Key("max_samples", int(quotas.sum())), " or more.")
    for _ in range(cap.max_samples - quotas.sum()):
        quotas[np.argmin((quotas + 0.5) / sizes)] += 1
    return quotas
