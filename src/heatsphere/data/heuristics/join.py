"""Which row of a label file is each sample's: by its id, its patient, its file or folder, or else by order."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heatsphere.data.clues import Clues, ReadingLog
from heatsphere.data.ids import PATIENT_LENGTH, Matches, is_counter, match_ids, pairs_by_part, parts_in
from heatsphere.data.inputs import SAMPLE_SHEET, sample_sheet
from heatsphere.data.label_file import LabelFile
from heatsphere.data.schema import NO_ROW, LabelJoin
from heatsphere.data.table_layouts import Samples
from heatsphere.errors import InputError, Key, listing, one_of
from heatsphere.io.files import read_one
from heatsphere.io.format import ReadOptions
from heatsphere.io.names import as_strings, repeated
from heatsphere.io.recognise import read_sheet

NORMAL_TISSUE = re.compile(r"TCGA.\w\w.\w{4}.1\d", re.IGNORECASE)
Spelling = Callable[[str], str]


class Candidate(NamedTuple):
    """One way to join the samples to the label file."""

    file: LabelFile
    column: int  # of ids
    matches: Matches
    through: str = "ids"  # or patients, or files or folders

    @property
    def listed(self) -> np.ndarray:
        """Return the ids in this column of the label file."""
        return self.file.column(self.column)

    @property
    def rows(self) -> np.ndarray:
        """Return each sample's row in the file, or NO_ROW."""
        return np.array([rows[0] if rows else NO_ROW for rows in self.matches.rows])


def infer_join(
    samples: Samples, groups: np.ndarray | None, file: LabelFile, spell: Spelling, clues: Clues, log: ReadingLog
) -> tuple[LabelJoin, str]:
    """Return each sample's row in the label file, and "by id" or "by order" for how it was found.

    `groups` are those that the tables give, and `spell` gives the form in which two ids are compared.
    """
    has_ids = any(len(set(ids)) == len(ids) and not is_counter(ids) for ids in file.ids)
    only_numbered = not file.id_columns and is_counter(samples.names)
    if samples.ids is None or only_numbered or file.in_order or (samples.has_usual_order and not has_ids):
        return _join_by_order(samples, file, clues, log), "by order"
    return _join_by_id(samples, groups, file, spell, clues, log), "by id"


def _columns_of(file: LabelFile) -> dict[str, int]:
    """Return the file's columns of labels, groups and studies, by key."""
    return file.units | ({} if file.label is None else {"label": file.label})


def _join_by_order(samples: Samples, file: LabelFile, clues: Clues, log: ReadingLog) -> LabelJoin:
    """Join the rows in order, or by their numbers. Samples that have no ids take the file's."""
    if len(file) != samples.count:
        problem = f"{file.sheet.name}: {len(file):,} labels for {samples.count:,} samples, and no ids to join them by. "
        raise InputError(problem, Key("id"), " names a column of ids.", *clues.doubt_of_samples)
    rows, columns = np.arange(samples.count), _columns_of(file)
    if file.id_columns and file.id_columns[0] not in file.units.values():
        listed = file.ids[0]
        if is_counter(listed):
            rows = np.argsort(listed.astype(int))
        if samples.ids is None and len(set(listed) - {""}) == samples.count:
            columns["id"] = file.id_columns[0]
    if not file.in_order:
        log.say("warning", "With no ids to join them by, the labels are matched to the samples by order.")
    return LabelJoin(file, rows, columns)


def _join_by_id(
    samples: Samples, groups: np.ndarray | None, file: LabelFile, spell: Spelling, clues: Clues, log: ReadingLog
) -> LabelJoin:
    """Join by the surest kind of id that matches most samples. Samples that share a row become a group."""
    ids = samples.names
    if not file.id_columns:
        raise InputError(f"{file.sheet.name}: it needs a column of ids ({listing(ids, 3)}) beside the labels")
    join = _plain_join(ids, groups, file, clues, log, spell)
    if 2 * join.matches.count <= min(len(ids), len(file)):
        others = _other_joins(ids, samples.origins, file, clues, spell)
        join = next((other for other in others if other.matches.count > 2 * join.matches.count), join)
    if not join.matches.count:
        raise _no_join(ids, join, clues)
    _report(join, clues, log)
    rows, listed = join.rows, join.listed
    of_patient = (rows != NO_ROW) & np.array([len(name) == PATIENT_LENGTH for name in listed])[rows]
    normal = filter(NORMAL_TISSUE.match, ids[of_patient])
    log.list_items("warning", "Samples of normal tissue took their patient's label", normal)

    columns = _columns_of(file)
    shared = listed[repeated(rows[rows != NO_ROW].tolist())]
    has_own_key = clues.settings.kind == "maf" and join.through == "ids"  # group_by_patient
    if len(shared) and groups is None and "group" not in columns and not has_own_key:
        columns["group"] = join.column
        log.list_items("info", "Samples that share a row of the label file stay in one fold", shared)
    return LabelJoin(join.file, rows, columns)


