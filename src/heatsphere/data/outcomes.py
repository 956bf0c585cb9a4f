"""Numeric outcomes: read the labels as numbers, and check that there is something to predict."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from heatsphere.data.dataset import Dataset
from heatsphere.data.schema import NO_ROW
from heatsphere.errors import InputError, Key, counted, listing
from heatsphere.io.numbers import is_word, parse_numbers
from heatsphere.io.plain_table import Table
from heatsphere.io.rows import INSDC_MISSING
from heatsphere.io.sheet import Sheet
from heatsphere.limits import fewer_folds

# What the GDC, TCGA and Excel write for a missing value, and nobody would call a class.
MISSING_MARKERS = {"'--", "[not available]", "[not applicable]", "[not evaluated]", "[unknown]", "#n/a"}
MISSING_MARKERS |= {"#null!", "#div/0!", "#value!", "#ref!", "#name?", "#num!"}  # a formula gave no value
WORDS_FOR_MISSING = MISSING_MARKERS | INSDC_MISSING | {"not reported"}


def read_outcomes(dataset: Dataset, tables: Sequence[Table], decimal: str | None, *, is_training: bool) -> Dataset:
    """Return the data set of these tables with its labels as numbers. No fault in them stops a prediction."""
    try:
        outcomes = _parse(dataset, tables, decimal)
    except InputError as error:
        if is_training:
            raise
        dataset.notes.say("warning", "The outcomes are not scored. ", *error.parts)
        return replace(dataset, labels=None)
    return with_outcomes(dataset, outcomes, dataset.schema.label_source, is_training=is_training)


def _parse(dataset: Dataset, tables: Sequence[Table], decimal: str | None) -> np.ndarray:
    """Return each sample's label as a number, or NaN if it is none. `decimal` is the mark that the user has stated.

    The outcomes of each file show their own decimal mark. Another is used only where they could be read either way.
    """
    schema, outcomes = dataset.schema, np.full(len(dataset.ids), np.nan)
    for samples, cells, mark_of_table in _outcome_cells(dataset, tables):
        is_like_data = bool(cells.delimiter) and cells.delimiter == schema.delimiter
        may_have_commas = is_like_data or cells.delimiter == ";" or any("," in cell for cell in cells.column(0))
        likely = (decimal or mark_of_table or "") if may_have_commas or decimal == "." else ""
        outcomes[samples] = parse_numbers(cells, [0], None, dataset.notes, likely).values[:, 0]
    return outcomes


def _outcome_cells(dataset: Dataset, tables: Sequence[Table]) -> Iterator[tuple[np.ndarray, Sheet, str | None]]:
    """Yield the numbers of some samples, a column with their labels, and the decimal mark of the features beside it."""
    labelling = dataset.schema.labelling
    assert labelling
    join, source = labelling.join, labelling.sources.get("label")
    if join and "label" in join.columns:
        sheet = join.file.sheet.with_header_as_row if join.file.headless else join.file.sheet
        samples = np.flatnonzero(join.rows != NO_ROW)
        yield samples, sheet.rows(join.rows[samples]).columns([join.columns["label"]]), None
    elif source and source.columns:
        start = 0
        for layout, table, column in zip(dataset.schema.layouts, tables, source.columns, strict=True):
            part = layout.samples(table)
            if part.annotations is not None and column is not None:
                mark = getattr(layout, "decimal", None)
                yield start + np.arange(part.count), part.annotations.columns([column]), mark
            start += part.count
    else:  # from a pattern, the folders' names, or the format's own place for targets
        count = len(dataset.ids)
        yield np.arange(count), Sheet.from_columns(labelling.name, {"label": dataset.labels}, count), None


def with_outcomes(dataset: Dataset, outcomes: np.ndarray, where: str, *, is_training: bool) -> Dataset:
    """Return the data set with these outcomes in place of its written labels, and NaN where one is missing.

    Text or an infinite value is an error in training data. In a model's new samples, it counts as missing.
    """
    unusable = _unusable(dataset, outcomes)
    if unusable and is_training:
        raise InputError(
            f"{where}: the outcome is not a finite number for {counted(len(unusable), 'sample')}: "
            f"{listing(unusable)}. Correct each, or make it blank to leave its sample out. For classes, drop ",
            Key("numeric"),
            ".",
        )
    dataset.notes.list_items("warning", "Outcomes that are not finite numbers count as missing", unusable)
    return replace(dataset, labels=np.where(np.isfinite(outcomes), outcomes, np.nan))


def without_missing_outcomes(dataset: Dataset, where: str) -> Dataset:
    """Return the samples that have an outcome."""
    is_missing = np.isnan(np.asarray(dataset.labels))
    if is_missing.all():
        raise InputError(f"{where}: every outcome is missing; check ", Key("label"))
    return dataset.keeping(~is_missing, "Samples with a missing outcome")


def _unusable(dataset: Dataset, outcomes: np.ndarray) -> list[str]:
    """Return the id and the label of each sample whose outcome is infinite, or is text that does not mean missing."""
    labels = np.asarray(dataset.labels)
    return [
        f"{dataset.ids[row]} ({labels[row][:40]!r})"
        for row in np.flatnonzero(~np.isfinite(outcomes))
        if np.isinf(outcomes[row]) or (is_word(labels[row]) and labels[row].lower() not in WORDS_FOR_MISSING)
    ]


def check_outcomes(dataset: Dataset, folds: int | None, where: str) -> None:
    """Refuse an outcome that never varies, and fewer samples than there are folds."""
    outcomes = np.asarray(dataset.labels)
    if outcomes.min() == outcomes.max():
        raise InputError(
            f"{where}: the outcome is {outcomes[0]:g} for every sample ({listing(dataset.ids)}), so there is nothing "
            "to predict. Check ",
            Key("label"),
            ".",
        )
    if folds and len(outcomes) < folds:
        few = f"{where}: only {len(outcomes)} samples have an outcome, which is too few for {folds} folds."
        raise InputError(few, *fewer_folds(len(outcomes)))
