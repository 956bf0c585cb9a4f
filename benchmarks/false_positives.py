"""How often the intervals find a difference between two equally good methods, on synthetic data.

The two are the same tuned SVM, each on its own half of the features, and the halves have the same distribution.
"""

import numpy as np

from heatsphere import compare_kernels
from heatsphere.experiment import intervals
from heatsphere.report.sentences import side


def rates(m: int, runs: int, trials: int, signal: float = 0.35) -> tuple[float, float]:
    """The share of trials that find a difference, with the correction and with Student's plain interval."""
    rng, y, found = np.random.default_rng(1), np.arange(m) % 2, []
    options = {"runs": runs, "kernels": ["ext"], "grids": {"C": [0.1, 1, 10], "ext": [0.7, 1.3]}}
    for trial in range(trials):
        halves = rng.normal(size=(2, m, 6)) + signal * (2 * y[:, None] - 1)
        a, b = (compare_kernels(X, y, seed=trial, **options).fold_scores("all", "ext") for X in halves)
        found.append([side(intervals.over_folds(a - b, 5, m)) != 0, side(intervals.over_genes(a - b)) != 0])
    corrected, naive = np.mean(found, axis=0)
    return corrected, naive


if __name__ == "__main__":
    print("m\truns\tsignal\tcorrected\tplain")
    for m, runs, signal in ((30, 5, 0.35), (60, 5, 0.35), (150, 5, 0.35), (150, 1, 0.35), (150, 5, 0.0)):
        print(m, runs, signal, *(f"{rate:.1%}" for rate in rates(m, runs, 1000, signal)), sep="\t", flush=True)
