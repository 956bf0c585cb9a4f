"""What each column of a sheet is: a number, a category, an id, a label, a document, or text that cannot be used."""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from statistics import fmean
from typing import NamedTuple

import numpy as np

from heatsphere.data.clues import ALL_TEXT, BY_FILE, Clues, ReadingLog, TableClues
from heatsphere.data.heuristics.bookkeeping import left_out, named_like_totals
from heatsphere.data.heuristics.header import infer_header, is_row_of_classes
from heatsphere.data.heuristics.id_columns import check_distinct_ids, check_for_counters, infer_id_columns
from heatsphere.data.heuristics.orientation import infer_transposition, samples_are_columns
from heatsphere.data.heuristics.selection import UNCHOSEN, UNUSED, Selection
from heatsphere.data.label_file import pages_with_label
from heatsphere.data.odd_features import family_pattern
from heatsphere.data.schema import Schema
from heatsphere.data.table_layouts import Header, SheetLayout, Transposition
from heatsphere.errors import InputError, Key, Part, listing, no_such
from heatsphere.io.files import read_one
from heatsphere.io.formats import workbook
from heatsphere.io.numbers import Numbers, first_word, is_word, parse_numbers, text_columns
from heatsphere.io.plain_table import SheetTable, Table
from heatsphere.io.sheet import Sheet
from heatsphere.io.spelling import changes, one_spelling
from heatsphere.notes import Notes

MOTHUR = ["label", "group", "numotus"]  # the folded names of the first columns in its shared file
MOST_LISTED = 8  # columns in one piece of advice
TEXT_NAMES = ("text", "body", "content", "document", "message", "review", "abstract", "sentence", "tweet")


def infer_sheet(table: SheetTable, earlier: Schema, selection: Selection, clues: TableClues, log: ReadingLog) -> Schema:
    """Return the schema of one sheet of numbers. Categories are spelt as in the `earlier` tables of the data set."""
    trained = clues.prior.schema
    oriented = _orient(table, selection, clues, log)
    sheet, is_text = oriented.sheet, oriented.is_text

    # Each step takes some of the columns that are still free.
    roles = {key: _role_column(table, sheet, key, name, clues) for key, name in oriented.roles.items()}
    taken = {*roles.values(), *selection.named("ignore", sheet.names), *oriented.bookkeeping}
    taken |= {column for name in clues.settings.covariates for column in sheet.names.called(name)}
    protected = selection.protected(sheet.names)
    unused = clues.prior.unused_among(sheet.header) - taken - protected
    log.list_items("info", UNUSED, (sheet.header[column] for column in sorted(unused)))
    free = [column for column in range(len(sheet.header)) if column not in taken and column not in unused]

    categorical = _categorical_columns(sheet, is_text, selection, clues)
    unclaimed = [column for column in free if column not in protected and column not in categorical]
    id_column, indexes = infer_id_columns(sheet, unclaimed, roles.get("id"), is_text, clues, log)
    free = [column for column in free if column not in indexes]
    categories = {column: _categories(sheet, column, earlier, clues, log) for column in free if column in categorical}
    _warn_of_blank_categories(sheet, [c for c in categories if sheet.header[c] in trained.categories], id_column, log)
    free = [column for column in free if column not in categorical]

    unchosen = selection.unchosen(sheet.names) - selection.named("keep", sheet.names)
    if clues.is_optional("features"):
        unchosen -= protected
    selection.check_chosen(sheet.name, chain(sheet.header, () if sheet.index is None else sheet.index))
    log.list_items("info", UNCHOSEN, (sheet.header[column] for column in free if column in unchosen))
    free = [column for column in free if column not in unchosen]

    likely_decimal = trained.decimal if sheet.delimiter == trained.delimiter else ""
    numeric, numbers = _numeric_columns(sheet, free, is_text, likely_decimal, clues, log)
    if not (sheet.is_transposed or clues.prior.features):  # a model takes no feature but its own
        check_for_counters(sheet, numbers.values, numeric, protected, id_column is not None, log)
    ids_in_header = sheet.is_transposed and not oriented.headless
    if id_column is not None or ids_in_header:
        check_distinct_ids(sheet, id_column, clues)

    layout = SheetLayout(
        description=f"{table.format} with samples in columns" if sheet.is_transposed else table.format,
        roles=oriented.roles,
        header=oriented.header,
        rows=oriented.rows,
        transposition=oriented.transposition,
        id_column=id_column,
        ids_in_header=ids_in_header,
        numeric_columns=numeric,
        categories=categories,
        decimal=clues.settings.decimal or numbers.decimal or None,
        words_as_zero=not clues.settings.missing,
    )
    used = {*numeric, *categories}
    others = (name for column, name in enumerate(sheet.header) if name and column not in used)
    return Schema(
        format=table.format,
        delimiter=sheet.delimiter if len(table.sheet.header) > 1 else "",
        decimal=numbers.decimal or likely_decimal,
        headless=oriented.headless,
        samples="columns" if sheet.is_transposed else "rows",
        id="" if id_column is None else sheet.header[id_column],
        matrix=table.matrix or oriented.distance,
        categories={sheet.header[column]: values for column, values in categories.items()},
        unused=frozenset([*others, *oriented.name_columns]),
        layouts=(layout,),
    )


