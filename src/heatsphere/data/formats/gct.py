"""GenePattern's and GSEA's .gct matrices, in versions 1.2 and 1.3, and their .cls files of classes."""

import re
from collections.abc import Sequence

import numpy as np

from heatsphere.data.dataset import texts
from heatsphere.data.decoding import read_lines
from heatsphere.data.files import File
from heatsphere.data.request import TableRequest
from heatsphere.data.samples import Samples
from heatsphere.data.sheets.fields import split_rows
from heatsphere.data.sheets.matrix import samples_of
from heatsphere.data.sheets.rows import sheet_of_rows
from heatsphere.data.sheets.sheet import Hints
from heatsphere.errors import InputError
from heatsphere.notes import Notes

NAME = "a GCT file"
START = re.compile(rb"#1\.[23]\s*\n\s*\d+[ \t]+\d+")
CLS = re.compile(rb"\d+[ \t]+\d+[ \t]+1\s*\n\s*#")


def recognises(files: Sequence[File]) -> bool:
    return len(files) == 1 and bool(START.match(files[0].start))


def read(files: Sequence[File], request: TableRequest) -> Samples:
    file = files[0]
    lines = read_lines(file, request.settings.encoding, request.notes)
    version, size = [number for number, line in enumerate(lines[:100]) if line.strip()][:2]
    sizes = [int(word) for word in re.findall(r"\d+", lines[size])]
    # After the features and samples, version 1.3 counts the columns and rows that describe them.
    features, samples, on_features, on_samples = sizes[:4] if len(sizes) >= 4 else (*sizes[:2], 1, 0)
    lines[version] = lines[size] = ""
    sheet = sheet_of_rows(file, split_rows(lines, "\t", None), Hints(header=True), request.notes)
    found = (len(sheet) - on_samples, len(sheet.header) - 1 - on_features)
    if found != (features, samples):
        raise InputError(
            f"{file.name}, line {size + 1}: it promises {features:,} features and {samples:,} samples, but the file "
            f"has {found[0]:,} and {found[1]:,}"
        )
    sheet = sheet.columns([0, *range(1 + on_features, len(sheet.header))])
    annotations = sheet.rows(slice(on_samples))
    about = annotations.columns(range(1, samples + 1)).transposed(list(annotations.column(0)))
    matrix = samples_of(sheet.rows(slice(on_samples, None)), request, in_columns=True, described=True)
    kept = np.isin(about.lines, np.asarray(matrix.about.lines if matrix.about is not None else []))
    matrix.about = about.rows(kept) if on_samples else None
    return matrix


def is_cls(file: File) -> bool:
    return file.path.suffix == ".cls" or bool(CLS.match(file.start))


def read_cls(file: File, encoding: str | None, notes: Notes) -> np.ndarray:
    """Three lines: the sizes, the names of the classes, and each sample's class, as a name or a code."""
    lines = [line.strip() for line in read_lines(file, encoding, notes) if line.strip()]
    if len(lines) < 2 or not lines[0].split()[0].isdecimal():
        raise InputError(f"{file.name}: not a .cls file of classes, which starts with the number of samples")
    names = lines.pop(1).removeprefix("#").split() if lines[1].startswith("#") else []
    codes = " ".join(lines[1:]).split()
    if len(codes) != int(lines[0].split()[0]):
        raise InputError(f"{file.name}: it promises {lines[0].split()[0]} labels, but has {len(codes):,}")
    distinct = list(dict.fromkeys(codes))
    if not names or set(distinct) <= set(names):
        return texts(codes)
    name_of = {str(code): name for code, name in enumerate(names)}
    if not set(distinct) <= set(name_of):  # any other symbols stand for the names in order of first use
        if len(distinct) != len(names):
            raise InputError(f"{file.name}: it names {len(names)} classes, but uses {len(distinct)}")
        name_of = dict(zip(distinct, names, strict=True))
    return texts(name_of[code] for code in codes)
