"""Which trials a data set gets. This is where labels are looked at before any model is fitted.

The paper's protocol chooses representatives and screens genes first, and splits afterwards. Nested CV splits
first, and does both inside each training set.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from heatsphere.data.dataset import Dataset
from heatsphere.errors import about
from heatsphere.experiment import genes
from heatsphere.experiment.left_out import left_out_trials
from heatsphere.experiment.plan import Plan, Samples, Task, plan_classes, samples_of
from heatsphere.experiment.split import Splitter, Trial
from heatsphere.settings.protocol import Planning, Repeats, Sampling

OVERHEAD = 200  # a fit costs as if it had this many more samples
NESTED_COST = 8  # against the paper's protocol without the usual methods


def plan_tasks(dataset: Dataset, settings: Planning) -> Plan:
    if settings.screening:
        return genes.plan_genes(dataset, settings, settings.screening)
    return plan_classes(dataset, settings)


def draw_trials(
    dataset: Dataset, plan: Plan, settings: Sampling, threads: int = 1, job: int | None = None
) -> list[Trial]:
    """All, or those of one job. Runs are independent, so any number of jobs gives the same trials."""
    work = _share(plan.tasks, settings.cv, job or 0, 1 if job is None else settings.jobs)
    nested_runs = {run for _, run in work if settings.cv.is_nested(run)}
    shared = {run: genes.shared_folds(dataset, plan, run, settings) for run in nested_runs if plan.screening}
    trials: list[Trial] = []
    previous = None
    for task, run in work:
        if not (previous and task.has_samples_of(previous)):
            splitter = Splitter(samples_of(dataset, task), settings, threads)
        previous = task
        with about(settings.name, task.name):
            trials += _trials_of_run(splitter, task, run, shared.get(run))
            if run == 1 and dataset.studies is not None:
                trials += left_out_trials(splitter, task, dataset.studies)
    return trials


def paper_trial(splitter: Splitter, task: Task, run: int) -> Trial:
    chosen = splitter.representatives(splitter.everyone, task.m_r, splitter.seed(task, run, "kmeans"))
    fold = splitter.folds(chosen, splitter.seed(task, run, "folds"), splitter.settings.complete_folds)
    return splitter.trial(task, run, "best_cv", chosen, fold, rest=_not_chosen(splitter.samples, chosen))


def _trials_of_run(splitter: Splitter, task: Task, run: int, shared_folds: np.ndarray | None) -> Iterator[Trial]:
    is_nested = splitter.settings.cv.is_nested(run)
    if task.in_paper:
        trial = paper_trial(splitter, task, run)
        if is_nested and task.m_r is None and task.target is None:  # no label was looked at, so its folds serve both
            trial.gives.append("nested")
        yield trial
    if shared_folds is not None:
        yield from genes.screened_trials(splitter, task, run, shared_folds)
    elif is_nested and task.m_r:
        fold = splitter.folds(splitter.everyone, splitter.seed(task, run, "outer"), complete=True)
        yield splitter.nested_trial(task, run, fold)


def _not_chosen(samples: Samples, chosen: np.ndarray) -> np.ndarray | None:
    """The samples that are not chosen, and not in a chosen sample's group, if every class has some."""
    left = np.flatnonzero(~np.isin(samples.units, samples.units[chosen]))
    return left if set(samples.y[left]) == set(samples.y) else None


def _share(tasks: Sequence[Task], cv: Repeats, job: int, jobs: int) -> list[tuple[Task, int]]:
    """Tasks and their runs are dealt out the longest first, each to the job with the least work so far."""
    costs = {(task, run): _cost(task, run, cv) for task in tasks for run in range(1, cv.runs + 1)}
    loads, owners = [0] * jobs, {}
    for key, cost in sorted(costs.items(), key=lambda item: -item[1]):
        owners[key] = loads.index(min(loads))
        loads[owners[key]] += cost
    return [key for key, cost in costs.items() if cost and owners[key] == job]


def _cost(task: Task, run: int, cv: Repeats) -> int:
    """A rough guess, good enough to even out the jobs."""
    searches = NESTED_COST if cv.is_nested(run) else 0
    if task.in_paper:
        searches += 2 if cv.is_full(run) else 1
    return searches * (task.m + OVERHEAD) ** 2
