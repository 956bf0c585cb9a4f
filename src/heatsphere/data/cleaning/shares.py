"""Some tools write each sample twice: as counts, and as shares of its total."""

import numpy as np
from scipy import sparse

from heatsphere.data.samples import Samples
from heatsphere.notes import Notes

ALIKE = 0.9999  # the cosine of the two, which allows for rounding


def without_shares(samples: Samples, notes: Notes) -> Samples:
    """Only the counts, if each sample of whole numbers has, in the same order, a multiple in fractions."""
    X = samples.X
    if sparse.issparse(X) or samples.ids is None or len(X) % 2 or X.shape[1] < 3:
        return samples
    if np.array_equal(*((row == row.round()).all() for row in X[[0, -1]])):
        return samples
    is_whole = (X.round() == X).all(axis=1)
    counts, shares = X[is_whole], X[~is_whole]
    if len(counts) != len(shares):
        return samples
    lengths = np.linalg.norm(counts, axis=1) * np.linalg.norm(shares, axis=1)
    if not ((counts * shares).sum(axis=1) > ALIKE * lengths).all():
        return samples
    notes.about("dropped", "Samples that only repeat another's counts as fractions", samples.ids[~is_whole])
    return samples.rows(is_whole)
