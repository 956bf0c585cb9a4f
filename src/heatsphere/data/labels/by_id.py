"""Find each sample's row in a label file, by its own id or by its patient's."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heatsphere.data.companions import SAMPLE_SHEET, sample_sheet
from heatsphere.data.dataset import Dataset, texts
from heatsphere.data.files import read_one
from heatsphere.data.formats.recognise import read_sheet
from heatsphere.data.labels.ids import PATIENT_LENGTH, Matches, match
from heatsphere.data.labels.label_file import LabelFile
from heatsphere.data.request import Request
from heatsphere.data.sheets.sheet import Hints
from heatsphere.errors import InputError, Key, listing

NO_ROW = -1
NORMAL_TISSUE = re.compile(r"TCGA.\w\w.\w{4}.1\d", re.IGNORECASE)


class Join(NamedTuple):
    file: LabelFile
    listed: np.ndarray  # its column of ids
    matches: Matches
    through_patients: bool = False


def rows_by_id(
    dataset: Dataset, file: LabelFile, request: Request, spell: Callable[[str], str]
) -> tuple[LabelFile, np.ndarray]:
    """The file, with its first row as data if that names a sample, and each sample's row in it."""
    if not file.id_columns:
        raise InputError(f"{file.sheet.name}: it needs a column of ids ({listing(dataset.ids, 3)}) beside the labels")
    join = _best_join(dataset, file, request, spell)
    _report(join, request)
    rows = np.array([rows[0] if rows else NO_ROW for rows in join.matches.rows])
    pairs = zip(dataset.ids, rows, strict=True)
    normal = (name for name, row in pairs if NORMAL_TISSUE.match(name) and _is_patient(join, row))
    request.notes.about("warning", "Samples of normal tissue took their patient's label", normal)

    shared = [join.listed[row] for row, count in Counter(rows[rows != NO_ROW]).items() if count > 1]
    has_own_key = request.settings.kind == "maf" and not join.through_patients  # group_by_patient
    if shared and dataset.groups is None and "group" not in file.units and not has_own_key:
        dataset.groups = np.where(rows != NO_ROW, join.listed[rows], "")
        request.notes.about("info", "Samples that share a patient's label stay in one fold", shared)
    return join.file, rows


def _is_patient(join: Join, row: int) -> bool:
    return row != NO_ROW and len(join.listed[row]) == PATIENT_LENGTH


def _report(join: Join, request: Request) -> None:
    file, listed, matches, _ = join
    for how, pairs in matches.loose.items():
        request.notes.about("info", f"Ids were matched {how}", pairs)
    given = [file.column(column) for column in (file.label, *file.units.values()) if column is not None]
    clashes = [rows for rows in matches.rows if len(rows) > 1 and any(len(set(values[rows])) > 1 for values in given)]
    if clashes:
        names = listing(dict.fromkeys(listed[row] for rows in clashes for row in rows))
        request.problems.add(f"{file.sheet.name}: a sample is listed twice, with different labels or groups: {names}")
    unused = np.ones(len(listed), dtype=bool)
    unused[[row for rows in matches.rows for row in rows]] = False
    if request.settings.classes and file.label is not None:
        unused &= np.isin(given[0], request.settings.classes)
    request.notes.about("dropped", "Labelled, but not in the data", listed[unused])


def _best_join(dataset: Dataset, file: LabelFile, request: Request, spell: Callable[[str], str]) -> Join:
    join = _join_on(dataset.ids, file, request, spell)
    if not join.matches.count and dataset.groups is not None:
        join = _join_on(dataset.groups, file, request, spell)._replace(through_patients=True)
    patients = _patients(dataset.ids, request) if join.matches.count < len(dataset.ids) else None
    if patients is not None:
        other = _join_on(patients, file, request, spell)._replace(through_patients=True)
        if other.matches.count > join.matches.count:
            request.notes.say("info", f"The samples are labelled through their patients, which {SAMPLE_SHEET} gives.")
            return other
    if not join.matches.count:
        raise InputError(
            f"{file.sheet.name}: none of its ids ({listing(join.listed, 3)}) is a sample's "
            f"({listing(dataset.ids, 3)}). Check ",
            Key("id"),
            ", and ",
            Key("samples"),
            " if they are in columns.",
        )
    return join


def _join_on(names: np.ndarray, file: LabelFile, request: Request, spell: Callable[[str], str]) -> Join:
    """On the likeliest column of ids, unless another matches over twice as many."""
    ours = texts(map(spell, names))
    joins = []
    for column in file.id_columns:
        heads_a_row = match(ours, [spell(file.sheet.header[column])]).count > 0
        headless = file.headless or (heads_a_row and file.may_be_headless(request.settings.label))
        whole = replace(file, headless=headless)
        listed = whole.column(column)
        joins.append(Join(whole, listed, match(ours, texts(map(spell, listed)))))
        if 2 * joins[-1].matches.count >= len(ours):
            break
    most = max(join.matches.count for join in joins)
    return next(join for join in joins if 2 * join.matches.count >= most)


def _patients(ids: np.ndarray, request: Request) -> np.ndarray | None:
    """Each sample's patient, from the sheet of samples that a cBioPortal study has."""
    path = sample_sheet(request.inputs)
    if path is None:
        return None
    sheet = read_sheet(read_one(path, request.notes), Hints(["SAMPLE_ID"]), request.notes)
    sample, patient = sheet.find("SAMPLE_ID"), sheet.find("PATIENT_ID")
    if sample is None or patient is None:
        raise InputError(f"{sheet.name}: it needs the columns SAMPLE_ID and PATIENT_ID")
    patients = sheet.column(patient)
    return texts(patients[rows[0]] if rows else "" for rows in match(ids, sheet.column(sample)).rows)
