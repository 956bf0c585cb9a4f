"""A file of counts for each sample, as HTSeq, STAR, featureCounts, Salmon, MetaPhlAn and Kraken write them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
from pyarrow import compute, csv

from heatsphere import limits
from heatsphere.errors import InputError, Key
from heatsphere.io.files import File, read_lines
from heatsphere.io.format import Format, ReadOptions
from heatsphere.io.formats import any_layout, delimited
from heatsphere.io.formats.delimited import split_rows
from heatsphere.io.formats.sample_files import (
    KNOWN_TOOLS,
    SIDE_FILE,
    CountFile,
    Tool,
    delimiter_of,
    file_pattern,
    files_of_counts,
    has_blank_corner,
    one_for_each_sample,
    sample_names,
    tool_of,
)
from heatsphere.io.names import Names, as_strings
from heatsphere.io.numbers import first_word, parse_numbers
from heatsphere.io.plain_table import MatrixTable
from heatsphere.io.rows import sheet_of_rows
from heatsphere.io.sheet import SEPARATOR, Sheet
from heatsphere.notes import Notes

COMMENTS = re.compile(rb"(#.*\n)*")
LONE_WORD = re.compile(r"[^\s,]+")
MAY_BE_THOUSANDS = r"^([^.]*|[1-9]\d{0,2}\.\d{3})$"
Columns = tuple[list[pa.Array], np.ndarray]  # the names, with the taxa's ids if there are any; and the counts


def recognises(files: Sequence[File]) -> bool:
    if len(files) == 1:
        tool = tool_of(files[0])
        ends_as_htseq = tool is not None and not tool.header and b"\n__no_feature\t" in files[0].data
        return tool is not None and (tool.alone or ends_as_htseq or _is_profile(files[0]))
    found = files_of_counts(files)
    if len(found) == 1 and found[0].tool not in KNOWN_TOOLS:
        return sum(not SIDE_FILE.match(file.path.name) for file in files) == 1
    return bool(found)


def is_from_tool(files: Sequence[File], name: str) -> bool:
    """Return whether this is one sample's file from the tool of that name. It could pass for a table of two columns."""
    tool = tool_of(files[0]) if len(files) == 1 and name else None
    return tool is not None and tool.name == name


def read(files: Sequence[File], options: ReadOptions, notes: Notes) -> MatrixTable:
    lone = tool_of(files[0]) if len(files) == 1 else None
    chosen = [CountFile(files[0], lone)] if lone else one_for_each_sample(files, options, notes)
    return _table(chosen, None if file_pattern(files, options.matrix) else options.matrix, options, notes)


def read_any_layout(files: Sequence[File], options: ReadOptions, notes: Notes) -> MatrixTable:
    """Read a file for each sample, in a layout that no known tool has."""
    chosen = any_layout.files_with_layout(files, options, notes)
    return replace(_table(chosen, None, options, notes), matrix=chosen[0].tool.counts)


def _table(chosen: list[CountFile], column: str | None, options: ReadOptions, notes: Notes) -> MatrixTable:
    """Return a table with a row for each file. Its counts are from this column, or else from the tool's usual one."""
    X, features = _matrix(chosen, column, options, notes)
    tool = chosen[0].tool
    if tool.name == "STAR" and not column:
        notes.say("info", "STAR's unstranded counts were read; ", Key("matrix"), " picks another column.")
    extras = {"Kraken's unclassified reads": features == "unclassified"} if tool.taxon_ids else {}
    counted = [each.file for each in chosen]
    return MatrixTable(
        name=options.path,
        X=X,
        matrix=options.matrix or "",
        row_names=sample_names(counted),
        column_names=features,
        samples_in="rows",
        origins=as_strings(file.path for file in counted),
        extras=extras,
        lists_zeros=False,
        tool=tool.name,
        detail=f"(from {tool.name})",
    )


def _is_profile(file: File) -> bool:
    """Return whether a file has the header of one sample's MetaPhlAn profile."""
    return bool(re.search(rb"(?m)^#(clade_name\t\w+\trelative_abundance|SampleID\tMetaphlan2?_Analysis$)", file.start))


def _matrix(
    chosen: list[CountFile], column: str | None, options: ReadOptions, notes: Notes
) -> tuple[np.ndarray, np.ndarray]:
    """Return a row of counts for each file, and the names of all the features that any file has."""
    features = previous = pa.array([], pa.large_string())
    columns = np.empty(0, dtype=int)
    entries = []
    repeated: set[int] = set()
    for file, tool in chosen:
        names, values = _read_columns(file, tool, column or tool.counts, options, notes)
        own = compute.binary_join_element_wise(*names, pa.scalar(SEPARATOR, pa.large_string()))
        if not own.equals(previous):  # most tools list the same features for every sample
            encoded = pa.concat_arrays([features, own]).dictionary_encode()
            columns = encoded.indices.to_numpy()[len(features) :].copy()
            features, previous = encoded.dictionary, own
            repeated.update(np.flatnonzero(np.bincount(columns) > 1))
        entries.append((columns, values))
        limits.check_limit(options.path, len(chosen) * len(features), limits.MAX_CELLS, "cells")
    X = np.zeros((len(chosen), len(features)))
    for row, (columns, values) in enumerate(entries):
        X[row] = np.bincount(columns, values, len(features))
    written = features.to_numpy(zero_copy_only=False)
    shown = _taxon_names(written, options) if chosen[0].tool.taxon_ids else written
    notes.list_items("warning", "Features that a file lists twice were added up", shown[sorted(repeated)])
    return X, shown


