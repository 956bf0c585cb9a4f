"""Find the tables in an R object. A matrix in a container gets the container's names and its table of samples.

Containers are known by their slots, so that the many classes that extend them are read too.
"""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from heatsphere.io.formats.r_values import (
    ATOMIC,
    Node,
    RFrame,
    RMatrix,
    class_of,
    frame_of,
    kind_of,
    names_in,
    pairs,
    parts_of,
    table_of,
    vector,
)
from heatsphere.io.names import as_strings
from heatsphere.io.plain_table import stack_rows, union_of_features
from heatsphere.io.sheet import cell_text
from heatsphere.io.spelling import match_names

DEEPEST = 4  # lists and slots within each other
COMPUTED = re.compile(r"seed|matrix_list|transpose")  # slots of the matrices that DelayedArray and BPCells compute
Slots = dict[str, Node]


class Place(NamedTuple):
    """Where an object lies in a file."""

    file: str
    path: str  # as the key `matrix` names it
    code: str  # that gives the object in R

    def item(self, key: str) -> Self:
        """Return the place of an item of this list."""
        return self.within(key, f"{self.code}[[{key if key.isdecimal() else r_string(key)}]]")

    def slot(self, key: str) -> Self:
        """Return the place of a slot of this object."""
        return self.within(key, f"{self.code}@{key}")

    def within(self, path: str, code: str) -> Self:
        """Return a place inside this one."""
        return self._replace(path=f"{self.path}/{path}", code=code)


@dataclass
class Found:
    """A table in an R file, or else an object that may hold counts and cannot be read."""

    place: Place
    table: RMatrix | RFrame | None
    doubt: str = ""  # why it cannot be read for certain
    samples: RFrame | None = None  # where the matrix's rows are known to be samples, a row about each
    is_usual: bool = False  # whether it is what its container is usually read for: its counts, or its table of samples
    warning: str = ""


def r_string(text: str) -> str:
    """Return a text in quotes, as R reads it."""
    return json.dumps(text, ensure_ascii=False)


def find_tables(node: Node, place: Place) -> Iterator[Found]:
    """Yield each table in an object, and in its lists and slots."""
    kind, slots = kind_of(node), pairs(node.attributes)
    if table := table_of(node, place.file):
        yield _otu_table(node, place, None) if "taxa_are_rows" in slots else Found(place, table)
    elif kind in ATOMIC and len(node.value) > 1 and place.path.count("/") <= 1:
        if "dim" not in slots or len(slots["dim"].value) == 1:  # tapply returns an array of one dimension
            names = slots["dimnames"].value[0] if "dimnames" in slots else slots.get("names")
            yield Found(place, RFrame([place.path.rpartition("/")[2]], [vector(node)], names_in(names)))
    elif kind == "VEC" and place.path.count("/") < DEEPEST:
        for key, item in parts_of(node).items():
            yield from find_tables(item, place.item(key))
    elif kind == "S4" and place.path.count("/") < DEEPEST:
        yield from _object(node, place)


def _object(node: Node, place: Place) -> Iterator[Found]:
    """Yield the tables of an S4 object. Any that we do not know its class to have is in doubt."""
    slots = parts_of(node)
    if any(map(COMPUTED.fullmatch, slots)):
        yield Found(place, None, f"it is stored as {class_of(node)}")
        return
    read = next((reader for marks, reader in CONTAINERS.items() if slots.keys() >= set(marks)), None)
    known = list(read(slots, place)) if read else []
    yield from known
    if read is _maftools:
        return
    doubt = f"it lies in an object of the class {class_of(node)}, which may keep its true names elsewhere"
    paths = {found.place.path for found in known}
    for key in [key for key in slots if not (read and key == "assays")]:
        for found in find_tables(slots[key], place.slot(key)):
            if found.place.path not in paths:
                yield found if found.samples else replace(found, doubt=found.doubt or doubt)


def _summarized_experiment(slots: Slots, place: Place) -> Iterator[Found]:
    """Yield the assays and colData. The names in an assay itself may be stale, and R never shows them."""
    samples = _frame(slots["colData"])
    features = names_in(slots.get("NAMES"))
    if "rowRanges" in slots:
        ranges = parts_of(slots["rowRanges"])
        holder = ranges.get("partitioning") or ranges.get("ranges")
        features = names_in(parts_of(holder).get("NAMES")) if holder else None
    assays = parts_of(slots["assays"])
    if ".xData" in assays:  # before 2019, they were in an environment
        fields = parts_of(assays[".xData"])
        assays = {"data": fields.get(".->data") or fields["data"]}
    for key, node in parts_of(parts_of(assays["data"])["listData"]).items() if "data" in assays else ():
        code = f"SummarizedExperiment::assay({place.code}, {key if key.isdecimal() else r_string(key)})"
        own = place.within(f"assays/data/listData/{key}", code)
        matrix = _matrix(node, own)
        yield _by_sample(matrix and RMatrix(matrix.X, features, samples.rows), node, own, samples, key == "counts")
    yield Found(place.slot("colData"), samples, is_usual=True)


