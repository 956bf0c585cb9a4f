"""The estimators against scikit-learn-intelex: python benchmarks/estimator.py --peer PYTHON [NAME ...].

PYTHON is the interpreter of an environment with envs/requirements-peer.txt. The peer fits the RBF kernel of the
same sharpness, on points that are mapped to the sphere outside the clock. Both sides get doubles, the default
cache and every core. Each measurement has a process of its own, and its peak memory includes the data.

It needs Linux, an idle machine, Debian's dataset-fashion-mnist, and Banking77 under HEATSPHERE_MIRROR.
"""

import argparse
import csv
import gzip
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.linear_model import RidgeClassifier, SGDClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import normalize

FASHION = Path(os.getenv("FASHION_MNIST", "/usr/share/datasets/fashion-mnist"))
BANKING = Path(os.getenv("HEATSPHERE_MIRROR", "."), "survey/banking77/train.csv")
C, SHARPNESS = 10, 4.0
SIZES = {"fashion": ((15_000, 60_000), (1000, 4000)), "synthetic": ((2000, 10_000, 40_000), (500,))}  # rows, landmarks
BATCH = 10_000
Figures = dict[str, float]


def fashion_mnist(part: str) -> tuple[np.ndarray, np.ndarray]:
    def read(name: str, header: int) -> np.ndarray:
        return np.frombuffer(gzip.decompress((FASHION / f"{part}-{name}-ubyte.gz").read_bytes()), np.uint8, -1, header)

    return read("images-idx3", 16).reshape(-1, 784).astype(float), read("labels-idx1", 8).astype(int)


def banking77() -> tuple[Any, np.ndarray]:
    with BANKING.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    X = CountVectorizer(dtype=float).fit_transform(row["text"] for row in rows)
    return X, np.unique([row["category"] for row in rows], return_inverse=True)[1]


def generated(rows: int, seed: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of synthetic Poisson counts, with a profile for each of three classes."""
    profiles = np.random.default_rng(0).lognormal(0, 0.2, (3, 100))
    rng = np.random.default_rng(seed)
    for _ in range(rows // BATCH):
        y = rng.integers(3, size=BATCH)
        yield rng.poisson(profiles[y]), y


def matching_t_star(n: int) -> float:
    from heatsphere.kernels.widths import SHARPNESS_GRID, t_star_grid

    return t_star_grid(n)[SHARPNESS_GRID.index(SHARPNESS)]


def classifier(side: str, *matrices: Any) -> Any:
    """Our SVM, or the peer's. For the peer, the matrices are mapped in place."""
    if side == "ours":
        from heatsphere import HeatKernelSVC

        return HeatKernelSVC(C, t_star=matching_t_star(matrices[0].shape[1]))
    from sklearnex.svm import SVC

    for X in matrices:
        values = X if isinstance(X, np.ndarray) else X.data
        np.sqrt(values, out=values)
        normalize(X, copy=False)
    return SVC(C=C, gamma=SHARPNESS / 2)  # |x - y|^2 = 2 (1 - cos theta)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def peak_gb() -> float:
    return 1024e-9 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def measure_fashion(side: str) -> Figures:
    (X, y), (test, truth) = fashion_mnist("train"), fashion_mnist("t10k")
    model = classifier(side, X, test)
    model.fit(X[:2500], y[:2500] % 2).predict(test[:10])  # loads libraries and compiled code
    fit, _ = timed(lambda: model.fit(X, y))
    peak = peak_gb()
    predict, labels = timed(lambda: model.predict(test))
    return {"fit": fit, "peak": peak, "predict": predict, "accuracy": 100 * np.mean(labels == truth)}


def measure_banking(side: str) -> Figures:
    X, y = banking77()
    model = classifier(side, X)
    fit = min(timed(lambda: model.fit(X, y))[0] for _ in range(3))
    peak = peak_gb()
    held_out = np.arange(y.size) % 10 == 0
    accuracy = model.fit(X[~held_out], y[~held_out]).score(X[held_out], y[held_out])
    return {"fit": fit, "peak": peak, "accuracy": 100 * accuracy}


def measure_features(case: str) -> Figures:
    """The case is a data set, its number of rows, and of landmarks. With none of those, the exact SVM is fitted."""
    from heatsphere import HeatKernelFeatures

    name, rows, landmarks = case.split()
    if name == "fashion":
        (X, y), (test, truth) = fashion_mnist("train"), fashion_mnist("t10k")
    else:
        X, y = map(np.concatenate, zip(*generated(max(int(rows), BATCH), seed=2), strict=True))
        test, truth = next(generated(BATCH, seed=1))
    model = classifier("ours", X)
    model.fit(X[:2500], y[:2500] % 2)  # loads libraries and compiled code
    if int(landmarks):
        features = HeatKernelFeatures(int(landmarks), t_star=matching_t_star(X.shape[1]), random_state=0)
        model = make_pipeline(features, RidgeClassifier(1 / (2 * C), copy_X=False))  # the SVM's loss and penalty
    fit, _ = timed(lambda: model.fit(X[: int(rows)], y[: int(rows)]))
    return {"fit": fit, "peak": peak_gb(), "accuracy": 100 * model.score(test, truth)}


def measure_batches(rows: str) -> Figures:
    from heatsphere import HeatKernelFeatures

    test, truth = next(generated(BATCH, seed=1))
    features = HeatKernelFeatures(500, t_star=matching_t_star(100), random_state=0)
    features.fit(next(generated(BATCH, seed=2))[0])
    model = SGDClassifier(random_state=0)
    fit = 0.0
    for X, y in generated(int(rows), seed=2):
        start = time.perf_counter()
        model.partial_fit(features.transform(X), y, classes=[0, 1, 2])
        fit += time.perf_counter() - start
    return {"fit": fit, "peak": peak_gb(), "accuracy": 100 * model.score(features.transform(test), truth)}


MEASURES = {
    "fashion": measure_fashion,
    "banking": measure_banking,
    "features": measure_features,
    "batches": measure_batches,
}


@cache
def measured(python: str, name: str, argument: object) -> Figures:
    command = [python, __file__, "--measure", name, str(argument)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1])


