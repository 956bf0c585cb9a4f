"""GenePattern's and GSEA's .gct matrices, in versions 1.2 and 1.3, and their .cls files of classes."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heatsphere.errors import InputError
from heatsphere.io.files import File, read_lines
from heatsphere.io.format import Format, ReadOptions
from heatsphere.io.formats.delimited import split_rows
from heatsphere.io.names import as_strings
from heatsphere.io.plain_table import SheetTable
from heatsphere.io.rows import sheet_of_rows
from heatsphere.io.sheet import JoinedRows, Sheet, join_fields
from heatsphere.notes import Notes

START = re.compile(rb"#1\.[23]\s*\n\s*\d+[ \t]+\d+")
NULL = re.compile(r"[-−]666(\.0*)?|na|NaN|nan")  # as cmapPy and Morpheus write it
CLS = re.compile(rb"\d+[ \t]+\d+[ \t]+1\s*\n\s*#")


def recognises(files: Sequence[File]) -> bool:
    return len(files) == 1 and bool(START.match(files[0].start))


def read(files: Sequence[File], options: ReadOptions, notes: Notes) -> SheetTable:
    file = files[0]
    lines = read_lines(file, options.encoding, notes)
    version, size = [number for number, line in enumerate(lines[:100]) if line.strip()][:2]
    sizes = [int(word) for word in re.findall(r"\d+", lines[size])]
    # After the features and samples, version 1.3 counts the columns and rows that describe them.
    features, samples, on_features, on_samples = sizes[:4] if len(sizes) >= 4 else (*sizes[:2], 1, 0)
    lines[version] = lines[size] = ""
    sheet = sheet_of_rows(file, split_rows(lines, "\t", None), ReadOptions(header=True), notes)
    found = (len(sheet) - on_samples, len(sheet.header) - 1 - on_features)
    if found != (features, samples):
        raise InputError(
            f"{file.name}, line {size + 1}: it promises {features:,} features and {samples:,} samples, but the file "
            f"has {found[0]:,} and {found[1]:,}"
        )
    sheet = sheet.columns([0, *range(1 + on_features, len(sheet.header))])
    top = sheet.rows(slice(on_samples))
    annotations = _without_null_marks(top.columns(range(1, samples + 1)).transposed(list(top.column(0))))
    body = sheet.rows(slice(on_samples, None))
    return SheetTable(name=file.name, sheet=body, samples_in="columns", annotations=annotations)


def _without_null_marks(sheet: Sheet) -> Sheet:
    """Return the samples' annotations, with blanks where the format marks a value as missing."""
    rows = [["" if NULL.fullmatch(cell) else cell for cell in sheet.column(c)] for c in range(len(sheet.header))]
    cells = JoinedRows(list(map(join_fields, rows)), len(sheet))
    return replace(sheet, cells=cells, at_rows=np.arange(len(sheet)), at_columns=np.arange(len(rows)))


def is_cls(file: File) -> bool:
    """Tell whether this is a CLS file, which lists the classes of the samples in a GCT file."""
    return file.path.suffix == ".cls" or bool(CLS.match(file.start))


def read_cls(file: File, encoding: str | None, notes: Notes) -> np.ndarray:
    """Return each sample's class. The file has three lines: the sizes, the classes, and a name or code for each."""
    lines = [line.strip() for line in read_lines(file, encoding, notes) if line.strip()]
    if lines and lines[0].lower().startswith("#numeric"):
        raise InputError(f"{file.name}: it holds measurements (#numeric), not classes")
    sizes = lines[0].split() if len(lines) > 1 else []
    if not sizes or not all(map(str.isdecimal, sizes)):
        raise InputError(f"{file.name}: not a .cls file of classes, which starts with the number of samples")
    named = lines.pop(1).removeprefix("#").strip() if lines[1].startswith("#") else ""
    codes = " ".join(lines[1:]).split()
    if len(codes) != int(sizes[0]):
        raise InputError(f"{file.name}: it promises {sizes[0]} labels, but has {len(codes):,}")
    if not named:
        return as_strings(codes)
    used = list(dict.fromkeys(codes))
    classes = int(sizes[1]) if len(sizes) > 1 else len(used)
    names = named.split("\t") if named.count("\t") + 1 == classes else named.split()
    readings = _meanings_of_codes(used, [name.strip() for name in names], classes)
    if not readings:
        raise InputError(f"{file.name}: it names {len(names)} classes, but uses {len(used)}")
    name_of = readings[0]
    other = next((reading for reading in readings if reading != name_of), None)
    if other:
        code = next(code for code in used if other[code] != name_of[code])
        doubt = (
            f"{file.path.name}: the code {code} was read as {name_of[code]!r}, but could mean {other[code]!r}. "
            "GenePattern numbers the names, and GSEA takes them in order of first use. Write names in place of codes."
        )
        notes.say("warning", doubt)
    return as_strings(name_of[code] for code in codes)


def _meanings_of_codes(used: list[str], names: list[str], classes: int) -> list[dict[str, str]]:
    """Return each way in which the codes can stand for the names, the likeliest first."""
    as_written = [{code: code for code in used}] if set(used) <= set(names) else []
    if (as_written and not all(map(str.isdecimal, used))) or len(names) > max(classes, len(used)):
        return as_written
    from_zero, from_one = ({str(code): name for code, name in enumerate(names, start)} for start in (0, 1))
    by_use = dict(zip(used, names, strict=True)) if len(used) == len(names) else {}
    keys = (from_zero, by_use, from_one)
    return as_written + [{code: key[code] for code in used} for key in keys if set(used) <= set(key)]


FORMAT = Format("a GCT file", recognises, read)
