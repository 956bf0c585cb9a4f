"""Which columns name or number the samples, and so are not features."""

import re

import numpy as np

from heatsphere.data.clues import Clues, ReadingLog
from heatsphere.data.ids import are_listed
from heatsphere.errors import InputError, Key, listing
from heatsphere.io.names import repeated
from heatsphere.io.numbers import is_word
from heatsphere.io.sheet import Sheet

ID_NAME = re.compile(r"(sample|patient|subject|case|record|row|doc|document|cell)(id|no|nr|num|number|name)|id")
ROW_NAME = re.compile(r"|index|idx|unnamed\d+|#|sample|patient|subject|barcode|name|no|nr|row")
ID_SUFFIX = re.compile(r".*([ _.-](?i:id)|[a-z]I[dD])")
FEWEST_ROWS = 10  # in which whole numbers that all differ are suspect


def infer_id_columns(
    sheet: Sheet, columns: list[int], stated: int | None, is_text: np.ndarray, clues: Clues, log: ReadingLog
) -> tuple[int | None, set[int]]:
    """Return the column of ids, and all of these columns that only name or number the rows."""
    indexes = _index_columns(sheet, columns, stated is not None)
    best = stated
    if stated is None and not sheet.is_transposed:
        namesakes = [column for name in clues.listed_id_names for column in sheet.names.called(name)[:1]]
        wordy = [column for column in columns if is_text[column]]
        candidates = [*indexes[::-1], *(column for column in namesakes if column in columns), *wordy[:5], *columns[:1]]
        best = column_of_listed_ids(sheet, candidates, clues)
        if best is not None and best not in indexes:
            indexes.append(best)
    if best is None and indexes:
        best = indexes[-1]
    wording = ("Taken as ids, not features (see ", Key("id"), " and ", Key("keep"), ")")
    log.list_items("info", wording, (sheet.header[column] or "(unnamed)" for column in indexes))
    return best, set(indexes)


def _index_columns(sheet: Sheet, columns: list[int], id_is_set: bool) -> list[int]:
    """Return those of the columns that name or number the rows, with the best id last."""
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


def column_of_listed_ids(sheet: Sheet, columns: list[int], clues: Clues) -> int | None:
    """Return the first of these columns whose names all differ, and are mostly in the label file."""
    if not clues.listed_ids:
        return None
    return next((column for column in columns if are_listed(sheet.column(column), clues.listed_ids)), None)


def check_distinct_ids(sheet: Sheet, column: int | None, clues: Clues) -> None:
    """Refuse blank or repeated ids in a column, or in a transposed sheet's index if that is None."""
    ids = np.asarray(sheet.index) if column is None else sheet.complete_column(column, "id")
    if shared := repeated(ids):
        places = (f"{name!r} ({sheet.axis}s {listing(sheet.lines[ids == name])})" for name in shared[:5])
        where = "the header" if column is None else repr(sheet.header[column] or "the index")
        problem = f"{sheet.name}: duplicate ids in {where}: {listing(places)}. Make them distinct"
        if column is None or clues.settings.kind != "table":
            raise InputError(f"{problem}.")
        name = sheet.header[column] or str(column + 1)
        if clues.settings.id and not clues.is_optional("id"):
            raise InputError(f"{problem}, or take that column out of ", Key("id"), ".")
        by_group = (" If it names patients or other groups, set ", Key("group", name), ".")
        has_no_group = not (clues.prior.features or clues.settings.group or clues.settings.group_pattern)
        raise InputError(
            f"{problem}, or set ",
            Key("ignore", (name,)),
            " to name the samples by line.",
            *(by_group if has_no_group else ()),
        )


def check_for_counters(
    sheet: Sheet, X: np.ndarray, features: list[int], protected: set[int], has_id: bool, log: ReadingLog
) -> None:
    """Log a problem for a feature of whole numbers that looks like an id, unless it is protected."""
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
        if column in protected or not (named or may_differ[position]):
            continue
        values = X[:, position]
        if (np.round(values) != values).any():
            continue
        distinct = may_differ[position] and len(np.unique(values)) == len(values)
        counts_up = distinct and (np.ptp(values) == len(values) - 1 or abs(np.sign(np.diff(values)).mean()) == 1)
        if named or counts_up:
            refused.append(name)
        elif distinct and ((position == 0 and not has_id) or np.ptp(values) < 0.1 * values.min()):
            doubted.append(name)
    if refused:
        log.add_problem(
            f"{sheet.name}: column {listing(map(repr, refused), 20)} looks like an id. Set ",
            Key("ignore", tuple(refused)),
            " to leave it out, or ",
            Key("keep", tuple(refused)),
            " if it is a feature. ",
            Key("id"),
            " and ",
            Key("group"),
            " can name it too.",
        )
    log.list_items("warning", "A feature has a different whole number in each row. Is it an id?", doubted)
