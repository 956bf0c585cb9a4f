"""Whether a sheet's samples are its rows or its columns, and how to transpose one whose samples are columns."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heatsphere.data.clues import ReadingLog, TableClues
from heatsphere.data.heuristics.bookkeeping import left_out
from heatsphere.data.heuristics.selection import UNUSED, Selection
from heatsphere.data.ids import Ids, count_matches, is_counter, pairs_by_part, parts_in
from heatsphere.data.table_layouts import Transposition
from heatsphere.errors import InputError, Key
from heatsphere.io.names import Names
from heatsphere.io.numbers import is_word, numbers_and_words, sampled_rows, text_columns
from heatsphere.io.sheet import Sheet

JOINER = ":"  # between the parts of a feature's name
FEATURECOUNTS = {"chr", "start", "end", "strand", "length"}
# The folded names of columns that describe the features, of which some hold numbers.
ANNOTATIONS = {
    *("taxonomy", "consensuslineage", "confidence"),  # QIIME
    *("ncbitaxid", "cladetaxid", "taxonomyid", "taxonomylvl", "taxid"),  # MetaPhlAn, Bracken
    *("entrezgeneid", "entrezid", "locusid", "cytoband"),  # cBioPortal, GISTIC
    *("length", "genelength", "effectivelength"),
}
# Those that tools put above a column of features.
CORNERS = {"otuid", "featureid", "cladename", "classification", "geneid", "hugosymbol", "idref", "genefamily", "gene"}


class Transposed(NamedTuple):
    """How to transpose a sheet, and what was learnt on the way."""

    transposition: Transposition
    is_text: np.ndarray  # a mask of the rows that hold text
    name_columns: list[str]  # that name the features


def samples_are_columns(sheet: Sheet, clues: TableClues) -> bool:
    """Return whether the samples are columns, from the first of the clues that shows it."""
    settings = clues.settings
    if settings.samples:
        return settings.samples == "columns"
    if settings.header is False:
        return clues.prior.schema.samples == "columns" and clues.prior.schema.headless
    first = sheet.column(0)
    if clues.prior.features and (by_model := _features_are_in_rows(sheet, clues)) is not None:
        return by_model
    if clues.listed_ids:
        by_ids = _ids_are_in_header(sheet, clues)
        if by_ids is not None:
            return by_ids
        if _holds_ids(sheet.header, clues) and not _holds_ids(first, clues):
            return True
    elif settings.label_pattern:
        across_share, down_share = (_share_matching(settings.label_pattern, names) for names in (sheet.header, first))
        if abs(across_share - down_share) > 0.25:
            return across_share > down_share
    elif settings.label and not clues.is_optional("label"):
        return sheet.find(settings.label) is None and bool(Names(list(first)).called(settings.label))
    return bool(settings.name_columns) or sheet.names.folded[0] in CORNERS


def _features_are_in_rows(sheet: Sheet, clues: TableClues) -> bool | None:
    """Return whether a model's features name the rows and not the columns, or None if neither."""
    trained = clues.prior.schema
    if trained.is_numbered:
        return None
    starts = {name.split(JOINER)[0] for name in clues.prior.features}
    across = sum(clues.prior.knows(name) or name in trained.categories for name in set(sheet.header))
    down = sum(clues.prior.knows(name) or name in starts for name in sheet.column(0))
    if trained.samples == "columns" and (2 * down > len(sheet) or not across):
        return True
    return down > across and 2 * across < len(sheet.header) if across or down else None


def _holds_ids(names: Ids, clues: TableClues) -> bool:
    """Return whether the label file's ids are parts of these names, or the reverse. Numbers do not count."""
    lists = [listed for listed in clues.listed_ids if len(set(listed)) == len(listed) > 1]
    worded = [listed for listed in lists if not any(map(str.isdecimal, listed))]
    return any(parts_in(names, listed) or len(pairs_by_part(names, listed)) > 1 for listed in worded)


def _share_matching(pattern: str, names: Sequence[str] | np.ndarray) -> float:
    return sum(bool(re.search(pattern, name)) for name in names) / len(names)


