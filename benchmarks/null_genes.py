"""What the imputation protocol scores on genes that carry no information: python benchmarks/null_genes.py DATASET.

Each scored gene's mutant labels are shuffled among the samples. Wild types are then reduced by k-means, as in the
paper, or at random. DATASET is a finished run's folder, such as results/tcga_gbm.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from heatsphere import compare_kernels, storage
from heatsphere.experiment.tasks import problem_of

work = Path(sys.argv[1], "work")
grids = storage.read_json(work.parent / "provenance.json")["settings"]["grids"] | {"scan": []}
dataset, rng, scores = storage.load(work / "dataset.pickle"), np.random.default_rng(0), []
for task in storage.load(work / "plan.pickle").tasks:
    problem = problem_of(dataset, task.view)
    y = rng.permutation(problem.labels)
    rows = np.concatenate([rng.choice(np.flatnonzero(y == label), task.m_r, replace=False) for label in np.unique(y)])
    for rule, result in (
        ("k-means", compare_kernels(problem.X, y, m_r="smallest", grids=grids)),
        ("random", compare_kernels(problem.X[rows], y[rows], grids=grids)),
    ):
        scores.append(result.summary.assign(wild_types=rule))
table = pd.concat(scores).groupby(["wild_types", "kernel"], sort=False)[["nested", "best_cv"]].agg(["mean", "sem"])
print((100 * table).round(1))
