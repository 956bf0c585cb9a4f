"""The whole comparison in one process, from the steps that the workflow runs as jobs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from heatsphere.data.dataset import Dataset, texts
from heatsphere.errors import InputError, listing
from heatsphere.experiment.config import Config, validate
from heatsphere.experiment.outcomes import score_units
from heatsphere.experiment.results import Results
from heatsphere.experiment.sampling import choose_samples
from heatsphere.experiment.tabulate import summarise
from heatsphere.experiment.tasks import plan_tasks
from heatsphere.experiment.units import deal
from heatsphere.kernels.matrices import as_matrix
from heatsphere.kernels.tiles import available_threads


def compare_kernels(
    X: Any,
    y: Any,
    *,
    groups: Any = None,
    kernels: Sequence[str] | None = None,
    grids: Mapping[str, Any] | None = None,
    mapping: str = "auto",
    m_r: int | str | None = None,
    folds: int = 5,
    runs: int = 5,
    nested: bool = True,
    seed: int = 0,
    name: str = "data",
) -> Results:
    """Cross-validate flat and spherical kernels on the same folds.

    The result's `summary`, `differences`, `scores` and `notes` are DataFrames: the tables that the workflow
    writes for a data set with this `name` and these settings. Folds keep `groups` together.
    """
    data = {"kind": "table", "path": "(in memory)", "mapping": mapping, "m_r": m_r, "kernels": kernels}
    shared = {"grids": grids or {}, "cv": {"folds": folds, "runs": runs, "nested": nested}, "seed": seed}
    config = validate({"run": name, "datasets": {name: data}, **shared}, "compare_kernels")
    matrix = as_matrix(X)
    m, n = matrix.shape
    ids = texts(X.index if isinstance(X, pd.DataFrame) else range(m))
    groups = None if groups is None else _per_sample("groups", groups, ids)
    return run_comparison(Dataset(matrix, ids, np.arange(n), _per_sample("y", y, ids), groups), config)


def run_comparison(dataset: Dataset, config: Config, progress: bool = False) -> Results:
    (name,) = config.run
    threads, settings = available_threads(), config.scoring(name)
    plan = plan_tasks(dataset, config.planning(name))
    units = deal(plan.tasks, settings.cv.runs)
    steps = len(units) * len(settings.kernels)
    with tqdm(desc="Cross-validating", total=steps, leave=False, disable=None if progress else True) as bar:
        samples = choose_samples(dataset, units, config.sampling(name), threads)
        outcomes = score_units(dataset, samples, settings, threads, bar.update)
    return summarise(dataset, plan, outcomes, config.protocol(name))


def _per_sample(name: str, values: Any, ids: np.ndarray) -> np.ndarray:
    values = np.asarray(values, dtype=object)
    if values.shape != ids.shape:
        raise InputError(f"{name} must hold one value for each of the {len(ids)} rows of X, not {values.shape}")
    if (missing := pd.isna(values)).any():
        raise InputError(f"{name} is missing for rows {listing(ids[missing])}")
    return texts(values)