def _report(join: Candidate, clues: Clues, log: ReadingLog) -> None:
    """Log how the ids were matched, the rows that contradict each other, and those that match no sample."""
    file, listed, matches = join.file, join.listed, join.matches
    if join.column != file.id_columns[0] or join.through not in ("ids", "patients"):
        column = f"column {join.column + 1}" if file.headless else repr(file.sheet.header[join.column])
        log.say("info", f"The samples' {join.through} were matched with {column} of the label file.")
    for how, pairs in matches.loose.items():
        log.list_items("info", f"Ids were matched {how}", pairs)
    given = [file.column(column) for column in (file.label, *file.units.values()) if column is not None]
    clashes = [rows for rows in matches.rows if len(rows) > 1 and any(len(set(values[rows])) > 1 for values in given)]
    if clashes:
        names = listing(dict.fromkeys(listed[row] for rows in clashes for row in rows))
        log.add_problem(f"{file.sheet.name}: a sample is listed twice, with different labels or groups: {names}")
    unused = np.ones(len(listed), dtype=bool)
    unused[[row for rows in matches.rows for row in rows]] = False
    if clues.settings.classes and file.label is not None:
        unused &= np.isin(given[0], clues.settings.classes)
    log.list_items("dropped", "Labelled, but not in the data", listed[unused])


def _plain_join(
    ids: np.ndarray, groups: np.ndarray | None, file: LabelFile, clues: Clues, log: ReadingLog, spell: Spelling
) -> Candidate:
    """Return the join by the samples' whole ids, or by their patients' if that matches more."""
    join = _join_on(ids, file, clues, spell)
    if join.matches.loose and is_counter(join.listed):  # row numbers fit the ids 001, 002 and so on by chance
        others = [column for column in file.with_numeric_ids().id_columns if column != join.column]
        other = _join_on(ids, replace(file, id_columns=others), clues, spell) if others else join
        join = other if 2 * other.matches.count > join.matches.count else join
    if not join.matches.count and groups is not None:
        join = _join_on(groups, file, clues, spell)._replace(through="patients")
    patients = _patients(ids, clues, log) if join.matches.count < len(ids) else None
    if patients is not None:
        other = _join_on(patients, file, clues, spell)._replace(through="patients")
        if other.matches.count > join.matches.count:
            log.say("info", f"The samples are labelled through their patients, which {SAMPLE_SHEET} gives.")
            return other
    return join


def _other_joins(
    ids: np.ndarray, origins: np.ndarray | None, file: LabelFile, clues: Clues, spell: Spelling
) -> Iterator[Candidate]:
    """Yield the joins by file, by folder and by a part of the id, the surest first.

    These can match a few samples by chance, so each must match most of one side.
    """
    sides = [("ids", ids), *(("files or folders", names) for names in _levels(origins))]
    file = file.with_numeric_ids()
    for join_on in (_join_on, _join_by_part):
        for through, names in sides:
            join = join_on(names, file, clues, spell)
            if 2 * len(set(join.rows) - {NO_ROW}) > min(len(set(names)), len(file)):
                yield join._replace(through=through)


def _levels(origins: np.ndarray | None) -> list[np.ndarray]:
    """Return the names of the samples' files, then of the folders that hold those, and so on, where they differ."""
    paths = [] if origins is None else [origin.split("/")[::-1] for origin in origins]
    levels = [as_strings(names) for names in zip(*paths, strict=False)]
    return [names for names in levels if len(set(names)) > 1 or len(set(map(tuple, paths))) == 1]


def _join_on(names: np.ndarray, file: LabelFile, clues: Clues, spell: Spelling) -> Candidate:
    """Return the join of these names with the likeliest column of ids."""
    ours = as_strings(map(spell, names))
    distinct = list(dict.fromkeys(ours))  # the cells of a run all have its name
    joins = []
    for column in file.id_columns:
        heads_a_row = match_ids(distinct, [spell(file.sheet.header[column])]).count > 0
        whole = _with_first_row(file, heads_a_row, clues)
        matches = match_ids(distinct, as_strings(map(spell, whole.column(column))))
        rows_of = dict(zip(distinct, matches.rows, strict=True))
        joins.append(Candidate(whole, column, Matches([rows_of[name] for name in ours], matches.loose)))
        if 2 * joins[0].matches.count >= len(ours):
            break
    return _likeliest(joins)