def _ids_are_in_header(sheet: Sheet, clues: TableClues) -> bool | None:
    """Return whether the label file's ids are in the header and not in a column, or None if neither."""
    stated = sheet.find(clues.settings.id) if clues.settings.id else None
    columns = {0, *np.flatnonzero(text_columns(sheet))[:5]} if stated is None else {stated}
    columns.update(column for name in clues.listed_id_names for column in sheet.names.called(name)[:1])
    candidates = [sheet.column(column) for column in columns]
    header = sheet.header if _is_sample(sheet, 0, clues) else sheet.header[1:]
    for listed in clues.listed_ids:
        across = count_matches(header, listed)
        are_most = 2 * across > min(len(header), len(listed)) and not any(map(str.isdecimal, listed))
        if across > 1 and are_most and not any(set(listed).intersection(names) for names in candidates):
            down = 0  # which saves trying other spellings of every feature's name
        else:
            down = max(count_matches(names, listed) for names in candidates)
        if across < min(2, len(header), len(listed)):  # one feature can share a sample's name by chance
            across = 0
        if not (across or down):
            continue
        if not across or (down == len(sheet) and across < len(header)):
            return False
        if not down and not is_counter(listed):
            return True
        # Numbers can match on both sides by luck, so one side must account for the whole label file.
        if len(sheet) == clues.label_count and (down == len(sheet) or len(header) != len(sheet)):
            return False
        if across == len(header) and (across == clues.label_count or 2 * down < len(sheet)):
            return True
        if 2 * across < len(header) and down > across:
            return False
        doubt = f"{sheet.name}: the label file's ids could be its rows or its columns. Set "
        raise InputError(doubt, Key("samples", "rows"), " or ", Key("samples", "columns"), ".")
    return None


def infer_transposition(
    sheet: Sheet, headless: bool, selection: Selection, clues: TableClues, log: ReadingLog
) -> Transposed:
    """Return which columns are samples, and which name the features, in a sheet whose samples are columns."""
    settings = clues.settings
    ignored = selection.named("ignore", sheet.names)
    if clues.is_optional("ignore"):
        log.list_items("info", UNUSED, (sheet.header[column] for column in sorted(ignored)))
    bookkeeping = set(_annotation_columns(sheet, selection, log))
    free = [column for column in range(len(sheet.header)) if column not in ignored]
    if not free:
        raise InputError(f"{sheet.name}: ", Key("ignore"), " leaves no column")
    numeric, wordy = numbers_and_words(sheet)
    naming = [sheet.require(name, "name_columns") for name in settings.name_columns]
    naming = naming or _moved_names(sheet, [c for c in free if wordy[:, c].any()], free[0], clues)
    starts_with_sample = headless or _is_sample(sheet, free[0], clues) or _fits_label_pattern(sheet, free[0], clues)
    if not naming and (wordy[:, free[0]].any() or not starts_with_sample):
        naming = free[:1]

    unchosen = _unchosen_columns(sheet, naming, selection, clues, log)
    others = [column for column in free if column not in bookkeeping and column not in naming]
    others = [column for column in others if column not in unchosen]
    about_features = numeric[:, others].sum(axis=1) > 0  # rows without a number describe the samples
    is_text = wordy[about_features].sum(axis=0) > numeric[about_features].sum(axis=0)
    notes_on_features = {column for column in others if is_text[column] and not _is_sample(sheet, column, clues)}
    if not settings.name_columns:
        naming = naming or sorted(notes_on_features)[:1]
        others = [column for column in others if column not in naming]
        body = sheet.rows(np.delete(np.arange(len(sheet)), sampled_rows(sheet)[~about_features]))
        naming = _enough_to_name(body, naming, others, clues)
    left_out = (sheet.header[column] or "(unnamed)" for column in sorted(notes_on_features - set(naming)))
    log.list_items("info", "Columns of text about the features were left out", left_out)
    if len(naming) > 1:
        log.list_items("info", "Columns that name the features together", (sheet.header[c] for c in naming))

    samples = [column for column in others if column not in notes_on_features and column not in naming]
    text_rows = np.zeros(len(sheet), dtype=bool)
    text_rows[sampled_rows(sheet)] = wordy[:, samples].sum(axis=1) > numeric[:, samples].sum(axis=1)
    transposition = Transposition(samples, _joined_names(sheet, naming))
    return Transposed(transposition, text_rows, [sheet.header[column] for column in naming])


