"""Excel's .xlsx workbooks."""

import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from heatsphere import limits
from heatsphere.errors import InputError, Key, no_such
from heatsphere.io.files import File
from heatsphere.io.format import Format, ReadOptions
from heatsphere.io.rows import Row, sheet_of_rows
from heatsphere.io.sheet import Sheet, cell_text, join_fields
from heatsphere.notes import Notes


def recognises(files: Sequence[File]) -> bool:
    return len(files) == 1 and files[0].head.startswith(b"PK\x03\x04")


def read_sheet(file: File, options: ReadOptions, notes: Notes) -> Sheet:
    return sheet_of_rows(file, _rows(file, options.sheet, notes), options, notes)


def sheet_names(file: File) -> list[str]:
    """Return the names of the workbook's sheets of cells."""
    with _opened(file) as book:
        return [page.title for page in book.worksheets]


def _rows(file: File, name: str | None, notes: Notes) -> Iterator[Row]:
    """Yield the rows of the sheet of this name, or else of the first."""
    with _opened(file) as book:
        names = [page.title for page in book.worksheets]
        if name and name not in names:
            raise InputError(f"{file.name}: ", *no_such("sheet", name, "sheet", names))
        if not name:
            guess = (f"{file.path.name}: read the first sheet, {names[0]!r}; ", Key("sheet"), " picks another")
            notes.list_items("warning", guess, names[1:])
        page = book[name or names[0]]
        page.reset_dimensions()  # some writers record a wrong size, which would cut rows off
        for number, values in enumerate(page.iter_rows(values_only=True), 1):
            yield number, join_fields([cell_text(value) for value in values])


@contextmanager
def _opened(file: File) -> Iterator[Any]:
    """Yield the workbook, and turn a failure to read it into an InputError."""
    import openpyxl

    try:
        with file.open() as stream:
            size = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
            limits.check_limit(file.name, size, limits.MAX_BYTES, "bytes unpacked")
            with warnings.catch_warnings(action="ignore"):  # about styles
                book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            yield book
    except InputError:
        raise
    except (OSError, EOFError, KeyError, ValueError, SyntaxError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{file.name}: not a readable .xlsx workbook ({error})") from None


FORMAT = Format.of_sheets("an Excel workbook", recognises, read_sheet)
