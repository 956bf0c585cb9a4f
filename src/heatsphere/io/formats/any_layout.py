"""A file for each sample from a tool that we do not know: which of its columns name the features, and count them."""

from collections import Counter
from collections.abc import Sequence

from heatsphere.errors import InputError, Key, listing, one_of
from heatsphere.io.files import File
from heatsphere.io.format import ReadOptions
from heatsphere.io.formats import delimited
from heatsphere.io.formats.sample_files import SIDE_FILE, SOME_FILES, CountFile, Tool
from heatsphere.io.numbers import is_number, text_columns
from heatsphere.io.sheet import Sheet
from heatsphere.notes import Notes

ANY_TOOL = "a tool with a layout of its own"
FEWEST_FILES = 3
MOST_COLUMNS = 30  # a wider file is a table of its own


def fits(files: Sequence[File], options: ReadOptions) -> bool:
    """Return whether the files are narrow tables of one width, whose rows have some of the same names."""
    files = _main_files(files)
    if len(files) < FEWEST_FILES:
        return False
    try:
        first, *others = sheets = _first_sheets(files, options)[0]
    except InputError:
        return False
    if not 1 < len(first.header) <= MOST_COLUMNS or any(len(each.header) != len(first.header) for each in others):
        return False
    names = [set(sheet.column(_naming_column(first))) for sheet in sheets]
    return not text_columns(first).all() and any(names[0] & own for own in names[1:])


def is_expected(files: Sequence[File], options: ReadOptions) -> bool:
    """Return whether a model was trained on such files, and these have their column of counts. One file will do."""
    if options.expected_tool != ANY_TOOL or not _main_files(files):
        return False
    first = _first_sheets(_main_files(files)[:1], options)[0][0]
    return first.find(options.matrix or options.expected_matrix) is not None


def files_with_layout(files: Sequence[File], options: ReadOptions, notes: Notes) -> list[CountFile]:
    """Return the samples' files with their layout. If several columns could hold the counts, the user must choose."""
    chosen = _main_files(files)
    side_files = {file.path for file in files} - {file.path for file in chosen}
    notes.list_items("info", "Logs and side files were passed over", sorted(side_files))
    sheets, has_header = _first_sheets(chosen, options)
    first, naming = sheets[0], _naming_column(sheets[0])
    # A header may hold the name of its own sample, and then only its position serves for all the files.
    shared = set(first.header).intersection(*(sheet.header for sheet in sheets)) - {""}
    names = [name if name in shared else str(column + 1) for column, name in enumerate(first.header)]
    numeric = [c for c, is_text in enumerate(text_columns(first)) if not is_text and c != naming]
    numeric.sort(key=lambda column: not all(map(str.isdecimal, first.column(column))))  # counts before shares
    varying = [names[c] for c in numeric if _varies(sheets, naming, c)] or [names[c] for c in numeric]
    counts = options.matrix or options.expected_matrix or (varying[0] if len(varying) == 1 else None)
    if counts is None:
        doubt = f"{options.path}: if each of these {len(chosen):,} files is a sample, say which column counts: set "
        raise InputError(doubt, *one_of("matrix", varying), ".")
    found = f"Each file is a sample, with counts in the column {counts!r} and names in "
    keys = (Key("matrix"), " and ", Key("name_columns"))
    notes.say("info", found, listing(map(repr, options.name_columns or [names[naming]])), "; ", *keys, " pick others.")
    return [CountFile(file, Tool(ANY_TOOL, "", has_header, counts, names[naming])) for file in chosen]


def _main_files(files: Sequence[File]) -> list[File]:
    """Return the files that have the commonest extension, other than logs and manifests."""
    files = [file for file in files if not SIDE_FILE.match(file.path.name)]
    suffixes = Counter(file.path.suffix for file in files)
    if max(suffixes.values(), default=0) < 2:  # as in report.s1 and report.s2
        return files
    return [file for file in files if file.path.suffix == suffixes.most_common(1)[0][0]]


def _first_sheets(files: Sequence[File], options: ReadOptions) -> tuple[list[Sheet], bool]:
    """Return the sheets of the first few files, and whether they have a header."""

    def read(file: File, header: bool) -> Sheet:
        return delimited.read_sheet(file, ReadOptions(header=header, encoding=options.encoding), Notes())

    has_header = options.header
    if has_header is None:
        has_header = not any(map(is_number, read(files[0], True).header))
    sheets = [read(file, has_header) for file in files[:SOME_FILES]]
    shared = [name for name in sheets[0].header if all(name in sheet.header for sheet in sheets)]
    narrowest = min(len(sheet.header) for sheet in sheets)
    if has_header and all(shared) and len(set(shared)) == narrowest:  # some may have more columns, or another order
        sheets = [sheet.columns([sheet.header.index(name) for name in shared]) for sheet in sheets]
    return sheets, has_header


def _naming_column(sheet: Sheet) -> int:
    """Return the column of text with the most distinct values, or else the first column."""
    wordy = [column for column, is_text in enumerate(text_columns(sheet)) if is_text]
    return max(wordy, key=lambda column: len(set(sheet.column(column))), default=0)


def _varies(sheets: Sequence[Sheet], naming: int, column: int) -> bool:
    """Return whether a column has several values for one feature, which a taxon's id or a gene's length has not."""
    first, *others = (dict(zip(sheet.column(naming), sheet.column(column), strict=True)) for sheet in sheets)
    return any(first.get(name, value) != value for values in others for name, value in values.items())
