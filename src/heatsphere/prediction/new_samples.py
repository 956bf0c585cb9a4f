"""Put new samples into a saved model's terms, and score its predictions where they have labels."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse

from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError, Key, listing
from heatsphere.experiment.scores import accuracies
from heatsphere.kernels.matrices import Matrix, dense, has_image, rows_where, stored
from heatsphere.models.methods import METHODS
from heatsphere.notes import Notes
from heatsphere.prediction.depths import Depths
from heatsphere.prediction.model_file import SavedModel

LEAST_KNOWN = 0.1  # of the counts, in a file that lists only the features that occur


def matched(dataset: Dataset, saved: SavedModel, where: str, lists_all: bool) -> Matrix:
    """The samples with the model's columns, by name. Absent features are 0, and missing cells are NaN.

    A table `lists_all` its features, so it is suspect if it lacks many. A document lacks most words.
    """
    place = {name: column for column, name in enumerate(_numbered(saved.features))}
    target = np.array([place.get(name, -1) for name in _numbered(dataset.features)], dtype=np.int64)
    known = np.flatnonzero(target >= 0)
    absent = np.delete(np.array(saved.features, dtype=object), target[known])
    examples = f"The model has {listing(saved.features, 3)}; the file has {listing(dataset.features, 3)}."
    totals = np.asarray(abs(dataset.X).sum(axis=0)).ravel()
    if lists_all and 2 * len(absent) > len(saved.features):
        raise InputError(
            f"{where}: {len(absent):,} of the model's {len(saved.features):,} features are absent. {examples}"
        )
    if not lists_all and totals[known].sum() <= LEAST_KNOWN * totals.sum():
        raise InputError(f"{where}: hardly any of its counts are of features that the model knows. {examples}")
    dataset.notes.about("dropped", "Features that the model does not know", dataset.features[target < 0])
    dataset.notes.about(
        "warning" if lists_all else "info", "Features of the model that are absent, so count as 0", absent
    )
    placement = sparse.csr_array(
        (np.ones(len(known)), (known, target[known])), shape=(len(target), len(saved.features))
    )
    X = dataset.X @ placement
    if saved.model.needs_counts and (rows := rows_where(X, stored(X) < 0)).size:
        raise InputError(
            f"{where}: the model takes counts, and these samples have negative values: {listing(dataset.ids[rows])}"
        )
    _check_units(X, saved, where, dataset.notes)
    empty = "Samples with no count in any of the model's features, whose probabilities are only the classes' shares"
    dataset.notes.about("warning", empty, dataset.ids[~has_image(X)])
    if dataset.filled is None:
        return X
    return np.where(dense(dataset.filled.astype(float) @ placement) > 0, np.nan, dense(X))


def _check_units(X: Matrix, saved: SavedModel, where: str, notes: Notes) -> None:
    kernel, training = saved.model.kernel, saved.depths
    if METHODS[kernel].transform.ignores_units or training is None:
        return
    new = Depths.of(X)
    if new is None:
        return
    contrast = f"The training samples hold {training}, and these hold {new}."
    if new.has_other_units(training):
        indifferent = " ".join(name for name, method in METHODS.items() if method.transform.ignores_units)
        raise InputError(
            f"{where}: its units differ from the training data's, so {kernel} would give wrong answers. {contrast} "
            "Give the same units, or compare again with ",
            Key("kernels"),
            f" {indifferent}, which take counts and proportions alike.",
        )
    if new.lies_outside(training, 10):
        notes.say("warning", f"The answers of {kernel} depend on a sample's total. {contrast}")


def scores_of(dataset: Dataset, saved: SavedModel, X: Matrix, predicted: np.ndarray) -> tuple[int, dict[str, float]]:
    """How many samples have one of the model's classes as their label, and the scores on them by metric."""
    if dataset.labels is None:
        return 0, {}
    scored = np.isin(dataset.labels, saved.model.classes_)
    dataset.notes.about(
        "info", "Samples left out of the score, as their label is no class of the model", dataset.ids[~scored]
    )
    if not scored.any():
        return 0, {}
    truth = dataset.labels[scored]
    scores = accuracies(predicted[scored], truth)
    if len(set(truth)) == 1:
        del scores["balanced_accuracy"]
    elif saved.metric == "roc_auc":
        scores["roc_auc"] = saved.model.roc_auc(X[np.flatnonzero(scored)], truth)
    return len(truth), scores


def _numbered(names: Iterable[object]) -> Iterator[tuple[str, int]]:
    """Features that share a name are matched in their order."""
    seen: Counter[str] = Counter()
    for name in map(str, names):
        seen[name] += 1
        yield name, seen[name]
