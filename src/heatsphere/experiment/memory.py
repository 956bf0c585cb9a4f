"""Refuse a search whose Gram matrices would not fit into the memory that the process may use."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import numpy as np
import psutil

from heatsphere.compute.matrices import stored_values
from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError, Key, Part, Subject
from heatsphere.experiment.grids import methods_for
from heatsphere.experiment.plan import Task
from heatsphere.limits import MAX_SAMPLES, MAX_SHARED
from heatsphere.models.methods.learner import Method
from heatsphere.settings.protocol import Scoring

IDLE_TRAINER = 16  # bytes for each pair of samples: the inner products and the Gram matrix
DATA_COPIES = 3  # the task's samples, the run's, and their transform
# Bytes for the libraries that are loaded later and for the threads, which reserve more addresses than they fill.
LIBRARIES, LIBRARY_ADDRESSES = 150e6, 300e6
FEWEST_SAMPLES = 50  # it is no use advising fewer
OWN_CGROUPS, CGROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def check_memory(dataset: Dataset, tasks: Iterable[Task], settings: Scoring) -> None:
    """Raise an `InputError` if one of these tasks needs more memory than is left under any limit."""
    methods = [method for method in methods_for(dataset, settings) if method.kernel]
    data_bytes = DATA_COPIES * stored_values(dataset.X).nbytes
    room, limit = min(_room_under_limits())
    for task in tasks:
        needed = data_bytes + max((_gram_bytes(dataset, task, method) for method in methods), default=0)
        if needed > room:
            lack = f"{(needed - room) / 1e9:,.2f} GB more memory than {limit}"
            per_entry = max((method.learner.trainer.bytes_per_entry for method in methods), default=0)
            advice = _advice(len(dataset.ids), room, data_bytes, per_entry)
            raise InputError(Subject(settings.name), f": {len(dataset.ids):,} samples need about {lack}. ", *advice)


def _gram_bytes(dataset: Dataset, task: Task, method: Method) -> int:
    """Return the most memory that a method's Gram matrices take at one time."""
    n_samples = len(dataset.ids)
    largest = n_samples if task.m_r and n_samples <= MAX_SHARED else task.m
    # To score holdout rows, a second trainer is made beside the first if the best map is another, or gaps are filled.
    twice = task.m if task.m_r else 0
    if dataset.studies is not None:
        others = n_samples - int(np.unique(dataset.studies, return_counts=True)[1].min())
        twice = max(twice, min(largest, others))
    if not (method.mappings or dataset.filled is not None):
        twice = 0
    per_entry = method.learner.trainer.bytes_per_entry
    return max(per_entry * largest**2, (IDLE_TRAINER + per_entry) * twice**2)


def _advice(n_samples: int, room: float, data_bytes: int, per_entry: int) -> tuple[Part, ...]:
    """Return the advice to work on as many samples as surely fit, if that leaves enough of them."""
    sizes = np.arange(FEWEST_SAMPLES, min(n_samples, MAX_SAMPLES), FEWEST_SAMPLES)
    fitting = sizes[data_bytes * sizes / n_samples + (IDLE_TRAINER + per_entry) * sizes**2 < 0.9 * room]
    if not fitting.size:
        return ("Allow it more memory.",)
    return "Allow it more memory, or set ", Key("max_samples", int(fitting[-1])), " to work on fewer samples."


def _room_under_limits() -> Iterator[tuple[float, str]]:
    """Yield the bytes that are left for data under each limit on this process, and the limit in words."""
    process = psutil.Process()
    used = process.memory_info()
    total = psutil.virtual_memory().total
    yield total - used.rss - LIBRARIES, f"this machine's {total / 1e9:,.1f} GB"
    for limit in _cgroup_limits():
        yield limit - used.rss - LIBRARIES, f"the limit of {limit / 1e9:,.1f} GB on this job or container"
    if psutil.LINUX:  # other systems do not enforce these
        for kind, option, held in ((psutil.RLIMIT_AS, "-v", used.vms), (psutil.RLIMIT_DATA, "-d", used.data)):
            limit = process.rlimit(kind)[0]
            if limit != psutil.RLIM_INFINITY:
                yield limit - held - LIBRARY_ADDRESSES, f"the {limit / 1e9:,.1f} GB that ulimit {option} allows"


def _cgroup_limits() -> Iterator[int]:
    """Yield the limits of the process's control groups and of their parents, as Docker and Slurm set them."""
    for line in OWN_CGROUPS.read_text().splitlines() if OWN_CGROUPS.exists() else ():
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"  # in version 1, and in version 2
        group = PurePosixPath(path.lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # a container hides the parents, and "max" is no limit
                yield int((CGROUP_ROOT / controllers / folder / name).read_text())
