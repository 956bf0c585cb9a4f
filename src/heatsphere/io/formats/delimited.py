"""Text with tabs, commas, semicolons, bars or spaces between its fields, however it is quoted."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from heatsphere.io.files import File, read_lines
from heatsphere.io.format import Format, ReadOptions
from heatsphere.io.rows import MOST_LINES, Row, header_test, sheet_of_rows
from heatsphere.io.sheet import SEPARATOR, Sheet, join_fields
from heatsphere.notes import Notes

DELIMITERS = "\t;,|"


def recognises(files: Sequence[File]) -> bool:
    return len(files) == 1


def read_sheet(file: File, options: ReadOptions, notes: Notes) -> Sheet:
    lines = read_lines(file, options.encoding, notes)
    delimiter = _choose_delimiter(file, lines, options)
    spanning: list[int] = []
    if options.prose:
        rows = _split_prose(lines, delimiter, spanning)
    else:
        rows = split_rows(lines, delimiter, None if options.ragged else spanning)
    sheet = sheet_of_rows(file, rows, options, notes)
    places = (f"line {number}" for number in spanning)
    notes.list_items("warning", f"{file.path.name}: quoted fields that run over several lines", places)
    return replace(sheet, delimiter=delimiter)


def _choose_delimiter(file: File, lines: list[str], options: ReadOptions) -> str:
    """Return the delimiter that the options lead one to expect if it fits, or else detect it."""
    is_header = header_test(options)
    if options.prose and (file.path.suffix == ".tsv" or (options.expected_names and _is_lone_column(lines, is_header))):
        return "\t"  # a lone column of documents is full of commas
    if options.expected_delimiter and _fits_width(lines, options.expected_delimiter, options.expected_width):
        return options.expected_delimiter
    delimiter = _detect_delimiter(lines, is_header)
    may_be_lone = options.prose and options.header is False and not options.required_columns
    if may_be_lone and file.path.suffix == ".txt" and _has_undivided_row(lines, delimiter):
        return "\t"  # each line is a document, and its commas are its own
    return delimiter


def _has_undivided_row(lines: list[str], delimiter: str) -> bool:
    """Return whether one of the top rows lacks the delimiter, as no row of a table would."""
    with suppress(csv.Error):
        return any(len(row) == 1 for row in csv.reader(lines[:MOST_LINES], delimiter=delimiter))
    return False


def _detect_delimiter(lines: list[str], is_header: Callable[[list[str]], bool]) -> str:
    """Return the delimiter that reveals the header, or else the one that most lines hold equally often."""
    declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0])  # Excel's hint
    if declared:
        lines[0] = ""
        return declared[1]
    top = [line for line in lines[: 2 * MOST_LINES] if line.strip()]
    unquoted = [re.sub(r'"[^"]*"', '""', line) for line in top if not line.startswith("#")]
    common = [d for d in DELIMITERS if 2 * sum(d in line for line in unquoted) >= max(len(unquoted), 1)]
    for delimiter in [*common, *DELIMITERS] if common else [*DELIMITERS, " "]:
        split = (_fields(line, delimiter) or _literal(line, delimiter) for line in top[:MOST_LINES])
        if any(len(fields) > 1 and is_header(fields) for fields in split):
            return delimiter
    if top and not any(d in top[0] for d in DELIMITERS) and is_header([top[0]]):  # a single column
        return "\t"
    if not common and _is_spaced(unquoted):
        return " "

    def regularity(delimiter: str) -> int:
        return max(Counter(line.count(delimiter) for line in unquoted if delimiter in line).values())

    return max(common, key=regularity, default="\t")


def _is_lone_column(lines: list[str], is_header: Callable[[list[str]], bool]) -> bool:
    """Return whether the header is one name: the expected one, or else any on the first line."""
    top = [line for line in lines[:MOST_LINES] if line.strip()][:10]
    for line in top:
        if is_header([line.strip(DELIMITERS)]):
            return line == line.strip(DELIMITERS)
        if any(delimiter in line and is_header(line.split(delimiter)) for delimiter in DELIMITERS):
            return False
    return bool(top and re.fullmatch(r'"?\w+"?', top[0].strip()))


def _fits_width(lines: list[str], delimiter: str, width: int) -> bool:
    """Return whether the last of the top lines has that many fields, or one fewer."""
    last = next((line for line in reversed(lines[:MOST_LINES]) if line.strip()), "")
    return max(2, width - 1) <= len(_fields(last, delimiter) or _literal(last, delimiter)) <= width


def _is_spaced(lines: list[str]) -> bool:
    """Return whether each line has equally many words, which are not just a column of names such as `type A`."""
    rows = [line.split() for line in lines[1:][-20:]]
    widths = {len(row) for row in rows}
    if len(widths) != 1 or widths == {1}:
        return False
    has_ids = len({row[0] for row in rows}) == len(rows) or rows[0][0] == '""'
    return has_ids or sum(word[-1].isdigit() for word in rows[0]) >= 2


def split_rows(lines: list[str], delimiter: str, spanning: list[int] | None) -> Iterator[Row]:
    """Yield the rows in these lines, and blank each line once it is used, to save memory.

    The first line of each row that spans several is added to `spanning`. If that is None, no row may span lines.
    """
    number = 0
    width = 1
    while number < len(lines):
        row = _row_of_line(lines[number], delimiter)
        used = 1
        if row is None:
            ahead = lines[number : number + (1 if spanning is None else MOST_LINES)]
            fields, used = _across_lines(ahead, delimiter, width)
            row = join_fields(fields)
            if spanning is not None and used > 1:
                spanning.append(number + 1)
        yield number + 1, row
        if number < 2 * MOST_LINES:
            width = max(width, row.count(SEPARATOR) + 1)
        lines[number] = ""  # or a large file would be held twice
        number += used


def _split_prose(lines: list[str], delimiter: str, spanning: list[int]) -> Iterator[Row]:
    """Return the rows of a table of documents.

    Documents hold delimiters, quotes and line breaks, so the file as a whole must show how it is quoted.
    """
    csv.field_size_limit(max(csv.field_size_limit(), 2**31 - 1))
    counts = {line.count(delimiter) for line in lines if line.strip()}
    is_regular = len(counts) == 1 and counts != {0}
    if is_regular and (delimiter == "\t" or not any(line.count('"') % 2 for line in lines)):
        return split_rows(lines, delimiter, None)
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, strict=True)
    rows = []
    number = 1
    try:
        for fields in reader:
            rows.append((number, join_fields(fields)))
            number = reader.line_num + 1
    except csv.Error:
        return split_rows(lines, delimiter, None if is_regular else spanning)
    if is_regular and {row.count(SEPARATOR) for _, row in rows if row} != counts:  # the quotes were strays
        return split_rows(lines, delimiter, None)
    return iter(rows)


def _row_of_line(line: str, delimiter: str) -> str | None:
    """Return a line as a row, or None if its quotes do not pair up.

    The usual lines are never split into a string for each field, which would be slow.
    """
    if delimiter == " ":
        line = line.strip()
    is_aligned = delimiter == " " and ("  " in line or "\t" in line)
    if not is_aligned and SEPARATOR not in line:
        if '"' not in line:
            return line.replace(delimiter, SEPARATOR)
        pieces = f"{delimiter}{line}{delimiter}".split('"')
        unquoted = pieces[::2]
        if len(pieces) % 2 and all(piece.startswith(delimiter) and piece.endswith(delimiter) for piece in unquoted):
            pieces[::2] = [piece.replace(delimiter, SEPARATOR) for piece in unquoted]
            return "".join(pieces)[1:-1]
    fields = _fields(line, delimiter)
    return None if fields is None else join_fields(fields)


def _fields(line: str, delimiter: str) -> list[str] | None:
    """Return a line's fields, or None if its quotes do not pair up."""
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    with suppress(csv.Error):
        return _parsed(line, delimiter)
    with suppress(csv.Error):
        return _parsed(re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', line), delimiter)
    return None


def _parsed(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, strict=True, skipinitialspace=True))


def _across_lines(lines: list[str], delimiter: str, width: int) -> tuple[list[str], int]:
    """Return the fields of a row whose first line has an open quote, and the number of lines that it takes.

    The quote may be a stray, which must not swallow the next rows.
    """
    for used in range(2, len(lines) + 1):
        fields = _fields("\n".join(lines[:used]), delimiter) if '"' in lines[used - 1] else None
        if fields:
            if width == 1 or any(line.count(delimiter) < width - 1 for line in (lines[0], lines[used - 1])):
                return fields, used
            break
    return _literal(lines[0], delimiter), 1


def _literal(line: str, delimiter: str) -> list[str]:
    """Return a line's fields, split at every delimiter whether it is quoted or not."""
    return [re.sub(r'^"(.*)"$', r"\1", field) for field in line.split(delimiter)]


FORMAT = Format.of_sheets("a table of delimited text", recognises, read_sheet)
