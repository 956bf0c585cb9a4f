"""Cells that are missing or infinite: refuse them, drop their samples or features, or fill them."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from heatsphere.compute.matrices import Matrix, medians_of, stored_values
from heatsphere.data.clues import ReadingLog
from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError, Key, Part, counted, listing


def handle_missing(dataset: Dataset, choice: str | None, name: str, log: ReadingLog) -> Dataset:
    """Deal with the missing cells as `choice`, the key `missing`, says. Without one, log a problem."""
    rows, columns = _gaps(dataset.X)
    if not rows.size:
        return dataset
    whole_samples = np.bincount(rows, minlength=dataset.X.shape[0]) == 0
    gaps_of_feature = np.bincount(columns, minlength=dataset.X.shape[1])
    if choice is None:
        places = dataset.ids if dataset.places is None else dataset.places
        first = zip(places[rows[:5]], dataset.features[columns[:5]], strict=True)
        cells = listing(f"{place} ({feature})" for place, feature in first)
        advice: list[Part] = [Key("missing", "fill"), " to fill in medians"]
        if whole_samples.any():
            advice += [", or ", Key("missing", "drop_samples"), f", which leaves out {(~whole_samples).sum():,}"]
        if not gaps_of_feature.all():
            lost = listing(dataset.features[gaps_of_feature > 0], 10)
            advice += [", or ", Key("missing", "drop_features"), f", which leaves out {lost}"]
        log.add_problem(f"{name}: missing or infinite values ({len(rows):,}), in {cells}. Set ", *advice, ".")
        return dataset
    if choice == "drop_samples":
        if not whole_samples.any():
            raise InputError(f"{name}: every sample has a missing cell; set ", Key("missing", "fill"))
        return dataset.keeping(whole_samples, "Samples with a missing cell")
    if choice == "drop_features":
        if gaps_of_feature.all():
            raise InputError(f"{name}: every feature has a missing cell; set ", Key("missing", "fill"))
        return _without_features(dataset, gaps_of_feature > 0, "Features with a missing cell")
    empty = gaps_of_feature == dataset.X.shape[0]
    filled = _without_features(with_gaps_filled(dataset), empty, "Features with no value at all")
    wording = (
        f"Missing cells are filled with the median of the training data: {counted(len(rows), 'cell')}, in features"
    )
    dataset.notes.list_items("info", wording, dataset.features[(gaps_of_feature > 0) & ~empty])
    return filled


def _without_features(dataset: Dataset, unwanted: np.ndarray, reason: str) -> Dataset:
    """Return the data set without some features, which its notes and its schema record."""
    names = dataset.features[unwanted]
    dataset.notes.list_items("dropped", reason, names)
    return replace(dataset.with_features(~unwanted), schema=dataset.schema.with_unused(names))


def _gaps(X: Matrix) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and the columns of the missing cells, in the order in which they are stored."""
    finite = np.isfinite(stored_values(X))
    if finite.all():
        return np.empty(0, dtype=int), np.empty(0, dtype=int)
    if sparse.issparse(X):
        places = np.flatnonzero(~finite)
        return np.searchsorted(X.indptr, places, side="right") - 1, X.indices[places]
    rows, columns = np.nonzero(~finite)
    return rows, columns


def with_gaps_filled(dataset: Dataset) -> Dataset:
    """Return the data set with each missing cell set to its feature's median.

    The cells are marked in `filled`, so that a fit can put in the medians of its own training samples.
    """
    rows, columns = _gaps(dataset.X)
    if not rows.size:
        return dataset
    X = dataset.X.copy()
    values = stored_values(X)
    is_gap = ~np.isfinite(values)
    values[is_gap] = np.nan
    with_gaps, place = np.unique(columns, return_inverse=True)
    values[is_gap] = medians_of(X[:, with_gaps])[place]
    if sparse.issparse(X):
        X.eliminate_zeros()
    filled = sparse.csr_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape=X.shape)
    return replace(dataset, X=X, filled=filled)
