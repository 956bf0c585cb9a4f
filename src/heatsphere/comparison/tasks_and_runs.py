"""Plan the tasks and draw the runs of a data set with labels, or of one whose genes are imputed as in the paper."""

from collections.abc import Sequence

from heatsphere.data.dataset import Dataset
from heatsphere.errors import naming_task
from heatsphere.experiment.left_out import left_out_runs
from heatsphere.experiment.plan import Plan, Task, plan_labelled_tasks, task_data
from heatsphere.experiment.split import CVRun, Splitter
from heatsphere.paper.imputation import GenePlan, GeneRuns, plan_genes
from heatsphere.settings.protocol import Planning, Repeats, Sampling

OVERHEAD = 200  # a fit costs as if it had this many more samples
NESTED_COST = 8  # against the paper's protocol without the usual methods


def plan_tasks(dataset: Dataset, settings: Planning) -> Plan:
    """Return the tasks on which the methods are compared."""
    with dataset.notes.before_errors():
        if settings.screening:
            return plan_genes(dataset, settings, settings.screening)
        return plan_labelled_tasks(dataset, settings)


def draw_runs(
    dataset: Dataset, plan: Plan, settings: Sampling, threads: int = 1, job: int | None = None
) -> list[CVRun]:
    """Return the samples and folds of every run of cross-validation, or of one job's share of them.

    The runs are independent, so any number of jobs gives the same ones.
    """
    draw = GeneRuns(dataset, plan, settings).draw if isinstance(plan, GenePlan) else Splitter.draw
    n_jobs = 1 if job is None else settings.jobs
    runs: list[CVRun] = []
    previous = None
    for task, number in _share_of_job(plan.tasks, settings.cv, job or 0, n_jobs):
        if not (previous and task.has_same_data(previous)):
            splitter = Splitter(task_data(dataset, task), settings, threads)
        previous = task
        with dataset.notes.before_errors(), plan.notes.before_errors(), naming_task(settings.name, task.name):
            runs += draw(splitter, task, number)
            if number == 1 and dataset.studies is not None:
                runs += left_out_runs(splitter, task, dataset.studies)
    return runs


def _share_of_job(tasks: Sequence[Task], cv: Repeats, job: int, n_jobs: int) -> list[tuple[Task, int]]:
    """Return one job's tasks and repeats. They are dealt out the longest first, each to the job with the least work."""
    costs = {(task, number): _cost(task, number, cv) for task in tasks for number in range(1, cv.runs + 1)}
    loads, owners = [0] * n_jobs, {}
    for work, cost in sorted(costs.items(), key=lambda item: -item[1]):
        owners[work] = loads.index(min(loads))
        loads[owners[work]] += cost
    return [work for work, cost in costs.items() if cost and owners[work] == job]


def _cost(task: Task, number: int, cv: Repeats) -> int:
    """Guess the time that one repeat of a task takes, well enough to even out the jobs."""
    searches = NESTED_COST if cv.is_nested(number) else 0
    if task.has_paper_protocol:
        searches += 2 if cv.is_full(number) else 1
    return searches * (task.m + OVERHEAD) ** 2
