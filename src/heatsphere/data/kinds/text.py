"""Kind `text`: word counts of documents, which are files in a folder for each class, or a column of a table."""

import multiprocessing
import re
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

from heatsphere.data.clues import Clues, ReadingLog
from heatsphere.data.dataset import count_matrix
from heatsphere.data.heuristics.columns import TEXT_NAMES, prose_column
from heatsphere.data.heuristics.header import infer_header
from heatsphere.data.heuristics.id_columns import check_distinct_ids, column_of_listed_ids
from heatsphere.data.kinds import Kind
from heatsphere.data.schema import Schema
from heatsphere.data.table_layouts import Features, Header, Layout, Samples
from heatsphere.data.words import Document, TextRecipe, count_file, count_words, list_stop_words
from heatsphere.errors import InputError, Key, counted, listing, no_such, one_of
from heatsphere.io.files import File, walk
from heatsphere.io.format import ReadOptions
from heatsphere.io.formats import delimited
from heatsphere.io.names import POSITION, as_strings, fold_name
from heatsphere.io.plain_table import SheetTable, Table
from heatsphere.io.recognise import read_sheet, refuse_unread_format, sheet_format_of
from heatsphere.io.sheet import Sheet
from heatsphere.notes import Notes, printable
from heatsphere.settings.reading import TextReading

TextClues = Clues[TextReading]
NOT_TEXT = (b"%PDF", b"PK\x03\x04", b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"\xd0\xcf\x11\xe0")
SPLIT = re.compile(r"(.*[-_. ])?(train(ing)?|test(ing)?|val(id(ation)?)?|dev|eval)([-_ ]?(set|data))?", re.IGNORECASE)
TABLES = (".csv", ".tsv", ".tab", ".jsonl", ".ndjson")
WORTH_A_POOL = 500  # documents


@dataclass(frozen=True, kw_only=True)
class DocumentFiles(Table):
    """Files that are each a document."""

    files: Sequence[File]
    threads: int  # that may count their words


@dataclass(frozen=True, kw_only=True)
class FolderLayout(Layout):
    """The layout of documents in folders. Depths count the folders in a file's path, from 0."""

    documents: Sequence[int]  # which of the files are read
    id_depth: int  # at which a document's id starts
    class_depth: int  # of the folder that names its class
    encoding: str | None
    recipe: TextRecipe

    def all_samples(self, table: DocumentFiles) -> Samples:
        files = [table.files[number] for number in self.documents]
        ids = as_strings(printable("/".join(file.path.parts[self.id_depth :])) for file in files)
        labels = as_strings(printable(_folder(file, self.class_depth)) for file in files)
        return Samples(table.name, len(files), ids, labels=labels if any(labels) else None)

    def all_features(self, table: DocumentFiles, notes: Notes) -> Features:
        files = [table.files[number] for number in self.documents]
        count = partial(count_file, encoding=self.encoding, recipe=self.recipe)
        if table.threads > 1 and len(files) > WORTH_A_POOL and multiprocessing.get_all_start_methods()[0] != "spawn":
            with ProcessPoolExecutor(table.threads, mp_context=multiprocessing.get_context("fork")) as pool:
                documents = list(pool.map(count, files, chunksize=50))
        else:
            documents = [count(file) for file in files]
        guessed = self.all_samples(table).names[[document.encoding_was_guessed for document in documents]]
        notes.list_items("warning", ("Not UTF-8, so read as Windows-1252; ", Key("encoding"), " sets another"), guessed)
        return _word_counts(documents, self.recipe, notes)


@dataclass(frozen=True, kw_only=True)
class TextColumnLayout(Layout):
    """The layout of a sheet with a document in each row."""

    header: Header
    text_columns: Sequence[int]
    id_column: int | None
    recipe: TextRecipe

    def all_samples(self, table: SheetTable) -> Samples:
        sheet = self.header.apply(table.sheet)
        ids = None if self.id_column is None else sheet.column(self.id_column)
        return Samples(table.name, len(sheet), ids, sheet, places=sheet.places())

    def all_features(self, table: SheetTable, notes: Notes) -> Features:
        sheet = self.header.apply(table.sheet)
        rows = zip(*(sheet.column(column) for column in self.text_columns), strict=True)
        return _word_counts([count_words("\n".join(cells), self.recipe) for cells in rows], self.recipe, notes)


def read_tables(clues: TextClues, log: ReadingLog, threads: int) -> list[Table]:
    """Return a table for each path: its sheet of documents, or its files."""
    tables: list[Table] = []
    for path in clues.paths:
        files = sorted(walk(path, log), key=lambda file: str(file.path))
        if path.is_dir():
            files = [file for file in files if not clues.is_side_file(file)]
        if len(files) == 1 and _is_table(files[0], clues):
            tables.append(_read_sheet(files[0], clues.read_options(path), clues, log))
            continue
        if len(files) == 1:
            refuse_unread_format(files, files[0].name)
        log.list_items(
            "dropped", "Files that are not text", (file.path for file in files if file.head.startswith(NOT_TEXT))
        )
        files = [file for file in files if not file.head.startswith(NOT_TEXT)]
        tables.append(DocumentFiles(name=str(path), files=files, threads=threads))
    return tables


