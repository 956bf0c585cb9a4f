"""Labels and groups from a second file, and the choice of classes."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from heatsphere.data.dataset import Dataset, texts
from heatsphere.data.files import read_one
from heatsphere.data.sheets import Sheet, read_sheet
from heatsphere.data.values import MISSING, distinct_ids, filled
from heatsphere.errors import InputError, Key, listing, suggestion
from heatsphere.notes import Notes
from heatsphere.settings.reading import LabelledReading

ID_NAMES = ("id", "sample_id", "sample", "symbol", "ticker", "Tumor_Sample_Barcode", "barcode", "name")


@dataclass
class LabelFile:
    sheet: Sheet
    id: int | None
    label: int
    group: int | None

    @classmethod
    def read(cls, path: Path, settings: LabelledReading, notes: Notes) -> "LabelFile":
        names = [settings.label, settings.id, settings.group]
        sheet = read_sheet(read_one(path, notes), notes, expect=names, encoding=settings.encoding)
        if not settings.label and len(sheet.header) > 2:
            raise InputError(
                f"{sheet.name}: set ", Key("label"), f" to one of its columns: {listing(sheet.header, 20)}"
            )
        label = sheet.require(settings.label, "label") if settings.label else len(sheet.header) - 1
        group = sheet.find(settings.group) if settings.group else None
        stated = sheet.find(settings.id) if settings.id else None
        others = (c for c in (stated, sheet.find(*ID_NAMES), *range(len(sheet.header))) if c not in (None, label))
        return cls(sheet, next(others, None), label, group)

    def with_header_as_data(self) -> "LabelFile":
        sheet = self.sheet
        cells = np.vstack([np.array([sheet.header], dtype=sheet.cells.dtype), sheet.cells])
        return replace(self, sheet=replace(sheet, cells=cells, lines=np.insert(sheet.lines, 0, 1)))

    def join(self, dataset: Dataset, settings: LabelledReading, key: Callable[[str], str] = str) -> Dataset:
        """Label the samples by id. Those with no row here are dropped, and counted."""
        name, keys = self.sheet.name, [key(sample) for sample in dataset.ids]
        if self.id is None:
            raise InputError(f"{name}: it needs a column of ids beside the labels")
        file = self.with_header_as_data() if not settings.label and key(self.sheet.header[self.id]) in keys else self
        listed = distinct_ids(file.sheet, self.id)
        row_of = {key(sample): row for row, sample in enumerate(listed)}
        if len(row_of) < len(listed):
            raise InputError(
                f"{name}: {listing(s for r, s in enumerate(listed) if row_of[key(s)] != r)} is listed twice"
            )
        if not any(found := [k in row_of for k in keys]):
            raise InputError(
                f"{name}: none of its ids ({listing(listed, 3)}) is a sample's ({listing(dataset.ids, 3)}). Check ",
                Key("id"),
                ", and ",
                Key("samples"),
                " if they are in columns.",
            )
        rows = [row_of[k] for k in keys if k in row_of]
        unused = file.sheet.rows(np.setdiff1d(np.arange(len(listed)), rows))
        if settings.classes:
            unused = unused.rows(np.isin(unused.column(self.label), settings.classes))
        dataset.notes.about("dropped", "Labelled, but not in the data", unused.column(self.id))
        return file.apply(dataset.keeping(np.array(found), "Samples with no row in the label file"), rows, settings)

    def apply(self, dataset: Dataset, rows: Any, settings: LabelledReading) -> Dataset:
        sheet, groups = self.sheet.rows(rows), dataset.groups
        if settings.group and groups is None:
            groups = filled(sheet, sheet.require(settings.group, "group"), "group")
        return replace(dataset, labels=filled(sheet, self.label, "label"), groups=groups)


def choose_classes(dataset: Dataset, classes: list[str] | None, where: object) -> Dataset:
    labels = texts(np.asarray(dataset.labels))
    if classes:
        for name in classes:
            if name not in labels:
                raise InputError(
                    f"{where}: no class {name!r}, which ",
                    Key("classes"),
                    f" names. {suggestion(name, sorted({*labels}))}",
                )
        dataset = dataset.keeping(np.isin(labels, classes), "Samples of classes that `classes` does not list")
    present = sorted(set(classes or labels))
    spellings = Counter(name.casefold() for name in present)
    alike = (name for name in present if spellings[name.casefold()] > 1)
    dataset.notes.about("warning", "Labels that differ only in case are separate classes", alike)
    blank_like = (name for name in present if name.lower() in MISSING)
    dataset.notes.about(
        "warning", "Labels that may mean 'missing' are classes; `classes` can leave them out", blank_like
    )
    return dataset
