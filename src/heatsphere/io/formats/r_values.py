"""R's vectors, matrices and data frames, from the nodes that rdata parses.

rdata's own converters are not used, since they know no sparse matrix.
"""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from heatsphere.io.files import windows_1252
from heatsphere.io.names import as_strings
from heatsphere.io.plain_table import check_shape

SPARSE = re.compile(r"[dln][gst][CRT]Matrix")
ATOMIC = ("LGL", "INT", "REAL", "STR")
Node = Any  # the library's RObject


@dataclass
class RFrame:
    """A data frame, with the names of its rows if it has them."""

    header: list[str]
    columns: list[np.ndarray]  # of numbers, or of texts that are blank where missing
    rows: np.ndarray | None

    def take(self, places: np.ndarray) -> Self:
        """Return these rows, without their names. The place -1 gives a row of missing values."""
        columns = [np.append(column, "" if column.dtype == object else np.nan)[places] for column in self.columns]
        return type(self)(self.header, columns, None)

    def as_matrix(self) -> "RMatrix | None":
        """Return the frame as a matrix, or None if it has a column of text."""
        if not self.columns or any(column.dtype == object for column in self.columns):
            return None
        return RMatrix(np.column_stack(self.columns), self.rows, as_strings(title.strip() for title in self.header))


@dataclass
class RMatrix:
    """A matrix of numbers, with the names of its rows and columns if it has them."""

    X: Any  # dense or sparse
    rows: np.ndarray | None
    columns: np.ndarray | None


def table_of(node: Node, where: str) -> RMatrix | RFrame | None:
    """Return the matrix or the data frame that a node is, or None if it is neither."""
    kind, slots, first_class = kind_of(node), pairs(node.attributes), class_of(node)
    if kind == "S4" and SPARSE.fullmatch(first_class):
        return RMatrix(_sparse(first_class, slots, where), *_dimnames(slots.get("Dimnames")))
    if kind == "S4" and first_class == "dgeMatrix":
        return _dense(vector(slots["x"]), slots["Dim"], slots.get("Dimnames"))
    if kind in ATOMIC and _is_matrix(slots):
        return _dense(vector(node), slots["dim"], slots.get("dimnames"))
    return frame_of(node)


def frame_of(node: Node) -> RFrame | None:
    """Return R's or Bioconductor's data frame, or None for anything else. A matrix in it becomes several columns."""
    slots = pairs(node.attributes)
    if "listData" in slots and "nrows" in slots:
        node, rows, count = slots["listData"], names_in(slots["rownames"]), int(slots["nrows"].value[0])
    elif kind_of(node) == "VEC" and "row.names" in slots:
        rows, count = _row_names(slots["row.names"]), _row_count(slots["row.names"])
    elif kind_of(node) == "VEC" and "data.frame" in _classes(slots):
        rows, count = None, len(node.value[0].value) if node.value else 0
    else:
        return None
    header, columns = [], []
    for name, part in zip(_keys(node), node.value, strict=True):
        attributes = pairs(part.attributes)
        if kind_of(part) in ATOMIC and _is_matrix(attributes):
            inner, width = _dimnames(attributes.get("dimnames"))[1], attributes["dim"].value[1]
            header += [f"{name}.{key}" for key in (range(1, width + 1) if inner is None else inner)]
            columns += list(vector(part).reshape(width, count))
        else:
            header.append(name)
            columns.append(_column(part, count))
    if len({len(column) for column in columns}) > 1:
        raise ValueError("the columns of a data frame differ in length")
    return RFrame(header, columns, rows)


def _column(node: Node, count: int) -> np.ndarray:
    """Return a data frame's column. One of lists or other objects becomes text, so that it is no feature."""
    if class_of(node) == "Rle":
        slots = pairs(node.attributes)
        return np.repeat(vector(slots["values"]), vector(slots["lengths"]).astype(int))
    return vector(node) if kind_of(node) in ATOMIC else as_strings(["(list)"] * count)


def _is_matrix(attributes: dict[str, Node]) -> bool:
    return "dim" in attributes and len(attributes["dim"].value) == 2


def _row_count(row_names: Node) -> int:
    """Return the number of a data frame's rows. R stores the names 1 to n as NA and -n."""
    is_short_form = kind_of(row_names) == "INT" and np.ma.is_masked(row_names.value)
    return abs(int(row_names.value[1])) if is_short_form else len(row_names.value)


def _row_names(node: Node) -> np.ndarray | None:
    """Return a data frame's row names, or None if they only count the rows."""
    if kind_of(node) != "INT":
        return names_in(node)
    if np.ma.is_masked(node.value) or np.array_equal(node.value, np.arange(1, len(node.value) + 1)):
        return None
    return as_strings(node.value.tolist())


