"""Make every guess about some tables, once: how each is laid out, and where the ids, labels and groups come from."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from heatsphere.data.apply import stack_samples, values_from, with_repeated_ids_numbered
from heatsphere.data.clues import BY_FILE, Clues, ReadingLog
from heatsphere.data.heuristics.join import Spelling, infer_join
from heatsphere.data.kinds import kind_named
from heatsphere.data.label_file import UNITS
from heatsphere.data.schema import Labelling, Schema, Source
from heatsphere.data.table_layouts import Samples
from heatsphere.errors import InputError, Key, listing
from heatsphere.io.files import short_names
from heatsphere.io.names import POSITION, repeated
from heatsphere.io.plain_table import Table

Roles = Mapping[str, str]  # by key, the name or position of a column


def infer(tables: Sequence[Table], clues: Clues, log: ReadingLog) -> Schema:
    """Return the schema of the tables: the layout of each, and then how their samples are labelled.

    Each guess that a user should know of goes into the log, as does each problem that the user must settle.
    """
    kind = kind_named(clues.settings.kind)
    schema = kind.infer_layouts(tables, clues, log)
    parts = [layout.samples(table) for layout, table in zip(schema.layouts, tables, strict=True)]
    roles = [layout.roles for layout in schema.layouts]
    labelling = _infer_labelling(parts, roles, kind.normalise_id, clues, log)
    is_stacked = schema.is_stacked or len(tables) > 1
    return replace(schema, labelling=labelling, label=_label_column_name(parts, labelling), is_stacked=is_stacked)


def _infer_labelling(
    parts: Sequence[Samples], roles: Sequence[Roles], normalise_id: Spelling, clues: Clues, log: ReadingLog
) -> Labelling:
    """Return how the samples are labelled. `parts` and `roles` have an entry for each table."""
    table_names = short_names(clues.paths) if len(parts) > 1 else []
    prefix_ids = len(parts) > 1 and _need_prefixes(parts, log)
    samples = stack_samples(parts, table_names, prefix_ids)
    number_repeated_ids = _need_numbers(samples, clues, log)
    if number_repeated_ids:
        samples = with_repeated_ids_numbered(samples)

    file, pattern = clues.label_file, clues.settings.label_pattern
    keys = [*UNITS, "label"] if file is None or pattern else list(UNITS)
    found = {key: _source_of(key, [own.get(key) for own in roles], parts, samples, clues) for key in keys}
    sources = {key: source for key, source in found.items() if source}
    join, origin = None, ""
    if "label" in sources and pattern:
        origin = "the ids"
    elif "label" in sources and sources["label"].columns:
        name = next(own["label"] for own in roles if "label" in own)
        origin = f"column {name}" if POSITION.fullmatch(name) else repr(name)
    if file is not None:
        groups = values_from(sources["group"], parts, samples) if "group" in sources else None
        join, how = infer_join(samples, groups, file, normalise_id, clues, log)
        join = join._replace(columns={key: column for key, column in join.columns.items() if key not in sources})
        if "label" in join.columns:
            origin = f"{file.path.name}, {how}"
    return Labelling(
        name=samples.name,
        table_names=table_names,
        prefix_ids=prefix_ids,
        number_repeated_ids=number_repeated_ids,
        sources=sources,
        join=join,
        description=f"the labels are from {origin}" if origin else "",
    )


def _label_column_name(parts: Sequence[Samples], labelling: Labelling) -> str:
    """Return the name of the tables' own column of labels, or a blank if the labels are from elsewhere."""
    source = labelling.sources.get("label", Source())
    for part, column in zip(parts, source.columns, strict=False):
        if part.annotations is not None and column is not None:
            return part.annotations.header[column]
    return ""


def _need_prefixes(parts: Sequence[Samples], log: ReadingLog) -> bool:
    """Return whether the ids of several tables must start with their table's name to tell the samples apart."""
    shared = repeated(name for part in parts if part.ids is not None for name in dict.fromkeys(part.ids))
    wording = "Ids that are in several files count as different samples, so each id now starts with its file"
    log.list_items("warning", wording, shared)
    return bool(shared) or any(part.ids is None for part in parts)


def _need_numbers(samples: Samples, clues: Clues, log: ReadingLog) -> bool:
    """Return whether ids repeat, as the barcodes of several runs do. That is an error if labels are joined on them."""
    shared = [] if samples.ids is None else repeated(samples.ids)
    if shared and clues.has_label_file:
        raise InputError(f"{samples.name}: duplicate ids, to which no label can be joined: {listing(shared)}")
    log.list_items("warning", "Ids that several samples share were numbered", shared)
    return bool(shared)


def _source_of(
    key: str, names: Sequence[str | None], parts: Sequence[Samples], samples: Samples, clues: Clues
) -> Source | None:
    """Return where the tables give the values for `label`, `group` or `leave_out`, or None if they give none.

    `names` holds what that key is in each table.
    """
    if pattern := getattr(clues.settings, f"{key}_pattern", None):
        return _pattern_source(pattern, f"{key}_pattern", samples, clues)
    attribute = {"label": "labels", "group": "groups"}.get(key)
    default = Source(attribute=attribute) if attribute and getattr(samples, attribute) is not None else None
    name, file = next(filter(None, names), None), clues.label_file
    if name is None:
        return default
    is_in_label_file = file is not None and key in file.units
    if name == BY_FILE and is_in_label_file:
        return None
    if source := _column_source(key, names, parts, clues):
        return source
    if name == BY_FILE and samples.origins is not None:
        return Source(attribute="origins")

    # The column is in no table. Unless that is allowed, `require` raises the error, with a suggestion.
    if clues.is_optional(key) or is_in_label_file:
        return default
    if file is None and parts[0].annotations is not None:
        parts[0].annotations.require(name, key)
    if key in UNITS:  # other groups than the user asked for would give another score
        default = None
    if default is None and file is not None:
        file.sheet.require(name, key)
    if default is None:
        wanted = f" to a file with a line for each sample's {UNITS.get(key, key)}"
        raise InputError(f"{samples.name} has no column {name!r}. Set ", Key("labels"), wanted)
    return default


def _column_source(key: str, names: Sequence[str | None], parts: Sequence[Samples], clues: Clues) -> Source | None:
    """Return each table's column for a key, or None if no table has one. That only some have it is a slip."""
    by_position = not clues.has_label_file  # or else a position is one in that file
    columns = tuple(
        part.annotations.find(name, by_position=by_position) if name and part.annotations is not None else None
        for part, name in zip(parts, names, strict=True)
    )
    if all(column is None for column in columns):
        return None
    if None in columns and not clues.is_optional(key):
        lacking, name = parts[columns.index(None)], next(filter(None, names))
        raise InputError(f"{lacking.name}: no column {name!r}, which ", Key(key), " names, as another file has")
    return Source(columns)


def _pattern_source(pattern: str, key: str, samples: Samples, clues: Clues) -> Source | None:
    """Return the ids as the source for a pattern, or the samples' files if it fits no id."""
    for attribute in ("bare_ids", "origins"):
        source = Source(attribute=attribute, pattern=pattern)
        if getattr(samples, attribute) is not None and any(values_from(source, [], samples)):
            return source
    if clues.is_optional(key):
        return None
    ids = "the samples have none" if samples.ids is None else f"they are {listing(samples.ids, 3)}"
    raise InputError(f"{samples.name}: ", Key(key), f" matches no id; {ids}.", *clues.doubt_of_samples)
