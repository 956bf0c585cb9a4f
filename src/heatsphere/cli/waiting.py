"""Before a comparison, say what will take time, and how to shorten it."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numba.core import event

from heatsphere.data.dataset import Dataset
from heatsphere.experiment.plan import Task
from heatsphere.experiment.search import grid_for
from heatsphere.experiment.split import fold_pairs
from heatsphere.kernels.tiles import available_threads
from heatsphere.models.methods import METHODS
from heatsphere.settings.protocol import Repeats, Scoring

LONG = 30  # seconds
# Seconds on one core. docs/performance.md says how near the estimates come.
PER_CALL, PER_ENTRY, PER_PAIR = 1e-4, 1.5e-8, 2e-5
PER_FOREST, PER_FOREST_SPLIT = 0.12, 1.5e-6


def announce_wait(
    dataset: Dataset,
    tasks: Sequence[Task],
    methods: list[str],
    settings: Scoring,
    cv: Repeats,
    say: Callable[..., None],
) -> None:
    classes = 2 if dataset.labels is None else len(set(dataset.labels))
    seconds = cv.runs * sum(_seconds(task, len(dataset.ids), classes, methods, settings, cv) for task in tasks)
    seconds /= min(available_threads(), 8) ** 0.7
    if seconds < LONG:
        return
    ways = ["--max-samples N", "fewer --kernels"]
    if cv.runs > 1:
        ways.insert(0, "--runs 1")
    estimate = f"This will take about {_duration(seconds)}, give or take a factor of three."
    say(f"{estimate} To shorten it, use {' or '.join(ways)}.")


@contextmanager
def compiling_announced(say: Callable[..., None]) -> Iterator[None]:
    """Numba signals only the code that it does not find in its cache."""

    class Announcer(event.Listener):
        has_spoken = False

        def on_start(self, signal: event.Event) -> None:
            if not self.has_spoken:
                self.has_spoken = True
                say("Compiling the solver, which takes 10 to 20 seconds. Later runs skip this.")

        def on_end(self, signal: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def _seconds(task: Task, samples: int, classes: int, methods: list[str], settings: Scoring, cv: Repeats) -> float:
    splits = len(fold_pairs(cv.folds, cv.nested))
    if task.m_r and task.in_paper:  # the paper's protocol has folds of its own
        splits += cv.folds
    entries = task.m * (task.m + samples) / 2
    svm = PER_CALL + PER_ENTRY * entries + PER_PAIR * math.comb(classes, 2)
    forest = PER_FOREST + PER_FOREST_SPLIT * task.m * np.log(task.m) * math.sqrt(task.n)
    each = [len(grid_for(name, settings, task.n)[0]) * svm if METHODS[name].kernel else forest for name in methods]
    return splits * sum(each)


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{round(seconds, -1):.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.0f} hours"
