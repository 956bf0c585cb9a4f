"""Tell the user of each key that the reading of these files had no use for."""

from collections.abc import Iterator, Sequence

from heatsphere.data.clues import Clues
from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError, Key
from heatsphere.io.formats import arrays, delimited, h5ad, parquet, per_sample, rds, tenx, workbook
from heatsphere.io.formats.any_layout import ANY_TOOL
from heatsphere.io.plain_table import MatrixTable, SheetTable, Table

BINARY = {form.name for form in (arrays.FORMAT, h5ad.FORMAT, parquet.FORMAT, tenx.H5, workbook.FORMAT)}
MAY_LACK_HEADER = {delimited.FORMAT.name, workbook.FORMAT.name}
# A model would be given other values than the user asked for, and nothing in its predictions would show it.
REFUSED_FOR_NEW_SAMPLES = {"matrix", "sheet", "name_columns", "text", "id"}


def report_ignored_keys(dataset: Dataset, tables: Sequence[Table], clues: Clues) -> None:
    """Warn of each key that the user set in vain, or refuse it where going on would give a wrong result."""
    assert dataset.schema.labelling
    settings, where, file = clues.settings, dataset.schema.labelling.name, clues.label_file
    for key, was_used in _uses(dataset, tables, clues):
        value = getattr(settings, key, None)
        if was_used or value in (None, []) or clues.is_optional(key):
            continue
        what = dataset.recognised.partition(";")[0]
        if key == "sheet" and file and value in file.other_sheets and not settings.label_sheet:
            is_for_data = (f"{where}: ", Key("sheet"), " is for the data. For the sheet of the labels, set ")
            raise InputError(*is_for_data, Key("label_sheet", value), ".")
        if clues.prior.features and key in REFUSED_FOR_NEW_SAMPLES and not (key == "id" and file):
            raise InputError(f"{where}: ", Key(key), f" does not apply to {what}.")
        reason = f"there is no column {value!r}" if key in ("id", "label") else f"it was read as {what}"
        dataset.notes.say("warning", Key(key), f" has no effect on {where}: {reason}.")


def _uses(dataset: Dataset, tables: Sequence[Table], clues: Clues) -> Iterator[tuple[str, bool]]:
    """Yield each key that only some files have a use for, and whether these have."""
    schema, settings, file = dataset.schema, clues.settings, clues.label_file
    assert schema.labelling
    formats = {table.format for table in tables}
    has_any_layout = schema.tool == ANY_TOOL
    has_cells = per_sample.FORMAT.name in formats or any(isinstance(table, SheetTable) for table in tables)
    annotations = (layout.samples(table).annotations for layout, table in zip(schema.layouts, tables, strict=True))
    labels = schema.labelling.sources.get("label")
    yield "matrix", bool(schema.matrix)
    yield "sheet", workbook.FORMAT.name in formats or (rds.FORMAT.name in formats and bool(schema.text))
    yield "label_sheet", file is not None and file.is_workbook
    yield "header", has_any_layout or bool(formats & MAY_LACK_HEADER)
    yield "samples", not all(map(_fixes_samples, tables))
    yield "name_columns", has_any_layout or any(getattr(layout, "transposition", None) for layout in schema.layouts)
    yield "text", bool(schema.text)
    yield "encoding", file is not None or not formats <= BINARY
    yield "decimal", has_cells or settings.numeric or settings.kind == "prices"
    yield "label", not (labels and labels.attribute and not labels.pattern) or bool(clues.prior.features)
    if settings.id and not (file and file.id_is_stated):
        yield "id", any(sheet is not None and sheet.find(settings.id) is not None for sheet in annotations)


def _fixes_samples(table: Table) -> bool:
    """Return whether the file itself says where its samples are. R's files and a square 10x matrix may not."""
    is_square = isinstance(table, MatrixTable) and table.X.shape[0] == table.X.shape[1]
    may_not = table.format == rds.FORMAT.name or (is_square and table.format == tenx.ONE_RUN.name)
    return bool(table.samples_in) and not may_not
