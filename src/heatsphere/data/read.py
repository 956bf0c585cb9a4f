"""Read a data set of any kind: as training data, or as new samples for a model."""

from dataclasses import replace

import numpy as np

from heatsphere.checksums import digest_of
from heatsphere.data.annotations import other_columns
from heatsphere.data.apply import apply
from heatsphere.data.classes import check_class_sizes, select_labelled_samples, without_small_classes
from heatsphere.data.clues import Clues, Prior, ReadingLog
from heatsphere.data.confounding import check_confounding
from heatsphere.data.covariate_columns import check_covariates, read_covariates
from heatsphere.data.dataset import Dataset
from heatsphere.data.heuristics.bookkeeping import without_total_samples
from heatsphere.data.ignored_keys import report_ignored_keys
from heatsphere.data.infer import infer
from heatsphere.data.inputs import Inputs, files_behind
from heatsphere.data.kinds import kind_named
from heatsphere.data.label_file import read_label_file
from heatsphere.data.outcomes import check_outcomes, read_outcomes
from heatsphere.io.names import fold_name
from heatsphere.locations import is_remote
from heatsphere.notes import Notes
from heatsphere.settings.reading import Reading


def read_dataset(inputs: Inputs, settings: Reading, threads: int = 1, *, folds: int | None = None) -> Dataset:
    """Return the samples that have a usable label. `inputs` holds the files behind each of `settings.inputs`.

    One error lists all that is wrong with the files. With `folds`, it also names the classes too small for so many.
    """
    with ReadingLog() as log:
        dataset, clues = _read(inputs, settings, Prior(), threads, log)
        if settings.numeric and settings.kind == "table":  # first, while all the samples that they sum up are there
            dataset = without_total_samples(dataset)
        dataset = select_labelled_samples(dataset, settings, log)
        dataset = kind_named(settings.kind).finish_training_data(dataset, clues, log)
        if settings.numeric:
            check_outcomes(dataset, folds, dataset.schema.label_source)
        else:
            dataset = without_small_classes(dataset, settings, clues.paths[0])  # again, if more samples have gone
            if folds:
                check_class_sizes(dataset, folds, clues.paths[0], log)
        if folds:
            check_confounding(dataset, settings, folds, clues.paths[0], log)
        check_covariates(dataset, settings.group)
    return _finished(dataset, inputs, settings)


def read_new_samples(inputs: Inputs, settings: Reading, prior: Prior) -> Dataset:
    """Return every sample in the files, for the model that `prior` describes.

    `labels` is None if there are none. For a sample without one it is blank, or NaN if the outcome is numeric.
    Missing cells are marked in `filled`.
    """
    with ReadingLog() as log:
        dataset, clues = _read(inputs, settings, prior, 1, log)
        dataset = kind_named(settings.kind).finish_new_samples(dataset, clues, log)
    labels = dataset.labels
    if labels is not None and (np.isnan(labels).all() if settings.numeric else not any(labels)):
        dataset = replace(dataset, labels=None, recognised=dataset.recognised.partition("; the labels")[0])
    return _finished(dataset, inputs, settings)


def _read(inputs: Inputs, settings: Reading, prior: Prior, threads: int, log: ReadingLog) -> tuple[Dataset, Clues]:
    """Read the tables, infer their schema and apply it. Return the result, and the clues that were used."""
    label_is_optional = "label" in prior.inherited_keys
    label_file = read_label_file(inputs["labels"][0], settings, log, label_is_optional) if "labels" in inputs else None
    paths = [path for key in settings.inputs if key.startswith("path") for path in inputs[key]]
    clues = Clues(settings, {**inputs, "path": paths}, label_file, prior)
    tables = kind_named(settings.kind).read_tables(clues, log, threads)
    schema = infer(tables, clues, log)
    dataset = apply(tables, schema, log)
    if not log.problems:
        report_ignored_keys(dataset, tables, clues)
    if not prior.features:  # a model's new samples need none
        columns, covariates = other_columns(tables, schema), set(map(fold_name, settings.covariates))
        dataset.annotations = {name: cells for name, cells in columns.items() if fold_name(name) not in covariates}
    if settings.numeric and dataset.labels is not None:
        dataset = read_outcomes(dataset, tables, settings.decimal, is_training=not prior.features)
    if settings.covariates:
        dataset.covariates = read_covariates(dataset, tables, settings, prior)
    return dataset, clues


def _finished(dataset: Dataset, inputs: Inputs, settings: Reading) -> Dataset:
    """Return the data set with the checksums of the user's own files, and without what only its reading needed."""
    own = {key: paths for key, paths in inputs.items() if not is_remote(settings.inputs.get(key))}
    sources = [{"file": path.name, "origin": "the user's own", "sha256": digest_of(path)} for path in files_behind(own)]
    schema = dataset.schema.without_tables()
    return replace(dataset, sources=sources, notes=Notes(dataset.notes), schema=schema, places=None, origins=None)
