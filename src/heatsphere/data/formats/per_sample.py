"""A file of counts for each sample, as HTSeq, STAR, featureCounts, Salmon, MetaPhlAn and Kraken write them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from os.path import commonprefix

import numpy as np

from heatsphere import limits
from heatsphere.data.dataset import texts
from heatsphere.data.decoding import read_lines
from heatsphere.data.files import File
from heatsphere.data.request import TableRequest
from heatsphere.data.samples import Samples
from heatsphere.data.sheets.fields import split_rows
from heatsphere.data.sheets.numbers import first_word, numbers
from heatsphere.data.sheets.rows import sheet_of_rows
from heatsphere.data.sheets.sheet import Hints
from heatsphere.errors import InputError, Key, listing
from heatsphere.notes import Notes

NAME = "a file of counts for each sample"


@dataclass(frozen=True)
class Tool:
    name: str
    first_line: str  # a pattern for the header, or else for the first row
    header: bool
    counts: str  # the column, by name or position
    features: str = "1"
    alone: bool = True  # whether a single such file is surely one sample, and not a table


TOOLS = [
    Tool("STAR", r"N_unmapped(\t\d+){3}$", False, "2"),
    Tool("STAR", r"gene_id\tgene_name\tgene_type\tunstranded\t", True, "unstranded"),  # as the GDC serves it
    Tool("featureCounts", r"Geneid\tChr\tStart\tEnd\tStrand\tLength\t[^\t]+$", True, "-1"),
    Tool("Salmon", r"Name\tLength\tEffectiveLength\tTPM\tNumReads", True, "NumReads"),
    Tool("kallisto", r"target_id\tlength\teff_length\test_counts", True, "est_counts"),
    Tool("RSEM", r"(gene|transcript)_id\t\S+\tlength\teffective_length\texpected_count", True, "expected_count"),
    Tool("Bracken", r"name\ttaxonomy_id\ttaxonomy_lvl\tkraken_assigned_reads\t", True, "new_est_reads"),
    Tool("MetaPhlAn", r"(k__\w+|UNKNOWN|UNCLASSIFIED)\t-?\d+\t[\d.]+(\t[^\t]*){0,2}$", False, "3", alone=False),
    # The third column of a report holds the reads of a taxon itself, without those below it.
    Tool("Kraken", r" *\d+\.\d\d(\t\d+){2}(\t\d+\t\d+)?\t[UR-]\t[01]\t(unclassified|root)$", False, "3", "-1"),
    Tool("HTSeq or a like tool", r"[^\t]+\t([^\t\d][^\t]*\t)?\d[-+\d.eE]*$", False, "-1", alone=False),
    Tool("an unknown tool", r"[^\t]+\t[^\t]+\n[^\t]+\t\d[-+\d.eE]*$", True, "2", alone=False),
]
NOT_COUNTS = re.compile(r"(?i)manifest|readme|annotations|.*\.(summary|log|out|json|md5|parcel)$")


def recognises(files: Sequence[File]) -> bool:
    if len(files) == 1:
        tool = _tool(files[0])
        ends_as_htseq = tool is not None and not tool.header and b"\n__no_feature\t" in files[0].data
        return tool is not None and (tool.alone or ends_as_htseq or _is_profile(files[0]))
    tools = [_tool(file) for file in _counts(files)]
    return bool(tools) and 2 * sum(tool is not None for tool in tools) > len(tools)


def read(files: Sequence[File], request: TableRequest) -> Samples:
    where = str(request.inputs["path"][0])
    counted = _counts(files) if len(files) > 1 else list(files)
    others = sorted({file.path for file in files} - {file.path for file in counted})
    request.notes.about("info", "Files that hold no counts were passed over", others)
    tools = [_tool(file) for file in counted]
    tool = max(filter(None, tools), key=tools.count)
    unlike = [file.path for file, its in zip(counted, tools, strict=True) if its != tool]
    if unlike:
        raise InputError(f"{where}: these files are not laid out as {tool.name} writes the others: {listing(unlike)}")
    column_of: dict[str, int] = {}
    entries = []
    for file in counted:
        names, values = _read_one(file, tool, request)
        entries.append(([column_of.setdefault(name, len(column_of)) for name in names], values))
        limits.check_limit(where, len(counted) * len(column_of), limits.MAX_CELLS, "cells")
    X = np.zeros((len(counted), len(column_of)))
    for row, (columns, values) in enumerate(entries):
        np.add.at(X[row], columns, values)
    if tool.name == "STAR" and not request.settings.matrix:
        request.notes.say("info", "STAR's unstranded counts were read; ", Key("matrix"), " picks another column.")
    features = texts(column_of)
    extras = {"Kraken's unclassified reads": features == "unclassified"} if tool.name == "Kraken" else {}
    folders = texts(file.path.parent.name for file in counted)
    labels = folders if 1 < len(set(folders)) <= len(folders) // 2 else None  # a folder for each class
    return Samples(
        where, X, features, sample_names(counted), labels=labels, extras=extras, layout=f"(from {tool.name})"
    )


def sample_names(files: Sequence[File]) -> np.ndarray:
    """The files' names without the ending that they share, or else those of their folders."""
    stems = [file.path.name for file in files]
    if len(set(stems)) < len(stems):
        folders = [file.path.parent.name for file in files]
        return texts(folders if len(set(folders)) == len(folders) else (file.path for file in files))
    shared = commonprefix([stem[::-1] for stem in stems])[::-1]
    ending = re.search(r"[._]?ReadsPerGene.*|\..*" if len(files) == 1 else r"[._]?ReadsPerGene.*|[._]\D.*", shared)
    return texts(stem.removesuffix(ending[0] if ending else "") or stem for stem in stems)


def _counts(files: Sequence[File]) -> list[File]:
    return [file for file in files if not NOT_COUNTS.match(file.path.name)]


def _is_profile(file: File) -> bool:
    return bool(re.search(rb"(?m)^#(clade_name\t\w+\trelative_abundance|SampleID\tMetaphlan2?_Analysis$)", file.start))


def _delimiter(file: File) -> str:
    return "," if file.path.suffix.lower() == ".csv" and b"\t" not in file.head else "\t"


def _tool(file: File) -> Tool | None:
    lines = file.start[:20_000].decode(errors="replace").split("\n")
    rows = [line.replace('"', "").rstrip() for line in lines if line.strip() and not line.startswith("#")]
    top = "\n".join(rows[:2]).replace(_delimiter(file), "\t")
    return next((tool for tool in TOOLS if re.match(tool.first_line, top, re.MULTILINE)), None)


def _read_one(file: File, tool: Tool, request: TableRequest) -> tuple[np.ndarray, np.ndarray]:
    lines = read_lines(file, request.settings.encoding, request.notes)
    lines = ["" if line.startswith("#") else line for line in lines]
    sheet = sheet_of_rows(
        file, split_rows(lines, _delimiter(file), None), Hints(header=tool.header, ragged=True), Notes()
    )
    sheet.delimiter = _delimiter(file)
    column = sheet.require(request.settings.matrix or tool.counts, "matrix")
    values, words = numbers(sheet, [column], request.settings.decimal, request.notes)
    if words is not None:
        raise InputError(f"{file.name}, {first_word(sheet, column, words[:, 0])} is not a number")
    return sheet.column(sheet.require(tool.features, "name_columns")), values[:, 0]
