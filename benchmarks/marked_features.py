"""How often any feature is marked as going with the outcome, on synthetic data in which none does.

The last column is for the same design with five features raised: it gives the share of those that are marked.
"""

import sys
from collections.abc import Callable

import numpy as np

from heatsphere.covariates import Covariates
from heatsphere.experiment.plan import TaskData
from heatsphere.io.names import as_strings
from heatsphere.models.methods.transforms import proportions
from heatsphere.prediction.feature_tests import LEVEL, permutation_tests

N_FEATURES, N_RAISED, LIFT = 200, 5, 2.0  # the lift is in standard deviations of a sample's own noise
Rng = np.random.Generator


def study(rng: Rng, labels: np.ndarray, lift: float, groups: np.ndarray | None = None, rate: float = 30) -> TaskData:
    """Draw overdispersed counts of uneven depth. A group's samples share noise as large as their own."""
    m, is_numeric = len(labels), labels.dtype.kind == "f"
    logs = rng.normal(size=(m, N_FEATURES))
    if groups is not None:
        logs += rng.normal(size=(groups.max() + 1, N_FEATURES))[groups]
    logs[:, :N_RAISED] += lift * (labels / labels.std() / 2 if is_numeric else labels == 1)[:, None]
    X = rng.poisson(rate * rng.lognormal(0, 0.5, (m, 1)) * np.exp(logs / 2)).astype(float)
    X[:, -1] += 1  # so that no sample is empty
    return TaskData(X, labels if is_numeric else as_strings(labels), groups, np.arange(m))


def grouped(rng: Rng, sizes: list[int], labels: np.ndarray, lift: float) -> TaskData:
    """Draw a study whose groups have these sizes, and one label each."""
    groups = np.repeat(range(len(sizes)), sizes)
    return study(rng, labels[groups], lift, groups)


def with_covariate(rng: Rng, shape: Callable[[np.ndarray], np.ndarray], lift: float) -> TaskData:
    """Draw a study in which the class and twenty features follow one function of a covariate."""
    z = rng.normal(size=100)
    signal = shape(z) / shape(z).std()
    samples = study(rng, (signal + rng.normal(size=100) > signal.mean()).astype(int), lift)
    samples.X[:, 50:70] *= np.exp(np.outer(signal, np.resize([0.5, -0.5], 20)))
    samples.covariates = Covariates({"z": z})
    return samples


def halves(m: int) -> np.ndarray:
    return np.arange(m) % 2


DESIGNS: dict[str, Callable[[Rng, float], TaskData]] = {
    "12 + 12 samples": lambda rng, lift: study(rng, halves(24), lift),
    "8 + 52 samples": lambda rng, lift: study(rng, (np.arange(60) < 8) * 1, lift),
    "4 classes of 10": lambda rng, lift: study(rng, np.arange(40) % 4, lift),
    "sparse counts, 20 + 60": lambda rng, lift: study(rng, (np.arange(80) < 20) * 1, lift, rate=0.15),
    "20 pairs": lambda rng, lift: study(rng, halves(40), lift, np.arange(40) // 2),
    "24 groups of 4": lambda rng, lift: grouped(rng, [4] * 24, halves(24), lift),
    "8 groups of 2 + 24 of 8": lambda rng, lift: grouped(rng, [2] * 8 + [8] * 24, (np.arange(32) < 8) * 1, lift),
    "15 pairs and 20 single samples": lambda rng, lift: study(
        rng, halves(50), lift, np.repeat(range(35), [2] * 15 + [1] * 20)
    ),
    "a number, 30 samples": lambda rng, lift: study(rng, rng.lognormal(0, 0.5, 30), lift),
    "a number, 20 groups of 3": lambda rng, lift: study(
        rng, rng.normal(size=20).repeat(3) + rng.normal(size=60), lift, np.arange(60) // 3
    ),
    "a line in a covariate": lambda rng, lift: with_covariate(rng, lambda z: z, lift),
    "a wave in a covariate": lambda rng, lift: with_covariate(rng, lambda z: np.sin(3 * z), lift),
}


def marked(design: str, seed: int, lift: float = 0) -> np.ndarray:
    """Draw one study, and return a mask of the features that are marked."""
    rng = np.random.default_rng(seed)
    samples = DESIGNS[design](rng, lift)
    return permutation_tests(proportions(samples.X), samples, rng).p_value <= LEVEL


if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 400
    for name in DESIGNS:
        wrong = np.mean([marked(name, seed).any() for seed in range(trials)])
        found = np.mean([marked(name, seed, LIFT)[:N_RAISED] for seed in range(trials // 10)])
        print(f"| {name} | {wrong:.1%} | {found:.0%} |", flush=True)
