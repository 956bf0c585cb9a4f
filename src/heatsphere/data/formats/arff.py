"""Weka's and OpenML's ARFF files, dense or sparse."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from heatsphere.data.dataset import texts
from heatsphere.data.decoding import decode
from heatsphere.data.files import File
from heatsphere.data.request import TableRequest
from heatsphere.data.samples import Samples, as_floats
from heatsphere.data.sheets.matrix import samples_of
from heatsphere.data.sheets.numbers import is_number
from heatsphere.data.sheets.sheet import Hints, Sheet
from heatsphere.errors import InputError, Key, listing
from heatsphere.notes import Notes

NAME = "an ARFF file"
START = re.compile(rb"(%[^\n]*\n\s*)*@relation\s", re.IGNORECASE)
SPARSE = re.compile(r"^\s*@data\s*(%.*\s*)*\{", re.IGNORECASE | re.MULTILINE)
ATTRIBUTE = r"""(?im)^[ \t]*@attribute\s+("[^"]*"|'(?:[^'\\]|\\.)*'|[^\s{]+)[ \t]*"""
Attribute = tuple[str, str | list[str]]  # a name, and a type or the possible values


def recognises(files: Sequence[File]) -> bool:
    return len(files) == 1 and bool(START.match(files[0].start))


def read(files: Sequence[File], request: TableRequest) -> Samples:
    file = files[0]
    attributes, rows = _load(file, request.settings.encoding, request.notes)
    settings = request.settings
    last_name, last_type = attributes[-1]
    if not (settings.label or settings.label_pattern or "labels" in request.inputs) and isinstance(last_type, list):
        request.settings = settings.model_copy(update={"label": last_name})  # as in Weka
    if rows and isinstance(rows[0], dict):
        return _sparse_samples(file, attributes, rows, request)
    return samples_of(_sheet(file, attributes, rows), request, in_columns=False)


def read_sheet(file: File, hints: Hints, notes: Notes) -> Sheet:
    attributes, rows = _load(file, hints.encoding, notes)
    if rows and isinstance(rows[0], dict):
        rows = [[row.get(column, _unwritten(kind)) for column, (_, kind) in enumerate(attributes)] for row in rows]
    return _sheet(file, attributes, rows)


def _load(file: File, encoding: str | None, notes: Notes) -> tuple[list[Attribute], list[Any]]:
    import arff

    text = decode(file, encoding, notes)
    # The library wants single spaces, knows no dates, and would cut the fraction off an integer.
    text = re.sub(r"(?im)^[ \t]*@relation\s.*", "@relation data", text, count=1)
    text = re.sub(ATTRIBUTE, r"@attribute \1 ", text)
    text = re.sub(ATTRIBUTE + r"date\b.*", r"@attribute \1 string", text)
    text = re.sub(ATTRIBUTE + r"(integer|real|numeric)\b.*", r"@attribute \1 numeric", text)
    try:
        table = arff.loads(text, return_type=arff.LOD if SPARSE.search(text) else arff.DENSE)
    except (arff.ArffException, ValueError, IndexError) as error:
        cause = type(error).__name__ if "%" in getattr(error, "message", "").replace("%d", "") else str(error)
        raise InputError(f"{file.name}: not a readable ARFF file ({cause})") from None
    return table["attributes"], table["data"]


def _sheet(file: File, attributes: list[Attribute], rows: list[Any]) -> Sheet:
    columns = {}
    for column, (name, kind) in enumerate(attributes):
        cells = [row[column] for row in rows]
        columns[name] = np.array(cells, dtype=np.float64) if kind == "NUMERIC" else texts(c or "" for c in cells)
    return Sheet.of(file.name, columns, len(rows))


def _unwritten(kind: str | list[str]) -> str | float:
    """What a sparse row means by leaving an attribute out."""
    if isinstance(kind, list):
        return kind[0]
    return 0.0 if kind == "NUMERIC" else ""


def _sparse_samples(file: File, attributes: list[Attribute], rows: list[Any], request: TableRequest) -> Samples:
    everything = Sheet.of(file.name, {name: [] for name, _ in attributes}, 0)
    settings = request.settings
    roles = [everything.find(name) for name in (settings.label, settings.group, settings.id) if name]
    ignored = request.named("ignore", everything.names)
    is_numeric = [kind == "NUMERIC" or (isinstance(kind, list) and _counts_from_zero(kind)) for _, kind in attributes]
    described = [c for c in range(len(attributes)) if c in roles or not is_numeric[c]]
    wordy = [attributes[c][0] for c in described if c not in roles and c not in ignored]
    if wordy and not request.predicting:
        problem = f"{file.name}: attributes that are not numbers: {listing(wordy, 20)}. List them under "
        request.problems.add(problem, Key("ignore"), ", or name one as ", Key("label"), ".")
    features = sorted(set(range(len(attributes))) - set(described) - ignored)
    position = {column: place for place, column in enumerate(features)}
    entries = [(r, position[c], value) for r, row in enumerate(rows) for c, value in row.items() if c in position]
    at_rows, at_columns, values = np.array(entries, dtype=np.float64).reshape(-1, 3).T
    X = sparse.coo_array((values, (at_rows.astype(int), at_columns.astype(int))), shape=(len(rows), len(features)))
    cells = {attributes[c][0]: [row.get(c, _unwritten(attributes[c][1])) for row in rows] for c in described}
    about = Sheet.of(file.name, cells, len(rows))
    if settings.label and everything.find(settings.label) is not None:  # a position is one among all the attributes
        request.settings = settings.model_copy(update={"label": attributes[roles[0] or 0][0]})
    id_column = about.find(settings.id, by_position=False) if settings.id else None
    ids = None if id_column is None else about.column(id_column)
    names = texts(attributes[column][0] for column in features)
    return Samples(file.name, as_floats(X, file.name), names, ids, about=about)


def _counts_from_zero(values: list[str]) -> bool:
    return values[0] == "0" and all(is_number(value) and "," not in value for value in values)
