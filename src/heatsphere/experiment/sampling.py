"""The samples of each unit: all of them, or m_r representatives of each class."""

from collections.abc import Sequence

import numpy as np

from heatsphere.data.dataset import Dataset
from heatsphere.experiment.seeds import seed_for
from heatsphere.experiment.tasks import problem_of
from heatsphere.experiment.units import Unit, by_view
from heatsphere.models.representatives import Candidates
from heatsphere.settings.protocol import Sampling


def choose_samples(dataset: Dataset, units: Sequence[Unit], settings: Sampling, threads: int) -> dict[Unit, np.ndarray]:
    """For each unit, rising positions among the samples of its problem."""
    chosen: dict[Unit, np.ndarray] = {}
    for view, some in by_view(units):
        problem = problem_of(dataset, view)
        masks = {unit: np.full(len(problem.rows), unit[0].m_r is None) for unit in some}
        clustering = settings.clustering
        if clustering is None:
            chosen |= {unit: np.arange(len(problem.rows)) for unit in some}
            continue
        for label in np.unique(problem.labels):
            members = np.flatnonzero(problem.labels == label)
            candidates = Candidates(problem.X[members], clustering.engine, threads)
            for (task, run), mask in masks.items():
                if task.m_r:
                    seed = seed_for(clustering.seed, settings.name, task.name, run, "kmeans")
                    mask[members[candidates.select(task.m_r, clustering.restarts, np.random.default_rng(seed))]] = True
        chosen |= {unit: np.flatnonzero(mask) for unit, mask in masks.items()}
    return chosen