def _expression_set(slots: Slots, place: Place) -> Iterator[Found]:
    """Yield the assays and phenoData of an ExpressionSet, or of another eSet."""
    samples = _frame(parts_of(slots["phenoData"])["data"])
    for key, node in sorted(parts_of(slots["assayData"]).items()):
        own = place.within(f"assayData/{key}", f"Biobase::assayDataElement({place.code}, {r_string(key)})")
        matrix = _matrix(node, own)
        if matrix and matrix.rows is None and "featureData" in slots:
            matrix.rows = _frame(parts_of(slots["featureData"])["data"]).rows
        if matrix and matrix.columns is None:
            matrix.columns = samples.rows
        if matrix and samples.rows is not None and not np.array_equal(samples.rows, np.asarray(matrix.columns)):
            yield Found(own, None, "its samples' names differ from those in phenoData", is_usual=key == "exprs")
        else:
            yield _by_sample(matrix, node, own, samples, key in ("exprs", "counts"))
    yield Found(place.within("phenoData/data", f"{place.code}@phenoData@data"), samples, is_usual=True)


def _seurat(slots: Slots, place: Place) -> Iterator[Found]:
    """Yield the layers of each assay, and meta.data with the cells' identities as the column `ident`."""
    cells, assays = _frame(slots["meta.data"]), parts_of(slots["assays"])
    identities = names_in(pairs(slots["active.ident"].attributes).get("names"))
    if identities is not None and "ident" not in cells.header:
        ident = _described(cells.rows, RFrame(["ident"], [vector(slots["active.ident"])], identities))
        cells = RFrame(cells.header + ident.header, cells.columns + ident.columns, cells.rows)
    usual = "RNA" if "RNA" in assays else vector(slots["active.assay"])[0]
    for name, assay in assays.items():
        for found in _assay(parts_of(assay), place.slot("assays").item(name), cells):
            yield replace(found, is_usual=found.is_usual and name == usual)
    yield Found(place.slot("meta.data"), cells, is_usual=True)


def _assay(slots: Slots, place: Place, cells: RFrame | None = None) -> Iterator[Found]:
    """Yield the layers of one of Seurat's assays. Those that were split, as counts.1 and counts.2, are joined too."""
    is_fifth = "layers" in slots  # Seurat 5 keeps the names apart from the layers
    layers = parts_of(slots["layers"]) if is_fifth else {key: slots[key] for key in ("counts", "data", "scale.data")}
    parts: dict[str, list[Found]] = {"counts": [], "data": []}
    for key, node in layers.items():
        own = place.within(f"layers/{key}", f"SeuratObject::LayerData({place.code}, {r_string(key)})")
        own = own if is_fifth else place.slot(key)
        matrix = _matrix(node, own)
        if matrix and is_fifth:
            matrix = RMatrix(matrix.X, _members(slots["features"], key), _members(slots["cells"], key))
        found = _by_sample(matrix, node, own, _described(matrix.columns if matrix else None, cells), key == "counts")
        parts.get(key.partition(".")[0], []).append(found)
        yield found
    for key in [key for key in parts if parts[key] and key not in layers]:
        code = f"SeuratObject::LayerData(SeuratObject::JoinLayers({place.code}), {r_string(key)})"
        joined = _joined_layers(parts[key], place.within(f"layers/{key}", code), cells)
        yield replace(joined, is_usual=key == "counts")


def _members(membership: Node, layer: str) -> np.ndarray:
    """Return the features or the cells of a layer, from Seurat 5's table of which layer has which."""
    table = table_of(membership, "")
    assert isinstance(table, RMatrix) and table.rows is not None and table.columns is not None
    return table.rows[table.X[:, list(table.columns).index(layer)] == 1]


