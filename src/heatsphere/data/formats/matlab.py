"""The arrays in a MATLAB file of version 5 to 7.2. Later versions are HDF5."""

import pickle
import subprocess
import sys
from typing import Any

import numpy as np
from scipy import sparse

from heatsphere.data.dataset import texts
from heatsphere.data.files import File
from heatsphere.data.sheets.cells import cell_text

LOADER = """
import io, pickle, sys
from scipy.io import loadmat
pickle.dump(loadmat(io.BytesIO(sys.stdin.buffer.read())), sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
"""


def arrays_in(file: File) -> dict[str, Any]:
    """A damaged file raises ValueError."""
    pending = [(key, value) for key, value in _variables(file).items() if not key.startswith("__")]
    arrays = {}
    while pending:
        key, value = pending.pop(0)
        if value.dtype.names and value.size == 1:  # a struct
            pending += [(f"{key}/{field}", value[field].item()) for field in value.dtype.names]
        elif value.dtype == object:  # a cell array, whose texts and numbers are each an array
            if all(np.size(cell) <= 1 for cell in value.flat):
                arrays[key] = texts(cell_text(cell.item()) if cell.size else "" for cell in value.flat)
        else:
            if sparse.issparse(value) and value.format == "csc":
                value.check_format()
            arrays[key] = value
    return arrays


def _variables(file: File) -> dict[str, Any]:
    """In a process of its own, since one wrong byte can crash SciPy's reader."""
    done = subprocess.run([sys.executable, "-P", "-c", LOADER], input=file.data, capture_output=True)
    if done.returncode:
        complaint = done.stderr.decode(errors="replace").strip().splitlines()
        raise ValueError(complaint[-1] if complaint else "SciPy's reader crashed")
    return pickle.loads(done.stdout)