def _annotation_columns(sheet: Sheet, selection: Selection, log: ReadingLog) -> list[int]:
    """Return the columns in which tools describe the features, and which are therefore no samples."""
    folded = sheet.names.folded
    names = ANNOTATIONS | FEATURECOUNTS if len(FEATURECOUNTS.intersection(folded)) >= 3 else ANNOTATIONS
    kept = selection.named("keep", sheet.names)
    columns = [column for column, name in enumerate(folded) if column and name in names and column not in kept]
    log.list_items("info", left_out("Columns that describe the features"), (sheet.header[c] for c in columns))
    return columns


def _moved_names(sheet: Sheet, wordy: list[int], first: int, clues: TableClues) -> list[int]:
    """Return the column that holds a model's features, if the first column does not."""
    if not clues.prior.features or any(map(clues.prior.knows, sheet.column(first))):
        return []
    likely = [column for column in wordy if first in wordy or sheet.header[column] in clues.prior.schema.unused]
    return [column for column in likely[:10] if 2 * sum(map(clues.prior.knows, sheet.column(column))) > len(sheet)][:1]


def _unchosen_columns(
    sheet: Sheet, naming: list[int], selection: Selection, clues: TableClues, log: ReadingLog
) -> set[int]:
    """Return the columns that `features` leaves out, through patterns that fit columns and no feature."""
    if not clues.settings.features:
        return set()
    columns, rows = Names(sheet.header), Names(_joined_names(sheet, naming))
    patterns = [name for name in clues.settings.features if columns.fitting(name) and not rows.fitting(name)]
    if not patterns:
        return set()
    selection.matched.update(("features", pattern) for pattern in patterns)
    chosen = {column for pattern in patterns for column in columns.fitting(pattern)}
    unchosen = set(range(len(sheet.header))) - chosen - set(naming)
    wording = ("The samples are columns, and ", Key("features"), " chose among those. The others were left out")
    log.list_items("info", wording, (sheet.header[column] for column in sorted(unchosen)))
    return unchosen


def _is_sample(sheet: Sheet, column: int, clues: TableClues) -> bool:
    """Return whether the label file lists a column's name."""
    if clues.settings.header is False:
        return False
    return any(count_matches([sheet.header[column]], listed) for listed in clues.listed_ids)


def _fits_label_pattern(sheet: Sheet, column: int, clues: TableClues) -> bool:
    """Return whether `label_pattern` matches a column's name, which differs from another's only in its digits."""
    pattern = clues.settings.label_pattern
    if not (pattern and re.search(pattern, sheet.header[column])):
        return False
    stems = [re.sub(r"\d+", "0", name) for name in sheet.header]
    return stems.count(stems[column]) > 1


def _enough_to_name(sheet: Sheet, naming: list[int], others: list[int], clues: TableClues) -> list[int]:
    """Return the columns that name the features together.

    While names repeat, the next column is part of them too, if it holds words. New samples take as many columns as the
    model's names have, whether or not theirs repeat.
    """
    for column in others:
        names = set(_joined_names(sheet, naming))
        is_enough = any(map(clues.prior.knows, names)) if clues.prior.features else len(names) == len(sheet)
        if is_enough or _is_sample(sheet, column, clues):
            break
        words = sum(map(is_word, sheet.column(column)))
        if words < 2:
            break
        # Rows that describe the samples put words in every column, so one in the middle is the measure.
        usual = sum(map(is_word, sheet.column(others[len(others) // 2]))) if len(others) > 8 else 0
        if words < 2 * usual:
            break
        naming = [*naming, column]
    return naming


def _joined_names(sheet: Sheet, columns: list[int]) -> list[str]:
    """Return each row's name, from these columns, or its number if there are none."""
    if not columns:
        return [str(row + 1) for row in range(len(sheet))]
    if len(columns) == 1:
        return sheet.column(columns[0]).tolist()
    parts = zip(*(sheet.column(column) for column in columns), strict=True)
    return [JOINER.join(filter(None, names)) for names in parts]
