"""Make a `Dataset` of some tables, as their schema says. Nothing is guessed here."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heatsphere.compute.matrices import Matrix
from heatsphere.data.dataset import Dataset
from heatsphere.data.schema import NO_ROW, Schema, Source
from heatsphere.data.table_layouts import Features, Layout, Samples
from heatsphere.errors import listing
from heatsphere.io.names import as_strings, with_occurrences
from heatsphere.io.plain_table import Table, stack_rows, union_of_features
from heatsphere.notes import Notes


def apply(tables: Sequence[Table], schema: Schema, notes: Notes) -> Dataset:
    """Return every sample of the tables. A label that is not known is blank, and a missing cell is NaN."""
    labelling = schema.labelling
    assert labelling
    pairs = list(zip(schema.layouts, tables, strict=True))
    X, features = _stack_features([layout.features(table, notes) for layout, table in pairs], labelling.name)
    parts = [layout.samples(table) for layout, table in pairs]
    samples = stack_samples(parts, labelling.table_names, labelling.prefix_ids)
    if labelling.number_repeated_ids:
        samples = with_repeated_ids_numbered(samples)

    values = {key: values_from(source, parts, samples) for key, source in labelling.sources.items()}
    if join := labelling.join:
        for key, column in join.columns.items():
            values[key] = np.where(join.rows != NO_ROW, join.file.column(column)[join.rows], "")
    return Dataset(
        X,
        values.get("id", samples.names),
        features,
        labels=values.get("label"),
        groups=values.get("group"),
        studies=values.get("leave_out"),
        notes=notes,
        recognised="; ".join(filter(None, [_describe(schema.layouts), labelling.description])),
        schema=schema,
        places=samples.places,
        origins=samples.origins,
    )


def stack_samples(parts: Sequence[Samples], table_names: Sequence[str], prefix_ids: bool) -> Samples:
    """Return the samples of several tables, one table after another."""
    if len(parts) == 1:
        return parts[0]
    table_of = np.repeat(as_strings(table_names), [part.count for part in parts])

    def stacked(attribute: str) -> np.ndarray:
        """Return an attribute of all the samples. Their names stand in where a table lacks it."""
        return np.concatenate([part.names if (own := getattr(part, attribute)) is None else own for part in parts])

    ids = labels = groups = None
    if any(part.ids is not None for part in parts):
        ids = table_of + ":" + stacked("ids") if prefix_ids else stacked("ids")
    if all(part.labels is not None for part in parts):
        labels = stacked("labels")
    if any(part.groups is not None for part in parts):  # such as runs, which mean nothing outside their own table
        groups = table_of + ":" + stacked("groups")
    return Samples(
        listing((part.name for part in parts), 3),
        len(table_of),
        ids,
        labels=labels,
        groups=groups,
        places=table_of + " " + stacked("places"),
        origins=np.concatenate([_origins(part, name) for part, name in zip(parts, table_names, strict=True)]),
    )


def with_repeated_ids_numbered(samples: Samples) -> Samples:
    """Return the samples with the second of the id `a` called `a (2)`, and so on."""
    pairs = with_occurrences(samples.names)
    return replace(samples, ids=as_strings(name if number == 1 else f"{name} ({number})" for name, number in pairs))


def values_from(source: Source, parts: Sequence[Samples], samples: Samples) -> np.ndarray:
    """Return each sample's label, group or study. `samples` holds the `parts` stacked."""
    if source.columns:
        return np.concatenate([_annotation(part, column) for part, column in zip(parts, source.columns, strict=True)])
    values = getattr(samples, source.attribute)
    if not source.pattern:
        return values
    expression = re.compile(source.pattern)
    part = min(expression.groups, 1)  # the first group in brackets, or else the whole match
    return as_strings((found[part] or "") if found else "" for found in map(expression.search, values))


def _annotation(samples: Samples, column: int | None) -> np.ndarray:
    """Return a column of the samples' annotations, or blanks if it is None."""
    if samples.annotations is None or column is None:
        return as_strings([""] * samples.count)
    return samples.annotations.column(column)


def _origins(samples: Samples, table_name: str) -> np.ndarray:
    """Return where each sample is from: the table, and the file or run within it if it has several."""
    if samples.origins is None or len(set(samples.origins)) == 1:
        return as_strings([table_name] * samples.count)
    return f"{table_name}/" + samples.origins


def _stack_features(parts: Sequence[Features], where: str) -> tuple[Matrix, np.ndarray]:
    """Return one matrix and its features' names. A feature that a table lacks is 0 there."""
    if len(parts) == 1:
        return parts[0].X, parts[0].names
    names, places = union_of_features([part.names for part in parts], exactly=False)
    return stack_rows([part.X for part in parts], places, len(names), where), names


def _describe(layouts: Sequence[Layout]) -> str:
    distinct = " or ".join(dict.fromkeys(layout.description for layout in layouts))
    return distinct if len(layouts) == 1 else f"{len(layouts)} inputs, each {distinct}"
