"""How often "Do the counts add to the covariates?" is answered with yes, on synthetic data.

The outcome depends on one or two of the covariates, and so do the counts, strongly. In all but the last design the
counts know nothing else of the outcome, so that every yes is wrong.
"""

from argparse import ArgumentParser
from collections.abc import Callable

import numpy as np

from heatsphere.comparison.sequence import run_comparison
from heatsphere.covariates import Covariates
from heatsphere.data.dataset import Dataset
from heatsphere.experiment.config import validate
from heatsphere.experiment.select import COVARIATES_ALONE
from heatsphere.io.names import as_strings

N_SAMPLES, N_FEATURES = 150, 30
METHODS = {"kernels": ["ext"], "grids": {"C": [0.1, 1, 10], "ext": [0.7, 1, 1.4]}, "cv": {"runs": 2}}
Signal = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from the covariates, and from a cause that they miss
DESIGNS: dict[str, Signal] = {
    "line": lambda z, hidden: z[:, 0],
    "U": lambda z, hidden: abs(z[:, 0]),
    "wave": lambda z, hidden: np.sin(3 * z[:, 0]),
    "step": lambda z, hidden: np.sign(z[:, 0]),
    "product": lambda z, hidden: z[:, 0] * z[:, 1],
    "counts do add": lambda z, hidden: z[:, 0] + hidden,
}


def says_yes(design: Signal, numeric: bool, seed: int, n_covariates: int = 3) -> bool:
    """Draw one data set, compare, and tell whether the paired interval lies above zero."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(N_SAMPLES, n_covariates))
    signal = design(z, rng.normal(size=N_SAMPLES))
    signal = (signal - signal.mean()) / signal.std()
    X = rng.poisson(10 * np.exp(0.3 * np.outer(signal, rng.normal(size=N_FEATURES)))).astype(float)
    y = signal + rng.normal(scale=0.7, size=N_SAMPLES)
    covariates = Covariates({f"z{number}": values for number, values in enumerate(z.T)})
    labels = y if numeric else as_strings(y > np.median(y))
    dataset = Dataset(X, as_strings(range(N_SAMPLES)), np.arange(N_FEATURES), labels, covariates=covariates)
    data = {"kind": "table", "path": "-", "numeric": numeric, "covariates": list(covariates.columns)}
    config = validate({"run": "d", "datasets": {"d": data}, "seed": seed, **METHODS})
    return run_comparison(dataset, config).difference("best", COVARIATES_ALONE).side == 1


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=2000)
    parser.add_argument("--covariates", type=int, default=3)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.trials)
    for name in options.designs:
        yes = [
            sum(says_yes(DESIGNS[name], numeric, seed, options.covariates) for seed in seeds)
            for numeric in (False, True)
        ]
        print(f"{name}: yes in {yes[0]} of {len(seeds)} trials with classes, and in {yes[1]} with numbers", flush=True)
