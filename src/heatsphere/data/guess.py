"""Guess the kind of a data set from its options and the start of its files."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from heatsphere.data.heuristics.columns import TEXT_NAMES, prose_column
from heatsphere.data.heuristics.id_columns import ID_NAME, ROW_NAME
from heatsphere.data.kinds.prices import ADJUSTED, DATE, UNADJUSTED
from heatsphere.errors import InputError, Key
from heatsphere.io.files import HEAD, File, walk
from heatsphere.io.format import ReadOptions
from heatsphere.io.formats import parquet, per_sample, rds, workbook
from heatsphere.io.formats.sample_files import KNOWN_TOOLS, SIDE_FILE, tool_of
from heatsphere.io.names import fold_name
from heatsphere.io.numbers import text_columns
from heatsphere.io.recognise import FORMATS, read_sheet
from heatsphere.io.sheet import Sheet
from heatsphere.notes import Notes
from heatsphere.settings.reading import READINGS, ROLES, WORD_KEYS

SAMPLED_FILES = 60
MAF = re.compile(rb"(?im)^(?=[^\n]*\b(Hugo.?Symbol|gene)\b)[^\n]*\bTumor.?Sample.?Barcode\b")
TABLES = (".csv", ".tsv", ".mtx", ".xlsx", ".parquet", ".h5", ".h5ad", ".xml")
DAY = re.compile(r"\d{4}[-/]\d\d[-/]\d\d|\d\d?[/.]\d\d?[/.]\d{2,4}$")
NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?")
NUMBERS_SHARE = 0.4  # of the fields, in a file of numbers
FEWEST_WORDS = 4  # in the average document
MOST_NUMBERS = 10  # of columns, beside one that is named as documents are
LARGEST_SAMPLED = 2**25  # bytes of a Parquet or R file, which cannot be read in part


def guess_kind(path: str | Path, options: Mapping[str, Any]) -> str:
    """Return table, text, maf or prices. `options` holds the data set's keys that were given."""
    reading_keys = {key for reading in READINGS.values() for key in reading.model_fields}
    given = sorted(key for key, value in options.items() if key in reading_keys and value is not None)
    telling = set(given) - set(WORD_KEYS)  # a wish to stem must not turn a table of numbers into text
    possible = [kind for kind, reading in READINGS.items() if telling <= set(reading.model_fields)]
    if set(options.get("categorical") or ()) - set(options.get("covariates") or ()):  # they are to become features
        possible = ["table"]
    kind = options.get("kind") or (possible[0] if len(possible) == 1 else _kind_at(path, options))
    for key in given:
        if kind in READINGS and key not in READINGS[kind].model_fields:
            raise InputError(f"{path}: ", Key(key), f" does not apply to the kind {kind}; see ", Key("kind"), ".")
    return str(kind)


def _kind_at(path: str | Path, options: Mapping[str, Any]) -> str:
    """Return the kind that the first files at a path seem to be, or table if they cannot be read."""
    if str(path).startswith("gdc:"):
        return "maf"
    # Whatever is wrong with a file, the reader of tables will say it better.
    with suppress(InputError):
        files = list(islice(walk(Path(path).expanduser(), Notes()), SAMPLED_FILES))
        if files:
            return _kind_of(files, options)
    return "table"


def _kind_of(files: list[File], options: Mapping[str, Any]) -> str:
    if any(map(_holds_calls, files)):
        return "maf"
    form = next((candidate for candidate in FORMATS if candidate.recognises(files)), None)
    if form and form is not per_sample.FORMAT and not form.read_sheet:
        return "table"
    may_be_prices = options.get("labels") or not (options.get("label") or options.get("label_pattern"))
    if may_be_prices and any(_holds_prices(file, options) for file in files[:3]):
        return "prices"
    if len(files) > 1:
        return "table" if _are_tables(files) else "text"
    return "text" if form is not per_sample.FORMAT and _holds_documents(files[0], options) else "table"


def _holds_calls(file: File) -> bool:
    """Return whether a file has the columns of a MAF."""
    if rds.recognises([file]):  # R writes the names of columns after their values
        data = file.data
        return b"Hugo_Symbol" in data and b"Tumor_Sample_Barcode" in data
    return file.path.suffix == ".maf" or bool(MAF.search(file.ascii_prefix(50_000)))


