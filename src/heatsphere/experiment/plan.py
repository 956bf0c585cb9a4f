"""Step 2: plan a data set's tasks. A task is a choice of features, of labels, and of the number of representatives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from heatsphere.compute.matrices import Matrix, dense, nonzero_rows
from heatsphere.covariates import Covariates, together
from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError, Key, Subject, counted, listing, suggestion
from heatsphere.experiment.effective_size import number_units
from heatsphere.experiment.outcome import Numbers, Outcome, outcome_of
from heatsphere.limits import MAX_CLASSES, MAX_SAMPLES, check_limit
from heatsphere.notes import Notes
from heatsphere.settings.protocol import Planning, Repeats

Representatives = int | str | None  # how many for each class: a number, "smallest", or None for every sample
AnyTask = TypeVar("AnyTask", bound="Task")


@dataclass(frozen=True, eq=False)
class Task:
    """One problem on which the methods are compared. As in the paper, it has m samples and n features."""

    name: str
    columns: np.ndarray  # of the data set
    cutoff: float | None = None  # by which the columns were chosen
    m_r: int | None = None  # the number of representatives of each class; None takes every sample
    m: int = 0
    is_thinned_unevenly: bool = False  # the smallest class is taken whole, and k-means thins a larger one
    has_paper_protocol: bool = True  # if not, the task has nested scores only
    default_metric: str = "accuracy"  # of its outcome

    @property
    def n(self) -> int:
        """Return the number of features."""
        return len(self.columns)

    @property
    def metric(self) -> str:
        """Return the metric of nested scores, unless the settings name one. Representatives weigh all classes alike."""
        return "balanced_accuracy" if self.m_r else self.default_metric

    def labels_in(self, dataset: Dataset) -> np.ndarray:
        """Return the label of each of the data set's samples."""
        return np.asarray(dataset.labels)

    def has_same_data(self, other: "Task") -> bool:
        """Tell whether the two tasks have the same features and labels, so that they can share their `TaskData`."""
        return np.array_equal(self.columns, other.columns)


@dataclass
class Plan:
    """The tasks of a data set, and what planning them found."""

    tasks: list[Task] = field(default_factory=list)
    screening: list[dict[str, Any]] = field(default_factory=list)  # the rows of screening.tsv, if tasks were screened
    notes: Notes = field(default_factory=Notes)

    def notes_on_runs(self, nested_tasks: Sequence[str], cv: Repeats) -> Notes:
        """Return notes on the runs that could not be made, given the task of each nested run that was."""
        return Notes()


@dataclass
class TaskData:
    """A task's samples and features. Rows of zeros are left out, since they have no place on the sphere."""

    X: Matrix
    labels: np.ndarray
    groups: np.ndarray | None
    rows: np.ndarray  # of the data set
    filled: Matrix | None = None  # marks the cells that were missing
    covariates: Covariates | None = None

    @cached_property
    def outcome(self) -> Outcome:
        return outcome_of(self.labels)

    @property
    def y(self) -> np.ndarray:
        """Return the classes, numbered in the order of their names. A numeric outcome counts as one class."""
        return self.outcome.classes

    @cached_property
    def units(self) -> np.ndarray:
        """Return the number of each sample's independent unit, which is its group or else the sample itself."""
        return number_units(self.groups, len(self.rows))

    @property
    def X_with_gaps(self) -> Matrix:
        """Return X, with NaN where a value was missing."""
        return self.X if self.filled is None else np.where(dense(self.filled), np.nan, dense(self.X))

    @property
    def inputs(self) -> Any:
        """What a model takes: `X_with_gaps`, together with the covariates if there are any."""
        return together(self.X_with_gaps, self.covariates)

    def subset(self, positions: np.ndarray) -> "TaskData":
        """Return the samples at these positions."""
        groups = None if self.groups is None else self.groups[positions]
        filled = None if self.filled is None else self.filled[positions]
        covariates = None if self.covariates is None else self.covariates[positions]
        return TaskData(self.X[positions], self.labels[positions], groups, self.rows[positions], filled, covariates)


def task_data(dataset: Dataset, task: Task) -> TaskData:
    """Cut a task's samples and features out of the data set."""
    X, filled = dataset.X, dataset.filled
    if task.n < X.shape[1]:
        X = X[:, task.columns]
        filled = None if filled is None else filled[:, task.columns]
    data = TaskData(X, task.labels_in(dataset), dataset.groups, np.arange(X.shape[0]), filled, dataset.covariates)
    kept = nonzero_rows(X)
    return data if kept.all() else data.subset(np.flatnonzero(kept))


