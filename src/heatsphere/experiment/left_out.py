"""Leaving one study out: each is predicted by models that were tuned and fitted on the others alone."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError, Key, listing
from heatsphere.experiment.plan import Task
from heatsphere.experiment.split import Splitter, Trial
from heatsphere.notes import Notes


def left_out_trials(splitter: Splitter, task: Task, studies: np.ndarray) -> Iterator[Trial]:
    """A trial for each study whose absence leaves two classes to learn. Its folds serve only to tune."""
    samples, studies = splitter.samples, studies[splitter.samples.rows]
    if len(set(studies)) < 2:
        raise InputError(
            Key("leave_out"), f" needs two studies or more, and all the samples are of {listing(set(studies))}"
        )
    for study in dict.fromkeys(studies):
        held = studies == study
        usable = ~np.isin(samples.units, samples.units[held])  # a group that reaches into the study stays out too
        sizes = {label: len(set(samples.units[usable & (samples.y == label)])) for label in np.unique(samples.y)}
        learnt = {label: size for label, size in sizes.items() if size >= 2}
        if len(learnt) < 2:
            continue
        chosen = np.flatnonzero(usable & np.isin(samples.y, list(learnt)))
        seed = splitter.seed(task, 1, "left out", study)
        fold = _tuning_folds(splitter, chosen, min(learnt.values()), seed, bool(task.m_r))
        if fold is not None:
            trial = splitter.trial(task, 1, "left_out", chosen, fold, rest=np.flatnonzero(held), study=study)
            yield splitter.with_representatives(trial, study)


def left_out_cautions(dataset: Dataset, trials: Sequence[Trial]) -> Notes:
    labels, studies = np.asarray(dataset.labels), np.asarray(dataset.studies)
    notes, classes = Notes(), set(labels)
    held = {study: set(labels[studies == study]) for study in np.unique(studies)}
    learnt = {trial.study: set(trial.labels) for trial in trials}
    notes.about(
        "warning",
        "Studies with no score, as the others, less any group that they share, hold too little of a second class",
        [study for study in held if study not in learnt],
    )
    notes.about(
        "warning",
        "Left-out studies that lack a class, so that their scores cover only the classes they have",
        [f"{study} (no {listing(sorted(classes - held[study]))})" for study in learnt if classes - held[study]],
    )
    notes.about(
        "warning",
        "Left-out studies with a class that the others cannot teach, whose samples count as wrong",
        [f"{study} ({listing(sorted(held[study] - own))})" for study, own in learnt.items() if held[study] - own],
    )
    return notes


def _tuning_folds(splitter: Splitter, chosen: np.ndarray, most: int, seed: int, balanced: bool) -> np.ndarray | None:
    """As many as the settings ask for, or as the remaining groups can fill."""
    settings = splitter.settings
    for folds in range(min(most, settings.cv.folds), 1, -1):
        with suppress(InputError):
            return splitter.folds(chosen, seed, settings.complete_folds or balanced, folds)
    return None
