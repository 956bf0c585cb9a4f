"""Numbers from cells. What could mean two things is refused, not guessed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import compute

from heatsphere.errors import InputError, Key
from heatsphere.io.sheet import Cells, JoinedRows, Sheet
from heatsphere.notes import Notes

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?", "."}
CONSTANTS = {"true": 1.0, "false": 0.0} | {
    sign + word: np.inf for sign in ("", "+", "-") for word in ("inf", "infinity")
}
SPELLINGS = {
    decimal: re.compile(
        rf"[-+]?(?=.*\d)(\d*|[1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}})(\{decimal}\d*)?([eE][-+]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}
OTHER_MARK = {".": ",", ",": "."}
BLOCK = 2**16  # cells converted at once; they stay in the processor's cache
SAMPLED_ROWS = 30


class Numbers(NamedTuple):
    """A block of cells, parsed as numbers."""

    values: np.ndarray  # NaN for a cell that is missing, or holds a word
    words: np.ndarray | None  # true for the latter, if there are any
    decimal: str = ""  # the decimal mark, if any cell has shown it


def is_number(text: str) -> bool:
    """Return whether a cell is a number, with either decimal mark."""
    bare = _bare(text)
    return any(pattern.fullmatch(bare) for pattern in SPELLINGS.values())


def is_word(text: str) -> bool:
    """Return whether a cell is neither a number nor missing."""
    return not (text.isdecimal() or text.lower() in MISSING or text.lower() in CONSTANTS or is_number(text))


def sampled_rows(sheet: Sheet) -> np.ndarray:
    """Return a few rows, spread evenly, which show what each column holds."""
    return np.unique(np.linspace(0, len(sheet) - 1, min(SAMPLED_ROWS, len(sheet))).round().astype(int))


def numbers_and_words(sheet: Sheet) -> tuple[np.ndarray, np.ndarray]:
    """Return masks of the numbers and of the words, in the sampled rows of a sheet that is not transposed."""
    rows = sheet.at_rows[sampled_rows(sheet)]
    is_text = ~sheet.cells.is_typed(sheet.at_columns)
    numeric = np.ones((len(rows), len(is_text)), dtype=bool)
    wordy = ~numeric
    cells = compute.utf8_trim_whitespace(sheet.cells.strings(rows, sheet.at_columns[is_text])).dictionary_encode()
    is_simple_number = compute.match_substring_regex(cells.dictionary, r"^-?\d+([.,]\d+)?([eE][-+]?\d+)?$")
    number = is_simple_number.to_numpy(zero_copy_only=False, writable=True)
    word = np.zeros_like(number)
    for position in np.flatnonzero(~number):
        text = cells.dictionary[position].as_py()
        word[position] = is_word(text)
        number[position] = not word[position] and text.lower() not in MISSING
    codes = cells.indices.to_numpy().reshape(len(rows), is_text.sum())
    numeric[:, is_text] = number[codes]
    wordy[:, is_text] = word[codes]
    return numeric, wordy


def text_columns(sheet: Sheet) -> np.ndarray:
    """Return a mask of the columns whose sampled rows hold more words than numbers."""
    numeric, wordy = numbers_and_words(sheet)
    return wordy.sum(axis=0) > numeric.sum(axis=0)


def parse_numbers(
    sheet: Sheet, columns: Sequence[int], decimal: str | None, notes: Notes, likely_decimal: str = ""
) -> Numbers:
    """Return these columns as numbers. The result is cached, so the caller must not change it.

    Without a `decimal` mark, the cells must show which it is. Where both would fit, `likely_decimal` decides.
    """
    block = (sheet.is_transposed, sheet.at_rows.tobytes(), sheet.at_columns[list(columns)].tobytes())
    cache = sheet.cells.cache
    if (block, decimal) not in cache:
        numbers = _parse(sheet, columns, decimal, notes, likely_decimal)
        cache[block, decimal] = cache[block, decimal or numbers.decimal] = numbers
    return cache[block, decimal]


def _parse(sheet: Sheet, columns: Sequence[int], decimal: str | None, notes: Notes, likely_decimal: str) -> Numbers:
    """Parse the columns in the quickest way that their cells allow."""
    chosen = sheet.at_columns[list(columns)]
    at_rows, at_columns = (chosen, sheet.at_rows) if sheet.is_transposed else (sheet.at_rows, chosen)
    if not (len(at_rows) and len(at_columns)):
        return Numbers(np.empty((len(sheet), len(columns))), None)
    if sheet.cells.is_typed(at_columns).all():
        values = sheet.cells.typed_numbers(at_rows, at_columns)
        return Numbers(values.T if sheet.is_transposed else values, None)

    step = 1 + BLOCK // len(at_columns)
    blocks = [at_rows[start : start + step] for start in range(0, len(at_rows), step)]

    def arranged(flat: np.ndarray) -> np.ndarray:
        grid = flat.reshape(len(at_rows), len(at_columns))
        return grid.T if sheet.is_transposed else grid

    for mark in decimal or ".,":
        parsed = _parse_plain(sheet.cells, blocks, at_columns, mark, sure=bool(decimal))
        if parsed is not None:
            return parsed._replace(values=arranged(parsed.values))
    trimmed = (compute.utf8_trim_whitespace(sheet.cells.strings(rows, at_columns)) for rows in blocks)
    cells = pa.chunked_array(trimmed).dictionary_encode().combine_chunks()
    codes = arranged(cells.indices.to_numpy())
    return _parse_each_spelling(sheet, columns, cells.dictionary.to_pylist(), codes, decimal, notes, likely_decimal)


def _parse_plain(source: Cells, blocks: list[np.ndarray], columns: np.ndarray, mark: str, sure: bool) -> Numbers | None:
    """Parse cells of digits and one mark quickly. Return None if any is unusual, or the mark is in doubt."""
    values = np.empty(sum(map(len, blocks)) * len(columns))
    done = 0
    are_counts, marked, shows_mark = True, False, mark == ","
    for rows in blocks:
        block = source.whole_numbers(rows, columns) if are_counts and isinstance(source, JoinedRows) else None
        if block is None:
            are_counts = False
            cells = source.strings(rows, columns)
            characters = (cells.buffers()[2] or pa.py_buffer(b"")).to_pybytes()
            if OTHER_MARK[mark].encode() in characters:
                return None
            if not sure and mark.encode() in characters:
                marked = True
                with_mark = cells.filter(compute.match_substring(cells, mark))
                sure = any(not SPELLINGS[OTHER_MARK[mark]].fullmatch(cell.as_py().strip()) for cell in with_mark)
            block = _cast(compute.replace_substring(cells, ",", ".") if mark == "," else cells)
            if block is None:
                return None
            shows_mark = shows_mark or bool((np.floor(block) < block).any())
        values[done : done + len(block)] = block
        done += len(block)
    return Numbers(values, None, mark if shows_mark else "") if sure or not marked else None


def _cast(cells: pa.Array) -> np.ndarray | None:
    """Return the cells as floats, with NaN for a missing one, or None if any is no number."""
    # A cast that fails is slow, so blanks, the usual cause, are looked for first.
    if compute.min(compute.binary_length(cells)).as_py():
        with suppress(pa.ArrowInvalid):
            return cells.cast(pa.float64()).to_numpy()
    cells = compute.ascii_lower(compute.ascii_trim_whitespace(cells))
    absent = compute.is_in(cells, pa.array(sorted(MISSING), cells.type))
    with suppress(pa.ArrowInvalid):
        return compute.if_else(absent, pa.scalar("nan", cells.type), cells).cast(pa.float64()).to_numpy()
    return None


def _parse_each_spelling(
    sheet: Sheet,
    columns: Sequence[int],
    distinct: list[str],
    codes: np.ndarray,
    decimal: str | None,
    notes: Notes,
    likely_decimal: str,
) -> Numbers:
    """Parse each distinct cell on its own, which is slower but takes every spelling."""

    def place(text: str) -> str:
        row, column = np.argwhere(codes == distinct.index(text))[0]
        return f"{sheet.name}, {sheet.place(row, columns[column])}: {text!r}"

    written = {text: _bare(text) for text in distinct if is_number(text)}
    misfits = {mark: [t for t, form in written.items() if not SPELLINGS[mark].fullmatch(form)] for mark in ".,"}
    marked = [text for text, form in written.items() if "," in form or "." in form]
    if not any(misfits.values()):
        decimal = decimal or likely_decimal or None
    if marked and decimal is None and not any(misfits.values()):
        # Zeros prove nothing, since a table of decimals often writes them without a mark.
        is_count = np.array([written.get(text, "").lstrip("0").isdecimal() for text in distinct])
        are_counts = sheet.delimiter == "\t" and is_count[codes].sum() > np.isin(distinct, marked)[codes].sum()
        if are_counts or sheet.delimiter == ";" or any("," in text for text in marked):
            doubt = f"{place(marked[0])} could hold a decimal mark or a thousands separator. Set "
            raise InputError(doubt, Key("decimal", "."), " or ", Key("decimal", ","), " to say which.")
        if sheet.delimiter in ("\t", "") and any(form.isdecimal() and form != "0" for form in written.values()):
            guess = f"{marked[0]!r} was read as a decimal. For thousands, set "
            notes.say("warning", guess, Key("decimal", ","), " instead.")
    mark = decimal or min(".,", key=lambda mark: len(misfits[mark]))
    if misfits[mark]:
        misfit = f"{place(misfits[mark][0])} does not fit the decimal mark {mark!r}. Correct it"
        other = "." if mark == "," else ","
        raise InputError(misfit, *((".",) if misfits[other] else (", or set ", Key("decimal", other), " instead.")))
    to_decimal_point = str.maketrans({",": None} if mark == "." else {".": None, ",": "."})
    parsed = {text: float(form.translate(to_decimal_point)) for text, form in written.items()}
    values = np.array([parsed.get(text, CONSTANTS.get(text.lower(), np.nan)) for text in distinct])
    words = np.array([text not in parsed and is_word(text) for text in distinct])
    return Numbers(values[codes], words[codes] if words.any() else None, mark if marked else "")


def _bare(text: str) -> str:
    """Return a number without currency signs, digit grouping by spaces or apostrophes, and accountants' brackets."""
    text = re.sub(r"[$€£¥]", "", text).replace("\u2212", "-").strip().removeprefix("'")
    text = re.sub(r"(?<=\d)[ '\u2019\u00a0\u202f\u2009](?=\d{3}(?!\d))", "", text)
    return re.sub(r"^\((.*)\)$", r"-\1", text)


def first_word(sheet: Sheet, column: int, words: np.ndarray) -> str:
    """Return the place and the text of a column's first cell that is not a number."""
    row = int(words.argmax())
    return f"{sheet.place(row, column)}: {sheet.rows([row]).column(column)[0][:40]!r}"
