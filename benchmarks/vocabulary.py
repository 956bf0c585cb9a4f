"""What the cut-off for words costs on the survey's short texts.

    python benchmarks/vocabulary.py

For each cut-off it prints the words kept, the texts left with none, and the nested accuracy of cos and tfidf.
A text with no word left cannot be scored, so it counts as a guess of the commonest class.
"""

import time
from fractions import Fraction

import numpy as np
from real_data import SURVEY, files_of

from heatsphere import compare_kernels
from heatsphere.data.read import read_dataset

DATASETS = ["sms", "banking77", "r8"]
CUTOFFS = ["1/100", "1/200", "1/500", "1/2000"]  # the last keeps every word of so few texts
KERNELS = ["cos", "tfidf"]
SAMPLES = 1000
MOST_CLASSES = 20  # the largest, since each pair of classes needs a fit


def sample_of(name: str) -> tuple:
    dataset = read_dataset(files_of(SURVEY, name), SURVEY.reading(name))
    classes, sizes = np.unique(dataset.labels, return_counts=True)
    largest = classes[np.argsort(-sizes, kind="stable")[:MOST_CLASSES]]
    rows = np.random.default_rng(0).permutation(np.flatnonzero(np.isin(dataset.labels, largest)))[:SAMPLES]
    _, of_class, sizes = np.unique(dataset.labels[rows], return_inverse=True, return_counts=True)
    rows = rows[sizes[of_class] >= 10]
    return dataset.X[rows], dataset.labels[rows]


def measure(name: str) -> None:
    X, y = sample_of(name)
    classes, sizes = np.unique(y, return_counts=True)
    for cutoff in CUTOFFS:
        start = time.process_time()
        kept = X[:, np.flatnonzero(X.sum(axis=0) > float(Fraction(cutoff) * len(y)))]
        empty = kept.sum(axis=1) == 0
        summary = compare_kernels(kept[~empty], y[~empty], kernels=KERNELS, runs=1).summary
        guessed = (y[empty] == classes[sizes.argmax()]).sum()
        scores = (summary.set_index("kernel")["nested"][KERNELS] * (~empty).sum() + guessed) / len(y)
        cells = "".join(f"{score:>8.1%}" for score in scores)
        seconds = time.process_time() - start
        print(f"{name:<10}{len(y):>6,}{cutoff:>8}{kept.shape[1]:>7,}{empty.sum():>7}{cells}{seconds:>9.0f}", flush=True)


if __name__ == "__main__":
    print(f"{'Data set':<10}{'Texts':>6}{'Cut-off':>8}{'Words':>7}{'Empty':>7}{'cos':>8}{'tfidf':>8}{'Seconds':>9}")
    for dataset_name in DATASETS:
        measure(dataset_name)
