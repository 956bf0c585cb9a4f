"""The sequence of steps from a data set to its results and its model.

The command and `compare_kernels` run it whole. The workflow's scripts call the same steps, one in each job.
"""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from heatsphere.comparison.tasks_and_runs import draw_runs, plan_tasks
from heatsphere.compute.threads import available_threads
from heatsphere.data.dataset import Dataset
from heatsphere.errors import Key, Part, counted
from heatsphere.experiment.config import Config
from heatsphere.experiment.grids import mapping_for, methods_for
from heatsphere.experiment.intervals import useful_runs, widest_half_width
from heatsphere.experiment.memory import check_memory
from heatsphere.experiment.plan import task_data
from heatsphere.experiment.prepare import prepare_samples
from heatsphere.experiment.results import Results
from heatsphere.experiment.search import Tick, score_runs
from heatsphere.experiment.split import CVRun
from heatsphere.experiment.tabulate import summarise
from heatsphere.experiment.try_methods import try_declared_methods
from heatsphere.prediction.model_file import SavedModel
from heatsphere.prediction.refit import refit

Progress = Callable[[str, int], AbstractContextManager[Tick]]  # from a step's title and its number of ticks


def no_progress(title: str, n_ticks: int) -> AbstractContextManager[Tick]:
    """Show nothing while a step runs."""
    return nullcontext(lambda: None)


class Comparison:
    """The comparison of the methods on one data set. Call `cross_validate`, and then `refit`.

    Making one does only the quick steps, so that a caller can show what was read before the long work starts.
    """

    runs: list[CVRun]
    results: Results

    def __init__(self, dataset: Dataset, config: Config, choose_runs: bool = False, will_save: bool = False) -> None:
        """Prepare the samples, plan the tasks, and check that the methods can run on them.

        With `choose_runs`, the size of the data decides the number of runs. `will_save` says that the model must fit
        into a file.
        """
        (self.name,) = config.run
        self.config = config
        self.dataset = prepare_samples(dataset, config.subsampling(self.name))
        self.plan = plan_tasks(self.dataset, config.planning(self.name))
        self.plan.notes += config.idle_keys(self.name)
        scoring = config.scoring(self.name)
        with self.dataset.notes.before_errors(), self.plan.notes.before_errors():
            mapping_for(self.dataset, scoring)
            check_memory(self.dataset, self.plan.tasks, scoring)
            try_declared_methods(self.dataset, self.plan, scoring, will_save and not self.plan.screening)
        if choose_runs:
            self._choose_runs()

    def check_splits(self) -> None:
        """Raise the error that splitting the samples into folds would raise, for a dry run."""
        sampling = self.config.sampling(self.name)
        draw_runs(self.dataset, self.plan, sampling.model_copy(update={"clustering": None}))  # k-means takes long
        if sampling.clustering and self.dataset.groups is not None:  # the representatives may lie in too few groups
            not_nested = sampling.model_copy(update={"cv": sampling.cv.model_copy(update={"nested": False})})
            draw_runs(self.dataset, self.plan, not_nested, available_threads())

    def cross_validate(self, progress: Progress = no_progress, spell: Callable[[Part], str] = str) -> Results:
        """Split the samples, search every method's grid, and return the tables. `spell` names settings in the notes."""
        scoring, threads = self.config.scoring(self.name), available_threads()
        n_methods = len(methods_for(self.dataset, scoring))
        runs = draw_runs(self.dataset, self.plan, self.config.sampling(self.name), threads)
        with progress("Cross-validating", len(runs) * n_methods) as tick:
            self.runs = score_runs(self.dataset, runs, scoring, threads, tick)
        self.results = summarise(self.dataset, self.plan, self.runs, self.config.protocol(self.name), spell)
        return self.results

    def refit(self, classes: Mapping[str, Any] | None = None) -> SavedModel:
        """Fit the best method on all the samples of the first task. `classes` gives the value to predict for a name."""
        reading = self.config.reading(self.name)
        saved = refit(self.dataset, self.plan.tasks[0], self.results, reading, self.config.methods, classes)
        if saved.model.caution:
            self.results.add_note("warning", saved.model.caution)
        return saved

    def _choose_runs(self) -> None:
        task = self.plan.tasks[0]
        data = task_data(self.dataset, task)
        metric = self.config.scoring(self.name).metric or task.metric
        size = data.outcome.effective_size(data.units, [np.zeros(len(data.rows), dtype=int)], metric)
        n_splits = self.config.cv_of(self.name).folds
        n_runs = useful_runs(size, n_splits)
        self.config = self.config.model_copy(update={"cv": self.config.cv.model_copy(update={"runs": n_runs})})
        now, with_another = (widest_half_width(runs, n_splits, size) for runs in (n_runs, n_runs + 1))
        chosen = (
            f"Cross-validation takes {counted(n_runs, 'run')}. Another would add {1 / n_runs:.0%} to its time, "
            f"and narrow the scores' intervals by about {1 - with_another / now:.0%}. "
        )
        self.plan.notes.say("info", chosen, Key("cv.runs"), " sets another number.")


def run_comparison(dataset: Dataset, config: Config) -> Results:
    """Return the tables for a config of one data set, without fitting a model."""
    return Comparison(dataset, config).cross_validate()
