"""A second file, which gives the samples' labels and groups."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from heatsphere.data.ids import is_counter
from heatsphere.errors import InputError, Key, no_such, one_of
from heatsphere.io.files import File, read_one
from heatsphere.io.format import ReadOptions
from heatsphere.io.formats import gct, geo, workbook
from heatsphere.io.names import POSITION, Names, as_strings
from heatsphere.io.numbers import text_columns
from heatsphere.io.recognise import read_sheet
from heatsphere.io.sheet import Sheet
from heatsphere.notes import Notes
from heatsphere.settings.reading import Reading

ID_NAMES = ("id", "sample_id", "sample", "symbol", "ticker", "Tumor_Sample_Barcode", "barcode", "name")
UNITS = {"group": "group", "leave_out": "study"}  # the keys that put samples together, and what each gives
LIKELY_IDS = 8  # columns that are tried even if their values repeat
MOST_IDS = 200  # columns that are tried at all


@dataclass(frozen=True)
class LabelFile:
    """A label file's sheet, and what its columns are."""

    path: Path
    sheet: Sheet
    id_columns: list[int]  # the likeliest first
    label: int | None
    units: dict[str, int]  # its columns for the keys of UNITS, where it has them
    headless: bool = False  # whether the sheet's header is a row like the others
    in_order: bool = False  # whether the format itself says that it follows the samples' order
    id_is_stated: bool = False
    is_workbook: bool = False
    other_sheets: Sequence[str] = ()  # of that workbook

    @cached_property
    def ids(self) -> list[np.ndarray]:
        """Return the cells of each of the `id_columns`."""
        return [self.column(column) for column in self.id_columns]

    def __len__(self) -> int:
        return len(self.sheet) + self.headless

    def column(self, column: int) -> np.ndarray:
        """Return a column's cells, with its header first if that is a row like the others."""
        cells = self.sheet.column(column)
        return as_strings([self.sheet.header[column], *cells]) if self.headless else cells

    def with_numeric_ids(self) -> Self:
        """Return the file with more `id_columns`: those of distinct whole numbers that are no row numbers."""
        columns = [] if self.id_is_stated else range(min(len(self.sheet.header), MOST_IDS))
        others = {c: self.column(c) for c in columns if c not in self.id_columns and c != self.label}
        numeric = [c for c, ids in others.items() if all(map(str.isdecimal, ids)) and _all_differ(ids)]
        return replace(self, id_columns=self.id_columns + [c for c in numeric if not is_counter(others[c])])

    def may_be_headless(self, label: str | None) -> bool:
        """Return whether the first row may be data. It is not if the label's column was found by name."""
        return not self.sheet.sure_of_header and (not label or bool(POSITION.fullmatch(label)))


def read_label_file(path: Path, settings: Reading, notes: Notes, label_is_optional: bool = False) -> LabelFile:
    """Read a label file, and find its columns of labels, groups, studies and ids."""
    file = read_one(path, notes)
    if gct.is_cls(file):
        labels = gct.read_cls(file, settings.encoding, notes)
        return LabelFile(path, Sheet.from_columns(file.name, {"class": labels}, len(labels)), [], 0, {}, in_order=True)
    pages = workbook.sheet_names(file) if workbook.recognises([file]) else []
    page = _choose_page(file, pages, settings, notes) if pages else None
    sheet = _read_sheet(file, page, settings, notes)
    label = None if label_is_optional and _gives_only_covariates(sheet, settings) else _label_column(sheet, settings)
    places = {key: sheet.find(name) for key, name in settings.roles.items() if key in UNITS}
    units = {key: column for key, column in places.items() if column is not None}
    stated = sheet.find(settings.id) if settings.id else None
    found = LabelFile(path, sheet, _id_columns(sheet, stated, label), label, units, id_is_stated=stated is not None)
    found = replace(found, is_workbook=bool(pages), other_sheets=[other for other in pages if other != page])
    if label is not None and found.may_be_headless(settings.label):
        return replace(found, headless=sheet.header[label] in sheet.column(label))
    return found


def pages_with_label(file: File, pages: Sequence[str], settings: Reading) -> Iterator[str]:
    """Yield those of these sheets of a workbook that have the column which the key `label` names."""
    for page in pages:
        with suppress(InputError):  # a sheet may be empty, or hold no table
            if _read_sheet(file, page, settings, Notes()).find(str(settings.label), by_position=False) is not None:
                yield page


