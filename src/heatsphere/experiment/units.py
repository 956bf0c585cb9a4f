"""A unit is one run of one task. Units are independent, so they can be dealt out to any number of jobs."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from heatsphere.experiment.tasks import Task, View
from heatsphere.settings.protocol import Repeats


class Unit(NamedTuple):
    task: Task
    run: int
    full: bool  # it includes the usual methods
    nested: bool

    @property
    def work(self) -> int:
        """A rough guess, good enough to even out the jobs."""
        return (self.task.m + 200) ** 2 * (self.task.in_paper * (1 + self.full) + 8 * self.nested)


def deal(tasks: Sequence[Task], repeats: Repeats, job: int = 0, jobs: int = 1) -> list[Unit]:
    """This job's share: the largest units first, each to the job with the least work so far."""
    units = []
    for task in tasks:
        for run in range(1, repeats.runs + 1):
            full = run <= (repeats.full_runs or repeats.runs)
            units.append(Unit(task, run, full, full and repeats.nested))
    loads, mine = [0] * jobs, set()
    for unit in sorted(units, key=lambda unit: -unit.work):
        lightest = loads.index(min(loads))
        loads[lightest] += unit.work
        if lightest == job and unit.work:
            mine.add(unit)
    return [unit for unit in units if unit in mine]


def by_view(units: Sequence[Unit]) -> list[tuple[View, list[Unit]]]:
    return [(view, list(some)) for view, some in groupby(units, lambda unit: unit.task.view)]
