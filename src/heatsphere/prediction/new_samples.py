"""Match new samples to a saved model's features, and say what stands against predicting them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from heatsphere.compute.matrices import Matrix, dense, nonzero_rows, rows_where, stored_values, totals_of
from heatsphere.covariates import WithCovariates
from heatsphere.data.dataset import Dataset
from heatsphere.data.heuristics.header import BY_POSITION
from heatsphere.data.ids import is_counter
from heatsphere.errors import InputError, Key, Part, counted, listing
from heatsphere.io.names import as_strings, unversioned
from heatsphere.io.spelling import UNMATCHED, Renaming, match_names
from heatsphere.models.methods import METHODS
from heatsphere.notes import Notes
from heatsphere.prediction.model_file import SavedModel
from heatsphere.prediction.new_covariates import match_covariates
from heatsphere.prediction.serial_names import warn_of_renumbering
from heatsphere.prediction.training_summary import Depths

Doubt = tuple[Part, ...]
BY_ORDER = "They were matched by position, so they must be in the same order as in the training data."
THROUGH_ALIASES = "through a column of gene symbols or ids"
FEW = 10  # samples, which are held to the worst training sample rather than to them all
# Of the share that is usual in the training data:
NEARLY_ALL = 0.8  # less gets a warning
ENOUGH = 0.5  # less is refused
ENOUGH_WORDS = 0.25  # the same for words and mutated genes, of which new samples always bring new ones


class Matched(NamedTuple):
    """New samples in a model's terms."""

    X: Matrix | WithCovariates  # the model's columns: 0 for an absent feature, the training median for a missing cell
    doubts: list[Doubt]  # reasons to refuse, which a user may overrule


def match_to_model(dataset: Dataset, saved: SavedModel, where: str) -> Matched:
    """Return the samples with the model's columns. What is left out, filled in or unusual goes into the notes."""
    target = _model_columns(dataset, saved)
    known = np.flatnonzero(target != UNMATCHED)
    if dataset.schema.lists_zeros:
        _check_columns(dataset, target, saved, where)
    shape = (len(target), len(saved.features))
    placement = sparse.csr_array((np.ones(len(known)), (known, target[known])), shape=shape)
    given = dataset.X if dataset.filled is None else np.where(dense(dataset.filled), 0, dense(dataset.X))
    doubts: list[Doubt] = [(f"{reason}.",) for reason in _judge_overlap(dataset, given, target, saved)]
    _report_categories(dataset, saved)
    X = given @ placement
    warn_of_renumbering(dataset, X, saved)
    if dataset.filled is not None:
        gaps = dense(dataset.filled.astype(float) @ placement) > 0
        _report_gaps(dataset, gaps, len(known), saved)
        X = np.where(gaps, saved.model._medians, X)
    if saved.model.needs_counts and (rows := rows_where(X, stored_values(X) < 0)).size:
        raise InputError(
            f"{where}: the model takes counts, and these samples have negative values: {listing(dataset.ids[rows])}"
        )
    if conflict := saved.scale and saved.scale.conflict(X):
        doubts.append((f"{conflict}. Give values of the kind that the model was trained on.",))
    elif not doubts:
        doubts += _other_units(X, saved, dataset.notes)
    guess = "predictions are only the mean" if saved.model.is_numeric else "probabilities are only the classes' shares"
    empty = f"Samples with no count in any of the model's features, whose {guess}"
    dataset.notes.list_items("warning", empty, dataset.ids[~nonzero_rows(X)])
    if saved.profile:
        unusual = "Samples that are unlike the training samples, so that their answers deserve less trust"
        dataset.notes.list_items("warning", unusual, dataset.ids[saved.profile.are_unusual(X)])
    if dataset.covariates and saved.model.covariates_:
        encoder = saved.model.covariates_.encoder
        covariates, unseen = match_covariates(dataset.covariates, encoder, dataset.ids, dataset.notes)
        return Matched(WithCovariates(X, covariates), doubts + [(sentence,) for sentence in unseen])
    return Matched(X, doubts)


def refusal(where: str, doubts: list[Doubt], way_on: str) -> InputError:
    """Return the error that lists the doubts. `way_on` tells the user how to overrule them."""
    lines = (part for doubt in doubts for part in (f"{where}: ", *doubt, "\n"))
    return InputError(*lines, way_on)