def _taxon_names(features: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Return the taxa's names. An id is added only where two share a name, or the name is expected with its id."""
    taxa = [feature.split(SEPARATOR) for feature in features]
    bearers = Counter(name for name, _ in taxa)
    names = []
    for name, number in taxa:
        full = f"{name} ({number})"
        names.append(full if bearers[name] > 1 or full in options.expected_features else name)
    return as_strings(names)


def _read_columns(file: File, tool: Tool, counts: str, options: ReadOptions, notes: Notes) -> Columns:
    """Return the names and the counts in one sample's file."""
    naming = [tool.features, tool.taxon_ids] if tool.taxon_ids else [tool.features]
    if tool.name == any_layout.ANY_TOOL:
        sheet = delimited.read_sheet(file, ReadOptions(header=tool.header, encoding=options.encoding), notes)
        naming = list(options.name_columns) or naming
        sheet.complete_column(sheet.require(naming[0], "name_columns"), "feature's name")
        names, values = _columns_of(sheet, naming, counts, options, notes)
        return [compute.binary_join_element_wise(*names, pa.scalar(":", pa.large_string()))], values
    is_stated = options.encoding or options.decimal
    columns = None if is_stated else _read_quickly(file, tool, naming, counts)
    return columns or _read_carefully(file, tool, naming, counts, options, notes)


def _read_quickly(file: File, tool: Tool, naming: list[str], counts: str) -> Columns | None:
    """Read a file that is just as its tool wrote it. Return None at the least doubt."""
    data = file.data
    comments = COMMENTS.match(data)
    data = data[comments.end() if comments else 0 :]
    if data.startswith((b"\n", b"\r")) or not data.isascii() or any(mark in data for mark in (b'"', b"\0", b"#")):
        return None
    delimiter = delimiter_of(file)
    header = Names([name.strip() for name in data[: data.find(b"\n")].decode().split(delimiter)], numbered=True)
    places = [header.matching(name) if tool.header else header.at(name) for name in (*naming, counts)]
    if any(len(found) != 1 for found in places):
        return None
    wanted = [str(found[0]) for found in places]
    columns = [str(place) for place in range(len(header.written))]
    reading = csv.ReadOptions(use_threads=False, skip_rows=tool.header + has_blank_corner(file), column_names=columns)
    converting = csv.ConvertOptions(include_columns=wanted, column_types=dict.fromkeys(wanted, pa.large_string()))
    try:
        table = csv.read_csv(pa.BufferReader(data), reading, csv.ParseOptions(delimiter=delimiter), converting)
        *names, cells = (compute.ascii_trim_whitespace(column.combine_chunks()) for column in table.columns)
        values = cells.cast(pa.float64()).to_numpy()
    except pa.ArrowException:
        return None
    parts = (cells[:100], cells)  # true decimals show early, which saves a search of all the cells
    may_be_thousands = (compute.all(compute.match_substring_regex(part, MAY_BE_THOUSANDS)).as_py() for part in parts)
    if b"." in cells.buffers()[2].to_pybytes() and all(may_be_thousands):
        return None
    return (names, values) if compute.min(compute.binary_length(names[0])).as_py() else None


def _read_carefully(
    file: File, tool: Tool, naming: list[str], counts: str, options: ReadOptions, notes: Notes
) -> Columns:
    """Read a file in any encoding, with any quotes and any spelling of numbers."""
    lines = read_lines(file, options.encoding, notes)
    lines = ["" if line.startswith("#") else line for line in lines]
    if has_blank_corner(file):
        lines[next(number for number, line in enumerate(lines) if line.strip())] = ""
    delimiter = delimiter_of(file)
    if not tool.header:  # a lone word is a feature whose count is blank, and no title
        lines = [line + delimiter if LONE_WORD.fullmatch(line) else line for line in lines]
    own_notes = Notes()
    sheet = sheet_of_rows(
        file, split_rows(lines, delimiter, None), ReadOptions(header=tool.header, ragged=True), own_notes
    )
    notes.extend(note for note in own_notes if note.level != "warning")  # rows may well be ragged
    return _columns_of(replace(sheet, delimiter=delimiter), naming, counts, options, notes)


def _columns_of(sheet: Sheet, naming: Sequence[str], counts: str, options: ReadOptions, notes: Notes) -> Columns:
    """Return the names and the counts in one sample's sheet."""
    column = sheet.require(counts, "matrix")
    values, words, _ = parse_numbers(sheet, [column], options.decimal, notes)
    if words is not None:
        raise InputError(f"{sheet.name}, {first_word(sheet, column, words[:, 0])} is not a number")
    names = [sheet.column(sheet.require(name, "name_columns")) for name in naming]
    return [pa.array(own, pa.large_string()) for own in names], values[:, 0]


FORMAT = Format("a file of counts for each sample", recognises, read)
ANY_LAYOUT = Format(FORMAT.name, lambda files: False, read_any_layout)  # only options can show that it fits
