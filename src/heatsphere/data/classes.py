"""Choose the training samples by their labels, and check that the classes can be compared."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from heatsphere.data.clues import BY_FILE, ReadingLog
from heatsphere.data.dataset import Dataset
from heatsphere.data.label_file import UNITS
from heatsphere.data.outcomes import MISSING_MARKERS, without_missing_outcomes
from heatsphere.data.schema import NO_ROW
from heatsphere.errors import InputError, Key, Part, listing, no_such
from heatsphere.io.numbers import MISSING, is_number
from heatsphere.io.rows import INSDC_MISSING
from heatsphere.io.spelling import changes, loosest_spelling, one_spelling, places_of
from heatsphere.limits import fewer_folds
from heatsphere.notes import Level, Note
from heatsphere.settings.reading import Reading

MAY_MEAN_MISSING = MISSING | INSDC_MISSING | {"not reported"}
FEW_CLASSES = 10  # more numbers than this are seldom the codes of classes
SHORT_SCALE = 5  # so many whole numbers may be a scale, such as a rating from 1 to 5
USE_NUMERIC = ("To predict them as numbers, set ", Key("numeric", True), ".")


def select_labelled_samples(dataset: Dataset, settings: Reading, log: ReadingLog) -> Dataset:
    """Return the samples that have an outcome or a label of the chosen classes, and check their groups and studies."""
    labelling = dataset.schema.labelling
    assert labelling
    where, listed = labelling.name, set()
    if join := labelling.join:
        dataset = dataset.keeping(join.rows != NO_ROW, "Samples with no row in the label file")
        where = join.file.sheet.name
        listed = set() if join.file.label is None else set(join.file.column(join.file.label))
    if settings.numeric:
        dataset = without_missing_outcomes(dataset, where)
    elif dataset.labels is not None:
        dataset = choose_classes(dataset, settings, where, listed)
    _check_units(dataset, settings, labelling.name, log)
    _warn_of_labels_by_file(dataset)
    return dataset


def choose_classes(dataset: Dataset, settings: Reading, where: str, listed: set[str]) -> Dataset:
    """Keep the samples of the chosen classes. `listed` holds the classes of the label file, if there is one."""
    written = np.asarray(dataset.labels)
    dataset.labels = _spelt_alike(dataset, settings.classes or [])
    dataset.notes.list_items(
        "info", "Labels that spell one name in two ways are one class", changes(written, dataset.labels)
    )
    dataset = dataset.keeping(dataset.labels != "", "Samples with a blank label")
    markers = [name for name in set(np.asarray(dataset.labels)) if name.lower() in MISSING_MARKERS]
    markers = sorted(set(markers) - set(settings.classes or []))
    reason = f"Samples whose label marks a missing value ({listing(markers)})"
    dataset = dataset.keeping(~_among(np.asarray(dataset.labels), markers), reason)
    labels = np.asarray(dataset.labels)
    present = sorted(set(labels))
    if not present:
        raise InputError(f"{where}: every label is blank; check ", Key("label"))
    classes = settings.classes
    if classes:
        for name in classes:
            if name in listed and name not in present:
                data = settings.paths[0]
                raise InputError(f"{where} has the class {name!r}, but none of its members is in {data}")
            if name not in present:
                raise InputError(f"{where}: ", *no_such("class", name, "classes", sorted(listed) or present))
        dataset = dataset.keeping(
            _among(labels, classes), ("Samples of classes that ", Key("classes"), " does not list")
        )
        present = sorted(classes)
    spellings = Counter(map(loosest_spelling, present))
    alike = (name for name in present if spellings[loosest_spelling(name)] > 1)
    dataset.notes.list_items("warning", "Labels that differ only in case or spelling are separate classes", alike)
    wording = ("Labels that may mean 'missing' were taken as classes; ", Key("classes"), " can leave them out")
    dataset.notes.list_items("warning", wording, (name for name in present if name.lower() in MAY_MEAN_MISSING))
    if not classes and (numbers := _as_scale(present)):
        level: Level = "info" if _are_codes(numbers) else "warning"
        look = "are numbers" if level == "info" else "look like measurements"
        taken = f"The labels {look} ({listing(numbers)}), and each is taken as a class, in no order. "
        dataset.notes.insert(0, Note(level, (taken, *USE_NUMERIC)))
    return without_small_classes(dataset, settings, where)


def _spelt_alike(dataset: Dataset, chosen: list[str]) -> np.ndarray:
    """Return the labels spelt as the chosen classes are. Where each file has its own, they follow the earlier files."""
    labels, labelling = np.array(dataset.labels, dtype=object), dataset.schema.labelling
    if labelling and labelling.table_names and not labelling.join and dataset.origins is not None:
        usual = dict.fromkeys(chosen)
        for rows in places_of(dataset.origins).values():
            labels[rows] = one_spelling(labels[rows], usual)
            usual.update(dict.fromkeys(labels[rows]))
    return one_spelling(labels, chosen)


def without_small_classes(dataset: Dataset, settings: Reading, where: object) -> Dataset:
    """Return the samples of the classes that have at least `min_class_size`."""
    if dataset.labels is None:
        return dataset
    least = settings.min_class_size
    sizes = Counter(dataset.labels)
    small = sorted(name for name, size in sizes.items() if size < least)
    if small and len(small) == len(sizes):
        refuse_measurements(dataset.labels, least, where)
        largest = f" is {least:,}, but the largest class has {max(sizes.values()):,} samples"
        raise InputError(f"{where}: ", *_advice_on_numbers(sizes), Key("min_class_size"), largest)
    wording = ("Classes smaller than ", Key("min_class_size"))
    dataset.notes.list_items("info", wording, (f"{name} ({sizes[name]})" for name in small))
    return dataset.keeping(~_among(dataset.labels, small), "Samples of classes that are too small")


def check_class_sizes(dataset: Dataset, folds: int, where: object, log: ReadingLog) -> None:
    """Log a problem if a class has fewer samples than there are folds."""
    if dataset.labels is None:
        return
    sizes = Counter(dataset.labels)
    refuse_measurements(dataset.labels, folds, where)
    small = [f"{name!r} ({size})" for name, size in sorted(sizes.items()) if size < folds]
    if not small:
        return
    problem = f"too few samples for {folds} folds in class {listing(small, 10)}."
    without_them = (" Set ", Key("min_class_size", folds), " to leave such classes out.")
    advice = (*(without_them if len(sizes) - len(small) > 1 else ()), *fewer_folds(min(sizes.values())))
    log.add_problem(f"{where}: ", *_advice_on_numbers(sizes), problem, *advice)


def refuse_measurements(labels: np.ndarray, least: int, where: object) -> None:
    """Raise an error if the labels are numbers, and most samples have one that fewer than `least` share."""
    sizes = Counter(label for label in labels if label.lower() not in MAY_MEAN_MISSING)
    rare = sum(size for size in sizes.values() if size < least)
    if len(sizes) > FEW_CLASSES and 2 * rare > sizes.total() and all(map(is_number, sizes)):
        raise InputError(
            f"{where}: the labels are measurements, not classes: {len(sizes):,} different numbers for "
            f"{len(labels):,} samples, such as {listing(sizes, 3)}. ",
            *USE_NUMERIC,
        )


def _advice_on_numbers(classes: Iterable[str]) -> tuple[Part, ...]:
    """Return what an error about classes says first if they could be measurements."""
    numbers = _as_scale(classes)
    if not numbers:
        return ()
    look = "may be" if _are_codes(numbers) else "look like"
    return f"the labels {look} measurements ({listing(numbers)}). ", *USE_NUMERIC, " As classes: "


def _as_scale(classes: Iterable[str]) -> list[str]:
    """Return the classes in rising order if they could be values on a scale. Otherwise return none."""
    names = [name for name in classes if name.lower() not in MAY_MEAN_MISSING]
    if not all(map(is_number, names)):
        return []
    has_fractions = any(re.search(r"[.,]0*[1-9]", name) for name in names)
    if len(names) < (3 if has_fractions else SHORT_SCALE):
        return []
    return sorted(names, key=lambda name: pd.to_numeric(name.replace(",", "."), errors="coerce"))


def _are_codes(numbers: list[str]) -> bool:
    """Return whether rising numbers count from 0 or 1 with few gaps, as the codes of classes do."""
    if not all(re.fullmatch(r"-?\d+(\.0*)?", number) for number in numbers):
        return False
    return abs(float(numbers[0])) <= 1 and float(numbers[-1]) < 1.5 * len(numbers)


def _check_units(dataset: Dataset, settings: Reading, where: str, log: ReadingLog) -> None:
    """Log a problem if a sample's group or study is blank."""
    for key, units in zip(UNITS, (dataset.groups, dataset.studies), strict=True):
        if units is not None and (units == "").any():
            blank = listing(dataset.ids[units == ""])
            culprit = "group_pattern" if key == "group" and settings.group_pattern else key
            log.add_problem(f"{where}: the {UNITS[key]} is missing for {blank}; check ", Key(culprit), ".")


def _warn_of_labels_by_file(dataset: Dataset) -> None:
    """Warn where each of several files holds one class, unless the samples are grouped."""
    origins = dataset.origins
    if origins is None or dataset.labels is None or dataset.groups is not None:
        return
    if 1 < len(set(origins)) == len(set(zip(origins, dataset.labels, strict=True))) < len(origins):
        noun = "outcome" if dataset.is_numeric else "class"
        leak = f"Each file or run holds one {noun}, so a model can score by knowing the file. "
        several = "Set " if dataset.is_numeric else "If a class has several, set "
        dataset.notes.say("warning", leak, several, Key("group"), f" to {BY_FILE}.")


def _among(labels: np.ndarray, names: list[str]) -> np.ndarray:
    wanted = set(names)
    return np.array([label in wanted for label in labels], dtype=bool)