def _dense(values: np.ndarray, dim: Node, dimnames: Node | None) -> RMatrix | RFrame:
    """Return a matrix of numbers as such, and a matrix of texts as a data frame."""
    X = values.reshape(tuple(dim.value), order="F")
    rows, columns = _dimnames(dimnames)
    if X.dtype != object:
        return RMatrix(X, rows, columns)
    return RFrame([str(name) for name in (range(1, X.shape[1] + 1) if columns is None else columns)], list(X.T), rows)


def _sparse(kind: str, slots: dict[str, Node], where: str) -> sparse.sparray:
    """Return a sparse matrix. R's package names a class by its values, shape and storage, as in dgCMatrix."""
    shape = tuple(map(int, slots["Dim"].value))
    check_shape(where, *shape)
    i, j, p = (np.asarray(slots[key].value) if key in slots else None for key in "ijp")
    indices = j if i is None else i
    assert indices is not None
    values = vector(slots["x"]) if "x" in slots else np.ones(len(indices))
    if kind[2] == "T":
        X = sparse.coo_array((values, (i, j)), shape=shape)
    else:
        X = (sparse.csc_array if kind[2] == "C" else sparse.csr_array)((values, indices, p), shape=shape)
        X.check_format()  # an index out of range would crash the interpreter later
    if kind[1] == "s":  # only one triangle is stored
        return X + X.T - sparse.diags_array(X.diagonal())
    if kind[1] == "t" and vector(slots["diag"])[0] == "U":
        return X + sparse.eye_array(shape[0])
    return X


def vector(node: Node) -> np.ndarray:
    """Return floats with NaN for NA, or texts with a blank. A factor gives its levels."""
    if kind_of(node) == "STR":
        return np.array([_text(each.value) for each in node.value], dtype=object)
    attributes = pairs(node.attributes)
    classes = set(_classes(attributes))
    if "levels" in attributes:
        return as_strings(["", *vector(attributes["levels"])])[np.ma.filled(node.value, 0)]
    if "integer64" in classes:  # whole numbers in the bits of doubles, as data.table reads large counts
        whole = node.value.view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    values = np.ma.filled(node.value.astype(np.float64, copy=False), np.nan)
    if classes & {"Date", "POSIXct"}:
        days = values.astype("datetime64[D]" if "Date" in classes else "datetime64[s]")
        return as_strings(np.where(np.isnan(values), "", days.astype(str)))
    return values


def _text(data: bytes | None) -> str:
    if data is None:
        return ""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return windows_1252(data)


def names_in(node: Node | None) -> np.ndarray | None:
    """Return a vector of texts, or None for anything else, such as NULL."""
    return vector(node) if node is not None and kind_of(node) == "STR" else None


def _dimnames(node: Node | None) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Return the names of a matrix's rows and of its columns, either of which may be None."""
    if node is None or kind_of(node) != "VEC":
        return None, None
    return names_in(node.value[0]), names_in(node.value[1])


def _keys(node: Node) -> list[str]:
    """Return the names in a list, or the positions of the parts that have none."""
    names = names_in(pairs(node.attributes).get("names"))
    return [name or str(place) for place, name in enumerate([""] * len(node.value) if names is None else names, 1)]


def parts_of(node: Node) -> dict[str, Node]:
    """Return the items of a list, the variables of an environment, or else the slots of an object, by name."""
    node = _resolved(node)
    if kind_of(node) == "VEC":
        return dict(zip(_keys(node), node.value, strict=True))
    if kind_of(node) == "ENV":
        chains = [node.value.frame, *(node.value.hash_table.value or [])]
        return {name: value for chain in chains for name, value in pairs(chain).items()}
    return {name: slot for name, slot in pairs(node.attributes).items() if name != "class"}


def pairs(node: Node | None) -> dict[str, Node]:
    """Return a chain of named values, in which R keeps attributes, slots and a workspace's variables."""
    found = {}
    while node is not None and kind_of(node) == "LIST":
        found[_text(_resolved(node.tag).value.value)] = _resolved(node.value[0])
        node = node.value[1]
    return found


def kind_of(node: Node) -> str:
    """Return the type in which R stores a node, such as INT, VEC (a list) or S4."""
    return node.info.type.name


def class_of(node: Node) -> str:
    """Return an object's first class, or a blank if it has none."""
    return next(iter(_classes(pairs(node.attributes))), "")


def _classes(attributes: dict[str, Node]) -> list[str]:
    return list(vector(attributes["class"])) if "class" in attributes else []


def _resolved(node: Node) -> Node:
    return node.referenced_object if kind_of(node) == "REF" else node
