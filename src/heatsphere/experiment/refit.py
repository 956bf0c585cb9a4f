"""From a task's scores to its model: the choice of the family `best`, fitted again on all the samples."""

from typing import Any

import numpy as np

from heatsphere.experiment.families import choose
from heatsphere.experiment.metrics import inner
from heatsphere.experiment.outcomes import Trial
from heatsphere.experiment.results import Results
from heatsphere.experiment.seeds import seed_for
from heatsphere.models.tuned import TunedClassifier


def chosen_model(results: Results, task: str) -> TunedClassifier:
    """Not yet fitted."""
    settings, m_r = results.settings, results.tasks.at[task, "m_r"]
    kernel, choice = results.choice(task)
    return TunedClassifier(
        kernel,
        param=_number(choice.param),
        C=_number(choice.C),
        mapping=choice.mapping,
        balanced=choice.balanced,
        m_r=None if np.isnan(m_r) else int(m_r),
        restarts=settings.restarts,
        max_iter=settings.cv.max_iter,
        random_state=seed_for(settings.seed, settings.name, task, "model"),
    )


def choice_without(trial: Trial, fold: int) -> dict[str, Any]:
    """The classifier's parameters that the other folds choose."""
    means = {name: inner(grid.score)[:, fold] for name, grid in trial.grids.items()}
    kernel, point = choose(trial.grids, means)
    param, C = trial.grids[kernel].at(point)
    return {"kernel": kernel, "param": _number(param), "C": _number(C)}


def _number(value: float) -> float | None:
    return None if np.isnan(value) else value
