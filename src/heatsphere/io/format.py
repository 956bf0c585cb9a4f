"""What a file format must offer, and what it may be told."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

from heatsphere.errors import InputError, Key, no_such, one_of
from heatsphere.io.files import File
from heatsphere.io.plain_table import SheetTable, Table
from heatsphere.io.sheet import Sheet
from heatsphere.notes import Notes


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What is known about a file before it is read. A format passes over what means nothing to it."""

    path: str = ""  # of the whole input, for messages about several files
    # What the user has stated, under the keys of the same names:
    encoding: str | None = None
    header: bool | None = None
    sheet: str | None = None
    matrix: str | None = None
    decimal: str | None = None
    samples: str | None = None
    name_columns: Sequence[str] = ()
    # What the caller wants:
    header_names: Sequence[str] = ()  # any of which marks the header
    columns: Sequence[str] = ()  # that it will ask for by name or position
    required_columns: Sequence[str] = ()  # those of them that this file must give
    needs_targets: bool = False  # whether the file must give its own targets
    matrix_is_optional: bool = False  # whether a file's only matrix may stand in for `matrix`
    ragged: bool = False  # each line is a row, and may have more fields than the header
    prose: bool = False  # fields may hold line breaks and quotes of their own
    # What related files suggest:
    expected_names: frozenset[str] = frozenset()  # any two of which mark the header
    expected_width: int = 0  # of a file without a header
    expected_delimiter: str = ""
    expected_matrix: str = ""
    expected_tool: str = ""
    expected_features: frozenset[str] = frozenset()
    expected_samples: frozenset[str] = frozenset()


SheetReader = Callable[[File, ReadOptions, Notes], Sheet]


@dataclass(frozen=True)
class Format:
    """A file format. To be used, it must be listed in `recognise.py`."""

    name: str  # for messages; saved models store it too
    recognises: Callable[[Sequence[File]], bool]
    read: Callable[[Sequence[File], ReadOptions, Notes], Table]
    read_sheet: SheetReader | None = None  # for a format that can hold any table, such as one of prices

    @classmethod
    def of_sheets(cls, name: str, recognises: Callable[[Sequence[File]], bool], read_sheet: SheetReader) -> Self:
        """Build a format whose files are one sheet each."""

        def read(files: Sequence[File], options: ReadOptions, notes: Notes) -> Table:
            return SheetTable(name=files[0].name, sheet=read_sheet(files[0], options, notes))

        return cls(name, recognises, read, read_sheet)


def choose_matrix(name: str, present: Sequence[str], usual: Sequence[str], options: ReadOptions, notes: Notes) -> str:
    """Return the matrix that is stated or expected, or the only one, or one with a usual name. Never pick blindly."""
    stated = options.matrix
    if (stated or options.expected_matrix) in present:
        return stated or options.expected_matrix
    if not present:
        raise InputError(f"{name}: it holds no matrix of numbers")
    if stated and not (options.matrix_is_optional and len(present) == 1):
        raise InputError(f"{name}: ", *no_such("matrix", stated, "matrix", present))
    likely = [found for wanted in usual for found in present if found.lower() == wanted.lower()]
    if not likely and len(present) > 1:
        raise InputError(f"{name}: it holds several matrices. Set ", *one_of("matrix", present), ".")
    chosen = (likely or present)[0]
    wording = (f"The matrix {chosen} was read; ", Key("matrix"), " picks another")
    notes.list_items("info", wording, (other for other in present if other != chosen))
    return chosen
