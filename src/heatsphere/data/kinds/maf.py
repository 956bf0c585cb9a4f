"""Kind `maf`: mutation calls, counted for each sample and gene."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from heatsphere.data.clues import Clues, ReadingLog
from heatsphere.data.dataset import Dataset, count_matrix
from heatsphere.data.ids import TCGA, count_matches, patient_of
from heatsphere.data.kinds import Kind
from heatsphere.data.odd_features import warn_of_dates
from heatsphere.data.schema import Schema
from heatsphere.data.table_layouts import Features, Layout, Samples
from heatsphere.errors import InputError, Key
from heatsphere.io.files import File, walk
from heatsphere.io.format import ReadOptions
from heatsphere.io.formats.sample_files import sample_names
from heatsphere.io.names import as_strings
from heatsphere.io.plain_table import Table
from heatsphere.io.recognise import read_sheet
from heatsphere.io.sheet import Sheet
from heatsphere.io.spelling import loosest_spelling, places_of
from heatsphere.locations import LISTING
from heatsphere.notes import Notes
from heatsphere.settings.reading import MafReading

MafClues = Clues[MafReading]
GENE = ("Hugo_Symbol", "gene", "gene_symbol")
SAMPLE = ("Tumor_Sample_Barcode", "sample", "sample_id")
START = ("Start_Position", "start", "pos", "position")
VARIANT = (
    ("Chromosome", "chrom", "chr"),
    ("End_Position", "end"),
    ("Reference_Allele", "ref"),
    ("Tumor_Seq_Allele2", "alt", "Tumor_Seq_Allele1"),
)
UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
NO_GENE = ("", "Unknown", ".")  # the MAF specification writes Unknown for a call outside any gene
PLACEHOLDERS = {"TUMOR", "TUMOUR", "SAMPLE", "__UNKNOWN__"}  # which callers write when given no name
NOT_CALLS = re.compile(r"(gdc_)?manifest|annotations|superseded|readme|metadata|.*\.(parcel|log|md5)$", re.IGNORECASE)


class Calls(NamedTuple):
    """The calls in one MAF."""

    file: File
    samples: list[str]
    genes: np.ndarray
    variants: list[str]  # each call's place and alleles, or blank if the file does not give them
    lines: np.ndarray
    patients: list[str]  # each call's patient according to the GDC, or blank
    is_primary: bool = False  # whether the GDC lists the file as a primary tumour's


@dataclass(frozen=True, kw_only=True)
class CallTable(Table):
    """The calls of all the MAFs."""

    files: list[Calls]
    counts: Mapping[str, Counter[str]]  # by sample and gene


@dataclass(frozen=True, kw_only=True)
class CallLayout(Layout):
    """Which aliquots are samples, and whose they are."""

    ids: np.ndarray
    patients: np.ndarray
    group_by_patient: bool

    def all_samples(self, table: CallTable) -> Samples:
        return Samples(table.name, len(self.ids), self.ids, groups=self.patients if self.group_by_patient else None)

    def all_features(self, table: CallTable, notes: Notes) -> Features:
        X, genes = count_matrix([table.counts[name] for name in self.ids])
        warn_of_dates(genes, notes)
        alike = (genes[c] for places in places_of(map(loosest_spelling, genes)).values() if places[1:] for c in places)
        notes.list_items("warning", "Genes whose names differ only in spelling are counted apart", alike)
        return Features(X, genes)


def read_tables(clues: MafClues, log: ReadingLog, threads: int) -> list[CallTable]:
    """Return one table of the calls under all the paths."""
    files = _named_by_file(_read_files(clues, log), log)
    counts = _count_calls(files, clues, log)
    if not counts:
        raise InputError(f"{clues.paths[0]}: no mutation calls were found")
    return [CallTable(name=str(clues.paths[0]), files=files, counts=counts)]


def infer_layouts(tables: Sequence[CallTable], clues: MafClues, log: ReadingLog) -> Schema:
    """Return which aliquots are samples, and whether those of one patient are a group."""
    settings, (table,) = clues.settings, tables
    ids = as_strings(sorted(table.counts))
    known_patients = _known_patients(table.files)
    patient = {name: name for name in table.counts} | known_patients
    if settings.unit == "patient" and not clues.is_optional("unit"):
        first = _first_aliquots(patient, table.files)
        log.list_items(
            "dropped", "Further aliquots of a patient who already has one", [i for i in ids if i not in first]
        )
        ids = as_strings(sorted(first))
    if (settings.unit == "patient" or settings.group_by_patient) and set(ids) - set(known_patients):
        log.say("info", "A barcode that is neither TCGA's nor from the GDC counts as a patient of its own.")
    patients = as_strings(patient[name] for name in ids)
    # A label file that lists only patients is joined through the groups.
    listed = {name for column in clues.listed_ids for name in column}
    lists_patients = bool(listed & set(patients)) and not count_matches(ids, sorted(listed))
    layout = CallLayout(
        description="mutation calls, counted for each gene",
        roles=settings.roles,
        ids=ids,
        patients=patients,
        group_by_patient=settings.group_by_patient or lists_patients,
    )
    return Schema(lists_zeros=False, layouts=(layout,))


def warn_of_shared_patients(dataset: Dataset, clues: MafClues, log: ReadingLog) -> Dataset:
    """Warn if a patient has several aliquots, and nothing keeps them together. The data set is returned as it is."""
    (layout,) = dataset.schema.layouts
    assert isinstance(layout, CallLayout)
    if len(set(layout.patients)) < len(layout.ids) and dataset.groups is None:
        leak = "One patient's aliquots can be in different folds, which makes the scores too high; "
        log.say("warning", leak, Key("group_by_patient"), " prevents it.")
    return dataset


def _known_patients(files: list[Calls]) -> dict[str, str]:
    """Return the patient of each sample whose TCGA barcode, or else whose file from the GDC, names one."""
    from_gdc = {
        sample: patient
        for calls in files
        for sample, patient in zip(calls.samples, calls.patients, strict=True)
        if patient
    }
    samples = {sample for calls in files for sample in calls.samples}
    return from_gdc | {sample: patient_of(sample) for sample in samples if TCGA.match(sample)}


def _first_aliquots(patient: dict[str, str], files: list[Calls]) -> set[str]:
    """Return one sample of each patient: a primary tumour if there is one, and then the first by barcode."""
    # A TCGA barcode already sorts a primary tumour (01) before a recurrence (02).
    primary = {name for calls in files if calls.is_primary for name in set(calls.samples) if not TCGA.match(name)}
    first: dict[str, str] = {}
    for name in sorted(patient, key=lambda name: (name not in primary, name)):
        first.setdefault(patient[name], name)
    return set(first.values())


def _count_calls(files: list[Calls], clues: MafClues, log: ReadingLog) -> dict[str, Counter[str]]:
    """Count each sample's calls in each gene."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    origin: dict[str, str] = {}
    seen: set[tuple[str, str, str]] = set()
    repeats = []
    in_several = set()
    for calls in files:
        for sample, gene, variant, line in zip(calls.samples, calls.genes, calls.variants, calls.lines, strict=True):
            if origin.setdefault(sample, calls.file.name) != calls.file.name:
                in_several.add(sample)
            if variant and (sample, gene, variant) in seen and "repeats" not in clues.settings.keep:
                repeats.append(f"{calls.file.path.name} line {line}")
                continue
            seen.add((sample, gene, variant))
            counts[sample][gene] += 1
    wording = ("Calls that repeat a sample's variant count once; set ", Key("keep"), " to repeats to count them all")
    log.list_items("dropped", wording, repeats)
    log.list_items("warning", "Samples found in more than one file, whose calls were added up", sorted(in_several))
    return counts