def infer_layouts(tables: Sequence[SheetTable | DocumentFiles], clues: TextClues, log: ReadingLog) -> Schema:
    """Return where the documents are in each table, and how their words are counted."""
    recipe = _recipe(clues, log)
    schemas = [
        _infer_text_columns(table, recipe, clues, log)
        if isinstance(table, SheetTable)
        else _infer_folders(table, recipe, clues, log)
        for table in tables
    ]
    return replace(Schema.combined(schemas), stop_words=recipe.stop_words, lists_zeros=False)


def _recipe(clues: TextClues, log: ReadingLog) -> TextRecipe:
    """Return the recipe that the settings ask for, and note where it departs from the paper's."""
    settings = clues.settings
    file = clues.inputs["stop_words"][0] if "stop_words" in clues.inputs else None
    stop_words = list_stop_words(settings.stop_words, file, settings.encoding, log)
    if stop_words:
        log.say("info", f"Left out of the counts: {counted(len(stop_words), 'stop word')} ({listing(stop_words)}).")
    if isinstance(settings.stop_words, list) and "english" in stop_words and not clues.is_optional("stop_words"):
        log.say("warning", "In a list of ", Key("stop_words"), ", english is one word, and not the English list.")
    if settings.stem:
        log.say("info", f"Words are counted by their stems ({settings.stem}).")
    if settings.ngrams > 1:
        log.say("info", f"Sequences of up to {settings.ngrams} words are counted too.")
    return TextRecipe(settings.keep_headers, tuple(stop_words), settings.stem, settings.ngrams)


def _read_sheet(file: File, options: ReadOptions, clues: TextClues, log: ReadingLog) -> SheetTable:
    """Return a file that has a column of documents as a table."""
    options = replace(options, header_names=[*options.columns, *clues.settings.text], prose=True)
    if clues.prior.features and options.header is not False:  # new samples may call their column text
        options = replace(
            options, header_names=[*options.header_names, "text"], expected_names=options.expected_names | {"text"}
        )
    return SheetTable(name=file.name, format=sheet_format_of(file).name, sheet=read_sheet(file, options, log))


def _is_table(file: File, clues: TextClues) -> bool:
    """Return whether one file is a table of documents. A model's new sample can also be a single document."""
    settings = clues.settings
    if file.path.suffix.lower() in TABLES:
        return True
    if not clues.prior.features:
        return len(file.path.parts) == 1 or bool(settings.text or settings.label)
    if sheet_format_of(file) is not delimited.FORMAT:
        return True
    lines = [line for line in file.start.decode(errors="replace").split("\n")[:20] if line.strip()]
    first = [fold_name(field) for field in re.split("[\t,;]", lines[0])] if lines else []
    names = [*settings.text, *(TEXT_NAMES if len(first) > 1 and " " not in lines[0] else ["text"])]
    if settings.header is False:
        return bool(lines) and all((clues.prior.schema.delimiter or "\t") in line for line in lines)
    return any(fold_name(name) in first for name in names if not POSITION.fullmatch(name))


def _infer_text_columns(table: SheetTable, recipe: TextRecipe, clues: TextClues, log: ReadingLog) -> Schema:
    """Return the schema of a sheet with a document in each row."""
    header, roles = infer_header(table.sheet, clues.settings.roles, clues, log)
    sheet = header.apply(table.sheet)
    if not (clues.states_labels or clues.is_optional("label")):
        raise InputError(f"{table.name}: set ", *one_of("label", sheet.header), ".")
    taken = [sheet.find(name) for name in [*roles.values(), *clues.settings.covariates]]
    free = [column for column in range(len(sheet.header)) if column not in taken]
    columns = _text_columns(sheet, free, clues)
    id_column = _id_column(sheet, free, columns, clues)
    if id_column is not None:
        check_distinct_ids(sheet, id_column, clues)
    names = [sheet.header[column] for column in columns]
    description = f"documents in a table (column {listing(map(repr, names))})"
    layout = TextColumnLayout(
        description=description, roles=roles, header=header, text_columns=columns, id_column=id_column, recipe=recipe
    )
    return Schema(
        format=table.format,
        delimiter=sheet.delimiter if len(sheet.header) > 1 else "",
        headless=clues.settings.header is False,
        id="" if id_column is None else sheet.header[id_column],
        text=names,
        unused=frozenset(name for column, name in enumerate(sheet.header) if name and column not in columns),
        layouts=(layout,),
    )


