"""Sizes past which work is refused before it starts."""

from heatsphere.errors import InputError, Key, Part, Subject

MAX_SAMPLES = 30_000  # in one task; three Gram matrices of this size take 22 GB
MAX_SHARED = 8000  # samples in a Gram matrix of which the fits use only the representatives' rows
MAX_CLASSES = 200  # one-vs-one fits a model for each pair
MAX_FEATURES = 20_000_000
MAX_ROWS = 20_000_000  # of a sparse file, from which representatives may be chosen
MAX_CELLS = 250_000_000  # of a dense table
MAX_BYTES = 4 * 2**30  # of one input, unpacked
FEWEST_FOLDS = 3  # of nested cross-validation

_ADVICE: dict[str, tuple[Part, ...]] = {
    "samples": ("Set ", Key("max_samples", 10_000), " to work on a random choice of them."),
    "classes": ("Check that the label column holds classes. ", Key("classes"), " can choose some of them."),
    "features": ("Leave out rare features, or number the features from 1 without gaps.",),
    "rows": ("Take a subsample.",),
    "cells": ("Save it in a sparse format (svmlight or Matrix Market), or leave out rare features.",),
    "stored values": ("Leave out rare features, or take a subsample.",),
    "bytes unpacked": ("Leave out the columns or files that are not needed, or take a subsample.",),
}


def fewer_folds(most: int) -> tuple[Part, ...]:
    """Return the advice to take this many folds, unless they are too few for nested cross-validation."""
    return (" Set ", Key("cv.folds", int(most)), " to take fewer folds.") if most >= FEWEST_FOLDS else ()


def check_limit(where: object, size: int, limit: int, unit: str, *more_advice: Part) -> None:
    """Raise an `InputError` with advice if `size` is over `limit`. `where` is the file or task that it concerns."""
    if size > limit:
        subject = where if isinstance(where, Subject) else str(where)
        raise InputError(subject, f": {size:,} {unit} is over the limit of {limit:,}. ", *_ADVICE[unit], *more_advice)
