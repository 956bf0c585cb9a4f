"""A unit is one run of one task. Units are independent, so they can be dealt out to any number of jobs."""

from collections.abc import Sequence
from itertools import groupby

from heatsphere.experiment.tasks import Task, View

Unit = tuple[Task, int]


def deal(tasks: Sequence[Task], runs: int, job: int = 0, jobs: int = 1) -> list[Unit]:
    """This job's share: the largest units first, each to the job with the least work so far."""
    units = [(task, run) for task in tasks for run in range(1, runs + 1)]
    loads, mine = [0] * jobs, set()
    for unit in sorted(units, key=lambda unit: -unit[0].m):
        lightest = loads.index(min(loads))
        loads[lightest] += (unit[0].m + 200) ** 2
        if lightest == job:
            mine.add(unit)
    return [unit for unit in units if unit in mine]


def by_view(units: Sequence[Unit]) -> list[tuple[View, list[Unit]]]:
    return [(view, list(some)) for view, some in groupby(units, lambda unit: unit[0].view)]
