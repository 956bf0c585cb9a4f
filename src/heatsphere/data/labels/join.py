"""Give each sample its label and group: from its own file, from its id, or from a label file."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from heatsphere.data.companions import sample_sheet
from heatsphere.data.dataset import Dataset, texts
from heatsphere.data.files import read_one
from heatsphere.data.formats.recognise import read_sheet
from heatsphere.data.labels.classes import choose_classes
from heatsphere.data.labels.ids import Matches, is_counter, match
from heatsphere.data.labels.label_file import LabelFile
from heatsphere.data.request import Request
from heatsphere.data.samples import Samples
from heatsphere.data.sheets.sheet import Hints
from heatsphere.errors import InputError, Key, listing

NO_ROW = -1


def labelled(
    samples: Samples, file: LabelFile | None, request: Request, what: str, spell: Callable[[str], str] = str
) -> Dataset:
    """The samples of the chosen classes. `what` names the format, and `spell` gives the form in which ids match."""
    settings = request.settings
    groups = _own(samples, "group", request, required=file is None or file.group is None)
    dataset = Dataset(samples.X, samples.names(), samples.features, None, groups, request.notes)
    source = ""
    if file is None or settings.label_pattern:
        dataset.labels = _own(samples, "label", request, required=True)
        source = "the ids" if settings.label_pattern else repr(settings.label) if settings.label else "the same place"
    if file is not None:
        dataset, how = _joined(dataset, samples, file, request, spell)
        source = source or f"{request.inputs['labels'][0].name}, {how}"
    dataset.recognised = " ".join(filter(None, [what, samples.layout]))
    if dataset.labels is not None:
        dataset.recognised += f"; the labels are from {source}" if source != "the same place" else ", with its labels"
        dataset = choose_classes(dataset, request, file.sheet.name if file else samples.name)
    if dataset.groups is not None and not request.predicting and (dataset.groups == "").any():
        key = Key("group_pattern" if settings.group_pattern else "group")
        blank = listing(dataset.ids[dataset.groups == ""])
        request.problems.add(f"{samples.name}: the group is missing for {blank}; check ", key, ".")
    return dataset


def _own(samples: Samples, key: str, request: Request, required: bool) -> np.ndarray | None:
    """The labels or the groups that the data's own file gives."""
    name = getattr(request.settings, key)
    pattern = getattr(request.settings, f"{key}_pattern")
    default = samples.labels if key == "label" else samples.groups
    if pattern:
        return _from_ids(samples, pattern, f"{key}_pattern", request)
    if not name:
        return default
    about = samples.about
    if about is None:
        if required and not request.predicting and (default is None or key == "group"):
            wanted = f" to a file with a line for each sample's {key}"
            raise InputError(f"{samples.name} has no column {name!r}. Set ", Key("labels"), wanted)
        return default
    if required and not request.predicting:
        return about.column(about.require(name, key))
    column = about.find(name, by_position="labels" not in request.inputs)
    return default if column is None else about.column(column)


def _from_ids(samples: Samples, pattern: str, key: str, request: Request) -> np.ndarray:
    """The pattern's first group in brackets, or else all that it matches."""
    expression = re.compile(pattern)
    found = (expression.search(name) for name in (() if samples.ids is None else samples.ids))
    values = [(hit[min(expression.groups, 1)] or "") if hit else "" for hit in found]
    if any(values):
        return texts(values)
    if request.predicting:
        return texts([""] * samples.X.shape[0])
    ids = "the samples have none" if samples.ids is None else f"they are {listing(samples.ids, 3)}"
    raise InputError(f"{samples.name}: ", Key(key), f" matches no id; {ids}. Check ", Key("samples"), " too.")


def _joined(
    dataset: Dataset, samples: Samples, file: LabelFile, request: Request, spell: Callable[[str], str]
) -> tuple[Dataset, str]:
    """With the label file's labels and groups, and how they were joined."""
    has_ids = any(not is_counter(ids) for ids in request.listed)
    if samples.ids is None or file.in_order or (samples.in_order and not has_ids):
        file, rows = _by_order(dataset, samples, file, request)
        how = "by order"
    else:
        file, rows = _by_id(dataset, file, request, spell)
        how = "by id"
    listed = rows != NO_ROW
    if file.label is not None:
        dataset.labels = np.where(listed, file.column(file.label)[rows], "")
    if file.group is not None and (dataset.groups is None or dataset.groups is samples.groups):
        dataset.groups = np.where(listed, file.column(file.group)[rows], "")
    if not request.predicting:
        dataset = dataset.keeping(listed, "Samples with no row in the label file")
    return dataset, how