def _id_column(sheet: Sheet, free: list[int], text: list[int], clues: TextClues) -> int | None:
    """Return the column that `id` names, or one of the label file's ids, or one called id whose values all differ."""
    stated = clues.settings.id
    if stated and not (clues.has_label_file or clues.is_optional("id")):
        return sheet.require(stated, "id")
    column = sheet.find(stated, by_position=False) if stated else None
    if column is None:
        column = column_of_listed_ids(sheet, [each for each in free if each not in text], clues)
    if column is None and (called_id := sheet.find("id")) is not None and called_id in free:
        return called_id if len(set(sheet.column(called_id)) - {""}) == len(sheet) else None
    return column


def _text_columns(sheet: Sheet, free: list[int], clues: TextClues) -> list[int]:
    """Return the columns that `text` names, or else the one among the free columns that holds prose."""
    names = clues.settings.text
    if clues.is_optional("text"):
        names = [name for name in names if sheet.find(name) is not None]
    if names:
        return [sheet.require(name, "text") for name in names]
    unused = set() if clues.prior.schema.headless else clues.prior.unused_among(sheet.header)
    guess = prose_column(sheet, [column for column in free if column not in unused], fewest_words=0)
    if guess is None:
        lack = (
            f"it lacks the model's {listing(map(repr, clues.prior.schema.text))}; " if clues.prior.schema.text else ""
        )
        raise InputError(f"{sheet.name}: {lack}set ", *one_of("text", sheet.header), ".")
    return [guess]


def _infer_folders(table: DocumentFiles, recipe: TextRecipe, clues: TextClues, log: ReadingLog) -> Schema:
    """Return the schema of documents in files: which of their folders, if any, name the classes."""
    settings, files = clues.settings, table.files
    top = _wrapping(files, settings.classes)
    depth = top + 1 if _is_split(files, top, clues, log) else top
    documents = list(range(len(files)))
    if not (clues.is_optional("classes") or settings.label_pattern or clues.has_label_file):
        documents = _in_class_folders(table, depth, clues, log)
    elif len({file.path.parts[: top + 1] for file in files}) == 1 and len(files[0].path.parts) > top + 1:
        top = depth = top + 1  # one folder holds them all, and is no class
    if not documents:
        raise InputError(f"{table.name}: no documents. It should hold a subfolder of files for each class.")
    has_classes = any(_folder(files[number], depth) for number in documents)
    layout = FolderLayout(
        description="documents in a folder for each class" if has_classes else "documents",
        roles=settings.roles,
        documents=documents,
        id_depth=top,
        class_depth=depth,
        encoding=settings.encoding,
        recipe=recipe,
    )
    return Schema(format="documents", layouts=(layout,))


def _word_counts(documents: Sequence[Document], recipe: TextRecipe, notes: Notes) -> Features:
    """Return the documents' counts as a matrix, and note what became of their MIME headers."""
    headed = sum(document.has_headers for document in documents)
    if headed:
        fate = "kept" if recipe.keep_headers else "removed"
        found = f"The MIME headers of {counted(headed, 'document')} were {fate}; see "
        notes.say("info", found, Key("keep_headers"), ".")
    return Features(*count_matrix([document.counts for document in documents]))


def _folder(file: File, depth: int) -> str:
    """Return the name of the folder at this depth in a file's path, or a blank if the path is too short."""
    return file.path.parts[depth] if len(file.path.parts) > depth + 1 else ""


def _wrapping(files: Sequence[File], classes: list[str] | None) -> int:
    """Count the folders that wrap the class folders, as the top folder of an archive does."""
    depth = 0
    while True:
        names = {_folder(file, depth) for file in files} - {""}
        if len(names) != 1 or names & set(classes or []) or not any(_folder(file, depth + 1) for file in files):
            return depth
        depth += 1


def _is_split(files: Sequence[File], depth: int, clues: TextClues, log: ReadingLog) -> bool:
    """Return whether the folders at this depth are train and test, each with the classes inside."""
    names = sorted({_folder(file, depth) for file in files} - {""})
    if not all(map(SPLIT.fullmatch, names)) or set(names) & set(clues.settings.classes or []):
        return False
    if not any(_folder(file, depth + 1) for file in files):
        return False
    wording = "Folders of training and test sets were pooled, since cross-validation makes its own splits"
    log.list_items("info", wording, names)
    return True


def _in_class_folders(table: DocumentFiles, depth: int, clues: TextClues, log: ReadingLog) -> list[int]:
    """Return the numbers of the files in the wanted classes' folders. The others are never parsed."""
    files = table.files
    log.list_items("dropped", "Files outside the class folders", (f.path for f in files if not _folder(f, depth)))
    sizes = Counter(_folder(file, depth) for file in files if _folder(file, depth))
    wanted = clues.settings.classes or list(sizes)
    for name in wanted:
        if sizes and name not in sizes:
            raise InputError(f"{table.name}: ", *no_such("subfolder", name, "classes", sizes))
    unwanted = [f"{name} ({size:,})" for name, size in sizes.items() if name not in wanted]
    if unwanted:
        log.say("info", f"Classes not asked for: {listing(unwanted, 20)}.")
    return [number for number, file in enumerate(files) if _folder(file, depth) in wanted]


KIND = Kind(read_tables, infer_layouts)