def _joined_layers(layers: list[Found], place: Place, cells: RFrame | None) -> Found:
    """Return the cells of all the layers in one matrix, in the order of meta.data."""
    matrices = [layer.table for layer in layers if isinstance(layer.table, RMatrix)]
    if len(matrices) < len(layers):
        return Found(place, None, next(layer.doubt for layer in layers if layer.doubt))
    ids = np.concatenate([np.asarray(matrix.rows) for matrix in matrices])
    if len(set(ids)) < len(ids):
        return Found(place, None, "it is split into layers that share cells")
    features, columns = union_of_features([np.asarray(matrix.columns) for matrix in matrices])
    X = stack_rows([matrix.X for matrix in matrices], columns, len(features), place.file)
    order = np.argsort(match_names(ids, ids if cells is None else np.asarray(cells.rows)).places, kind="stable")
    lacking = len(features) - len(set.intersection(*map(set, columns)))
    warning = f"The {len(layers)} layers were joined. Features that a layer lacks ({lacking:,}) count as 0 there."
    matrix = RMatrix(X[order], ids[order], features)
    return Found(place, matrix, samples=_described(matrix.rows, cells), warning=warning if lacking else "")


def _phyloseq(slots: Slots, place: Place) -> Iterator[Found]:
    """Yield the table of taxa, and the table of samples if there is one."""
    samples = frame_of(slots["sam_data"])
    yield _otu_table(slots["otu_table"], place.slot("otu_table"), samples)
    if samples:
        yield Found(place.slot("sam_data"), samples, is_usual=True)


def _otu_table(node: Node, place: Place, samples: RFrame | None) -> Found:
    """Return phyloseq's table of taxa, which says whether they are its rows or its columns."""
    matrix = _matrix(node, place)
    if matrix and not pairs(node.attributes)["taxa_are_rows"].value[0]:
        matrix = RMatrix(matrix.X.T, matrix.columns, matrix.rows)
    return _by_sample(matrix, node, place, _described(matrix.columns if matrix else None, samples), is_usual=True)


def _maftools(slots: Slots, place: Place) -> Iterator[Found]:
    """Yield the clinical data, and the two tables of calls as one. They may store a column as different types."""
    calls, silent = _frame(slots["data"]), _frame(slots["maf.silent"])
    if silent.columns and len(silent.columns[0]):
        others = dict(zip(silent.header, silent.columns, strict=True))
        blank = as_strings([""] * len(silent.columns[0]))
        for position, name in enumerate(calls.header):
            parts = [calls.columns[position], others.get(name, blank)]
            if (parts[0].dtype == object) != (parts[1].dtype == object):
                parts = [as_strings(map(cell_text, part.tolist())) for part in parts]
            calls.columns[position] = np.concatenate(parts)
        calls.rows = None
    yield Found(place.within("calls", f"{place.code}@data"), calls)
    yield from find_tables(slots["clinical.data"], place.slot("clinical.data"))


def _by_sample(matrix: RMatrix | None, node: Node, place: Place, samples: RFrame | None, is_usual: bool) -> Found:
    """Return a container's matrix, whose samples are columns, with its samples in rows."""
    if matrix is None:
        doubt = f"it is stored as {class_of(node) or 'something other than a matrix of numbers'}"
        return Found(place, None, doubt, is_usual=is_usual)
    for names, count in zip((matrix.rows, matrix.columns), matrix.X.shape, strict=True):
        if names is not None and len(names) != count:
            return Found(place, None, "its shape does not fit its container's names", is_usual=is_usual)
    X = sparse.csr_array(matrix.X.T) if sparse.issparse(matrix.X) else matrix.X.T
    return Found(place, RMatrix(X, matrix.columns, matrix.rows), samples=samples, is_usual=is_usual)


def _described(ids: np.ndarray | None, samples: RFrame | None) -> RFrame:
    """Return the rows of a table of samples that have these names."""
    if ids is None or samples is None or not samples.columns:
        return RFrame([], [], None)
    listed = range(1, len(samples.columns[0]) + 1) if samples.rows is None else samples.rows
    return samples.take(match_names(ids, listed, exactly=True).places)


def _matrix(node: Node, place: Place) -> RMatrix | None:
    """Return an assay as a matrix, or None if it is stored in another way."""
    table = table_of(node, place.file)
    return table.as_matrix() if isinstance(table, RFrame) else table


def _frame(node: Node) -> RFrame:
    frame = frame_of(node)
    if frame is None:
        raise TypeError("a container's table is no data frame")
    return frame


CONTAINERS: dict[tuple[str, ...], Callable[[Slots, Place], Iterator[Found]]] = {
    ("assays", "colData"): _summarized_experiment,
    ("assayData", "phenoData"): _expression_set,
    ("assays", "meta.data", "active.ident"): _seurat,
    ("layers", "cells", "features"): _assay,
    ("counts", "data", "scale.data"): _assay,
    ("otu_table", "sam_data"): _phyloseq,
    ("data", "maf.silent", "clinical.data"): _maftools,
}