class Oriented(NamedTuple):
    """A sheet with a row for each sample, and how it came to be so."""

    sheet: Sheet
    is_text: np.ndarray  # a mask of its columns
    header: Header
    headless: bool
    roles: dict[str, str]
    transposition: Transposition | None = None
    name_columns: Sequence[str] = ()
    # Only for mothur's shared file:
    rows: np.ndarray | None = None
    distance: str = ""
    bookkeeping: Collection[int] = ()


def _orient(table: SheetTable, selection: Selection, clues: TableClues, log: ReadingLog) -> Oriented:
    """Return the sheet with a row for each sample. Its header is found first, and then where its samples are."""
    roles = roles_in(table, clues)
    if not table.samples_in and is_row_of_classes(table.sheet, clues):
        header, headless = Header(is_data=True), True
    else:
        header, roles = infer_header(table.sheet, roles, clues, log)
        headless = clues.settings.header is False
    sheet = header.apply(table.sheet)
    in_columns = table.samples_in == "columns"
    if not table.samples_in:
        in_columns = header.is_data or samples_are_columns(sheet, clues)
    if in_columns:
        transposition, is_text, name_columns = infer_transposition(sheet, headless, selection, clues, log)
        return Oriented(transposition.apply(sheet), is_text, header, headless, roles, transposition, name_columns)
    oriented = Oriented(sheet, text_columns(sheet), header, headless, roles)
    is_from_mothur = all(name in sheet.names.folded for name in MOTHUR)
    return _with_one_distance(oriented, selection, clues, log) if is_from_mothur else oriented


def roles_in(table: Table, clues: Clues) -> dict[str, str]:
    """Return the columns that describe the samples, by key. If no label is stated, it is the format's target."""
    if table.target_column and not clues.states_labels:
        return {"label": table.target_column} | clues.settings.roles
    return clues.settings.roles


def _with_one_distance(oriented: Oriented, selection: Selection, clues: TableClues, log: ReadingLog) -> Oriented:
    """Choose the rows of one distance from mothur's shared file, which repeats its samples for each."""
    sheet, trained = oriented.sheet, clues.prior.schema
    label, group, size = (sheet.names.folded.index(name) for name in MOTHUR)
    distances = sheet.column(label)
    choices = list(dict.fromkeys(distances))
    chosen = clues.settings.matrix or (trained.matrix if trained.matrix in choices else choices[0])
    if chosen not in choices:
        raise InputError(f"{sheet.name}: ", *no_such("distance", chosen, "matrix", choices))
    wording = (f"mothur's rows for the distance {chosen} were read; ", Key("matrix"), " picks another")
    log.list_items("info", wording, (name for name in choices if name != chosen))
    columns = {label, size} - selection.protected(sheet.names)
    log.list_items("info", left_out("mothur's columns"), (sheet.header[column] for column in sorted(columns)))
    rows = distances == chosen
    roles = {"id": sheet.header[group]} | oriented.roles
    sheet = sheet.rows(rows)
    return oriented._replace(
        sheet=sheet, is_text=text_columns(sheet), roles=roles, rows=rows, distance=chosen, bookkeeping=columns
    )


