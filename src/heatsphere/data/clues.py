"""What the guesses about a table can go on besides the table itself, and the log in which they are reported."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import TracebackType
from typing import Any, Generic, Self, TypeVar

import numpy as np

from heatsphere.data.inputs import Inputs
from heatsphere.data.label_file import LabelFile
from heatsphere.data.schema import Schema
from heatsphere.errors import InputError, Key, Part, listing
from heatsphere.io.files import File
from heatsphere.io.format import ReadOptions
from heatsphere.io.names import POSITION, unversioned
from heatsphere.io.numbers import is_word
from heatsphere.io.spelling import outline
from heatsphere.notes import Note, Notes
from heatsphere.settings.reading import Reading, TableReading

BY_FILE = "file"  # in place of a column, the file or run that each sample came from
ALL_TEXT = "all_text"  # under `ignore`, every column of text
FILE_AT_START = re.compile(r".+?(?=: |, (line|column) \d)")  # of a message


@dataclass(frozen=True)
class Prior:
    """What a model knows from its training data, which is followed before any guess. For training data, it is empty.

    A file of new samples needs it because it may be too small to show its own layout.
    """

    schema: Schema = field(default_factory=Schema)
    features: frozenset[str] = frozenset()
    inherited_keys: frozenset[str] = frozenset()  # those that the user did not set, so what they name may be absent
    column_names: frozenset[str] = frozenset()  # of the training file, whether they were used or not
    feature_spellings: frozenset[str] = frozenset()  # every name of the features, where they are a table's columns
    width: int = 0  # of the training file, if it had no header
    categorical_covariates: frozenset[str] = frozenset()

    @classmethod
    def of_model(cls, features: Iterable[str], schema: Schema, settings: Reading, given: Iterable[str] = ()) -> Self:
        """Return a model's prior. `settings` are those for the new samples, and `given` the keys that the user set."""
        features = frozenset(features)
        columns = features if settings.kind == "table" else frozenset()
        aliases = (alias for name, alias in schema.aliases.items() if name in columns)
        names = columns.union(schema.unused, schema.categories, schema.text)
        # The first release stored no schema, so only its settings show the positions of the other columns.
        stated = () if schema.format else (*settings.roles.values(), *getattr(settings, "text", ()))
        return cls(
            schema,
            features,
            inherited_keys=frozenset(type(settings).model_fields).difference(given),
            column_names=names,
            feature_spellings=frozenset(map(unversioned, [*columns, *aliases])),
            width=max((int(name) for name in (*names, *stated) if POSITION.fullmatch(name)), default=0),
        )

    def knows(self, name: str) -> bool:
        """Return whether the model may have a column of this name as a feature, in some spelling."""
        if unversioned(name) in self.feature_spellings:
            return True
        if not self.feature_spellings or name in self._other_columns or not is_word(name):
            return False
        return outline(name) in self._outlines

    @cached_property
    def _other_columns(self) -> frozenset[str]:
        return self.column_names.union([self.schema.label, self.schema.id])

    @cached_property
    def _outlines(self) -> frozenset[str]:
        return frozenset(map(outline, self.feature_spellings)) - {""}

    def unused_among(self, names: Iterable[str]) -> set[int]:
        """Return the places of the names that the training data left out."""
        unused = set(map(unversioned, self.schema.unused)) - self.feature_spellings - set(self.schema.categories)
        return {place for place, name in enumerate(names) if unversioned(name) in unused} if unused else set()


Settings = TypeVar("Settings", bound=Reading, covariant=True)


