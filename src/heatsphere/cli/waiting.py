"""Say what will take time, how to shorten it, and how far a comparison has got."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numba.core import event
from tqdm import tqdm

from heatsphere.comparison.sequence import Comparison
from heatsphere.compute.threads import available_threads
from heatsphere.experiment.grids import grid_for, lasso_work, methods_for
from heatsphere.experiment.outcome import outcome_of
from heatsphere.experiment.plan import Task
from heatsphere.experiment.search import Tick
from heatsphere.experiment.select import choosable
from heatsphere.experiment.split import fold_pairs
from heatsphere.models.methods.lasso import LinearModel
from heatsphere.models.methods.learner import Method
from heatsphere.pipeline.progress import is_live, show
from heatsphere.settings.protocol import Scoring

LONG = 40  # seconds
SHORT_LIST = ("pow", "tfidf", "log", "clr")  # choosing among these gives about as good a model as among all
WITH_COVARIATES = 2.5  # times as long
START = 10  # for the model and the report of even the smallest comparison
# Seconds on one core. docs/performance.md says how near the estimates come.
PER_CALL, PER_ENTRY, PER_PAIR = 1e-4, 1.5e-8, 2e-5
PER_FOREST, PER_FOREST_SPLIT = 0.03, 4e-7
PER_LASSO_WORK = 1e-7


def estimated_seconds(comparison: Comparison) -> float:
    """Estimate how long a comparison will take on this machine."""
    dataset, tasks = comparison.dataset, comparison.plan.tasks
    settings, cv = comparison.config.scoring(comparison.name), comparison.config.cv_of(comparison.name)
    classes = max(2, outcome_of(tasks[0].labels_in(dataset)).classes.max() + 1)
    splits = cv.runs * len(fold_pairs(cv.folds, cv.nested))
    if dataset.studies is not None:
        splits += len(set(dataset.studies)) * (cv.folds + 1)
    seconds, methods = 0.0, methods_for(dataset, settings)
    speedup = min(available_threads(), 8) ** 0.7
    for task in tasks:
        own_folds = cv.runs * cv.folds if task.m_r and task.has_paper_protocol else 0  # of the paper's protocol
        for method in methods:
            if issubclass(method.learner, LinearModel):  # its fits take turns, however many cores there are
                fits = len(grid_for(method, settings, task.n)[0])
                per_split = fits * PER_LASSO_WORK * lasso_work(dataset, task.m, task.n)
            else:
                per_split = _seconds(method, task, len(dataset.ids), classes, settings) / speedup
            seconds += (splits + own_folds) * per_split
    return START + seconds * (WITH_COVARIATES if dataset.covariates else 1)


def time_advice(seconds: float, comparison: Comparison) -> str:
    """Return a sentence with the estimated time, and if that is long, the options that shorten it."""
    estimate = f"This will take about {_duration(seconds)}, give or take a factor of three."
    if seconds <= LONG:
        return estimate
    config, name = comparison.config, comparison.name
    methods = {method.name for method in choosable(methods_for(comparison.dataset, config.scoring(name)))}
    shortcuts = ["--runs 1"] if config.cv_of(name).runs > 1 else []
    shortcuts.append("--max-samples N")
    if methods > set(SHORT_LIST):
        shortcuts.insert(0, f"--kernels {' '.join(SHORT_LIST)}")
    elif len(methods) > len(SHORT_LIST):  # a list of the user's own, or signed data, which those four cannot take
        shortcuts.append("fewer --kernels")
    return f"{estimate} To shorten it, use {' or '.join(shortcuts)}."


@contextmanager
def progress(step: str, total: int) -> Iterator[Tick]:
    """Show a step's progress as a bar on a terminal, and elsewhere as one line. Yield the function that advances it."""
    if not is_live(sys.stderr):
        show(f"{step}.")
    layout = "{desc} |{bar:20}| {percentage:.0f}%  {elapsed}"
    is_hidden = not is_live(sys.stderr)
    with tqdm(desc=step, total=total, bar_format=layout, leave=False, disable=is_hidden, mininterval=0) as bar:
        yield bar.update


@contextmanager
def compiling_announced() -> Iterator[None]:
    """Tell the user once if Numba compiles code that it does not find in its cache."""

    class Announcer(event.Listener):
        has_spoken = False

        def on_start(self, signal: event.Event) -> None:
            if not self.has_spoken:
                self.has_spoken = True
                show("Compiling the solver, which takes 10 to 20 seconds. Later runs skip this.")

        def on_end(self, signal: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def _seconds(method: Method, task: Task, samples: int, classes: int, settings: Scoring) -> float:
    """Estimate the time that one method takes on one split."""
    if method.name == "forest":
        return PER_FOREST + PER_FOREST_SPLIT * task.m * np.log(task.m) * math.sqrt(task.n)
    fits = len(grid_for(method, settings, task.n)[0]) * max(len(method.mappings), 1)
    if method.is_control:
        return fits * PER_CALL
    entries = task.m * (task.m + samples) / 2
    return fits * (PER_CALL + PER_ENTRY * entries + PER_PAIR * math.comb(classes, 2))


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{round(seconds, -1):.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.0f} hours"
