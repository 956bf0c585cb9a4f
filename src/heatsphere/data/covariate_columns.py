"""Read the covariates from the tables or the label file, and check that they can serve."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from heatsphere.covariates import Covariates, is_known, is_numeric
from heatsphere.data.clues import Prior
from heatsphere.data.dataset import Dataset
from heatsphere.data.outcomes import WORDS_FOR_MISSING
from heatsphere.data.schema import NO_ROW, Schema
from heatsphere.errors import InputError, Key, listing, no_such
from heatsphere.io.names import fold_name
from heatsphere.io.numbers import MISSING, is_number, parse_numbers
from heatsphere.io.plain_table import Table
from heatsphere.io.sheet import Sheet
from heatsphere.io.spelling import one_spelling
from heatsphere.notes import Notes
from heatsphere.settings.reading import Reading

GAPS = (MISSING | WORDS_FOR_MISSING) - {"none"}  # "none" is a likely category, as of a treatment
MOST_CATEGORIES = 200


class Cells(NamedTuple):
    """A covariate's cells for some of the samples."""

    samples: np.ndarray  # their numbers
    sheet: Sheet  # of one column
    likely_decimal: str = "."


def read_covariates(dataset: Dataset, tables: Sequence[Table], settings: Reading, prior: Prior) -> Covariates:
    """Return the covariates that the settings name. For new samples, the model says which are categories."""
    is_training = not prior.features
    categorical = {fold_name(name) for name in settings.categorical}
    columns = {}
    for name in settings.covariates:
        parts = list(_cells_of(name, dataset.schema, tables, is_training))
        if settings.decimal:
            parts = [part._replace(likely_decimal=settings.decimal) for part in parts]
        is_category = fold_name(name) in categorical if is_training else name in prior.categorical_covariates
        columns[name] = parse_covariate(name, parts, len(dataset.ids), dataset.notes, is_category, is_training)
    return Covariates(columns)


def parse_covariate(
    name: str, parts: Sequence[Cells], n_samples: int, notes: Notes, is_category: bool, is_training: bool
) -> np.ndarray:
    """Return a covariate's values. In training data, one whose values are mostly words is a category as well."""
    texts = np.full(n_samples, "", dtype=object)
    for part in parts:
        texts[part.samples] = ["" if cell.lower() in GAPS else cell for cell in part.sheet.column(0)]
    distinct = set(texts) - {""}
    words = sorted(text for text in distinct if not is_number(text))
    if is_category or (is_training and words and 2 * len(words) >= len(distinct)):
        return np.array(one_spelling(texts), dtype=str)
    if words := [word for word in words if word.lower() not in MISSING]:
        problem = f"{parts[0].sheet.name}: the covariate {name!r} is a number, but holds {listing(map(repr, words))}."
        advice = (" If its values are categories, set ", Key("categorical", (name,)), ".") if is_training else ()
        raise InputError(problem, " Correct those cells, or make them blank.", *advice)
    values = np.full(n_samples, np.nan)
    for part in parts:
        values[part.samples] = parse_numbers(part.sheet, [0], None, notes, part.likely_decimal).values[:, 0]
    return np.where(np.isfinite(values), values, np.nan)


def check_covariates(dataset: Dataset, group: str | None = None) -> None:
    """Refuse a covariate that is the label, the group or an id, and note what the user should know of the others."""
    if dataset.covariates is None:
        return
    columns, notes = dataset.covariates.columns, dataset.notes
    n_values = {name: len(np.unique(values[is_known(values)])) for name, values in columns.items()}
    constant = [name for name in columns if n_values[name] < 2]
    if len(constant) == len(columns):
        raise InputError(Key("covariates"), f" names only columns that are constant or empty: {listing(constant)}")
    for name, values in columns.items():
        if name not in constant and (fault := _fault_of(name, values, dataset, group)):
            raise InputError(f"the covariate {name!r} {fault}. Take it out of ", Key("covariates"), ".")
    kinds = (
        f"{name} ({'a number' if is_numeric(v) else f'{n_values[name]} categories'})" for name, v in columns.items()
    )
    notes.list_items("info", "Covariates", kinds)
    notes.list_items("warning", "Covariates that are constant or empty, and so add nothing", constant)
    gaps = (f"{name} ({n:,})" for name, values in columns.items() if (n := (~is_known(values)).sum()))
    notes.list_items("info", "Covariates with missing values, which are filled from each training set", gaps)
    alike = (
        f"{name} ({' and '.join(map(repr, same))})" for name, v in columns.items() for same in _alike_categories(v)
    )
    notes.list_items("warning", "Categories of a covariate that differ only in spelling, and were kept apart", alike)
    telling = [name for name, v in columns.items() if name not in constant and _gives_class_away(v, dataset)]
    notes.list_items("warning", "Covariates that give the class away, as each value has one class", telling)