def _role_column(table: SheetTable, sheet: Sheet, key: str, name: str, clues: TableClues) -> int | None:
    """Return the column that a key such as `label` names, or None if it may be elsewhere and is not here."""
    if table.annotations is not None:
        return None
    if clues.has_label_file:  # it may name a column of that file
        return sheet.find(name, by_position=False) if key == "id" or not name.isdecimal() else None
    if clues.is_optional(key) or name == BY_FILE or (key == "id" and sheet.is_transposed):
        return sheet.find(name)
    if key == "label" and table.format == workbook.FORMAT.name and sheet.find(name) is None:
        file = read_one(clues.paths[0], Notes())
        if page := next(pages_with_label(file, workbook.sheet_names(file), clues.settings), None):
            elsewhere = f"{sheet.name}: the column {name!r} is on the sheet {page!r}. To join it by id, set "
            raise InputError(elsewhere, Key("labels", str(clues.paths[0])), ".")
    return sheet.require(name, key)


def _categorical_columns(sheet: Sheet, is_text: np.ndarray, selection: Selection, clues: TableClues) -> set[int]:
    """Return the columns of categories. A pattern takes only text, but a column of codes can be named."""
    chosen = selection.named("categorical", sheet.names)
    outright = {c for name in clues.settings.categorical if "*" not in name for c in sheet.names.matching(name)}
    trained = clues.prior.schema.categories
    modelled = {c for c, name in enumerate(sheet.header) if name in trained and not clues.prior.knows(name)}
    by_pattern = {c for c in chosen if is_text[c] and len(set(sheet.column(c))) < len(sheet)}
    return outright | modelled | by_pattern


def _categories(sheet: Sheet, column: int, earlier: Schema, clues: TableClues, log: ReadingLog) -> list[str]:
    """Return the values of a categorical column, spelt as a model or an earlier table has them. A blank is none."""
    title, written = sheet.header[column], sheet.column(column)
    trained = clues.prior.schema.categories
    cells = one_spelling(written, [*trained.get(title, []), *earlier.categories.get(title, [])])
    log.list_items("info", f"Values of {title!r} that spell one name in two ways", changes(written, cells))
    return sorted(set(cells) - {""})


def _warn_of_blank_categories(sheet: Sheet, columns: list[int], id_column: int | None, log: ReadingLog) -> None:
    """Name the blank cells in these columns of categories, apart from those in a row of totals."""
    for column in columns:
        rows = np.flatnonzero(sheet.column(column) == "")
        if id_column is not None:
            rows = rows[~named_like_totals(sheet.column(id_column)[rows])]
        log.list_items("warning", "Blank cells count as none of the categories", (sheet.place(r, column) for r in rows))


def _numeric_columns(
    sheet: Sheet, columns: list[int], is_text: np.ndarray, likely_decimal: str, clues: TableClues, log: ReadingLog
) -> tuple[list[int], Numbers]:
    """Return those of the columns that hold numbers, and the numbers. Those that hold text are reported."""
    is_known = np.zeros(len(sheet.header), dtype=bool)
    if clues.prior.features:  # one row's #DIV/0! does not make a model's feature a column of text
        is_known[:] = list(map(clues.prior.knows, sheet.header))
    is_text = is_text & ~is_known
    wordy = [column for column in columns if is_text[column]]
    columns = [column for column in columns if not is_text[column]]
    numbers = parse_numbers(sheet, columns, clues.settings.decimal, log, likely_decimal)
    if (words := numbers.words) is not None:
        mostly_words = (words.sum(axis=0) > np.isfinite(numbers.values).sum(axis=0)) & ~is_known[columns]
        strays = np.flatnonzero(words.any(axis=0) & ~mostly_words)
        _report_strays(sheet, [first_word(sheet, columns[c], words[:, c]) for c in strays[:100]], clues, log)
        wordy += [columns[position] for position in np.flatnonzero(mostly_words)]
        columns = [columns[position] for position in np.flatnonzero(~mostly_words)]
        numbers = numbers._replace(values=numbers.values[:, ~mostly_words], words=words[:, ~mostly_words])
    _report_text(sheet, sorted(wordy), columns, clues, log)
    return columns, numbers