def _check_columns(dataset: Dataset, target: np.ndarray, saved: SavedModel, where: str) -> None:
    """Refuse a file with none of the model's features, or with the wrong number of unnamed ones."""
    schema, found = saved.schema, set(target.tolist())
    is_headless = saved.is_headless and schema.samples != "columns" and saved.kind == "table"
    indicators = schema.indicators
    lacks_some = any(column not in found and name not in indicators for column, name in enumerate(saved.features))
    if is_headless and lacks_some:
        raise InputError(f"{where}: {BY_POSITION}.")
    if schema.is_numbered and len(target) != len(saved.features):
        count = counted(len(target), "feature")
        raise InputError(f"{where}: it has {count}, not {len(saved.features):,}; {BY_POSITION}.")
    if not (found - {UNMATCHED} or dataset.schema.categories.keys() & schema.categories.keys()):
        examples = f"The model has {listing(saved.features, 3)}; the file has {listing(dataset.features, 3) or 'none'}."
        raise InputError(f"{where}: it has none of the model's features. {examples}")


def _report_categories(dataset: Dataset, saved: SavedModel) -> None:
    """Warn of categories that the training data did not have."""
    trained = saved.schema.indicators
    columns = dataset.schema.indicators
    new = [name for name, column in columns.items() if column in saved.schema.categories and name not in trained]
    dataset.notes.list_items("warning", "Categories that the training data lacked count as a blank cell", new)


def _report_gaps(dataset: Dataset, gaps: np.ndarray, columns: int, saved: SavedModel) -> None:
    """Warn of the samples that have missing cells. `columns` counts the model's features that the file has."""
    features, sizes = np.array(saved.features, dtype=object), gaps.sum(axis=1)
    is_blank = sizes == columns
    wording = "Samples with no value at all, whose answers are only those for the training data's medians"
    dataset.notes.list_items("warning", wording, dataset.ids[is_blank])
    places = (f"{dataset.ids[row]} ({listing(features[gaps[row]], 4)})" for row in np.flatnonzero(sizes * ~is_blank))
    cells = counted(int(sizes[~is_blank].sum()), "missing or infinite cell")
    dataset.notes.list_items("warning", f"The training data's median was filled in for {cells}, in samples", places)


def _other_units(X: Matrix, saved: SavedModel, notes: Notes) -> list[Doubt]:
    """Return a doubt if the model's method depends on the unit, and the samples are in another."""
    kernel, training = saved.model.kernel, saved.depths
    if saved.model.method.transform.ignores_units or training is None or (new := Depths.of(X)) is None:
        return []
    contrast = f"The training samples hold {training}, and these hold {new}."
    if new.has_other_units(training):
        indifferent = " ".join(name for name, method in METHODS.items() if method.transform.ignores_units)
        problem = f"its units differ from the training data's, so {kernel} would give wrong answers. {contrast} "
        advice = f" {indifferent}, which take counts and proportions alike."
        return [(problem, "Give the same units, or compare again with ", Key("kernels"), advice)]
    if new.lies_outside(training, 10):
        notes.say("warning", f"The answers of {kernel} depend on a sample's total. {contrast}")
    return []


def _model_columns(dataset: Dataset, saved: SavedModel) -> np.ndarray:
    """Return the model's column for each feature, or UNMATCHED. A match by another name is reported."""
    ours, theirs = list(map(str, dataset.features)), saved.features
    if saved.schema.is_numbered and len(ours) == len(theirs) and dataset.schema.lists_zeros and ours != theirs:
        dataset.notes.say("warning", f"The model's features have no names. {BY_ORDER}")
        return np.arange(len(ours))
    own_aliases, trained_aliases = dataset.schema.aliases, saved.schema.aliases
    if own_aliases and trained_aliases and all(map(str.isdecimal, [*ours, *theirs])):  # the ids only number the rows
        matches = match_names(_bare(ours, own_aliases), _bare(theirs, trained_aliases))
        dataset.notes.say("info", f"Features were matched {THROUGH_ALIASES}.")
    else:
        if all(map(str.isdecimal, ours)) and (
            saved.is_headless or (is_counter(ours) and ours == sorted(ours, key=int))
        ):
            dataset.notes.say("info", f"The features have numbers for names. {BY_ORDER}")
        renamings = _second_names(ours, theirs, own_aliases, trained_aliases)
        matches = match_names(ours, theirs, renamings, exactly=saved.kind == "text")  # we spelt the words ourselves
    matches.report(dataset.notes, "Features")
    return matches.places