def _are_tables(files: list[File]) -> bool:
    """Return whether several files are tables and not documents, however many logs lie beside them."""
    tools = [tool_of(file) for file in files]
    if any(tool in KNOWN_TOOLS for tool in tools):
        return True
    tables = sum(
        bool(tool or file.path.suffix in TABLES or _is_mostly_numbers(file.ascii_prefix(5000).decode(errors="replace")))
        for file, tool in zip(files, tools, strict=True)
    )
    logs = sum(bool(SIDE_FILE.match(file.path.name)) for file in files) if tables > 1 else 0
    return 3 * tables >= len(files) - logs


def _is_mostly_numbers(text: str) -> bool:
    """Return whether enough fields are numbers. A name of a few words between tabs counts as one field."""
    lines = [line for line in text.split("\n") if not line.startswith("#")]
    fields = [field.strip(' "%') for line in lines for field in re.split("\t" if "\t" in line else r"[ ,;]", line)]
    sizes = [1 + field.count(" ") // FEWEST_WORDS for field in fields if field]
    return sum(bool(NUMBER.fullmatch(field)) for field in fields) > NUMBERS_SHARE * sum(sizes)


def _first_rows(file: File, options: Mapping[str, Any]) -> Sheet | None:
    """Return the first rows of a file, or None if there is no cheap way to them."""
    size = file.size
    if parquet.recognises([file]) or rds.recognises([file]):
        if size > LARGEST_SAMPLED:
            return None
    elif size > HEAD and workbook.recognises([file]):
        return None
    elif size > HEAD and not file.start.startswith(b"["):
        file = replace(file, content=file.head[: file.head.rfind(b"\n") + 1])
    names = [str(options.get("label") or ""), *DATE]
    stated: dict[str, Any] = {key: options.get(key) for key in ("header", "encoding", "sheet")}
    with suppress(InputError):
        sheet = read_sheet(file, ReadOptions(header_names=names, ragged=True, prose=True, **stated), Notes())
        return sheet if len(sheet) else None
    return None


def _holds_prices(file: File, options: Mapping[str, Any]) -> bool:
    """Return whether a file has a row for each day, with a column of prices or a column for each ticker."""
    sheet = _first_rows(file, options)
    if sheet is None:
        return False
    date = sheet.find(*DATE)
    days = sheet.rows(slice(3)).column(date or 0)
    if not set(sheet.names.folded).isdisjoint(map(fold_name, ADJUSTED + UNADJUSTED)):
        return date is not None or fold_name(days[0]) == "ticker"
    # A wide file has a row for each day. If the days are what is labelled, it is a table.
    is_day = DAY.match(days[-1]) or (date is not None and sheet.names.folded[date] == "date")
    if not (is_day and options.get("labels")):
        return False
    labels = next(walk(Path(options["labels"]).expanduser(), Notes()), None)
    if labels is None or days[-1].encode() in labels.data:
        return False
    listed = labels.data.upper()
    tickers = [name for name in sheet.header[1:50] if name]
    return 2 * sum(name.upper().encode() in listed for name in tickers) >= min(len(tickers), 2)


def _holds_documents(file: File, options: Mapping[str, Any]) -> bool:
    """Return whether a file has a column of sentences, and no numbers that could be the features instead."""
    sheet = _first_rows(file, options)
    if sheet is None:
        return False
    roles = [sheet.find(str(options[key])) for key in ROLES if options.get(key)]
    roles += [sheet.find(name) for name in options.get("covariates", [])]
    free = [column for column in range(len(sheet.header)) if column not in roles]
    is_text = text_columns(sheet)
    names = sheet.names.folded
    numeric = [c for c in free if not (is_text[c] or ID_NAME.fullmatch(names[c]) or ROW_NAME.fullmatch(names[c]))]
    if len(numeric) > MOST_NUMBERS:
        return False
    column = prose_column(sheet, free, FEWEST_WORDS)
    if column is None or _is_mostly_numbers("\n".join(sheet.rows(slice(20)).column(column))):
        return False
    return not numeric or any(name in names[column] for name in TEXT_NAMES)