def _report_strays(sheet: Sheet, places: list[str], clues: TableClues, log: ReadingLog) -> None:
    """Report the words among a feature's numbers: as missing cells if `missing` is set, or else as a problem."""
    if clues.settings.missing:
        log.list_items("warning", "Words among numbers count as missing. The first such word in each feature", places)
    elif places:
        log.add_problem(
            f"{sheet.name}, {listing(places)} is not a number. Correct it, or set ",
            Key("missing", "fill"),
            " to count it as missing. ",
            Key("ignore"),
            " leaves a column out, and ",
            Key("categorical"),
            " takes its values as categories.",
        )


def _report_text(sheet: Sheet, columns: list[int], numeric: list[int], clues: TableClues, log: ReadingLog) -> None:
    """Report the columns of text: as left out if `ignore` says so, or else as a problem."""
    names = [sheet.header[column] or "(unnamed)" for column in columns]
    if ALL_TEXT in clues.settings.ignore:
        log.list_items("info", "Columns of text were left out", names)
    elif columns:
        example = next(filter(is_word, sheet.column(columns[0])), "")[:40]
        problem = f"{sheet.name}: text such as {example!r} is not a number, in {listing(map(repr, names), 20)}."
        log.add_problem(problem, *_advice_on_text(sheet, columns, numeric, clues))


def _advice_on_text(sheet: Sheet, columns: list[int], numeric: list[int], clues: TableClues) -> Iterator[Part]:
    """Yield the parts of a sentence for each setting that would deal with all these columns of text."""
    settings, names = clues.settings, tuple(sheet.header[column] for column in columns)
    can_list = all(names) and len(names) <= MOST_LISTED
    yield from (" Set ", Key("ignore", names if can_list else (ALL_TEXT,)), " to leave that text out.")
    pattern = family_pattern([sheet.header[column] for column in numeric])
    if pattern and not settings.features and set(sheet.names.fitting(pattern)).isdisjoint(columns):
        yield from (" Or set ", Key("features", (pattern,)), " to read only the columns that fit it.")
    are_distinct = all(len(set(sheet.column(column))) == len(sheet) for column in columns)
    if can_list and not are_distinct:
        yield from (" Or set ", Key("categorical", names), " for a feature of 0 and 1 for each value.")
    role = "id" if are_distinct else "group"
    if can_list and len(names) == 1 and not (role in settings.roles or settings.group_pattern or sheet.is_transposed):
        yield from (" Or set ", Key(role, names[0]), f" if it gives each sample's {role}.")
    if not sheet.is_transposed and prose_column(sheet, columns, fewest_words=2) is not None:
        yield from (" To count its words, set ", Key("kind", "text"), ".")


def prose_column(sheet: Sheet, columns: list[int], fewest_words: float) -> int | None:
    """Return the column named text, or else the one with the longest texts if they have enough words."""
    top = sheet.rows(slice(200))
    is_text = text_columns(top)
    cells = {column: top.column(column) for column in columns if is_text[column]}
    named = [column for column in cells if sheet.names.folded[column] == "text"]
    if named:
        return named[0]
    longest = max(cells, key=lambda column: sum(map(len, cells[column])), default=None)
    if longest is None:
        return None
    # Scripts without spaces take about three bytes for each character, and two characters for a word.
    words = fmean(max(len(cell.split()), (len(cell.encode()) - len(cell)) / 4) for cell in cells[longest])
    return longest if words >= fewest_words else None
