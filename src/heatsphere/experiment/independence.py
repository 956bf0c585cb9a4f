"""What is independent: a sample, or with groups a group. Chance and intervals weigh the samples as a score does."""

from collections.abc import Sequence
from typing import Any

import numpy as np

FEW_GROUPS = 10  # with fewer, no conclusion is firm


def units_of(groups: np.ndarray | None, samples: int) -> np.ndarray:
    """A number for each sample, which those of one group share."""
    return np.arange(samples) if groups is None else np.unique(groups, return_inverse=True)[1]


def yardstick(labels: np.ndarray, units: np.ndarray, runs: Sequence[np.ndarray], metric: str) -> dict[str, Any]:
    """What guessing would score, and what a score is worth, on samples with these folds in each run.

    These are columns of summary.tsv, which docs/outputs.md describes.
    """
    y, units = np.unique(labels, return_inverse=True)[1], np.unique(units, return_inverse=True)[1]
    sizes = np.bincount(y)
    effective = sizes.sum() if metric == "accuracy" else len(sizes) ** 2 / (1 / sizes).sum()
    shares, independent, worst = [], [], []
    for fold in runs:
        weights = _weights(y, fold, metric)
        table = np.zeros((units.max() + 1, len(sizes)))
        np.add.at(table, (units, y), weights)
        shares.append(table.sum(axis=0))
        independent.append((weights**2).sum() / (table.sum(axis=1) ** 2).sum())  # Kish's ratio: 1 without groups
        worst.append(table.min(axis=1).sum())
    chance = {"accuracy": np.mean(shares, axis=0).max(), "balanced_accuracy": 1 / len(sizes), "roc_auc": 0.5}
    return {
        "metric": metric,
        "chance": chance[metric],
        "m_tested": sizes.sum(),
        "m_effective": effective,
        "groups": units.max() + 1,
        "m_independent": effective * np.mean(independent),
        "worst": np.mean(worst),
        "distinct_folds": len({(fold == k).tobytes() for fold in runs for k in np.unique(fold)}),
    }


def _weights(y: np.ndarray, fold: np.ndarray, metric: str) -> np.ndarray:
    """Folds count equally in a score, and within each so do its samples, or else its classes."""
    cell = fold if metric == "accuracy" else fold * (y.max() + 1) + y
    weights = 1 / np.bincount(cell)[cell]
    return weights / weights.sum()
