"""Kind `table`: a matrix of numbers, dense or sparse, with a label for each sample."""

import re
from collections import Counter

import numpy as np

from heatsphere.data.dataset import Dataset, texts
from heatsphere.data.files import File, Inputs, read_one
from heatsphere.data.labels import LabelFile, choose_classes
from heatsphere.data.sheets import Sheet, fold_name, read_sheet
from heatsphere.data.sparse_formats import read_sparse
from heatsphere.data.values import MISSING, distinct_ids, filled, is_number, numbers, warn_of_dates
from heatsphere.errors import InputError, Key, listing
from heatsphere.notes import Notes
from heatsphere.settings.reading import TableReading

ID_NAME = re.compile(r"(sample|patient|subject|case|record|row|doc|document|cell)(id|no|nr|num|number|name)|id")
ROW_NAME = re.compile(r"|index|idx|unnamed\d+|#|sample|patient|subject|barcode|name|no|nr|row")
ID_SUFFIX = re.compile(r".*([ _.-](?i:id)|[a-z]I[dD])")
ADVICE = (
    "If that is not a feature, name it as ",
    Key("id"),
    " or ",
    Key("group"),
    ", or list it under ",
    Key("ignore"),
    ".",
)


def read(inputs: Inputs, settings: TableReading, threads: int = 1) -> Dataset:
    notes = Notes()
    file = read_one(inputs["path"][0], notes)
    label_file = LabelFile.read(inputs["labels"][0], settings, notes) if "labels" in inputs else None
    dataset = read_sparse(file, label_file, settings, notes) or _dense(file, label_file, settings, notes)
    return choose_classes(dataset, settings.classes, file.name)


def _dense(file: File, label_file: LabelFile | None, settings: TableReading, notes: Notes) -> Dataset:
    by_rows = settings.samples == "rows"
    expect = [settings.label, settings.id, settings.group] if by_rows else []
    sheet = read_sheet(file, notes, expect=expect, encoding=settings.encoding, sheet=settings.sheet)
    if not len(sheet.cells):
        raise InputError(f"{file.name}: there is a header, but no rows")
    if not by_rows:  # an ignored name can be a column of notes on the features, or a feature
        notes_columns = {name: sheet.find(name) for name in settings.ignore}
        kept = [i for i in range(len(sheet.header)) if i not in notes_columns.values()]
        sheet.header, sheet.cells = [sheet.header[i] for i in kept], sheet.cells[:, kept]
        ignored_rows = [name for name, column in notes_columns.items() if column is None]
        settings = settings.model_copy(update={"ignore": ignored_rows})
        sheet = sheet.transposed()
    if not (label_file or settings.label):
        raise InputError(
            f"{file.name}: set ", Key("label"), " to the column of classes, or ", Key("labels"), " to a file of them"
        )

    def column_for(name: str | None, key: str) -> int | None:
        if not name:
            return None
        may_be_absent = label_file or (key == "id" and not by_rows)
        return sheet.find(name) if may_be_absent else sheet.require(name, key)

    label = column_for(settings.label, "label")
    group = column_for(settings.group, "group")
    id_column = column_for(settings.id, "id")
    ignored = {sheet.require(name, "ignore") for name in settings.ignore}
    vouched = {sheet.require(name, "keep") for name in settings.keep}
    free = [c for c in range(len(sheet.header)) if c not in {label, group, id_column, *ignored}]
    indexes = _index_columns(sheet, [c for c in free if c not in vouched], id_column is not None)
    notes.about(
        "info", "Taken as ids, not features (see `id` and `keep`)", (sheet.header[c] or "(unnamed)" for c in indexes)
    )
    id_column = indexes[-1] if id_column is None and indexes else id_column
    features = [c for c in free if c not in indexes]
    if id_column is None and label_file:
        raise InputError(f"{file.name}: set ", Key("id"), f" to the column that joins it to {label_file.sheet.name}")

    X = numbers(sheet, features, settings.decimal, notes, ADVICE)
    if not np.isfinite(X).all():
        rows, columns = np.nonzero(~np.isfinite(X))
        places = [sheet.place(row, features[column]) for row, column in zip(rows[:5], columns[:5], strict=True)]
        raise InputError(f"{file.name}: missing or infinite values ({len(rows):,}), in {listing(places)}")
    if by_rows:
        _refuse_counters(sheet, X, features, vouched, id_column is not None, notes)
    names = texts(sheet.header[c] for c in features)
    notes.about("warning", "Features that share a name are kept apart", (k for k, v in Counter(names).items() if v > 1))
    warn_of_dates(names, notes)
    ids = texts(f"{sheet.axis} {n}" for n in sheet.lines) if id_column is None else distinct_ids(sheet, id_column)
    labels = None if label is None or label_file else filled(sheet, label, "label")
    dataset = Dataset(X, ids, names, labels, None if group is None else filled(sheet, group, "group"), notes)
    return label_file.join(dataset, settings) if label_file else dataset


def _index_columns(sheet: Sheet, columns: list[int], id_is_set: bool) -> list[int]:
    """Columns that name or number the rows. The best id comes last."""
    found: dict[int, int] = {}
    for position, column in enumerate(columns):
        name, leads = fold_name(sheet.header[column]), position <= len(found)
        if not (leads or ID_NAME.fullmatch(name) or ROW_NAME.fullmatch(name)):
            continue
        values = sheet.column(column)
        is_text = not any(is_number(value) or value.lower() in MISSING for value in values[:50] if value != "NA")
        distinct = len(set(values)) == len(values)
        if ID_NAME.fullmatch(name) and (distinct or not id_is_set):
            found[column] = 2
        elif (ROW_NAME.fullmatch(name) and distinct and (leads or is_text)) or (not name and leads):
            found[column] = int(is_text)
        elif leads and is_text and not id_is_set and not any(found.values()) and 2 * len(set(values)) > len(values):
            found[column] = 1
    return sorted(found, key=lambda column: (found[column], -column))


def _refuse_counters(
    sheet: Sheet, X: np.ndarray, features: list[int], vouched: set[int], has_id: bool, notes: Notes
) -> None:
    """A column of whole numbers that looks like an id must be declared one thing or the other."""
    for position in np.flatnonzero((np.round(X) == X).all(axis=0)):
        values, name = X[:, position], sheet.header[features[position]]
        if features[position] in vouched:
            continue
        named = ID_SUFFIX.fullmatch(name) or (position == 0 and fold_name(name) in ("patient", "subject", "sample"))
        distinct = len(values) >= 10 and np.ptp(values) >= len(values) - 1 and len(set(values)) == len(values)
        counts_up = distinct and (np.ptp(values) == len(values) - 1 or abs(np.sign(np.diff(values)).mean()) == 1)
        if named or counts_up:
            raise InputError(
                f"{sheet.name}: column {name!r} looks like an id. Name it as ",
                Key("id"),
                " or ",
                Key("group"),
                ", list it under ",
                Key("ignore"),
                ", or list it under ",
                Key("keep"),
                " if it is a feature.",
            )
        if distinct and (position == 0 and not has_id or np.ptp(values) < 0.1 * values.min()):
            notes.say(
                "warning", f"Column {name!r} is a feature, but has a different whole number in each row. Is it an id?"
            )
