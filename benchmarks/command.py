"""The search of `heatsphere compare` against scikit-learn: python benchmarks/command.py [engines plain first].

It needs HEATSPHERE_MIRROR or a full download cache, and an idle machine.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from clock import report, seconds
from real_data import SURVEY, command_line, survey_dataset
from sklearn.base import BaseEstimator
from sklearn.model_selection import StratifiedKFold
from threadpoolctl import threadpool_limits

from heatsphere.comparison.tasks_and_runs import draw_runs, plan_tasks
from heatsphere.compute.matrices import dense
from heatsphere.experiment.grids import grid_for
from heatsphere.experiment.plan import Task, TaskData, task_data
from heatsphere.experiment.search import score_runs
from heatsphere.models.methods import METHODS
from heatsphere.models.methods.grams import GramCache
from heatsphere.models.methods.recipes import Choice
from heatsphere.models.representatives import with_int32_indices
from heatsphere.models.svm.engines import ENGINES

SVMS = [name for name, method in METHODS.items() if method.kernel and method.for_counts and method.family]
RUNS = 5
FITS = 5 * 4  # of each grid point in a run of nested CV, without the refits


def compare(*options: str, **environment: str) -> None:
    command = [sys.executable, "-c", "from heatsphere.cli import main; main()", *command_line("qin2014"), *options]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*command, "--out", folder], env=os.environ | environment, check=True, capture_output=True)


def against_our_sklearn_engine() -> None:
    """One run of nested CV on one thread. Both engines share the Gram matrices, and the fits that serve two folds."""
    for name in ("qin2014", "r8"):
        dataset = survey_dataset(name, max_samples=400)
        plan = plan_tasks(dataset, SURVEY.planning(name))
        trials = draw_runs(dataset, plan, SURVEY.sampling(name))[:1]
        fast, slow = (SURVEY.scoring(name).model_copy(update={"kernels": SVMS, "engine": engine}) for engine in ENGINES)
        ours = seconds(partial(score_runs, dataset, trials, fast), 2)
        theirs = seconds(partial(score_runs, dataset, trials, slow))
        report(f"The nine SVMs on {len(dataset.ids)} samples of {name}", ours, theirs)


def plain_models(samples: TaskData) -> list[tuple[str, BaseEstimator]]:
    """The scikit-learn model of the recipe, for every point of every grid."""
    models, n = [], samples.X.shape[1]
    for name in SVMS:
        method, (params, Cs) = METHODS[name], grid_for(METHODS[name], SURVEY.scoring("r8"), n)
        assert method.kernel
        transform = method.transform.fit(samples.X, "sqrt")
        scale = GramCache(transform(samples.X[:2000]), 1, centred=transform.centred).scale(method.kernel)
        for param in params:
            for C in Cs:
                scope: dict = {}
                exec(method.recipe(Choice(param, C, scale, transform.constant, n, "sqrt", False)), scope)
                models.append((name, scope["model"]))
    return models


def against_grid_search(every: int = 5) -> None:
    """Our whole command on one thread. Their time is scaled from one inner split, at one grid point in `every`."""
    dataset = survey_dataset("qin2014")
    samples = task_data(dataset, Task("all", np.arange(dataset.X.shape[1])))
    X, y, models = with_int32_indices(samples.X), samples.y, plain_models(samples)
    parts = [test for _, test in StratifiedKFold(5, shuffle=True, random_state=0).split(X, y)]
    train, test = np.concatenate(parts[2:]), parts[1]

    def fit_and_score(method: str, model: BaseEstimator) -> None:
        values = dense(X) if method == "clr" else X
        model.fit(values[train], y[train]).score(values[test], y[test])

    with threadpool_limits(1):
        each = [seconds(partial(fit_and_score, *model)) for model in models[::every]]
    compare("--kernels", *SVMS, "--runs", "1", "--folds", "3")  # compiles what is not cached yet
    ours = seconds(lambda: compare("--kernels", *SVMS, "--runs", str(RUNS), OMP_NUM_THREADS="1"))
    theirs = np.mean(each) * len(models) * FITS * RUNS
    report(f"compare on qin2014, {RUNS} runs", ours, theirs, f"Theirs is scaled from {len(each)} fits.")


def first_against_second() -> None:
    """With empty caches of compiled code and of fonts, as after an install."""
    with tempfile.TemporaryDirectory() as folder:
        caches = {"NUMBA_CACHE_DIR": str(Path(folder, "numba")), "MPLCONFIGDIR": str(Path(folder, "fonts"))}
        first, second = (seconds(lambda: compare(**caches)) for _ in range(2))
    report("The second compare on qin2014, against the first", second, first)


BENCHMARKS = {"engines": against_our_sklearn_engine, "plain": against_grid_search, "first": first_against_second}

if __name__ == "__main__":
    for benchmark in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[benchmark]()
