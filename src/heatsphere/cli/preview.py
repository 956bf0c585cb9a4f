"""What was read, for a user to check before any model is fitted."""

import numpy as np
import pandas as pd

from heatsphere.comparison.sequence import Comparison
from heatsphere.compute.matrices import totals_of
from heatsphere.data.dataset import Dataset
from heatsphere.errors import counted, listing
from heatsphere.experiment.outcome import Numbers, outcome_of


def what_was_read(comparison: Comparison) -> str:
    """Return a sentence or two on the samples and features that were read, and on those that are used."""
    dataset, plan = comparison.dataset, comparison.plan
    text = f"Read {len(dataset.ids):,} samples and {dataset.X.shape[1]:,} features from {dataset.recognised}."
    used = list(dict.fromkeys(task.n for task in plan.tasks))
    if used == [dataset.X.shape[1]]:
        return text
    return f"{text} The comparison uses {' or '.join(f'{n:,}' for n in used)} of the features, by --cutoffs."


def preview(comparison: Comparison, as_read: Dataset) -> str:
    """List the samples, classes, groups and largest features. `as_read` is the data before copies were grouped."""
    dataset, plan = comparison.dataset, comparison.plan
    columns = plan.tasks[0].columns
    totals = totals_of(dataset.X, axis=0)[columns]
    shares = pd.Series(totals / totals.sum(), index=dataset.features[columns]).nlargest(8)
    lines = [f"Samples ({len(dataset.ids):,}): {listing(dataset.ids)}"]
    if dataset.labels is None:
        classes = " and ".join(np.unique(plan.tasks[0].labels_in(dataset)))
        lines.append(f"Classes: {classes}, for each of {counted(len(plan.tasks), 'task')}")
    elif isinstance(outcome_of(dataset.labels), Numbers):
        least, median, most = np.percentile(dataset.labels, [0, 50, 100])
        lines.append(f"Outcome: from {least:.4g} to {most:.4g}, with the median {median:.4g}")
    else:
        lines.append(_tally("Classes", dataset.labels))
    if dataset.groups is None:
        lines.append("Groups: none, so the samples are taken to be independent")
    else:  # groups of copies have only numbers, so each is named after its first sample
        own_groups = dict(zip(as_read.ids, as_read.ids if as_read.groups is None else as_read.groups, strict=True))
        names = pd.Series(dataset.ids).map(own_groups).groupby(dataset.groups).transform("first")
        lines.append(_tally("Groups", names.to_numpy()))
    if dataset.studies is not None:
        lines.append(_tally("Studies to leave out", dataset.studies))
    largest = ", ".join(f"{name} ({share:.1%})" for name, share in shares.items())
    return "\n".join([*lines, f"Largest of the {len(columns):,} features: {largest}"])


def _tally(title: str, names: np.ndarray) -> str:
    sizes = pd.Series(names).value_counts()
    return f"{title} ({len(sizes):,}): {listing((f'{name} ({size:,})' for name, size in sizes.items()), 10)}"
