"""Repeated subjects: samples that share a column's value or a part of their ids, and are more alike than others.

Split across folds, they let a model score by knowing the subject. docs/statistics.md has the rule and its errors.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from heatsphere.compute.matrices import dense, totals_of
from heatsphere.data.copies import joined_units
from heatsphere.data.dataset import Dataset
from heatsphere.errors import Key, Part, listing
from heatsphere.experiment.associations import is_missing
from heatsphere.experiment.effective_size import FEW_GROUPS, number_units
from heatsphere.experiment.outcome import outcome_of
from heatsphere.io.names import as_strings

SUBJECT_COLUMN = re.compile(r"subj|patient|participant|donor|individual|person|animal|mouse|host_?id", re.IGNORECASE)
REPLICATE_ID = re.compile(r"[\d_.-](rep|replicate|visit)[_.-]?\d+$", re.IGNORECASE)
ID_PATTERNS = [
    r"^([^_.-]+)",  # P04 of P04_rep1
    *(rf"^([^_.-]+(?:[_.-][^_.-]+){{0,{further}}})" for further in (1, 2, 3)),  # TCGA-02-0047 of TCGA-02-0047-01A
    r"^(.+?)(?:[_.-][^_.-]*)?$",  # all but the last part
    r"^(?:[^_.-]*[_.-])?(.+)",  # P04 of day7_P04
    r"^(.+?)(?:(?<=\d)[A-Za-z]+\d*)?$",  # P04 of P04a and of P04T1
]
FEWEST_GROUPS = 6
SMALL_GROUP = 10  # samples; larger groups are sites or kinds, unless their name says that they are subjects
FEWEST_IN_CLASS = 5  # groups, to fill the usual number of folds
CLEARLY_ALIKE, SOMEWHAT_ALIKE = 0.8, 0.65
MOST_PAIRS, MOST_STRANGERS, MOST_FEATURES = 300, 500, 1000  # so that the time does not grow with the data


class Grouping(NamedTuple):
    """One way to sort the samples into subjects."""

    source: str  # in words
    option: Key  # that asks for it
    names: np.ndarray  # of each sample's subject, or a blank
    is_named: bool  # the column's name or the ids speak of subjects or replicates

    @property
    def units(self) -> np.ndarray:
        """The number of each sample's subject. A sample with a blank stands alone."""
        codes = pd.factorize(self.names)[0]
        return np.unique(np.where(self.names == "", -1 - np.arange(len(codes)), codes), return_inverse=True)[1]


class Evidence(NamedTuple):
    """How alike the samples of a grouping's subjects are."""

    grouping: Grouping
    likeness: float  # the share of strangers that are less like a sample than its own subject's other sample is
    p_value: float
    n_tried: int  # groupings

    @property
    def is_strong(self) -> bool:
        return self.p_value * self.n_tried < 0.001 and (self.grouping.is_named or self.likeness >= CLEARLY_ALIKE)

    @property
    def is_notable(self) -> bool:
        if self.grouping.is_named:
            return self.p_value < 0.05
        return self.p_value * self.n_tried < 0.01 and self.likeness >= SOMEWHAT_ALIKE


def with_subjects_grouped(dataset: Dataset, is_allowed: bool) -> Dataset:
    """Return the data set with each subject's samples in one group, if that is allowed and the evidence is strong.

    Otherwise a warning gives the option that would group them.
    """
    groupings, samples = list(_groupings(dataset)), _Samples(dataset)
    while evidence := _best_evidence(groupings, samples, dataset.groups):
        grouping = evidence.grouping
        groups = _joined(dataset.groups, grouping)
        if not (is_allowed and evidence.is_strong and _can_fill_folds(groups, dataset)):
            dataset.notes.beside_score("warning", *_warning(grouping))
            break
        dataset.notes.beside_score(
            "info",
            f"Samples with the same {grouping.source} are so alike that they count as one subject, and stay in one "
            f"fold. That makes {len(set(groups)):,} groups. To treat them as independent, use ",
            Key("group_duplicates", False),
            ".",
        )
        dataset = replace(dataset, groups=groups)
    return dataset


def _warning(grouping: Grouping) -> tuple[Part, ...]:
    first = "fill in its blanks and " if (grouping.names == "").any() else ""
    alike = f"Samples with the same {grouping.source} are more alike than others, which can make the scores too high."
    return (f"{alike} If they are one subject's, {first}add ", grouping.option, " to keep them in one fold.")


def _groupings(dataset: Dataset) -> Iterator[Grouping]:
    """Yield each distinct grouping into many small groups that a column or a part of the ids gives."""
    seen = set()
    for grouping in sorted([*_from_columns(dataset), *_from_ids(dataset.ids)], key=lambda each: not each.is_named):
        units = grouping.units
        sizes = np.bincount(units)
        repeated = sizes[sizes > 1]
        if len(sizes) < FEWEST_GROUPS or not repeated.size or units.tobytes() in seen:
            continue
        seen.add(units.tobytes())
        if grouping.is_named or np.median(np.repeat(repeated, repeated)) <= SMALL_GROUP:
            yield grouping


def _from_columns(dataset: Dataset) -> Iterator[Grouping]:
    for name, cells in dataset.annotations.items():
        names = np.where(is_missing(cells), "", cells)
        yield Grouping(repr(name), Key("group", name), names, bool(SUBJECT_COLUMN.search(name)))


