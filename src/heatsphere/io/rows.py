"""From a file's rows to a sheet: pass over titles and comments, find the header, and square off the rest."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, islice

from heatsphere import limits
from heatsphere.errors import InputError, counted
from heatsphere.io.files import File
from heatsphere.io.format import ReadOptions
from heatsphere.io.names import POSITION, fold_name
from heatsphere.io.sheet import SEPARATOR, JoinedRows, Sheet
from heatsphere.io.spelling import one_unicode_form
from heatsphere.notes import Notes

MOST_LINES = 100  # searched for a header, or joined into one quoted field
Row = tuple[int, str]  # a line number, and the fields with SEPARATOR between them
CONTENT = re.compile(r"[^\s\0]")
FIELD = re.compile(r"[^\s\0][^\0]*")
CBIOPORTAL_TYPES = re.compile(r"#((STRING|NUMBER|BOOLEAN)\s*\0*)+", re.IGNORECASE)
SECOND_HEADER = re.compile(r"#q2:|#SampleID\0Metaphlan", re.IGNORECASE)  # of QIIME 2, and of MetaPhlAn 2
INSDC_MISSING = {"not applicable", "missing", "not collected", "not provided", "restricted access"}


def header_test(options: ReadOptions) -> Callable[[list[str]], bool]:
    """Return a test of whether a row holds the expected names. A number may be a position, so marks nothing."""
    names = {fold_name(name) for name in options.header_names if name and not POSITION.fullmatch(name)}

    def is_header(fields: list[str]) -> bool:
        if options.header is False:
            return False
        if options.expected_names and len(options.expected_names.intersection(map(str.strip, fields))) > 1:
            return True
        # One search of the whole row is far quicker than folding each of its cells.
        whole = re.sub(r"[^\w\0]+|_", "", one_unicode_form(SEPARATOR.join(fields))).casefold() if names else ""
        return not names.isdisjoint(whole.split(SEPARATOR))

    return is_header


def sheet_of_rows(file: File, rows: Iterator[Row], options: ReadOptions, notes: Notes) -> Sheet:
    """Return the sheet in a file's rows, without blank rows and without unnamed columns that are empty."""
    rows = (row for row in rows if CONTENT.search(row[1]))
    top = _first_rows(rows)
    if not top:
        raise InputError(f"{file.name}: the file is empty, or holds only comments")
    start = _header_position(top, options)
    titles = (f"line {number}" for number, row in top[:start] if not row.startswith("#"))
    notes.list_items("info", f"{file.path.name}: lines above the header were passed over", titles)
    header = [field.strip() for field in top[start][1].split(SEPARATOR)]
    if options.header is False:
        body = top[start:]
        header = [str(position + 1) for position in range(len(header))]
    else:
        body = top[start + 1 :]
        if body and all(_width(row) == len(header) + 1 and row.rpartition(SEPARATOR)[2].strip() for _, row in body):
            header.insert(0, "")  # R leaves out the name of the index
    sheet = _rectangular_sheet(file, header, chain(body, rows), options, notes)
    sheet = replace(sheet, sure_of_header=options.header is not None)
    unnamed = (
        _blank_in_first_row(sheet) if options.header is False else [c for c, name in enumerate(header) if not name]
    )
    empty = {c for c in unnamed if c >= options.expected_width and not any(sheet.column(c))}
    return sheet.columns([c for c in range(len(header)) if c not in empty]) if empty else sheet


def _first_rows(rows: Iterator[Row]) -> list[Row]:
    """Return the first rows after the comments, of which there can be any number."""
    for first in rows:
        if not _is_comment(first[1]):
            top = [first, *islice(rows, MOST_LINES)]
            if any(CBIOPORTAL_TYPES.fullmatch(row) for _, row in top[:5]):  # four rows describe its columns
                return [row for row in top if not row[1].startswith("#")]
            return top
    return []


