"""`heatsphere compare` from start to report: python benchmarks/command.py [qin2014 r8 first].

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
from real_data import SURVEY, files_of
from sklearn.base import BaseEstimator
from sklearn.model_selection import StratifiedKFold
from threadpoolctl import threadpool_limits

from heatsphere.cli.options import flag
from heatsphere.data.read import read_dataset
from heatsphere.experiment.plan import Samples, Task, above_cutoff, samples_of
from heatsphere.experiment.search import grid_for
from heatsphere.kernels.matrices import dense
from heatsphere.models.methods import METHODS
from heatsphere.models.methods.grams import Space
from heatsphere.models.methods.recipes import Choice
from heatsphere.models.representatives import with_int32_indices

SVMS = [name for name, method in METHODS.items() if method.kernel and method.for_counts and method.family]
OPTIONS = {"qin2014": ["--label", "Var"], "r8": ["--no-header", "--label", "1", "--text", "2"]}
FITS = 5 * 4  # of each grid point in a run of nested CV, without the refits


def compare(name: str, *options: str, **environment: str) -> None:
    files = files_of(SURVEY, name)
    labels = [flag("labels"), str(files["labels"][0])] if "labels" in files else []
    command = [sys.executable, "-c", "from heatsphere.cli import main; main()", "compare", str(files["path"][0])]
    with tempfile.TemporaryDirectory() as folder:
        arguments = [*labels, *OPTIONS[name], *options, "--out", folder]
        subprocess.run([*command, *arguments], env=os.environ | environment, check=True, capture_output=True)


def plain_models(samples: Samples) -> list[tuple[str, BaseEstimator]]:
    """The scikit-learn model that the command prints, for every point of every grid."""
    models, n = [], samples.X.shape[1]
    for name in SVMS:
        method, (params, Cs) = METHODS[name], grid_for(name, SURVEY.scoring("r8"), n)
        assert method.kernel
        transform = method.transform.fit(samples.X, "sqrt")
        scale = Space(transform(samples.X[:2000]), 1, centred=transform.centred).scale(method.kernel)
        for param in params:
            for C in Cs:
                scope: dict = {}
                exec(method.recipe(Choice(param, C, scale, transform.constant, n, "sqrt", False)), scope)
                models.append((name, scope["model"]))
    return models


def against_scikit_learn(name: str, runs: int, every: int) -> None:
    """On one thread. Their time is scaled from one inner split, at one grid point in `every`."""
    dataset = read_dataset(files_of(SURVEY, name), SURVEY.reading(name))
    is_text = SURVEY.reading(name).kind == "text"
    columns = above_cutoff(dataset, 0.01, "text") if is_text else np.arange(dataset.X.shape[1])
    samples = samples_of(dataset, Task("all", columns))
    X, y, models = with_int32_indices(samples.X), samples.y, plain_models(samples)
    parts = [test for _, test in StratifiedKFold(5, shuffle=True, random_state=0).split(X, y)]
    train, test = np.concatenate(parts[2:]), parts[1]

    def fit_and_score(method: str, model: BaseEstimator) -> None:
        values = dense(X) if method == "clr" else X
        model.fit(values[train], y[train]).score(values[test], y[test])

    with threadpool_limits(1):
        each = [seconds(partial(fit_and_score, *model)) for model in models[::every]]
    compare("qin2014", "--kernels", *SVMS, "--runs", "1", "--folds", "3")  # compiles what is not cached yet
    ours = seconds(lambda: compare(name, "--kernels", *SVMS, "--runs", str(runs), OMP_NUM_THREADS="1"))
    theirs = np.mean(each) * len(models) * FITS * runs
    report(f"compare on {name}, {runs} run(s)", ours, theirs, f"Theirs is scaled from {len(each)} fits.")


def first_against_second() -> None:
    """With empty caches of compiled code and of fonts, as after an install."""
    with tempfile.TemporaryDirectory() as folder:
        caches = {"NUMBA_CACHE_DIR": str(Path(folder, "numba")), "MPLCONFIGDIR": str(Path(folder, "fonts"))}
        first, second = (seconds(lambda: compare("qin2014", **caches)) for _ in range(2))
    report("The second compare on qin2014, against the first", second, first)


BENCHMARKS = {
    "qin2014": partial(against_scikit_learn, "qin2014", runs=5, every=1),
    "r8": partial(against_scikit_learn, "r8", runs=1, every=15),
    "first": first_against_second,
}

if __name__ == "__main__":
    for benchmark in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[benchmark]()