def _fault_of(name: str, values: np.ndarray, dataset: Dataset, group: str | None) -> str:
    """Return why a covariate cannot serve, as the end of a sentence, or a blank if it can."""
    known = is_known(values)
    values, labels = values[known], np.asarray(dataset.labels)[known]
    if dataset.is_numeric:
        is_label = is_numeric(values) and np.ptp(labels) > 0 and abs(np.corrcoef(values, labels)[0, 1]) > 1 - 1e-9
    else:
        is_label = _determines(values, labels) and _determines(labels, values)
    if is_label:
        return "is the label itself"
    groups = None if dataset.groups is None or is_numeric(values) else dataset.groups[known]
    if fold_name(name) == fold_name(group or "") or (groups is not None and _determines(values, groups)):
        return "is the group, so no model would have seen the values of the samples that it is scored on"
    if not is_numeric(values) and (count := len(set(values))) > min(MOST_CATEGORIES, len(known) / 2):
        return f"has {count:,} categories among {len(known):,} samples, which is too many to learn from"
    return ""


def _alike_categories(values: np.ndarray) -> list[list[str]]:
    """Return each set of categories that differ only in capitals or in a final full stop."""
    spellings: dict[str, list[str]] = {}
    for category in [] if is_numeric(values) else np.unique(values).tolist():
        spellings.setdefault(category.casefold().removesuffix("."), []).append(category)
    return [alike for alike in spellings.values() if len(alike) > 1]


def _gives_class_away(values: np.ndarray, dataset: Dataset) -> bool:
    """Tell whether each value of a covariate, which is shared by several samples on average, has one class only."""
    known = is_known(values)
    if dataset.is_numeric or 10 * len(set(values[known])) > known.sum():
        return False
    return _determines(values[known], np.asarray(dataset.labels)[known])


def _determines(first: Collection, second: Collection) -> bool:
    """Tell whether samples that agree in the first column always agree in the second."""
    return len(set(zip(first, second, strict=True))) == len(set(first))


def _cells_of(name: str, schema: Schema, tables: Sequence[Table], is_training: bool) -> Iterator[Cells]:
    """Yield a covariate's cells from each table if they have it, and otherwise from the label file."""
    assert schema.labelling
    join, start = schema.labelling.join, 0
    parts = [layout.samples(table) for layout, table in zip(schema.layouts, tables, strict=True)]
    places = [None if part.annotations is None else part.annotations.find(name, by_position=False) for part in parts]
    if None not in places:
        for part, column in zip(parts, places, strict=True):
            assert part.annotations is not None and column is not None
            yield Cells(start + np.arange(part.count), part.annotations.columns([column]), schema.decimal)
            start += part.count
    elif join and (column := join.file.sheet.find(name, by_position=False)) is not None:
        samples, sheet = np.flatnonzero(join.rows != NO_ROW), join.file.sheet
        yield Cells(samples, sheet.rows(join.rows[samples]).columns([column]), "")
    else:
        lacking = parts[places.index(None)]
        sheets = [sheet for sheet in (join.file.sheet if join else None, lacking.annotations) if sheet is not None]
        where = lacking.name + (f" and {join.file.sheet.name}" if join else "")
        if is_training:
            present = [column for sheet in sheets for column in sheet.header]
            raise InputError(f"{where}: ", *no_such("column", name, "covariates", present))
        problem = f"{where}: no column {name!r}, which the model takes as a covariate. "
        raise InputError(problem, "Put it in the table, or in a file that ", Key("labels"), " names.")