def _second_names(
    ours: list[str], theirs: list[str], our_aliases: dict[str, str], their_aliases: dict[str, str]
) -> Iterator[Renaming]:
    """Yield the other names that the new and the model's features have, the surest first."""
    bare, their_bare = _bare(ours, {}), _bare(theirs, {})
    if (bare, their_bare) != (ours, theirs):
        yield Renaming("as Ensembl ids, without their versions", bare, their_bare)
    second, their_second = _bare(ours, our_aliases), _bare(theirs, their_aliases)
    if our_aliases:
        yield Renaming(THROUGH_ALIASES, second, their_bare)
    if their_aliases:
        yield Renaming(THROUGH_ALIASES, bare, their_second)
    if our_aliases and their_aliases:
        yield Renaming(THROUGH_ALIASES, second, their_second)


def _bare(names: list[str], aliases: dict[str, str]) -> list[str]:
    """Return each name's alias, or else the name itself, without an Ensembl version."""
    return [unversioned(aliases.get(name) or name) for name in names]


def _judge_overlap(dataset: Dataset, X: Matrix, target: np.ndarray, saved: SavedModel) -> list[str]:
    """Return the reasons to refuse the samples for sharing too few counts with the model.

    The share of the new counts that the model knows, and the share of its training counts that the new features cover,
    go into the notes. X is the data set's matrix, with 0 for a missing cell.
    """
    totals, is_known = totals_of(X, axis=0), target != UNMATCHED
    known = totals[is_known].sum() / totals.sum() if totals.any() else 1.0
    shares = saved.profile.shares if saved.profile else np.full(len(saved.features), 1 / len(saved.features))
    absent = _absent(dataset, target, saved)
    covered = max(1 - shares[absent].sum(), 0)
    whole = "training counts" if saved.profile else "features"
    usual_known, usual_covered = _usual(dataset, totals, saved)

    notes = dataset.notes
    notes.say(
        "warning" if known < NEARLY_ALL * usual_known else "info",
        f"The model knows the features that hold {known:.1%} of the new counts. "
        f"The features in the new data make up {covered:.1%} of its {whole}.",
    )
    features = as_strings(saved.features)
    notes.list_items("dropped", "Features that the model does not know", dataset.features[~is_known])
    wording = "Features of the model that are absent, and so are taken as 0"
    notes.list_items("warning" if dataset.schema.lists_zeros else "info", wording, features[absent])

    enough = ENOUGH if saved.kind in ("table", "prices") else ENOUGH_WORDS
    least_known, least_covered = enough * usual_known, enough * usual_covered
    if saved.profile is None:  # it may have been trained on a small part of its file
        least_known = 0 if dataset.schema.lists_zeros else 0.1
    reasons = []
    if known < least_known:
        strangers = _largest_first(dataset.features, totals, ~is_known)
        reasons.append(
            f"{1 - known:.0%} of its counts are of features that the model does not know: {listing(strangers)}"
        )
    elif saved.profile and known >= NEARLY_ALL * usual_known:
        kept = totals_of(X[:, np.flatnonzero(is_known)])  # a sample that keeps nothing has a warning of its own
        is_lost = (kept > 0) & (kept < enough * saved.profile.least_known * totals_of(X))
        notes.list_items("warning", "Samples with most of their counts in unknown features", dataset.ids[is_lost])
    if covered < least_covered:
        lacking = _largest_first(features, shares, absent)
        reasons.append(
            f"{len(lacking):,} of the model's {len(saved.features):,} features are absent, which are "
            f"{1 - covered:.0%} of its {whole}: {listing(lacking)}"
        )
    return reasons


def _absent(dataset: Dataset, target: np.ndarray, saved: SavedModel) -> np.ndarray:
    """Return a mask of the model's features that the samples lack. A category counts as there if its column is."""
    columns = saved.schema.indicators
    absent = np.array([columns.get(name) not in dataset.schema.categories for name in saved.features])
    absent[target[target != UNMATCHED]] = False
    return absent


def _usual(dataset: Dataset, totals: np.ndarray, saved: SavedModel) -> tuple[float, float]:
    """Return the known and the covered share that samples like the training ones would have."""
    profile, are_few = saved.profile, len(dataset.ids) <= FEW
    if profile is None:
        return 1.0, float(dataset.schema.lists_zeros)
    # Tools list only the features that occur, so a few samples lack many, as one of several training files may.
    lists_all = dataset.schema.lists_zeros and not saved.schema.is_stacked and not (are_few and totals.all())
    covered = profile.least_covered if saved.kind in ("table", "prices") else 0.0
    return profile.least_known if are_few else profile.known, 1.0 if lists_all else covered


def _largest_first(names: np.ndarray, sizes: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return names[wanted][np.argsort(-sizes[wanted], kind="stable")]
