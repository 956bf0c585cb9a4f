"""Digests of files and folders, and the seeds that derive from names."""

import hashlib
import os
from pathlib import Path


def digest_of(path: Path, algorithm: str = "sha256") -> str:
    """Of a file's bytes, or of the names and bytes of a folder's files."""
    if not path.is_dir():
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, algorithm).hexdigest()
    files = (Path(folder, name) for folder, _, names in os.walk(path, followlinks=True) for name in names)
    return digest_of_lines({file.relative_to(path).as_posix(): digest_of(file) for file in files if file.is_file()})


def digest_of_lines(digests: dict[str, str]) -> str:
    """Of what `sha256sum` prints for these files, in bytewise order of name."""
    lines = (f"{digests[name]}  {name}\n" for name in sorted(digests, key=os.fsencode))
    return hashlib.sha256(os.fsencode("".join(lines))).hexdigest()


def seed_for(*names: object) -> int:
    """Since a seed depends on names alone, adding a task or a data set moves no other number."""
    return int.from_bytes(hashlib.sha256("\0".join(map(str, names)).encode()).digest()[:4], "big")
