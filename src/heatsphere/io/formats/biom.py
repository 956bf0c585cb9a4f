"""BIOM tables: version 1 is JSON, and version 2 is HDF5. A QIIME 2 artifact (.qza) is a zip that holds one."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from heatsphere.errors import InputError
from heatsphere.io.files import File
from heatsphere.io.format import Format, ReadOptions
from heatsphere.io.formats import hdf5
from heatsphere.io.formats.json_lines import json_start, json_text
from heatsphere.io.names import as_strings
from heatsphere.io.plain_table import MatrixTable, as_floats
from heatsphere.io.sheet import Sheet
from heatsphere.notes import Notes

SIGN = re.compile(rb'"format"\s*:\s*\[?\s*"Biological Observation Matrix|"matrix_(element_)?type"\s*:')


def recognises(files: Sequence[File]) -> bool:
    file = _biom_file(files)
    if file is None:
        return False
    if json_start(file).startswith(b"{"):
        return file.path.suffix == ".biom" or bool(SIGN.search(file.start))
    return hdf5.holds([file], "observation/ids", "sample/ids")


def read(files: Sequence[File], options: ReadOptions, notes: Notes) -> MatrixTable:
    file = _biom_file(files) or files[0]
    if hdf5.is_hdf5([file]):
        return _version_2(file)
    try:
        return _version_1(file, json_text(file, options.encoding, notes))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{file.name}: not a readable BIOM table ({type(error).__name__}: {error})") from None


def _biom_file(files: Sequence[File]) -> File | None:
    """Return the only file, or else the table among the files of a QIIME 2 artifact."""
    if len(files) == 1:
        return files[0]
    tables = [file for file in files if file.path.parts[-2:] == ("data", "feature-table.biom")]
    return tables[0] if len(tables) == 1 else None


def _version_1(file: File, text: str) -> MatrixTable:
    """Return the table in a JSON text."""
    table = json.loads(text)
    features, ids = (as_strings(entry["id"] for entry in table[axis]) for axis in ("rows", "columns"))
    values = np.array(table["data"], dtype=np.float64)
    if "sparse" in table["matrix_type"]:
        rows, samples, counts = values.reshape(len(values), 3).T
        X = sparse.coo_array((counts, (samples.astype(int), rows.astype(int))), shape=(len(ids), len(features)))
    else:
        X = values.T
    metadata = [dict(entry.get("metadata") or {}) for entry in table["columns"]]
    keys = dict.fromkeys(key for entry in metadata for key in entry)
    columns = {key: [entry.get(key) for entry in metadata] for key in keys}
    return _table(file, X, ids, features, columns)


def _version_2(file: File) -> MatrixTable:
    """Return the table in an HDF5 file."""
    with hdf5.opened(file) as root:
        features, ids = (hdf5.names(root[f"{axis}/ids"], file) for axis in ("observation", "sample"))
        X = hdf5.compressed(root["sample/matrix"], (len(ids), len(features)), file, by_rows=True)
        metadata = root.get("sample/metadata", {})
        if hdf5.is_group(metadata):
            columns = {key: hdf5.names(node, file) for key, node in metadata.items() if node.shape == (len(ids),)}
        else:  # version 2.0 keeps it as one text in JSON
            entries = [entry or {} for entry in json.loads(metadata[0])]
            columns = {key: as_strings(entry.get(key, "") for entry in entries) for key in entries[0]}
    return _table(file, X, ids, features, columns)


def _table(file: File, X: Any, ids: np.ndarray, features: np.ndarray, metadata: Mapping[str, Any]) -> MatrixTable:
    annotations = Sheet.from_columns(file.name, metadata, len(ids)) if metadata else None
    X = as_floats(X, file.name)
    return MatrixTable(
        name=file.name, X=X, row_names=ids, column_names=features, samples_in="rows", annotations=annotations
    )


FORMAT = Format("a BIOM table", recognises, read)
