"""What the formats that are built on HDF5 share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse

from heatsphere import limits
from heatsphere.data.dataset import texts
from heatsphere.data.files import File
from heatsphere.data.samples import check_shape
from heatsphere.data.sheets.cells import cell_text
from heatsphere.errors import InputError

MAGIC = b"\x89HDF\r\n\x1a\n"


def is_hdf5(files: Sequence[File]) -> bool:
    """MATLAB puts 512 bytes of its own first."""
    return len(files) == 1 and any(files[0].head.startswith(MAGIC, start) for start in (0, 512))


def holds(files: Sequence[File], *paths: str) -> bool:
    if not is_hdf5(files):
        return False
    with opened(files[0]) as root:
        return all(path in root for path in paths)


@contextmanager
def opened(file: File) -> Iterator[Any]:
    import h5py

    try:
        with file.open() as stream, h5py.File(stream, "r") as root:
            yield root
    except InputError:
        raise
    except (OSError, KeyError, ValueError, IndexError, TypeError) as error:
        raise InputError(f"{file.name}: cannot be read; it may be damaged or cut short ({error})") from None


def is_group(node: Any) -> bool:
    return hasattr(node, "keys")


def values(dataset: Any, file: File) -> np.ndarray:
    """A small file can declare a huge array, so the size is checked first."""
    limits.check_limit(file.name, dataset.size, limits.MAX_BYTES // 4, "stored values")
    if dataset.ndim > 1:
        limits.check_limit(file.name, dataset.size, limits.MAX_CELLS, "cells")
    return np.asarray(dataset[()])


def names(dataset: Any, file: File) -> np.ndarray:
    return texts(map(cell_text, values(dataset, file).tolist()))


def compressed(group: Any, shape: Any, file: File, by_rows: bool) -> sparse.sparray:
    """A sparse matrix from its data, indices and indptr."""
    rows, columns = map(int, shape)
    check_shape(file.name, rows, columns)
    data, indices, indptr = (values(group[name], file) for name in ("data", "indices", "indptr"))
    build = sparse.csr_array if by_rows else sparse.csc_array
    X = build((data.astype(np.float64), indices, indptr), shape=(rows, columns))
    X.check_format()  # an index out of range would crash the interpreter later
    return X
