"""How often an interval for the mean difference over studies holds the true mean, on synthetic studies.

Hartung and Knapp's interval is tried with the usual weights, which are inverse variances, and with equal weights, as
the survey has it. Differences are in points.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats

from heatsphere.experiment.intervals import Interval
from heatsphere.locations import WORKFLOW
from heatsphere.survey.study_tables import mean_of_studies

TRIALS = 4000
STUDY_COUNTS = [2, 3, 5, 12, 36]
Studies = tuple[np.ndarray, np.ndarray]  # each study's observed difference, and its standard error
rng = np.random.default_rng(0)


def hartung_knapp(values: np.ndarray, errors: np.ndarray, modified: bool = False) -> Interval:
    """Return the interval with inverse-variance weights, and DerSimonian and Laird's variance between studies.

    The modified one (Knapp and Hartung 2003) is never narrower than the weights themselves imply.
    """
    k, weights = len(values), 1 / errors**2
    heterogeneity = weights @ (values - np.average(values, weights=weights)) ** 2
    between = max(0, (heterogeneity - (k - 1)) / (weights.sum() - weights @ weights / weights.sum()))
    weights = 1 / (errors**2 + between)
    mean = np.average(values, weights=weights)
    scale = weights @ (values - mean) ** 2 / (k - 1)
    half_width = T_QUANTILES[k] * np.sqrt(max(scale, modified) / weights.sum())
    return Interval(mean, mean - half_width, mean + half_width)


T_QUANTILES = {k: stats.t.ppf(0.975, k - 1) for k in range(2, max(STUDY_COUNTS) + 1)}
INTERVALS: dict[str, Callable[[np.ndarray, np.ndarray], Interval]] = {
    "inverse variance": hartung_knapp,
    "the same, modified": lambda values, errors: hartung_knapp(values, errors, modified=True),
    "equal weights": lambda values, errors: mean_of_studies(values),
}


def populations(size: int = 200_000) -> dict[str, Studies]:
    """Return large populations of studies. The truth is a population's mean difference."""
    errors = np.exp(rng.uniform(np.log(0.3), np.log(4), size))
    effects, noise = rng.normal(2, 1.5, size), rng.normal(size=size)
    is_easy = rng.random(size) < 0.15  # every method is nearly perfect, so none can gain
    small_errors = np.where(is_easy, 0.01, errors)
    found = {
        "normal effects": (effects + errors * noise, errors),
        "one common effect": (2 + errors * noise, errors),
        "some errors near zero": (np.where(is_easy, 0, effects) + small_errors * noise, small_errors),
        "larger effects in noisier studies": (effects * errors / errors.mean() + errors * noise, errors),
        "skewed effects": (rng.exponential(2, size) + errors * noise, errors),
    }
    published = pd.read_csv(WORKFLOW / "results/published/survey/exact_kernel.tsv", sep="\t").query("features == 'all'")
    for rival, rows in published.groupby("b"):
        half_widths = (rows["high"] - rows["low"]).to_numpy() / 2
        found[f"drawn from the survey's ext - {rival}"] = (100 * rows["difference"].to_numpy(), 100 * half_widths / 2.5)
    return found


def coverage(population: Studies, n_studies: int) -> dict[str, float]:
    """Return the percentage of surveys of this size in which each interval holds the truth, or is not given."""
    values, errors = population
    surveys, truth = rng.integers(len(values), size=(TRIALS, n_studies)), values.mean()
    shares = {}
    for name, interval in INTERVALS.items():
        _, lows, highs = np.transpose([interval(values[drawn], errors[drawn]) for drawn in surveys])
        shares[name] = 100 - 100 * np.mean((lows > truth) | (highs < truth))
    return shares


if __name__ == "__main__":
    table = {(name, k): coverage(studies, k) for name, studies in populations().items() for k in STUDY_COUNTS}
    print(pd.DataFrame(table).T.round(1).to_string())
