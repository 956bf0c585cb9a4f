"""Kind `maf`: mutation calls, counted for each sample and gene."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from heatsphere.data.dataset import Dataset, count_matrix, texts
from heatsphere.data.files import File, Inputs, walk
from heatsphere.data.labels import LabelFile, choose_classes
from heatsphere.data.sheets import read_sheet
from heatsphere.data.values import filled, warn_of_dates
from heatsphere.errors import InputError
from heatsphere.locations import LISTING
from heatsphere.notes import Notes
from heatsphere.settings.reading import MafReading

GENE = ("Hugo_Symbol", "gene", "gene_symbol")
SAMPLE = ("Tumor_Sample_Barcode", "sample", "sample_id")
NO_GENE = ("", "Unknown", ".")  # the MAF specification writes Unknown for a call outside any gene
TCGA = re.compile(r"TCGA-\w\w-\w{4}")


def read(inputs: Inputs, settings: MafReading, threads: int = 1) -> Dataset:
    notes = Notes()
    calls = read_calls(inputs["path"], settings.encoding, notes)
    if not calls:
        raise InputError(f"{inputs['path'][0]}: no mutation calls were found")
    ids = texts(sorted(calls))
    if settings.unit == "patient":
        # Sorted barcodes put a patient's primary tumour (01) before a recurrence (02).
        first = np.zeros(len(ids), dtype=bool)
        first[np.unique(texts(map(patient_of, ids)), return_index=True)[1]] = True
        notes.about("dropped", "Further aliquots of a patient who already has one", ids[~first])
        ids = ids[first]
    if (settings.unit == "patient" or settings.group_by_patient) and not all(map(TCGA.match, ids)):
        notes.say("info", "A barcode that is not TCGA's counts as a patient of its own.")
    X, genes = count_matrix([calls[name] for name in ids])
    warn_of_dates(genes, notes)
    patients = texts(map(patient_of, ids))
    if len(set(patients)) < len(ids) and not (settings.group_by_patient or settings.group):
        notes.say("warning", "One patient's aliquots can sit on both sides of a fold; `group_by_patient` prevents it.")
    dataset = Dataset(X, ids, genes, None, patients if settings.group_by_patient else None, notes)
    if "labels" not in inputs:
        return dataset
    file = LabelFile.read(inputs["labels"][0], settings, notes)
    by_patient = file.id is not None and all(patient_of(name) == name for name in file.sheet.column(file.id))
    return choose_classes(
        file.join(dataset, settings, patient_of if by_patient else str), settings.classes, file.sheet.name
    )


def patient_of(barcode: str) -> str:
    return match[0] if (match := TCGA.match(barcode)) else barcode


def read_calls(paths: Sequence[Path], encoding: str | None, notes: Notes) -> dict[str, Counter[str]]:
    calls: dict[str, Counter[str]] = defaultdict(Counter)
    origin: dict[str, str] = {}
    barcodes, empty, geneless, repeated = {}, [], [], set()
    for file in _maf_files(paths, notes):
        if file.path.name == LISTING:
            barcodes = {entry["file_name"].removesuffix(".gz"): entry["barcode"] for entry in json.loads(file.data)}
            continue
        if not re.search(rb"(?m)^[^#\s]", file.data):
            empty.append(file.path.name)
            continue
        sheet = read_sheet(file, notes, expect=GENE + SAMPLE, only_expected=True, encoding=encoding)
        gene, sample = sheet.find(*GENE), sheet.find(*SAMPLE)
        if gene is None or sample is None:
            raise InputError(f"{file.name}: not a MAF, as it has no {(GENE if gene is None else SAMPLE)[0]} column")
        if not len(sheet.cells):
            empty.append(file.path.name)
        named = ~np.isin(sheet.column(gene), NO_GENE)
        geneless += [f"{file.path.name} line {number}" for number in sheet.lines[~named]]
        sheet = sheet.rows(named & (sheet.cells[:, gene] != sheet.header[gene]))  # joined files repeat the header
        for name, symbol in zip(filled(sheet, sample, "sample"), sheet.column(gene), strict=True):
            calls[name][symbol] += 1
            if origin.setdefault(name, file.name) != file.name:
                repeated.add(name)
    notes.about("dropped", "Samples whose MAF holds no calls", sorted(barcodes.get(name) or name for name in empty))
    notes.about("dropped", "Rows that name no gene", geneless)
    notes.about("warning", "Samples found in more than one file, whose calls were added up", sorted(repeated))
    return calls


def _maf_files(paths: Sequence[Path], notes: Notes) -> Iterator[File]:
    """Beside the MAFs, a download from the GDC holds a manifest, annotations and logs."""
    others = []
    for path in paths:
        for file in walk(path, notes):
            is_other = re.match(r"(?i)(gdc_)?manifest|annotations|superseded|readme|metadata", file.path.name)
            if file.name != str(path) and (is_other or file.path.suffix in (".parcel", ".log", ".md5")):
                others.append(file.path)
            else:
                yield file
    notes.about("info", "Files that are not MAFs were passed over", others)