def described(figures: Figures) -> str:
    return f"{figures['fit']:.3g} s, {figures['peak']:.2f} GB, {figures['accuracy']:.2f}% correct"


def rows_of(name: str, peer: str) -> Iterator[str]:
    if name == "features":
        for data, (sizes, landmarks) in SIZES.items():
            for rows, count in product(sizes, (0, *landmarks)):
                model = f"{count:,} landmarks and ridge" if count else "the exact SVM"
                figures = measured(sys.executable, name, f"{data} {rows} {count}")
                yield f"features, {rows:,} rows of {data}, {model}: {described(figures)}"
    elif name == "batches":
        few, many = (measured(sys.executable, name, rows) for rows in (10**5, 10**6))
        yield f"batches, 10^5 synthetic rows: {described(few)}"
        growth = f"{many['fit'] / few['fit']:.1f}x the time, {many['peak'] / few['peak']:.2f}x the memory"
        yield f"batches, 10^6 synthetic rows: {described(many)}; {growth}"
    else:
        ours, theirs = measured(sys.executable, name, "ours"), measured(peer, name, "peer")
        ratios = f"{theirs['fit'] / ours['fit']:.1f}x as fast, in {ours['peak'] / theirs['peak']:.2f}x the memory"
        yield f"{name}, fit: {described(ours)}, against {described(theirs)}; {ratios}"
        if "predict" in ours:
            times = f"{ours['predict']:.3g} s against {theirs['predict']:.3g} s"
            yield f"{name}, predict 10,000: {times}; {theirs['predict'] / ours['predict']:.1f}x as fast"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(MEASURES)}; by default all")
    parser.add_argument("--peer", default=sys.executable, metavar="PYTHON", help="by default this interpreter")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        name, argument = options.measure
        print(json.dumps(MEASURES[name](argument)))
        return
    names = options.names or list(MEASURES)
    if not set(names) <= MEASURES.keys():
        parser.error(f"choose names from {', '.join(MEASURES)}")
    if {"fashion", "features"} & set(names) and not FASHION.is_dir():
        parser.error(f"{FASHION} is missing: install dataset-fashion-mnist, or set FASHION_MNIST to its folder")
    if "banking" in names and not BANKING.is_file():
        parser.error(f"{BANKING} is missing: set HEATSPHERE_MIRROR")
    if {"fashion", "banking"} & set(names) and subprocess.run([options.peer, "-c", "import sklearnex"]).returncode:
        parser.error("--peer must be the interpreter of an environment with envs/requirements-peer.txt")
    for name in names:
        for row in rows_of(name, options.peer):
            print(row, flush=True)


if __name__ == "__main__":
    main()