def _choose_page(file: File, pages: list[str], settings: Reading, notes: Notes) -> str:
    """Return the sheet of a workbook that holds the labels: the stated one, the first if it can, or the only one."""
    if stated := settings.label_sheet:
        if stated not in pages:
            raise InputError(f"{file.name}: ", *no_such("sheet", stated, "label_sheet", pages))
        return stated
    is_data_too = Path(file.name).resolve() in (Path(path).expanduser().resolve() for path in settings.paths)
    of_data = (getattr(settings, "sheet", None) or pages[0]) if is_data_too else None
    is_named = len(pages) > 1 and settings.label and not POSITION.fullmatch(settings.label)
    likely = list(pages_with_label(file, pages, settings)) if is_named else []
    likely = likely or [page for page in pages if page != of_data] or pages
    if len(likely) > 1 and likely[0] != pages[0]:
        raise InputError(f"{file.name}: several sheets may hold the labels. Set ", *one_of("label_sheet", likely), ".")
    wording = (f"The labels are from the sheet {likely[0]!r}; ", Key("label_sheet"), " picks another")
    notes.list_items("warning" if likely[1:] else "info", wording, (page for page in pages if page != likely[0]))
    return likely[0]


def _read_sheet(file: File, page: str | None, settings: Reading, notes: Notes) -> Sheet:
    """Return the file as a sheet with a row for each sample."""
    if geo.recognises([file]):
        return geo.read_annotations(file, settings.encoding, notes)
    options = ReadOptions(header_names=list(settings.roles.values()), encoding=settings.encoding, sheet=page)
    sheet = read_sheet(file, options, notes)
    if not _lies_sideways(sheet, settings):
        return sheet
    notes.say("info", f"{file.path.name} has a column for each sample.")
    return replace(sheet.flipped(), sure_of_header=False)  # its rows may have no names


def _id_columns(sheet: Sheet, stated: int | None, label: int | None) -> list[int]:
    """Return the columns that may hold the samples' ids, the likeliest first."""
    others = [column for column in range(len(sheet.header)) if column != label]
    is_text = text_columns(sheet)
    likely = [stated, sheet.find(*ID_NAMES), *others[:1], *(column for column in others if is_text[column])]
    columns = [column for column in dict.fromkeys(likely) if column is not None and column != label]
    if stated is not None:
        return columns[:1]
    further = [column for column in columns[LIKELY_IDS:MOST_IDS] if _all_differ(sheet.column(column))]
    return columns[:LIKELY_IDS] + further


def _all_differ(cells: np.ndarray) -> bool:
    filled = cells[cells != ""]
    return len(set(filled)) == len(filled)


def _lies_sideways(sheet: Sheet, settings: Reading) -> bool:
    """Return whether the sheet has a column for each sample, so that its first column names the rows."""
    name = settings.label or (settings.label_pattern and (settings.group or settings.leave_out))
    if len(sheet.header) < 3 or not len(sheet):
        return False
    if not name:
        return not settings.label_pattern and len(sheet.header) > 3 * len(sheet)
    if POSITION.fullmatch(name):
        return False
    if sheet.names.called(name) == [0]:  # the header may be the row of classes
        return 2 * len(set(sheet.header[1:])) < len(sheet.header) and _all_differ(sheet.column(0))
    return not sheet.names.called(name) and len(Names(list(sheet.column(0))).called(name)) == 1


def _gives_only_covariates(sheet: Sheet, settings: Reading) -> bool:
    """Return whether the sheet has a covariate and no column of labels, as it may for a model's new samples."""
    has_label = bool(settings.label) and sheet.find(str(settings.label), by_position=False) is not None
    return not has_label and sheet.find(*settings.covariates, by_position=False) is not None


def _label_column(sheet: Sheet, settings: Reading) -> int | None:
    """Return the column of labels, or None if a pattern takes them from the ids."""
    if settings.label_pattern:
        return None
    if not settings.label:
        if len(sheet.header) > 2:
            raise InputError(f"{sheet.name}: set ", *one_of("label", sheet.header), ".")
        return 0 if sheet.find(*ID_NAMES) == 1 and sheet.names.folded[1] != "name" else len(sheet.header) - 1
    column = sheet.require(settings.label, "label")
    is_class = not sheet.sure_of_header and (sheet.column(column) == settings.label).sum() > 1
    if is_class and not POSITION.fullmatch(settings.label):
        raise InputError(
            f"{sheet.name}: {settings.label!r} is a class, so the file seems to have no header. Set ",
            Key("label", str(column + 1)),
            ", which is the column's position.",
        )
    return column
