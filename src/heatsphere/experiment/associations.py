"""What else goes with the outcome, and so may explain a score: the files' other columns, or a stray feature."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import chdtrc, xlogy

from heatsphere.compute.matrices import Matrix, dense, squared_norms
from heatsphere.data.dataset import Dataset
from heatsphere.data.odd_features import are_unlike_the_rest
from heatsphere.data.outcomes import WORDS_FOR_MISSING
from heatsphere.errors import Key, Part, listing
from heatsphere.experiment.effective_size import number_units
from heatsphere.io.numbers import MISSING

BY_CHANCE = 0.01  # how often each check may speak of a data set in which nothing goes with the outcome
BINS = 3  # into which numbers are cut by rank
RARE = 5  # categories with fewer samples are pooled
LEAST_INFORMATION = 0.02  # in nats, which is that of a correlation of 0.2
GIVES_AWAY = 0.95  # a feature's own area under the ROC curve
MOST_SUSPECTS = 30  # features
MOST_SAMPLES = 5000


def note_associations(dataset: Dataset) -> None:
    """Name the stray features that give the outcome away, and the other columns that go with it."""
    if dataset.labels is None:
        return
    if features := _giveaway_features(dataset):
        column = dataset.schema.indicators.get(features[0], features[0])
        how: tuple[Part, ...] = () if dataset.schema.is_numbered else (" with ", Key("ignore", column))
        found = f"The feature {features[0]!r} gives the label away, and is unlike the other features."
        others = f" The same goes for {listing(map(repr, features[1:]))}." if features[1:] else ""
        dataset.notes.beside_score("warning", f"{found} If it does not belong, leave it out", *how, f".{others}")
    if columns := _associated_columns(dataset):
        for_sites = (", or ", Key("leave_out"), " for a site or a batch") if dataset.studies is None else ()
        dataset.notes.beside_score(
            "info",
            f"Other columns go with the outcome, and may explain the score: {listing(columns)}. Use ",
            Key("covariates"),
            " to see whether the counts add to them",
            *for_sites,
            ".",
        )


def is_missing(cells: np.ndarray) -> np.ndarray:
    """Return a mask of the cells that are blank, or that say that their value is missing."""
    codes, texts = pd.factorize(cells)
    return np.array([text.lower() in MISSING or text.lower() in WORDS_FOR_MISSING for text in texts])[codes]


def association(values: np.ndarray, labels: np.ndarray) -> tuple[float, float]:
    """Return the mutual information of two arrays of numbers or of text, and the p-value of the G-test."""
    rows, columns = _categories(values), _categories(labels)
    table = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(table, (rows, columns), 1)
    freedom, n = (table.shape[0] - 1) * (table.shape[1] - 1), len(values)
    if not freedom:
        return 0, 1
    margins = table.sum(axis=1), table.sum(axis=0)
    information = xlogy(table, n * table / np.outer(*margins)).sum() / n
    williams_correction = 1 + np.prod([(n / sizes).sum() - 1 for sizes in margins]) / (6 * n * freedom)
    return information, chdtrc(freedom, max(2 * n * information, 0) / williams_correction)


def _categories(values: np.ndarray) -> np.ndarray:
    """Return the number of each value's category. Numbers are cut into bins, and rare texts share a category."""
    if values.dtype.kind == "f":
        return pd.factorize((pd.Series(values).rank().to_numpy() - 0.5) * BINS // len(values))[0]
    codes = pd.factorize(values)[0]
    return pd.factorize(np.where(np.bincount(codes)[codes] < RARE, -1, codes))[0]


def _independent_rows(dataset: Dataset) -> np.ndarray:
    """Return one sample of each group, at random, since the tests take every sample for new evidence."""
    order = np.random.default_rng(0).permutation(len(dataset.ids))
    units = number_units(dataset.groups, len(order))[order]
    return order[~pd.Series(units).duplicated().to_numpy()][:MOST_SAMPLES]


def _associated_columns(dataset: Dataset) -> list[str]:
    """Return the names of the other columns that go with the outcome, allowing for their number. The surest leads."""
    rows, labels, p_values = _independent_rows(dataset), np.asarray(dataset.labels), {}
    for name, cells in dataset.annotations.items():
        known = rows[~is_missing(cells[rows])]
        if known.size:
            information, p_value = association(_numbers_or_text(cells[known]), labels[known])
            p_values[name] = p_value if information >= LEAST_INFORMATION else 1
    return sorted((name for name, p in p_values.items() if p * len(p_values) < BY_CHANCE), key=p_values.__getitem__)


def _numbers_or_text(cells: np.ndarray) -> np.ndarray:
    """Return the cells as numbers if they are measurements. A few distinct numbers may be the codes of batches."""
    numbers = pd.to_numeric(pd.Series(cells).str.replace(",", "."), errors="coerce").to_numpy(float)
    are_few = len(set(cells)) <= min(len(cells) / (2 * RARE), 10)
    return cells if are_few or np.isnan(numbers).mean() > 0.1 else np.nan_to_num(numbers, nan=np.nanmedian(numbers))


def _giveaway_features(dataset: Dataset) -> list[str]:
    """Return the features that are unlike the rest, and alone tell a class, or the higher outcomes, from the others."""
    labels = np.asarray(dataset.labels)
    classes = pd.factorize(pd.Series(labels).rank(pct=True) > 0.5 if dataset.is_numeric else labels)[0]
    sizes, n = np.bincount(classes), len(classes)
    if len(sizes) < 2:
        return []
    members = sparse.csr_array((np.ones(n), (classes, np.arange(n))))
    suspects = np.argsort(-_variance_explained(dataset.X, members), kind="stable")[:MOST_SUSPECTS]
    ranks = pd.DataFrame(dense(dataset.X[:, suspects])).rank().to_numpy()
    own, others = sizes[:, None], n - sizes[:, None]
    lead = abs((members @ ranks - own * (own + 1) / 2) / (own * others) - 0.5)  # of the area, over 1/2
    p_values = chdtrc(1, lead**2 * 12 * own * others / (n + 1))  # of Mann and Whitney's test
    gives_away = ((lead >= GIVES_AWAY - 0.5) & (p_values * len(sizes) < BY_CHANCE)).any(axis=0)
    columns = suspects[gives_away]
    return list(map(str, dataset.features[columns[are_unlike_the_rest(dataset, columns)]])) if columns.size else []


def _variance_explained(X: Matrix, members: sparse.csr_array) -> np.ndarray:
    """Return the share of each feature's variance that lies between the classes of members[class, sample]."""
    sums = members @ X
    of_mean = sums.sum(axis=0) ** 2 / X.shape[0]
    between = (1 / members.sum(axis=1)) @ sums**2 - of_mean
    total = squared_norms(X.T) - of_mean
    return between / np.where(total > 1e-9 * of_mean, total, np.inf)
