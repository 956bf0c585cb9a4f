"""Give each sample its label and group: from its own file, from its id, or from a label file."""

import re
from collections.abc import Callable

import numpy as np

from heatsphere.data.dataset import Dataset, texts
from heatsphere.data.labels.by_id import NO_ROW, rows_by_id
from heatsphere.data.labels.classes import choose_classes
from heatsphere.data.labels.ids import is_counter
from heatsphere.data.labels.label_file import LabelFile
from heatsphere.data.names import POSITION
from heatsphere.data.request import Request
from heatsphere.data.samples import Samples
from heatsphere.errors import InputError, Key, listing


def labelled(
    samples: Samples, file: LabelFile | None, request: Request, what: str, spell: Callable[[str], str] = str
) -> Dataset:
    """The samples of the chosen classes. `what` names the format, and `spell` gives the form in which ids match."""
    settings = request.settings
    groups = _own(samples, "group", request, required=file is None)
    if file is not None and settings.group and file.group is None and groups is None and not request.predicting:
        file.sheet.require(settings.group, "group")
    dataset = Dataset(samples.X, samples.names(), samples.features, None, groups, request.notes)
    source = ""
    if settings.label_pattern:
        source = "; the labels are from the ids"
    elif settings.label and samples.about is not None:
        column = f"column {settings.label}" if POSITION.fullmatch(settings.label) else repr(settings.label)
        source = f"; the labels are from {column}"
    if file is None or settings.label_pattern:
        dataset.labels = _own(samples, "label", request, required=True)
    if file is not None:
        dataset, how = _joined(dataset, samples, file, request, spell)
        if file.label is not None:
            source = f"; the labels are from {request.inputs['labels'][0].name}, {how}"
    dataset.recognised = " ".join(filter(None, [what, samples.layout]))
    if request.predicting and dataset.labels is not None and not any(dataset.labels):
        dataset.labels = None
    if dataset.labels is not None:
        dataset.recognised += source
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
        if required and not request.predicting and default is None:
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
    has_ids = any(len(set(ids)) == len(ids) and not is_counter(ids) for ids in request.listed)
    only_numbered = not file.id_columns and is_counter(dataset.ids)
    if samples.ids is None or only_numbered or file.in_order or (samples.in_order and not has_ids):
        rows = _by_order(dataset, samples, file, request)
        how = "by order"
    else:
        file, rows = rows_by_id(dataset, file, request, spell)
        how = "by id"
    listed = rows != NO_ROW
    if file.label is not None:
        dataset.labels = np.where(listed, file.column(file.label)[rows], "")
    if file.group is not None and dataset.groups is None:
        dataset.groups = np.where(listed, file.column(file.group)[rows], "")
    if not request.predicting:
        dataset = dataset.keeping(listed, "Samples with no row in the label file")
    return dataset, how


def _by_order(dataset: Dataset, samples: Samples, file: LabelFile, request: Request) -> np.ndarray:
    count = len(dataset.ids)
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
    if listed and is_counter(listed[0]):
        rows = np.argsort(listed[0].astype(int))
    if listed and samples.ids is None and len(set(listed[0]) - {""}) == count:
        dataset.ids = listed[0][rows]
    if not file.in_order:
        request.notes.say("warning", "With no ids to join them by, the labels are matched to the samples by order.")
    return rows
