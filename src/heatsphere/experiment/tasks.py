"""A task is one classification problem in a data set: a choice of features, of the label, and of m_r."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from heatsphere.data.dataset import Dataset
from heatsphere.kernels.matrices import Matrix, dense, has_image
from heatsphere.notes import Notes


@dataclass(frozen=True)
class View:
    """A choice of features, and of the label."""

    cutoff: float | None = None
    min_total: int = 0  # the count over all samples that the cut-off asks of a feature
    step: int = 1
    commonest: int | None = None  # keep this many features, by their total count
    target: int | None = None  # the column whose presence is the label


@dataclass(frozen=True)
class Task:
    name: str
    view: View
    m_r: int | None = None  # representatives a class; None takes every sample
    n: int = 0
    m: int = 0
    uneven: bool = False  # the smallest class is taken whole, and k-means thins a larger one
    in_paper: bool = True  # false for a gene that the paper's screening turns down, which has nested scores only

    @property
    def splits_apart(self) -> bool:
        """Whether the paper's protocol looks at labels before its folds, so that nested CV needs folds of its own."""
        return self.m_r is not None or self.view.target is not None


@dataclass
class Plan:
    tasks: list[Task] = field(default_factory=list)
    screening: list[dict[str, Any]] = field(default_factory=list)  # a record for each gene
    strata: list[int] = field(default_factory=list)  # the genes whose mutants the shared folds spread evenly
    notes: Notes = field(default_factory=Notes)


@dataclass
class Problem:
    """A view's samples, less those with no image on the sphere. `rows` places them in the data set."""

    X: Matrix
    labels: np.ndarray
    groups: np.ndarray | None
    rows: np.ndarray
    filled: Matrix | None = None  # marks the cells that were missing

    @cached_property
    def y(self) -> np.ndarray:
        """The classes, numbered in the order of their names."""
        return np.unique(self.labels, return_inverse=True)[1]

    @property
    def with_gaps(self) -> Matrix:
        """X, with NaN where a value was missing."""
        return self.X if self.filled is None else np.where(dense(self.filled), np.nan, dense(self.X))

    def subset(self, chosen: np.ndarray) -> "Problem":
        groups = None if self.groups is None else self.groups[chosen]
        filled = None if self.filled is None else self.filled[chosen]
        return Problem(self.X[chosen], self.labels[chosen], groups, self.rows[chosen], filled)


def problem_of(dataset: Dataset, view: View) -> Problem:
    X, filled, columns = dataset.X, dataset.filled, columns_of(dataset, view)
    if view.target is None:
        labels = np.asarray(dataset.labels)
    else:
        labels = np.where(dataset.carriers(view.target), "mutant", "wild type")
    if len(columns) < X.shape[1]:
        X = X[:, columns]
        filled = None if filled is None else filled[:, columns]
    whole, kept = Problem(X, labels, dataset.groups, np.arange(X.shape[0]), filled), has_image(X)
    return whole if kept.all() else whole.subset(np.flatnonzero(kept))


def columns_of(dataset: Dataset, view: View) -> np.ndarray:
    columns = np.arange(0, dataset.X.shape[1], view.step)
    if view.min_total:
        columns = columns[dataset.X.sum(axis=0)[columns] >= view.min_total]
    if view.commonest:
        totals = abs(dataset.X).sum(axis=0)[columns]
        columns = np.sort(columns[np.argsort(-totals, kind="stable")[: view.commonest]])
    return columns[columns != view.target]
