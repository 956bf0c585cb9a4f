"""Whether a sheet's first row is its header. A row of data must not pass for one."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from heatsphere.data.clues import Clues, Prior, ReadingLog, TableClues
from heatsphere.data.ids import are_listed
from heatsphere.data.table_layouts import Header
from heatsphere.errors import InputError, Key, counted, listing
from heatsphere.io.names import POSITION, Names
from heatsphere.io.numbers import is_word, numbers_and_words, text_columns
from heatsphere.io.sheet import Sheet
from heatsphere.settings.reading import SheetReading

SheetClues = Clues[SheetReading]
LONGEST_NAME = 6  # words
BY_POSITION = "the model knows its features by position, so give the training file's columns, with or without the label"


def infer_header(
    sheet: Sheet, roles: Mapping[str, str], clues: SheetClues, log: ReadingLog
) -> tuple[Header, dict[str, str]]:
    """Return the sheet's header, and those of the `roles` whose columns it may have.

    `roles` holds, by key, the name or position of each column that describes the samples.
    """
    if not len(sheet):
        raise InputError(f"{sheet.name}: there is a header, but no rows. If that line is data, set ", *_no_header())
    header, roles = Header(), dict(roles)
    if clues.settings.header is False and sheet.header[0].isdecimal() and clues.prior.schema.samples != "columns":
        header = Header(names=_positions_without_label(sheet, clues), skip_first_row=_has_header_row(sheet, clues, log))
        sheet = header.apply(sheet)
        if clues.settings.kind == "text" and clues.is_optional("header") and _has_names_above_prose(sheet):
            first = listing(sheet.column(column)[0] for column in range(len(sheet.header)))
            doubt = f"The first row ({first}) was predicted, since the training file had no header. If it is one, set "
            log.say("warning", doubt, Key("header", True), ".")
    if header.names is not None:
        roles.pop("label", None)
    if not (sheet.sure_of_header or _is_header_of_prior(sheet, clues.prior)):
        _check_header(sheet, [*roles.values(), *getattr(clues.settings, "text", [])], clues, log)
    return header, {key: name for key, name in roles.items() if not _is_now_a_feature(sheet, key, name, clues)}


def _check_header(sheet: Sheet, given: list[str], clues: SheetClues, log: ReadingLog) -> None:
    """Refuse a first row that looks like data, and warn of one in doubt. `given` holds the columns that keys name."""
    verdict = _is_header(sheet, clues, given)
    first = listing((name[:20] for name in sheet.header), 4)
    if verdict is False:
        raise InputError(
            f"{sheet.name}: the first row ({first}) looks like data, not names. If it is data, set ",
            *_no_header(),
            " If it holds names, set ",
            Key("header", True),
            ".",
        )
    if verdict is None:
        doubt = f"The first row ({first}) was taken for the header. If it is data, set "
        log.say("warning", doubt, *_no_header())


def is_row_of_classes(sheet: Sheet, clues: TableClues) -> bool:
    """Return whether the header only repeats a few words, which label samples in columns, as in LEfSe's tables."""
    settings, cells = clues.settings, sheet.header[1:]
    if settings.header is not None or settings.samples == "rows" or not settings.label or clues.has_label_file:
        return False
    if not (all(cells) and 1 < len(set(cells)) <= len(cells) / 2):
        return False
    names = [sheet.header[0], *sheet.column(0)]
    return 2 * len(set(names)) > len(names) and bool(Names(names).called(settings.label))


def _no_header() -> tuple[str | Key, ...]:
    """Return the advice for a file without a header, to follow the word "set"."""
    return Key("header", False), ", and name the columns by position: 1 is the first, and -1 the last."


