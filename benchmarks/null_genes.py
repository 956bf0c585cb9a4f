"""What both protocols score on TCGA-GBM when the labels are shuffled, so that chance is 50.

The patients' mutations in each target gene are given to other patients, and everything else is the paper's run.
It needs HEATSPHERE_MIRROR or a full download cache.
"""

import sys
from dataclasses import dataclass

import numpy as np
from real_data import paper_dataset

from heatsphere.comparison import run_comparison
from heatsphere.data.dataset import Dataset
from heatsphere.experiment.results import Results
from heatsphere.pipeline.layout import load_config


@dataclass
class Shuffled(Dataset):
    seed: int = 0

    def carriers(self, column: int) -> np.ndarray:
        return np.random.default_rng([self.seed, column]).permutation(super().carriers(column))


def shuffled_run(dataset: Dataset, seed: int, restarts: int = 50, **overrides: object) -> Results:
    config = load_config(
        {
            "run": "tcga_gbm",
            "seed": seed,
            "restarts": restarts,
            "datasets": {"tcga_gbm": {"cv": {"runs": 1}, **overrides}},
        }
    )
    return run_comparison(Shuffled(**vars(dataset), seed=seed), config)


if __name__ == "__main__":
    genes = paper_dataset("tcga_gbm")
    runs = [shuffled_run(genes, seed) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 3)]
    print("method\tnested, screened in the fold\tnested, all genes\tthe paper's protocol")
    for name in runs[0].overall["kernel"]:
        scores = [
            [run.score(name).value for run in runs],
            [np.nanmean(run.by_task(name, "nested")) for run in runs],
            [np.nanmean(run.by_task(name, "best_cv")) for run in runs],
        ]
        print(name, *(f"{100 * np.mean(values):.1f}" for values in scores), sep="\t")
