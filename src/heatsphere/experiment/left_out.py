"""Leaving one study out: each is predicted by models that were tuned and fitted on the others alone."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError, Key, listing
from heatsphere.experiment.outcome import Numbers, outcome_of
from heatsphere.experiment.plan import Task
from heatsphere.experiment.split import CVRun, Splitter
from heatsphere.notes import Notes


def left_out_runs(splitter: Splitter, task: Task, studies: np.ndarray) -> Iterator[CVRun]:
    """Yield a run for each study whose absence leaves enough to learn from. Its folds serve only to tune."""
    data = splitter.data
    studies = studies[data.rows]
    if len(set(studies)) < 2:
        problem = f" needs two studies or more, and all the samples are of {listing(set(studies))}"
        raise InputError(Key("leave_out"), problem)
    for study in dict.fromkeys(studies):
        in_study = studies == study
        is_usable = ~np.isin(data.units, data.units[in_study])  # a group that reaches into the study stays out too
        n_units = {label: len(set(data.units[is_usable & (data.y == label)])) for label in np.unique(data.y)}
        learnable = {label: size for label, size in n_units.items() if size >= 2}
        if len(learnable) < min(2, len(n_units)):  # a numeric outcome counts as one class
            continue
        positions = np.flatnonzero(is_usable & np.isin(data.y, list(learnable)))
        is_constant = len(set(data.labels[positions])) < 2
        fold = None if is_constant else _tuning_folds(splitter, task, positions, min(learnable.values()), study)
        if fold is not None:
            holdout_rows = np.flatnonzero(in_study)
            run = splitter.new_run(task, 1, "left_out", positions, fold, holdout_rows=holdout_rows, study=study)
            yield splitter.with_representatives(run, study)


def left_out_cautions(dataset: Dataset, runs: Sequence[CVRun]) -> Notes:
    """Return warnings about the studies that have no score, or whose classes differ from those of the others."""
    labels, studies = np.asarray(dataset.labels), np.asarray(dataset.studies)
    notes, classes = Notes(), set(labels)
    if isinstance(outcome_of(labels), Numbers):
        unscored = sorted(set(studies) - {run.study for run in runs})
        notes.list_items("warning", "Studies with no score, as the others leave too little to learn from", unscored)
        constant = [run.study for run in runs if len(set(labels[studies == run.study])) < 2]
        notes.list_items("warning", "Left-out studies whose outcome is constant, so that they have no R²", constant)
        return notes
    present = {study: set(labels[studies == study]) for study in np.unique(studies)}
    learnt = {run.study: set(run.labels) for run in runs}
    lacking = {study: sorted(classes - present[study]) for study in learnt}
    unlearnt = {study: sorted(present[study] - learnt[study]) for study in learnt}
    notes.list_items(
        "warning",
        "Studies with no score, because too few samples of a second class remain for training without them "
        "and their groups",
        [study for study in present if study not in learnt],
    )
    notes.list_items(
        "warning",
        "Left-out studies that lack a class, so that their scores cover only the classes they have",
        [f"{study} (no {listing(names)})" for study, names in lacking.items() if names],
    )
    notes.list_items(
        "warning",
        "Left-out studies with a class that is too rare in the other studies to learn, so its samples count as wrong",
        [f"{study} ({listing(names)})" for study, names in unlearnt.items() if names],
    )
    return notes


def _tuning_folds(splitter: Splitter, task: Task, positions: np.ndarray, most: int, study: str) -> np.ndarray | None:
    """Split the other studies into as many folds as the settings ask for, or as their groups can fill."""
    seed = splitter.seed(task, 1, "left out", study)
    complete = splitter.settings.complete_folds or bool(task.m_r)
    for n_splits in range(min(most, splitter.settings.cv.folds), 1, -1):
        with suppress(InputError):
            return splitter.folds(positions, seed, complete, n_splits)
    return None
