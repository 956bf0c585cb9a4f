"""Name the folder that `heatsphere compare` writes to without --out, so that other files never share it."""

import os
import re
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from heatsphere.errors import listing
from heatsphere.prediction.folders import provenance_of

ENDING = re.compile(r"(?<=.)(\.[a-z][a-z0-9]*)?(\.(gz|bz2|xz|zst))?$", re.IGNORECASE)  # as in .csv or .tsv.gz


def default_folder(paths: Sequence[str]) -> Path:
    """Return heatsphere-<name>, with a number after it if that folder holds a comparison of other files."""
    source = Path(os.path.commonpath([Path(path).absolute() for path in paths]))  # the file, or the files' folder
    shortest = Path(f"heatsphere-{source.name.split('.')[0]}")  # which earlier releases chose
    if _is_comparison_of(paths, shortest):
        return shortest
    name = source.name if source.is_dir() else ENDING.sub("", source.name, count=1)
    folders = (Path(f"heatsphere-{name}" + (f"-{number}" if number > 1 else "")) for number in count(1))
    return next(folder for folder in folders if not provenance_of(folder) or _is_comparison_of(paths, folder))


def record_of_inputs(paths: Sequence[str], out: Path) -> dict[str, str | list[str]]:
    """Return what a provenance says of the files that were compared: their names, and their paths from its folder."""
    return {
        "name": listing((Path(path).absolute().name for path in paths), 3),
        "paths": sorted(Path(os.path.relpath(Path(path).resolve(), out.resolve())).as_posix() for path in paths),
    }


def _is_comparison_of(paths: Sequence[str], folder: Path) -> bool:
    """Tell whether a folder holds a comparison of these files. Earlier releases recorded only their names."""
    provenance = provenance_of(folder)
    key = "paths" if "paths" in provenance else "name"
    return provenance.get(key) == record_of_inputs(paths, folder)[key]
