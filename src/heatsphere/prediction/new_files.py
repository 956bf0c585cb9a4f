"""Read files of new samples with the settings of a model's training data, and say what was different."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from heatsphere.data.clues import ALL_TEXT, Prior
from heatsphere.data.dataset import Dataset
from heatsphere.data.read import read_new_samples
from heatsphere.errors import InputError, Key, listing
from heatsphere.experiment.config import validate
from heatsphere.io.names import POSITION, fold_name
from heatsphere.prediction.model_file import SavedModel
from heatsphere.settings.reading import READINGS

# Of the keys with which the training data was read, these are kept,
MEANING = {"kind", "label_pattern", "id", "text", "features", "keep", "ignore", "rank", "keep_headers", "unit", "price"}
MEANING |= {"start", "end", "stem", "ngrams", "numeric", "covariates"}
# and each of these unless an error names it.
LAYOUT = {"label", "header", "sheet", "matrix", "name_columns", "decimal", "encoding", "date_format"}
# How a difference between two schemas is told.
DIFFERENCES = {
    "format": "it is {}, not {}",
    "tool": "it is from {}, not {}",
    "samples": "its samples are {}, not {}",
    "delimiter": "its delimiter is {!r}, not {!r}",
    "decimal": "its decimal mark is {!r}, not {!r}",
    "id": "its ids are from {!r}, not {!r}",
    "text": "its text is from the column {!r}, not {!r}",
    "matrix": "its matrix is {!r}, not {!r}",
    "rank": "its rank is {}, not {}",
}
WEIGHTY = {"tool", "text", "matrix", "rank"}  # these change what the values mean


def read_new_files(saved: SavedModel, options: Mapping[str, Any]) -> Dataset:
    """Return the samples in the files. `options` holds their paths under `path`, and any reading keys."""
    where = listing(options["path"], 3)
    for key in options.keys() - READINGS[saved.kind].model_fields.keys():
        raise InputError(f"{where}: ", Key(key), f" does not apply to a model of the kind {saved.kind}.")
    dataset = _read(saved, _inherited_keys(saved, options), options)
    if "label" in options and not (dataset.labels is not None or dataset.schema.label or "labels" in options):
        raise InputError(f"{where}: ", Key("label"), f" does not apply to {dataset.recognised.partition(';')[0]}.")
    _report_differences(dataset, saved, {Path(path).stem for path in options["path"]})
    return dataset


def _inherited_keys(saved: SavedModel, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys of the training data that apply to new samples, and that the user has not set."""
    schema = saved.schema
    keys = {key: value for key, value in saved.reading.items() if key in MEANING | LAYOUT}
    if schema.format:  # it names the columns that positions stood for
        for key in keys.keys() & {"features", "keep", "ignore"}:
            keys[key] = [name for name in keys[key] if not POSITION.fullmatch(name)]
    keys |= {key: value for key in ("label", "id", "text", "stop_words") if (value := getattr(schema, key))}
    if saved.is_headless:
        keys["header"] = False
    if options.keys() & {"label", "label_pattern", "labels"}:
        keys["label_pattern"] = None
    if "label_pattern" in options or ("labels" in options and POSITION.fullmatch(schema.label)):
        keys["label"] = None  # a position in the data is none in a file of labels
    if fold_name(keys.get("id", "")) in map(fold_name, options.get("ignore", ())):
        keys["id"] = None
    return {key: value for key, value in keys.items() if value not in (None, []) and key not in options}


def _read(saved: SavedModel, inherited: dict[str, Any], options: Mapping[str, Any]) -> Dataset:
    """Read the files. If an error names an inherited key of the LAYOUT, try again without it."""
    required = {"labels": "(none)"} if saved.kind == "prices" else {}  # of a config, but not of new samples
    if saved.kind == "maf" and not options.keys() & {"labels", "label_pattern"}:
        unused = {"label", "id"} if "label_pattern" in inherited else {"label", "id", "numeric"}  # of a label file
        inherited = {key: value for key, value in inherited.items() if key not in unused}
    keys = {"kind": saved.kind, **required, **inherited, **options}
    if saved.kind == "table":  # no sample is refused for a missing cell, or for a column of text that the model lacks
        keys |= {"missing": "fill", "ignore": [*keys.get("ignore", []), ALL_TEXT]}
    settings = validate({"run": "data", "datasets": {"data": keys}}, "").reading("data")
    inputs = {key: [Path(path)] for key, path in settings.inputs.items() if key != "labels" or key in options}
    prior = Prior.of_model(saved.features, saved.schema, settings, options)
    if covariates := saved.model.covariates_:
        prior = replace(prior, categorical_covariates=frozenset(covariates.encoder.categorical))
    try:
        return read_new_samples(inputs, settings, prior)
    except InputError as error:
        misfits = {part.name for part in error.parts if isinstance(part, Key)} & LAYOUT & inherited.keys()
        if not misfits:
            raise
        try:
            dataset = _read(saved, {key: value for key, value in inherited.items() if key not in misfits}, options)
        except InputError:
            raise error from None
    for key in sorted(misfits):
        dataset.notes.say(
            "warning", "The training data's ", Key(key), f" ({inherited[key]}) does not fit, so was not used."
        )
    return dataset


def _report_differences(dataset: Dataset, saved: SavedModel, stems: set[str]) -> None:
    """Note how the schema of the files, whose names have these stems, differs from the training data's."""
    found = {}
    for key, wording in DIFFERENCES.items():
        new, trained = (getattr(schema, key) for schema in (dataset.schema, saved.schema))
        is_position = key == "text" and saved.is_headless  # which a header gives a name
        is_file_name = key == "matrix" and new in stems  # R saves an object in a file of its name
        if new and trained and new != trained and not (is_position or is_file_name):
            found[key] = wording.format(*(" + ".join(value) if key == "text" else value for value in (new, trained)))
    if found:
        told = f"The file differs from the training data: {'; '.join(found.values())}."
        dataset.notes.say("warning" if WEIGHTY & found.keys() else "info", told)