def plan_labelled_tasks(dataset: Dataset, settings: Planning) -> Plan:
    """Plan a task for every m_r on the first choice of features, and for the last m_r on each other choice."""
    sizes: list[Representatives] = list(settings.m_r) if settings.m_r else [None]
    first, *others = feature_choices(dataset, settings)
    pairs = [(first, m_r) for m_r in sizes] + [(task, sizes[-1]) for task in others]
    by_name = {task.name + _name_suffix(m_r): (task, m_r) for task, m_r in pairs}
    plan = Plan()
    for name in requested_names(list(by_name), settings):
        task, m_r = by_name[name]
        data, where = task_data(dataset, task), Subject(settings.name, name)
        empty = np.delete(dataset.ids, data.rows)
        plan.notes.list_items("dropped", f"Task {name}: all-zero rows, which cannot be put on the sphere", empty)
        with plan.notes.before_errors():
            lost = set(task.labels_in(dataset)) - set(data.labels)
            if lost and task.n > 1 and not isinstance(data.outcome, Numbers):
                raise InputError(where, f": every row of class {listing(sorted(lost))} is all zero")
            plan.tasks.append(with_sizes(replace(task, name=name), m_r, data, where))
    return plan


def feature_choices(dataset: Dataset, settings: Planning) -> list[Task]:
    """Return a task for each choice of features that the settings ask for, without its m and m_r."""
    n = dataset.X.shape[1]
    if settings.top_features:
        order = np.argsort(-abs(dataset.X).sum(axis=0), kind="stable")
        return [Task(f"top{size}", np.sort(order[:size])) for size in settings.top_features]
    if settings.steps:
        return [Task(f"step{step}", np.arange(0, n, step)) for step in settings.steps]
    if settings.cutoffs:
        return [Task(f"cutoff{c:.4g}", above_cutoff(dataset, c, settings.kind), c) for c in settings.cutoffs]
    return [Task("all", np.arange(n))]


def above_cutoff(dataset: Dataset, cutoff: float, kind: str) -> np.ndarray:
    """Return the columns whose total count passes this share of the number of samples.

    As in the paper, a word must lie above the cut-off, and a gene must not lie below it.
    """
    threshold = Fraction(cutoff).limit_denominator(10**9) * len(dataset.ids)
    least = math.ceil(threshold) if kind == "maf" else math.floor(threshold) + 1
    return np.flatnonzero(dataset.X.sum(axis=0) >= least)


def requested_names(names: list[str], settings: Planning) -> list[str]:
    """Return those of these task names that the key `tasks` lists, or all of them if it is not set."""
    for name in settings.tasks or []:
        if name not in names:
            raise InputError(f"datasets.{settings.name}.tasks: no task {name!r}. {suggestion(name, names)}")
    return [name for name in names if not settings.tasks or name in settings.tasks]


def with_sizes(task: AnyTask, m_r: Representatives, data: TaskData, where: Subject) -> AnyTask:
    """Return the task with its m and m_r, after checking that its data can be cross-validated."""
    if task.n < 2:
        advice = () if task.cutoff is None else (" Lower the cut-off: ", Key("cutoffs", 0), " keeps every feature.")
        raise InputError(where, f": it has {counted(task.n, 'feature')}, and at least 2 are needed.", *advice)
    if isinstance(data.outcome, Numbers):
        if len(set(data.labels)) < 2:
            raise InputError(where, ": the outcome is constant among the samples that are not all zero")
        check_sample_limit(where, len(data.rows), is_numeric=True)
        return replace(task, m=len(data.rows), default_metric=Numbers.default_metric)
    classes, class_sizes = np.unique(data.labels, return_counts=True)
    if len(classes) < 2:
        raise InputError(where, f": one class only ({listing(classes)}); the labels must hold two or more")
    check_limit(where, len(classes), MAX_CLASSES, "classes")
    if m_r is None:
        check_sample_limit(where, len(data.rows), is_numeric=False)
        return replace(task, m=len(data.rows))
    smallest = int(class_sizes.min())
    size = smallest if m_r == "smallest" else int(m_r)
    if size > smallest and task.has_paper_protocol:
        name = str(classes[class_sizes.argmin()])
        too_many = f": m_r = {size} is above the {smallest} usable samples of class {name!r}. Set "
        raise InputError(where, too_many, Key("m_r", "smallest"), ".")
    size = min(size, smallest)
    check_limit(where, size * len(classes), MAX_SAMPLES, "samples")
    is_uneven = bool(size == smallest < class_sizes.max())
    return replace(task, m_r=size, m=size * len(classes), is_thinned_unevenly=is_uneven)


def check_sample_limit(where: Subject, n_samples: int, is_numeric: bool) -> None:
    """Refuse more samples than one Gram matrix may have."""
    by_class = (" Or let ", Key("m_r"), " choose a number of representatives of each class.")
    check_limit(where, n_samples, MAX_SAMPLES, "samples", *(() if is_numeric else by_class))


def _name_suffix(m_r: Representatives) -> str:
    if m_r is None:
        return ""
    return "_balanced" if m_r == "smallest" else f"_m{m_r}"