@dataclass(frozen=True)
class Clues(Generic[Settings]):
    """The user's settings, the label file, whose ids show where the samples are, and a model's prior."""

    settings: Settings
    inputs: Inputs  # with every path of the data itself under `path`
    label_file: LabelFile | None = None
    prior: Prior = field(default_factory=Prior)

    @property
    def paths(self) -> Sequence[Path]:
        return self.inputs["path"]

    @property
    def has_label_file(self) -> bool:
        return self.label_file is not None

    @property
    def listed_ids(self) -> list[np.ndarray]:
        """Return the label file's columns that may hold ids, the likeliest first."""
        return [] if self.label_file is None else self.label_file.ids

    @property
    def listed_id_names(self) -> list[str]:
        """Return the names of the label file's columns that may hold ids."""
        file = self.label_file
        return [] if file is None else [file.sheet.header[column] for column in file.id_columns]

    @property
    def label_count(self) -> int | None:
        """Return the number of rows in the label file."""
        return None if self.label_file is None else len(self.label_file)

    @property
    def states_labels(self) -> bool:
        """Tell whether the settings say where the labels are."""
        return bool(self.settings.label or self.settings.label_pattern or self.has_label_file)

    @property
    def doubt_of_samples(self) -> tuple[Part, ...]:
        """Return a sentence for an error that may come from taking a table's features for its samples."""
        is_table = self.settings.kind == "table"
        return (" ", Key("samples"), " says whether the samples are rows or columns.") if is_table else ()

    def is_optional(self, key: str) -> bool:
        """Return whether what a key names may be absent from the files."""
        return key in self.prior.inherited_keys

    def is_side_file(self, file: File) -> bool:
        """Return whether a file among the data is another input, such as the label file."""
        side_files = [path.resolve() for key in ("labels", "stop_words") for path in self.inputs.get(key, [])]
        return bool(side_files) and Path(file.name).resolve() in side_files

    def read_options(self, path: Path) -> ReadOptions:
        """Return what a format should know before it reads this path."""
        settings, prior = self.settings, self.prior
        stated: dict[str, Any] = {
            key: getattr(settings, key, None) for key in ("header", "sheet", "matrix", "decimal", "samples")
        }
        has_header = stated["header"] is not False
        required = [name for key, name in settings.roles.items() if key != "id" and not self.is_optional(key)]
        return ReadOptions(
            path=str(path),
            encoding=settings.encoding,
            **stated,
            name_columns=getattr(settings, "name_columns", ()),
            columns=list(settings.roles.values()),
            required_columns=() if self.has_label_file else required,
            needs_targets=not (self.states_labels or self.is_optional("label")),
            matrix_is_optional=self.is_optional("matrix"),
            expected_names=frozenset(filter(is_word, prior.column_names) if has_header else ()),
            expected_width=0 if has_header else prior.width,
            expected_delimiter="" if has_header else prior.schema.delimiter,
            expected_matrix=prior.schema.matrix,
            expected_tool=prior.schema.tool,
            expected_features=prior.features,
            expected_samples=frozenset().union(*self.listed_ids),
        )


TableClues = Clues[TableReading]


class ReadingLog(Notes):
    """The notes of one reading, and its problems: the faults that do not stop it, so that one error can list them all.

    That error is raised when the log is left as a context manager.
    """

    def __init__(self) -> None:
        super().__init__()
        self.problems: list[tuple[Part, ...]] = []

    def add_problem(self, *parts: Part) -> None:
        self.problems.append(parts)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        if isinstance(error, InputError):
            self.problems.append(error.parts)
        elif error:
            return
        self[:] = _merged_notes(self)
        problems = _merged_problems(self.problems)
        with self.before_errors():
            if len(problems) == 1:
                raise InputError(*problems[0]) from None
            if problems:
                lines = [part for problem in problems for part in ("\n- ", *problem)]
                raise InputError(f"{len(problems)} problems need settling:", *lines) from None


def _merged_notes(notes: Sequence[Note]) -> list[Note]:
    """Return the notes, with one for all those that say the same, whether of one file or of several."""
    alike: dict[Note, list[tuple[str, Note]]] = {}
    for note in notes:
        file, rest = _file_and_rest((note.wording,) if isinstance(note.wording, str) else note.wording)
        alike.setdefault(replace(note, wording=rest, items=()), []).append((file, note))
    merged = []
    for shared, members in alike.items():
        files = list(dict.fromkeys(file for file, _ in members))
        items = [f"{file} {item}" if len(files) > 1 else item for file, note in members for item in note.items]
        note = replace(shared, wording=(listing(files, 3), *shared.wording), items=tuple(dict.fromkeys(items)))
        merged.append(note if len(members) > 1 else members[0][1])
    return merged


def _merged_problems(problems: Sequence[tuple[Part, ...]]) -> list[tuple[Part, ...]]:
    """Return the problems. One that ends in the same advice for several files is stated for the first alone."""
    merged: list[tuple[tuple[Part, ...], list[str]]] = []
    for problem in dict.fromkeys(problems):
        file = _file_and_rest(problem)[0]
        same = (files for first, files in merged if first[1:] == problem[1:] != () and file not in files)
        if files := next(same, None):
            files.append(file)
        else:
            merged.append((problem, [file]))
    return [(*first, f" The same goes for {listing(rest, 3)}.") if rest else first for first, (_, *rest) in merged]


def _file_and_rest(parts: tuple[Part, ...]) -> tuple[str, tuple[Part, ...]]:
    """Split a message after the name of the file with which it starts. The name is blank if there is none."""
    file = FILE_AT_START.match(parts[0]) if isinstance(parts[0], str) else None
    return (file[0], (file.string[file.end() :], *parts[1:])) if file else ("", parts)