def _is_header(sheet: Sheet, clues: SheetClues, given: list[str]) -> bool | None:
    """Return whether the first row holds names, or None if nothing shows it."""
    header = sheet.header
    is_text = text_columns(sheet)
    over_numbers = [name for name, text in zip(header, is_text, strict=True) if not text]
    if header[0].startswith("#") or any(map(is_word, over_numbers)):
        return True
    named = any(is_word(name) and sheet.names.called(name) for name in given)
    for column in np.flatnonzero(is_text)[:20]:
        recurs = header[column] != "" and header[column] in sheet.column(column)
        if recurs or (len(header[column].split()) > LONGEST_NAME and not named):
            return False
    if are_listed(header, clues.listed_ids):
        return True
    if is_text[0] and header[0] and any(header[0] in listed for listed in clues.listed_ids):
        return False
    if not any(over_numbers) or _counts_up(header) or _counts_up(over_numbers):
        return True
    if len(set(over_numbers)) < len(over_numbers):
        return False
    if not header[0]:
        return True
    if not named and (not is_text.any() or any(map(POSITION.fullmatch, given))):
        return False
    return None


def _counts_up(names: list[str]) -> bool:
    """Return whether the names are numbers that rise, as pandas numbers its columns and as wavelengths run."""
    if not all(name.replace(".", "", 1).isdecimal() for name in names):
        return False
    values = [float(name) for name in names]
    if values in (list(range(len(values))), list(range(1, len(values) + 1))):
        return len(values) >= 3
    return len(values) >= 8 and all(a < b for a, b in pairwise(values))


def _is_header_of_prior(sheet: Sheet, prior: Prior) -> bool:
    """Return whether the header has names from a model's training file."""
    if prior.schema.is_numbered:
        return False
    shared = prior.column_names.intersection(sheet.header)
    return any(map(is_word, shared)) or len(shared) == len(sheet.header)


def _positions_without_label(sheet: Sheet, clues: SheetClues) -> list[str] | None:
    """Return each column's position in a model's training file, if the sheet lacks that file's column of labels."""
    trained, width, count = clues.prior.schema, clues.prior.width, len(sheet.header)
    if trained.headless and clues.settings.kind == "table" and count > width:
        raise InputError(f"{sheet.name}: it has {counted(count, 'column')}, not {width:,}; {BY_POSITION}.")
    if not (clues.is_optional("label") or clues.has_label_file):
        return None
    label = trained.label
    if not (trained.format or clues.has_label_file):  # the first release stored no schema
        label = clues.settings.label or ""
    if not POSITION.fullmatch(label):
        return None
    if int(label) < 0 and count <= width:
        absent = count + 2 + int(label)
    elif count == width - 1:
        absent = int(label)
    else:
        return None
    return [str(position) for position in range(1, count + 2) if position != absent]


def _has_header_row(sheet: Sheet, clues: SheetClues, log: ReadingLog) -> bool:
    """Return whether there are words above all the numbers, in a sheet that was only expected to have no header."""
    if len(sheet) < 2 or clues.settings.kind != "table" or not clues.is_optional("header"):
        return False
    _, words = numbers_and_words(sheet.rows(slice(1)))
    above_numbers = words[0, ~text_columns(sheet.rows(slice(1, None)))]
    if not (above_numbers.size and above_numbers.all()):
        return False
    log.say("warning", "The header was passed over, since the model knows its features by position.")
    return True


def _has_names_above_prose(sheet: Sheet) -> bool:
    """Return whether the first row holds only names that never recur, and the documents below are much longer."""
    columns = [sheet.column(column) for column in range(len(sheet.header))]
    if len(sheet) < 2 or not all(is_word(cells[0]) and cells[0] not in cells[1:] for cells in columns):
        return False
    lengths = np.array([[len(cell.split()) for cell in cells[:100]] for cells in columns])
    is_shortest = (lengths[:, 1:].min(axis=1) > lengths[:, 0]).any() or len(columns) > 1
    return bool(lengths[:, 0].max() <= 2 and is_shortest and np.median(lengths[:, 1:], axis=1).max() > 3)


def _is_now_a_feature(sheet: Sheet, key: str, name: str, clues: SheetClues) -> bool:
    """Return whether an inherited key finds one of the model's features, as a position can in a file without labels."""
    column = sheet.find(name) if clues.is_optional(key) and clues.settings.kind == "table" else None
    return column is not None and clues.prior.knows(sheet.header[column])
