"""The choice of classes, and those that are too small."""

from collections import Counter

import numpy as np

from heatsphere.data.dataset import Dataset
from heatsphere.data.request import Request
from heatsphere.data.sheets.numbers import MISSING
from heatsphere.data.sheets.rows import INSDC_MISSING
from heatsphere.errors import InputError, Key, listing, suggestion

# What the GDC, TCGA and Excel write for a missing value, and nobody would call a class.
MARKERS = {"'--", "[not available]", "[not applicable]", "[not evaluated]", "[unknown]", "#n/a"}
UNKNOWN = MISSING | INSDC_MISSING | {"not reported"}


def choose_classes(dataset: Dataset, request: Request, where: str) -> Dataset:
    if request.predicting:
        return dataset
    dataset = dataset.keeping(np.asarray(dataset.labels) != "", "Samples with a blank label")
    markers = [name for name in set(np.asarray(dataset.labels)) if name.lower() in MARKERS]
    markers = sorted(set(markers) - set(request.settings.classes or []))
    reason = f"Samples whose label marks a missing value ({listing(markers)})"
    dataset = dataset.keeping(~_among(np.asarray(dataset.labels), markers), reason)
    labels = np.asarray(dataset.labels)
    present = sorted(set(labels))
    if not present:
        raise InputError(f"{where}: every label is blank; check ", Key("label"))
    classes = request.settings.classes
    if classes:
        for name in classes:
            if name not in present:
                absent = f"{where}: no class {name!r}, which "
                raise InputError(absent, Key("classes"), f" names. {suggestion(name, present)}")
        dataset = dataset.keeping(
            _among(labels, classes), ("Samples of classes that ", Key("classes"), " does not list")
        )
        present = sorted(classes)
    spellings = Counter(name.casefold() for name in present)
    alike = (name for name in present if spellings[name.casefold()] > 1)
    dataset.notes.about("warning", "Labels that differ only in case are separate classes", alike)
    wording = ("Labels that may mean 'missing' are classes; ", Key("classes"), " can leave them out")
    dataset.notes.about("warning", wording, (name for name in present if name.lower() in UNKNOWN))
    return without_small_classes(dataset, request)


def without_small_classes(dataset: Dataset, request: Request) -> Dataset:
    if dataset.labels is None or request.predicting:
        return dataset
    least = request.settings.min_class_size
    sizes = Counter(dataset.labels)
    small = sorted(name for name, size in sizes.items() if size < least)
    if small and len(small) == len(sizes):
        largest = f" is {least:,}, but the largest class has {max(sizes.values()):,} samples"
        raise InputError(f"{request.inputs['path'][0]}: ", Key("min_class_size"), largest)
    wording = ("Classes smaller than ", Key("min_class_size"))
    dataset.notes.about("info", wording, (f"{name} ({sizes[name]})" for name in small))
    return dataset.keeping(~_among(dataset.labels, small), "Samples of classes that are too small")


def check_class_sizes(dataset: Dataset, folds: int, request: Request) -> None:
    sizes = Counter(() if dataset.labels is None else dataset.labels)
    small = [f"{name!r} ({size})" for name, size in sorted(sizes.items()) if size < folds]
    if small:
        request.problems.add(
            f"{request.inputs['path'][0]}: too few samples for {folds} folds in class {listing(small, 10)}. Set ",
            Key("min_class_size"),
            f" to {folds} to leave such classes out, choose others with ",
            Key("classes"),
            ", or lower ",
            Key("cv.folds"),
            ".",
        )


def _among(labels: np.ndarray, names: list[str]) -> np.ndarray:
    wanted = set(names)
    return np.array([label in wanted for label in labels], dtype=bool)
