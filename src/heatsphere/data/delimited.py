"""Split delimited text into fields, whatever the delimiter and however it is quoted."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress

DELIMITERS = "\t;,|"
MOST_LINES = 100  # searched for a header, or joined into one quoted field
Row = tuple[int, list[str]]  # a line number and its fields


def split_rows(
    text: str, is_header: Callable[[list[str]], bool], joined: list[int] | None
) -> tuple[str, Iterator[Row]]:
    """The delimiter, and the rows. Those that span lines are added to `joined`; if that is None, none may."""
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0]):  # Excel's hint
        lines[0] = ""
    top = [line for line in lines[: 2 * MOST_LINES] if line.strip()]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in top if not line.startswith("#")]
    delimiter = declared[1] if declared else _sniff(top, unquoted, is_header)
    return delimiter, _rows(lines, delimiter, joined)


def _sniff(lines: list[str], unquoted: list[str], is_header: Callable[[list[str]], bool]) -> str:
    """The one that reveals the header, or else the one that most lines hold equally often."""
    common = [d for d in DELIMITERS if 2 * sum(d in line for line in unquoted) >= max(len(unquoted), 1)]
    for delimiter in [*common, *DELIMITERS] + [" "] * (not common):
        split = (_fields(line, delimiter) or _literal(line, delimiter) for line in lines[:MOST_LINES])
        if any(len(fields) > 1 and is_header(fields) for fields in split):
            return delimiter

    def regularity(delimiter: str) -> int:
        return max(Counter(line.count(delimiter) for line in unquoted if delimiter in line).values())

    return max(common, key=regularity, default="\t")


def _rows(lines: list[str], delimiter: str, joined: list[int] | None) -> Iterator[Row]:
    number, width = 0, 1
    while number < len(lines):
        fields, used = _fields(lines[number], delimiter), 1
        if fields is None:
            ahead = lines[number : number + (1 if joined is None else MOST_LINES)]
            fields, used = _across_lines(ahead, delimiter, width)
            if joined is not None and used > 1:
                joined.append(number + 1)
        yield number + 1, fields
        number, width = number + used, max(width, len(fields))


def _fields(line: str, delimiter: str) -> list[str] | None:
    """None if the quotes do not pair up."""
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    for attempt in (line, re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', line)):
        with suppress(csv.Error):
            return next(csv.reader([attempt], delimiter=delimiter, strict=True, skipinitialspace=True))
    return None


def _across_lines(lines: list[str], delimiter: str, width: int) -> tuple[list[str], int]:
    """A quoted field that holds line breaks, or else a stray quote, which must not swallow the next rows."""
    for used in range(2, len(lines) + 1):
        if fields := _fields("\n".join(lines[:used]), delimiter):
            if width == 1 or any(line.count(delimiter) < width - 1 for line in (lines[0], lines[used - 1])):
                return fields, used
            break
    return _literal(lines[0], delimiter), 1


def _literal(line: str, delimiter: str) -> list[str]:
    return [re.sub(r'^"(.*)"$', r"\1", field) for field in line.split(delimiter)]