def _read_files(clues: MafClues, log: ReadingLog) -> list[Calls]:
    """Return the calls of each MAF, and report the files and rows that have none."""
    options = ReadOptions(header_names=GENE + SAMPLE, encoding=clues.settings.encoding, ragged=True)
    listed: dict[str, dict[str, Any]] = {}
    files, empty, geneless = [], [], []
    for file in _maf_files(clues, log):
        if file.path.name == LISTING:
            listed |= {entry["file_name"].removesuffix(".gz"): entry for entry in json.loads(file.data)}
            continue
        if not re.search(rb"(?m)^[^#\s]", file.head) and not re.search(rb"(?m)^[^#\s]", file.data):
            empty.append(file.path.name)
            continue
        sheet = read_sheet(file, options, log)
        gene, sample = sheet.find(*GENE), sheet.find(*SAMPLE)
        if gene is None or sample is None:
            raise InputError(f"{file.name}: not a MAF, as it has no {(GENE if gene is None else SAMPLE)[0]} column")
        if not len(sheet):
            empty.append(file.path.name)
        genes = sheet.column(gene)
        named = ~np.isin(genes, NO_GENE)
        geneless += [f"{file.path.name} line {number}" for number in sheet.lines[~named]]
        wanted = named & (genes != sheet.header[gene])  # joined files repeat the header
        sheet = sheet.rows(wanted)
        names = list(sheet.complete_column(sample, "sample"))
        emptied = replace(file, content=b"")
        files.append(Calls(emptied, names, genes[wanted], _variants(sheet), sheet.lines, _case_ids(sheet)))
    without_calls = sorted(listed.get(name, {}).get("barcode") or name for name in empty)
    log.list_items("dropped", "Samples whose MAF holds no calls", without_calls)
    log.list_items("dropped", "Rows that name no gene", geneless)
    return [_with_listed_patient(calls, listed.get(calls.file.path.name)) for calls in files]