def _from_ids(ids: np.ndarray) -> Iterator[Grouping]:
    if all("/" in name for name in ids):  # the paths of documents, whose parts are folders and titles
        return
    are_replicates = any(REPLICATE_ID.search(name) for name in ids[:100])
    first_ids = np.sort(ids)[:2000]  # most patterns make no groups, which these show at little cost
    for pattern in ID_PATTERNS:
        if len(set(_parts(first_ids, pattern))) in (1, len(first_ids)):
            continue
        names = _parts(ids, pattern)
        example = names[pd.Series(names).duplicated().argmax()]
        source = f"part of their ids ({example} in {listing(ids[names == example][:2])})"
        is_named = are_replicates and not REPLICATE_ID.search(f"_{example}")
        yield Grouping(source, Key("group_pattern", pattern), names, is_named)


def _parts(ids: np.ndarray, pattern: str) -> np.ndarray:
    return as_strings(found[1] if found else "" for found in map(re.compile(pattern).search, ids))


class _Samples:
    """Measures how alike samples are, by the cosines of the square roots of their largest features."""

    def __init__(self, dataset: Dataset) -> None:
        self.dataset = dataset
        self.order = np.random.default_rng(0).permutation(len(dataset.ids))
        self.strangers = self.order[:MOST_STRANGERS]

    @cached_property
    def strata(self) -> np.ndarray:
        labels = self.dataset.labels
        return np.zeros_like(self.order) if labels is None else outcome_of(labels).strata(least=20)

    def likeness(self, subjects: np.ndarray, units: np.ndarray) -> np.ndarray:
        """Return a likeness for each subject that has samples in several units. By chance it is uniform from 0 to 1.

        A sample and another of its subject are set against that sample and the strangers in the other's class.
        """
        rows = self.order[np.argsort(subjects[self.order], kind="stable")]
        pairs = np.array([rows[:-1], rows[1:]])
        pairs = pairs[:, (subjects[pairs[0]] == subjects[pairs[1]]) & (units[pairs[0]] != units[pairs[1]])]
        if not pairs.size:
            return np.empty(0)
        own, other = pairs[:, np.argsort(self.order[pairs[0]])[:MOST_PAIRS]]
        points = self._points(own)
        lead = (points * self._points(other)).sum(axis=1, keepdims=True) - points @ self._stranger_points.T
        is_rival = self.strata[other, None] == self.strata[self.strangers]
        is_rival &= (subjects[own, None] != subjects[self.strangers]) & (units[own, None] != units[self.strangers])
        wins = (np.sign(lead.round(9)) + 1) / 2
        shares = pd.Series((wins * is_rival).sum(axis=1)) / is_rival.sum(axis=1)
        return shares.groupby(subjects[own]).mean().dropna().to_numpy()

    @cached_property
    def _columns(self) -> np.ndarray:
        return np.sort(np.argsort(-totals_of(self.dataset.X[self.strangers], axis=0), kind="stable")[:MOST_FEATURES])

    @cached_property
    def _stranger_points(self) -> np.ndarray:
        return self._points(self.strangers)

    def _points(self, rows: np.ndarray) -> np.ndarray:
        values = dense(self.dataset.X[np.ix_(rows, self._columns)])
        roots = np.copysign(np.sqrt(abs(values)), values)
        return roots / np.maximum(np.linalg.norm(roots, axis=1, keepdims=True), 1e-300)


def _best_evidence(groupings: list[Grouping], samples: _Samples, groups: np.ndarray | None) -> Evidence | None:
    """Return the best evidence of subjects that these groups still split, or None if none is notable."""
    units, found = number_units(groups, len(samples.order)), []
    for grouping in groupings:
        likeness = samples.likeness(grouping.units, units)
        if likeness.size:
            z = (likeness.mean() - 0.5) * np.sqrt(12 * len(likeness))  # a uniform number has the variance 1/12
            found.append(Evidence(grouping, likeness.mean(), ndtr(-z), len(groupings)))
    notable = [evidence for evidence in found if evidence.is_notable]
    return max(notable, key=lambda each: (each.is_strong, each.grouping.is_named, -each.p_value), default=None)


def _joined(groups: np.ndarray | None, grouping: Grouping) -> np.ndarray:
    """Return the smallest groups that split neither a subject nor one of the earlier groups."""
    if groups is None and all(grouping.names):
        return grouping.names  # the folds are then those that its option gives
    subjects = grouping.units
    first_of_subject = np.unique(subjects, return_index=True)[1][subjects]
    pairs = np.array([first_of_subject, np.arange(len(subjects))])
    return as_strings(joined_units(number_units(groups, len(subjects)), pairs))


def _can_fill_folds(groups: np.ndarray, dataset: Dataset) -> bool:
    """Tell whether there are many groups, and no class is left with too few to cross-validate."""
    classes = np.zeros(len(groups)) if dataset.labels is None else outcome_of(dataset.labels).classes
    before = pd.Series(number_units(dataset.groups, len(groups))).groupby(classes).nunique()
    after = pd.Series(groups).groupby(classes).nunique()
    return len(set(groups)) >= FEW_GROUPS and bool((after >= before.clip(upper=FEWEST_IN_CLASS)).all())