def _join_by_part(names: np.ndarray, file: LabelFile, clues: Clues, spell: Spelling) -> Candidate:
    """Return the join in which the names hold the file's ids, or the reverse."""
    joins = []
    for column in file.id_columns:
        first, cells = file.sheet.header[column], file.sheet.column(column)
        only_numbers_rows = is_counter(cells) and (not first or len(file.id_columns) > 1)
        may_be_ids = len(set(cells)) == len(cells) and not only_numbers_rows
        pairs = pairs_by_part(names, file.column(column)) if may_be_ids else {}
        with_first = pairs_by_part(names, [first, *cells]) if pairs else {}
        whole = _with_first_row(file, len(with_first) > len(pairs), clues)
        pairs = with_first if whole.headless else pairs
        row_of = {name: [row] for row, name in enumerate(whole.column(column))}
        loose = {"by a part": [f"{ours} = {theirs}" for ours, theirs in pairs.items()]}
        joins.append(
            Candidate(whole, column, Matches([row_of[pairs[name]] if name in pairs else [] for name in names], loose))
        )
    return _likeliest(joins)


def _with_first_row(file: LabelFile, names_a_sample: bool, clues: Clues) -> LabelFile:
    """Return the file with its header as a row, if that names a sample and may be data."""
    return replace(file, headless=file.headless or (names_a_sample and file.may_be_headless(clues.settings.label)))


def _likeliest(joins: list[Candidate]) -> Candidate:
    """Return the join on the likeliest column of ids, unless another matches over twice as many samples."""
    most = max(join.matches.count for join in joins)
    likely = [join for join in joins if 2 * join.matches.count >= most]
    if likely[0] is joins[0]:
        return joins[0]
    best, *others = [join for join in likely if all(len(rows) < 2 for rows in join.matches.rows)] or likely[:1]
    for other in others:
        both = (best.rows != NO_ROW) & (other.rows != NO_ROW)
        if other.file.headless == best.file.headless and (best.rows != other.rows)[both].any():
            names = [best.file.sheet.header[join.column] for join in (best, other)]
            doubt = f"{best.file.sheet.name}: two columns name the samples, in different rows. Set "
            raise InputError(doubt, *one_of("id", names), ".")
    return best


def _no_join(ids: np.ndarray, join: Candidate, clues: Clues) -> InputError:
    """Return the error for a label file that matches no sample."""
    name = join.file.sheet.name
    by_group = (Key("group_pattern"), " to the part of a sample's id that the label file lists")
    for listed in clues.listed_ids:
        hits = parts_in(ids, listed) if len(set(listed)) == len(listed) else []
        part, count = Counter(hit.part for hit in hits).most_common(1)[0] if hits else ("", 0)
        if count > 1:
            rivals = [hit for hit in hits if hit.part == part]
            return InputError(
                f"{name}: its id {part!r} fits several samples: {listing(hit.whole for hit in rivals)}. If these "
                "columns hold different measures, set ",
                *one_of("features", (hit.pattern for hit in rivals)),
                ". If they are replicates, set ",
                *by_group,
                ".",
            )
    return InputError(
        f"{name}: none of its ids ({listing(join.listed, 3)}) is a sample's ({listing(ids, 3)}). ",
        Key("id"),
        " names the column of ids.",
        *clues.doubt_of_samples,
        " Or set ",
        *by_group,
        ".",
    )


def _patients(ids: np.ndarray, clues: Clues, log: ReadingLog) -> np.ndarray | None:
    """Return each sample's patient, if a cBioPortal study's sheet of samples lies beside the files."""
    path = sample_sheet(clues.inputs)
    if path is None:
        return None
    sheet = read_sheet(read_one(path, log), ReadOptions(header_names=["SAMPLE_ID"]), log)
    sample, patient = sheet.find("SAMPLE_ID"), sheet.find("PATIENT_ID")
    if sample is None or patient is None:
        raise InputError(f"{sheet.name}: it needs the columns SAMPLE_ID and PATIENT_ID")
    patients = sheet.column(patient)
    return as_strings(patients[rows[0]] if rows else "" for rows in match_ids(ids, sheet.column(sample)).rows)