def _header_position(numbered: list[Row], options: ReadOptions) -> int:
    """Return the row with an expected name, or else the first that is about as full as the rest."""
    is_header = header_test(options)
    lines, top = zip(*numbered, strict=True)
    few = top[: max(5, 200_000 // _width(top[-1]))]  # a wide file has no long preamble
    for position, row in enumerate(few):
        fields = row.split(SEPARATOR)
        if (
            is_header(fields) and options.prose and options.expected_names and _width(top[-1]) == 1
        ):  # a lone column of documents
            return position
        if (
            is_header(fields)
            and _filled_fields(row) > 1
            and not (position and is_header(fields[:1]) and _repeats_values(fields))
        ):
            return position
    usual = Counter(map(_filled_fields, few)).most_common(1)[0][0]
    for position, row in enumerate(few):
        is_remark = row.startswith("# ") and _filled_fields(row) != usual
        has_corner = not row.partition(SEPARATOR)[0].strip() and _filled_fields(row) == usual - 1
        # A name with a blank value looks like a title, but no empty line sets it apart.
        lacks_value = options.header is False and _width(row) == usual == 2 and lines[position] + 1 in lines
        if not is_remark and (2 * _filled_fields(row) > usual or has_corner or lacks_value):
            return position
    return 0


def _repeats_values(fields: list[str]) -> bool:
    """Return whether a row repeats its values, as a row of categories does and a header does not."""
    cells = [field for field in fields[1:] if field.strip()]
    return len(set(cells)) < 0.9 * len(cells)


def _rectangular_sheet(file: File, header: list[str], rows: Iterator[Row], options: ReadOptions, notes: Notes) -> Sheet:
    """Return a sheet of these rows, each cut or padded to the header's width, without comments."""
    width = len(header)
    kept, lines, comments, long, short = [], [], [], [], []
    schemes: list[str] = []
    for number, row in rows:
        if row.startswith("#") and width > 1 and _is_remark(row, width):
            comments.append(f"line {number}")
            if row.lower().startswith("#q2:missing"):
                schemes = row.split(SEPARATOR)
            continue
        if schemes:
            row = _without_markers(row, schemes)
        if _width(row) != width:
            fields = row.split(SEPARATOR)
            if any(map(str.strip, fields[width:])):
                if not options.ragged:
                    raise InputError(
                        f"{file.name}, line {number}: {counted(len(fields), 'field')}, but the "
                        f"{'first row' if options.header is False else 'header'} has {width}. "
                        "Put quotes around a field that holds the delimiter."
                    )
                long.append(f"line {number}")
            elif len(fields) < width and (options.expected_names or options.expected_width):
                short.append(f"line {number}")
            row = SEPARATOR.join(fields[:width] + [""] * (width - len(fields)))
        kept.append(row)
        lines.append(number)
        if not options.ragged and len(kept) * width > limits.MAX_CELLS:
            limits.check_limit(file.name, len(kept) * width, limits.MAX_CELLS, "cells")
    notes.list_items("dropped", f"{file.path.name}: comment lines among the rows", comments)
    notes.list_items("warning", f"{file.path.name}: rows with more fields than the header, read from the left", long)
    notes.list_items("warning", f"{file.path.name}: rows that end early, and may have been cut off", short)
    return Sheet.from_cells(file.name, header, lines, JoinedRows(kept, width))


def _is_remark(row: str, width: int) -> bool:
    """Return whether a row below the header that starts with # is a comment. A name may start with # too."""
    return _is_comment(row) or bool(SECOND_HEADER.match(row)) or (row.startswith("# ") and _filled_fields(row) > width)


def _without_markers(row: str, schemes: list[str]) -> str:
    """Blank the INSDC's terms for a missing value, in the columns for which QIIME 2's metadata declares them."""
    fields = row.split(SEPARATOR)
    for column, (field, scheme) in enumerate(zip(fields, schemes, strict=False)):
        if scheme.strip() == "INSDC:missing" and field.strip() in INSDC_MISSING:
            fields[column] = ""
    return SEPARATOR.join(fields)


def _blank_in_first_row(sheet: Sheet) -> set[int]:
    cells = sheet.cells.strings(sheet.at_rows[:1], sheet.at_columns).to_pylist()
    return {column for column, cell in enumerate(cells) if not cell.strip()}


def _is_comment(row: str) -> bool:
    return row.startswith("#") and _filled_fields(row) == 1


def _width(row: str) -> int:
    return row.count(SEPARATOR) + 1


def _filled_fields(row: str) -> int:
    return len(FIELD.findall(row))