def _case_ids(sheet: Sheet) -> list[str]:
    """Return the GDC's UUID of each call's patient, or blanks if the MAF has none."""
    columns = sheet.names.called("case_id")
    if not columns:
        return [""] * len(sheet)
    return [cell if UUID.fullmatch(cell) else "" for cell in sheet.column(columns[0])]


def _with_listed_patient(calls: Calls, entry: dict[str, Any] | None) -> Calls:
    """Give the calls the patient of their file's entry in a GDC project's listing. Older listings name none."""
    if entry is None:
        return calls
    if entry.get("patient"):
        return calls._replace(patients=[entry["patient"]] * len(calls.samples), is_primary=entry["is_primary"])
    if "patient" not in entry and not all(calls.patients) and not all(map(TCGA.match, calls.samples)):
        raise InputError(
            f"{calls.file.name}: neither this file nor the project's {LISTING} names its patient, so one patient's "
            f"aliquots would count as several patients. Delete {LISTING} from the download cache, and from the mirror "
            "if it is there, and rerun to ask the GDC again. The MAFs are not fetched twice."
        )
    return calls


def _variants(sheet: Sheet) -> list[str]:
    """Return each call's place and alleles, or blanks if the sheet does not give them."""

    def column_of(names: tuple[str, ...]) -> int | None:
        return next((column for name in names for column in sheet.names.called(name)), None)

    start = column_of(START)
    if start is None:
        return [""] * len(sheet)
    parts = [sheet.column(column) for column in map(column_of, VARIANT) if column is not None]
    rows = zip(sheet.column(start), *parts, strict=True)
    return [" ".join(row) if row[0][:1].isdecimal() else "" for row in rows]


def _named_by_file(files: list[Calls], log: ReadingLog) -> list[Calls]:
    """Return the calls with each sample named after its file, where the files have a stock barcode."""
    barcodes = {name for calls in files for name in calls.samples}
    stock = {name for name in barcodes if name.upper() in PLACEHOLDERS}
    if len(barcodes) == 1 and len(files) > 1 and not any(map(TCGA.match, barcodes)):
        stock = barcodes
    if not stock or (len(files) == 1 and len(barcodes) > 1):
        return files
    log.list_items("info", "The samples are named after their files, in place of the barcode", sorted(stock))
    names = sample_names([calls.file for calls in files])
    return [
        calls._replace(samples=[name if sample in stock else sample for sample in calls.samples])
        for calls, name in zip(files, names, strict=True)
    ]


def _maf_files(clues: MafClues, log: ReadingLog) -> Iterator[File]:
    """Yield the MAFs. A download from the GDC also holds a manifest and logs, and one from cBioPortal a study."""
    others = []
    for path in clues.paths:
        for file in walk(path, log):
            is_other = NOT_CALLS.match(file.path.name) or _is_rest_of_study(file)
            if file.name != str(path) and (is_other or clues.is_side_file(file)):
                others.append(file.path)
            else:
                yield file
    log.list_items("info", "Files that are not MAFs were passed over", others)


def _is_rest_of_study(file: File) -> bool:
    """Return whether a file is part of a cBioPortal study, and holds no calls that are wanted."""
    is_cbioportal = re.match(r"(data|meta)_\w+\.(txt|seg)$|LICENSE", file.path.name) or "case_lists" in file.path.parts
    has_calls = file.path.name.startswith("data_mutations") and "uncalled" not in file.path.name
    return (
        bool(is_cbioportal) and not has_calls and (b"Tumor_Sample_Barcode" not in file.head or "uncalled" in file.name)
    )


KIND = Kind(read_tables, infer_layouts, finish_training_data=warn_of_shared_patients)
