"""Warn of features that are unlike the rest, in name or in value. They are seldom of the same kind of data."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from heatsphere.compute.matrices import Matrix, dense, stored_values
from heatsphere.data.dataset import Dataset
from heatsphere.errors import Key, Part
from heatsphere.io.names import repeated
from heatsphere.notes import Notes

MOST_ODD = 30  # features, which are also at most a quarter of all
FEWEST_ALIKE = 8  # names that make a family
FEWEST_SAMPLES = 10  # whose values show anything
MOST_CODES = 5  # distinct values of a feature such as a stage
SAMPLED_CELLS = 2**20
STEM = re.compile(r"[^\W\d_]*")
# Lineages, mutation contexts, bare numbers, and sequences or their hashes.
SHAPES = [re.compile(shape) for shape in (r".*(;|\||__)", r".*>", r"[\d.]+$", r"[^\W_]{32}")]
MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)"
EXCEL_DATE = re.compile(
    rf"\d\d?[-. ]+{MONTH}(-\d+)?|{MONTH}[- ]\d\d|\d{{4}}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{{2,4}}", re.IGNORECASE
)
FEW = 5  # features, which are suspect if they hold
NEARLY_ALL = 0.9  # of the counts


def warn_of_odd_features(dataset: Dataset, protected: np.ndarray) -> None:
    """Warn of the few features that stand out, each once, unless the mask protects them."""
    named: set[str] = set()
    findings = {"are named unlike the rest": _odd_names(dataset.features)} | _odd_values(dataset.X)
    for how, columns in findings.items():
        odd = [name for name in map(str, dataset.features[columns[~protected[columns]]]) if name not in named]
        named.update(odd)
        advice: tuple[Part, ...] = ("; if they do not belong, list them under ", Key("ignore"))
        dataset.notes.list_items("warning", (f"A few features {how}", *advice), (name or "(unnamed)" for name in odd))


def are_unlike_the_rest(dataset: Dataset, columns: np.ndarray) -> np.ndarray:
    """Return a mask of those of the columns that stand out in name or in value, or hold codes among measurements."""
    odd = np.concatenate([_odd_names(dataset.features), *_odd_values(dataset.X).values()])
    values = _sampled_values(dataset.X)[1]
    common = values[:, 2 * np.count_nonzero(values, axis=0) > len(values)]
    are_measurements = common.size > 0 and np.median(_count_distinct(common)) > 2 * MOST_CODES
    are_codes = _count_distinct(dense(dataset.X[:, columns])) <= MOST_CODES
    return np.isin(columns, odd) | (are_codes & are_measurements)


def _count_distinct(values: np.ndarray) -> np.ndarray:
    """Return the number of distinct values in each column."""
    return 1 + np.count_nonzero(np.diff(np.sort(values, axis=0), axis=0), axis=0)


def family_pattern(names: Sequence[str]) -> str | None:
    """Return a pattern such as `Otu*`, if all but a few of the names start alike."""
    stem, count = _commonest_stem(names)
    return f"{stem}*" if stem and count >= FEWEST_ALIKE and len(names) - count <= _few(len(names)) else None


def _few(features: int) -> int:
    """Return how many features count as a few, among this many."""
    return min(MOST_ODD, features // 4)


def _commonest_stem(names: Iterable[str]) -> tuple[str, int]:
    stems = Counter(stem[0] for stem in map(STEM.match, names) if stem)
    return stems.most_common(1)[0] if stems else ("", 0)


def _odd_names(features: np.ndarray) -> np.ndarray:
    """Return the columns outside the largest family of names, if they are few."""
    none = np.empty(0, dtype=int)
    if features.dtype != object or len(features) < FEWEST_ALIKE:
        return none
    first = features[: 4 * MOST_ODD]
    stem = _commonest_stem(first)[0]
    shapes = [*SHAPES, re.compile(rf"{stem}(?![^\W\d_])")] if stem else SHAPES
    likely = [shape for shape in shapes if sum(not shape.match(name) for name in first) <= MOST_ODD]
    outsiders = (np.flatnonzero([not shape.match(name) for name in features]) for shape in likely)
    odd = min(outsiders, key=len, default=none)
    return odd if len(odd) <= _few(len(features)) else none


def _sampled_values(X: Matrix) -> tuple[np.ndarray, np.ndarray]:
    """Return the columns that are not all zero in some evenly spread rows, and their values there."""
    count = min(X.shape[0], 200, max(2 * FEWEST_SAMPLES, SAMPLED_CELLS // X.shape[1]))
    rows = X[np.linspace(0, X.shape[0] - 1, count).astype(int)]
    columns = np.unique(rows.indices) if sparse.issparse(rows) else np.flatnonzero(rows.any(axis=0))
    return columns, np.nan_to_num(dense(rows[:, columns]), posinf=0, neginf=0)


def _odd_values(X: Matrix) -> dict[str, np.ndarray]:
    """Return the columns whose values stand out, under the words for how they do."""
    if X.shape[0] < FEWEST_SAMPLES or X.shape[1] < 4:
        return {}
    columns, values = _sampled_values(X)
    if not values.any():
        return {}
    sizes = abs(values)
    is_whole = (values == values.round()).all(axis=0)
    spread = np.ptp(values, axis=0) / np.maximum(sizes.max(axis=0), 1e-300)
    next_largest = np.sort(sizes, axis=1)[:, [-1 - _few(len(columns))]]
    is_huge = (sizes > 100 * next_largest) & (next_largest > 0)
    masks = {
        "hardly vary, as a year does": (spread > 0) & (spread < 0.03 * np.median(spread)),
        "are over 100 times the size of the rest": is_huge.mean(axis=0) > 0.9,
        "hold fractions among counts": ~is_whole,
        "hold whole numbers among fractions": is_whole & ((sizes > 1).mean(axis=0) > 0.5) & (is_whole.mean() < 0.25),
        "are negative, where the rest never are": (values < 0).any(axis=0),
    }
    return {how: columns[mask] for how, mask in masks.items() if mask.sum() <= _few(len(columns))}


def warn_of_names(features: np.ndarray, notes: Notes) -> None:
    """Warn of names that repeat, or that Excel has made into dates."""
    notes.list_items("warning", "Features that share a name are kept apart", repeated(features))
    warn_of_dates(features, notes)


def warn_of_dates(names: Iterable[str], notes: Notes) -> None:
    """Warn of gene symbols that Excel has made into dates."""
    text = "These names look like gene symbols that Excel made into dates, and are counted as they stand"
    notes.list_items("warning", text, (name for name in names if EXCEL_DATE.fullmatch(name)))


def warn_of_unnamed_bookkeeping(dataset: Dataset, protected: np.ndarray) -> None:
    """Warn of features that are constant, or far larger than the rest, as bookkeeping is."""
    X = dataset.X
    if X.shape[0] < 3 or not stored_values(X).size:
        return
    advice = ("; if they are not measurements, list them under ", Key("ignore"))
    first = dense(X[:2])
    suspects = np.flatnonzero((first[0] == first[1]) & (first[0] != 0) & ~protected)
    if sparse.issparse(X):
        suspects = suspects[np.bincount(X.indices, minlength=X.shape[1])[suspects] == X.shape[0]]
    constant = _constant_columns(X, suspects)
    dataset.notes.list_items(
        "warning", ("Features that are the same in every sample", *advice), dataset.features[constant]
    )

    totals = np.asarray(X.sum(axis=0)).ravel()
    if stored_values(X).min() < 0 or X.shape[1] < 3 or not 0 < totals.sum() < np.inf:
        return
    shares = totals / totals.sum()
    largest = np.argsort(-shares, kind="stable")[: min(FEW, X.shape[1] // 3)]
    held = np.cumsum(shares[largest])
    if X.shape[1] >= 2 * FEW and held[-1] > NEARLY_ALL:
        few = largest[shares[largest] > (1 - held[-1]) / FEW]
        wording = (f"A few features hold {shares[few].sum():.0%} of all the counts", *advice)
        dataset.notes.list_items("warning", wording, dataset.features[few[~protected[few]]])
    elif not protected[largest[0]] and np.allclose(2 * dense(X[:, largest[:1]]).ravel(), X.sum(axis=1), rtol=1e-3):
        wording = ("Features that are the sum of all the others", *advice)
        dataset.notes.list_items("warning", wording, dataset.features[largest[:1]])


def _constant_columns(X: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return those of the columns that never change. Most change within a few rows, which are tried first."""
    for rows in (slice(20), slice(None)):
        values = dense(X[rows][:, columns])
        columns = columns[(values == values[0]).all(axis=0)]
    return columns
