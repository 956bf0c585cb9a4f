"""Which columns name or number the samples, and so are not features."""

import re
from collections import Counter

import numpy as np

from heatsphere.data.labels.ids import are_listed
from heatsphere.data.request import Request
from heatsphere.data.sheets.numbers import is_word
from heatsphere.data.sheets.sheet import Sheet
from heatsphere.errors import InputError, Key, listing

ID_NAME = re.compile(r"(sample|patient|subject|case|record|row|doc|document|cell)(id|no|nr|num|number|name)|id")
ROW_NAME = re.compile(r"|index|idx|unnamed\d+|#|sample|patient|subject|barcode|name|no|nr|row")
ID_SUFFIX = re.compile(r".*([ _.-](?i:id)|[a-z]I[dD])")
FEWEST_ROWS = 10  # in which whole numbers that all differ are suspect


def index_columns(sheet: Sheet, columns: list[int], id_is_set: bool) -> list[int]:
    """Columns that name or number the rows. The best id comes last."""
    merit: dict[int, int] = {}
    for position, column in enumerate(columns):
        name = sheet.names.folded[column]
        leads = position <= len(merit) and not sheet.is_transposed
        if not (leads or ID_NAME.fullmatch(name) or ROW_NAME.fullmatch(name)):
            continue
        values = sheet.column(column)
        is_text = all(is_word(value) for value in values[:50] if value != "NA")
        distinct = len(set(values)) == len(values)
        if ID_NAME.fullmatch(name) and (distinct or not id_is_set):
            merit[column] = 2
        elif (ROW_NAME.fullmatch(name) and distinct and (leads or is_text)) or (not name and leads):
            merit[column] = int(is_text)
        elif leads and is_text and not id_is_set and not any(merit.values()) and 2 * len(set(values)) > len(values):
            merit[column] = 1
    return sorted(merit, key=lambda column: (merit[column], -column))


def column_of_listed_ids(sheet: Sheet, columns: list[int], request: Request) -> int | None:
    """The first of these columns whose names all differ, and are mostly in the label file."""
    if not request.listed:
        return None
    return next((column for column in columns if are_listed(sheet.column(column), request.listed)), None)


def distinct_ids(sheet: Sheet, column: int | None, request: Request) -> np.ndarray:
    """Of a column, or of the index if that is None."""
    ids = np.asarray(sheet.index) if column is None else sheet.filled(column, "id")
    repeated = [name for name, count in Counter(ids).items() if count > 1]
    if repeated:
        places = (f"{name!r} ({sheet.axis}s {listing(sheet.lines[ids == name])})" for name in repeated[:5])
        where = "the header" if column is None else repr(sheet.header[column] or "the index")
        problem = f"{sheet.name}: duplicate ids in {where}: {listing(places)}. Make them distinct"
        if column is None or request.settings.kind != "table":
            raise InputError(f"{problem}.")
        if request.predicting:
            raise InputError(f"{problem}, or list that column under ", Key("ignore"), " to name the samples by line.")
        raise InputError(
            f"{problem}, or say what that column is with ", Key("group"), ", ", Key("ignore"), " or ", Key("keep"), "."
        )
    return ids


def check_for_counters(
    sheet: Sheet, X: np.ndarray, features: list[int], vouched: set[int], has_id: bool, request: Request
) -> None:
    """A column of whole numbers that looks like an id must be declared one thing or the other."""
    top = np.sort(X[:100], axis=0)
    whole = (np.round(top) == top).all(axis=0)
    may_differ = whole & (np.diff(top, axis=0) > 0).all(axis=0) & (len(X) >= FEWEST_ROWS)
    refused, doubted = [], []
    for position in np.flatnonzero(whole).tolist():
        column = features[position]
        name = sheet.header[column]
        named = ID_SUFFIX.fullmatch(name) or (
            position == 0 and sheet.names.folded[column] in ("patient", "subject", "sample")
        )
        if column in vouched or not (named or may_differ[position]):
            continue
        values = X[:, position]
        if (np.round(values) != values).any():
            continue
        distinct = may_differ[position] and len(np.unique(values)) == len(values)
        counts_up = distinct and (np.ptp(values) == len(values) - 1 or abs(np.sign(np.diff(values)).mean()) == 1)
        if named or counts_up:
            refused.append(repr(name))
        elif distinct and ((position == 0 and not has_id) or np.ptp(values) < 0.1 * values.min()):
            doubted.append(name)
    if refused:
        request.problems.add(
            f"{sheet.name}: column {listing(refused, 20)} looks like an id. Name it as ",
            Key("id"),
            " or ",
            Key("group"),
            ", list it under ",
            Key("ignore"),
            ", or list it under ",
            Key("keep"),
            " if it is a feature.",
        )
    request.notes.about("warning", "A feature has a different whole number in each row. Is it an id?", doubted)