def _by_order(dataset: Dataset, samples: Samples, file: LabelFile, request: Request) -> tuple[LabelFile, np.ndarray]:
    count = len(dataset.ids)
    if file.label is not None and file.may_be_headless(request.settings.label):
        file = replace(file, headless=file.sheet.header[file.label] in file.sheet.column(file.label))
    if len(file) != count:
        raise InputError(
            f"{file.sheet.name}: {len(file):,} labels for {count:,} samples, and no ids to join them by. Check ",
            Key("samples"),
            " and ",
            Key("id"),
            ".",
        )
    rows = np.arange(count)
    listed = [file.column(column) for column in file.id_columns[:1] if column != file.group]
    if listed and is_counter(listed[0]) and all(name.isdecimal() for name in listed[0]):
        rows = np.argsort(listed[0].astype(int))
    if listed and samples.ids is None and len(set(listed[0]) - {""}) == count:
        dataset.ids = listed[0][rows]
    if not file.in_order:
        request.notes.say("warning", "With no ids to join them by, the labels are matched to the samples by order.")
    return file, rows


def _by_id(
    dataset: Dataset, file: LabelFile, request: Request, spell: Callable[[str], str]
) -> tuple[LabelFile, np.ndarray]:
    if not file.id_columns:
        raise InputError(f"{file.sheet.name}: it needs a column of ids ({listing(dataset.ids, 3)}) beside the labels")
    file, listed, matches, through_patients = _best_matches(dataset, file, request, spell)
    for how, pairs in matches.loose.items():
        request.notes.about("info", f"Ids were matched {how}", pairs)
    given = [file.column(column) for column in (file.label, file.group) if column is not None]
    clashes = [rows for rows in matches.rows if len(rows) > 1 and any(len(set(v[rows])) > 1 for v in given)]
    if clashes:
        names = listing(dict.fromkeys(listed[row] for rows in clashes for row in rows))
        request.problems.add(f"{file.sheet.name}: a sample is listed twice, with different labels or groups: {names}")

    unused = np.ones(len(listed), dtype=bool)
    unused[[row for rows in matches.rows for row in rows]] = False
    if request.settings.classes and file.label is not None:
        unused &= np.isin(given[0], request.settings.classes)
    request.notes.about("dropped", "Labelled, but not in the data", listed[unused])

    rows = np.array([rows[0] if rows else NO_ROW for rows in matches.rows])
    shared = [listed[row] for row, count in Counter(rows[rows != NO_ROW]).items() if count > 1]
    has_own_key = request.settings.kind == "maf" and not through_patients  # group_by_patient
    if shared and dataset.groups is None and file.group is None and not has_own_key:
        dataset.groups = np.where(rows != NO_ROW, listed[rows], "")
        request.notes.about("info", "Samples that share a patient's label stay in one fold", shared)
    return file, rows


def _best_matches(
    dataset: Dataset, file: LabelFile, request: Request, spell: Callable[[str], str]
) -> tuple[LabelFile, np.ndarray, Matches, bool]:
    """The first column of the label file that holds the samples' ids, or else those of their patients."""
    ways: list[Callable[[], np.ndarray | None]] = [
        lambda: dataset.ids,
        lambda: dataset.groups,
        lambda: _patients(dataset.ids, request),
    ]
    for way, names in enumerate(ways):
        ours = names()
        if ours is None:
            continue
        ours = texts(map(spell, ours))
        for column in file.id_columns:
            heads_a_row = match(ours, [spell(file.sheet.header[column])]).count > 0
            whole = replace(file, headless=heads_a_row and file.may_be_headless(request.settings.label))
            listed = whole.column(column)
            matches = match(ours, texts(map(spell, listed)))
            if matches.count:
                return whole, listed, matches, way > 0
    theirs = listing(file.column(file.id_columns[0]), 3)
    raise InputError(
        f"{file.sheet.name}: none of its ids ({theirs}) is a sample's ({listing(dataset.ids, 3)}). Check ",
        Key("id"),
        ", and ",
        Key("samples"),
        " if they are in columns.",
    )


def _patients(ids: np.ndarray, request: Request) -> np.ndarray | None:
    """Each sample's patient, from the sheet of samples that a cBioPortal study has."""
    path = sample_sheet(request.inputs)
    if path is None:
        return None
    sheet = read_sheet(read_one(path, request.notes), Hints(["SAMPLE_ID"]), request.notes)
    sample, patient = sheet.find("SAMPLE_ID"), sheet.find("PATIENT_ID")
    if sample is None or patient is None:
        raise InputError(f"{sheet.name}: it needs the columns SAMPLE_ID and PATIENT_ID")
    request.notes.say("info", f"The samples are labelled through their patients, which {path.name} gives.")
    patients = sheet.column(patient)
    return texts(patients[rows[0]] if rows else "" for rows in match(ids, sheet.column(sample)).rows)
