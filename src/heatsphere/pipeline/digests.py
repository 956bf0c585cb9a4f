"""Digests of the code and the data that a job depends on. They are params of its rule, so a change reruns it."""

import hashlib
import re
from functools import cache
from pathlib import Path

from heatsphere.checksums import digest_of
from heatsphere.data.inputs import files_behind
from heatsphere.errors import InputError
from heatsphere.experiment.config import Config
from heatsphere.io.download.sources import needed_sources, read_sources
from heatsphere.locations import PACKAGE, SOURCES, is_remote
from heatsphere.models.methods.user_code import source_files
from heatsphere.settings.reading import MafReading, Reading
from heatsphere.storage import refuse_pipe
from heatsphere.versions import versions

# Parsing every module would add half a second to each start. ruff allows one import to a statement, and none relative.
IMPORT = re.compile(r"^ *(?:from|import) (heatsphere[\w.]*)(?: import (\([^)]*\)|[\w, ]+))?", re.MULTILINE)
# Imports that serve only annotations never run, so an edit to what they name cannot change the importer's result.
TYPE_CHECKING_BLOCK = re.compile(r"^if TYPE_CHECKING:.*\n(?:(?: .*)?\n)*", re.MULTILINE)


def local_inputs(settings: Reading) -> dict[str, str]:
    """Return the paths of the user's own files, by the key that names each."""
    return {key: str(Path(value).expanduser()) for key, value in settings.inputs.items() if not is_remote(value)}


def input_digests(config: Config, name: str) -> list[str]:
    """Return a digest of each file and listed source that a data set is read from.

    Snakemake's own test of modification times misses a file that was replaced by an older one, or lies in a subfolder.
    """
    settings = config.reading(name)
    paths = files_behind({key: [Path(path)] for key, path in local_inputs(settings).items()})
    sources = list(settings.inputs.values())
    if isinstance(settings, MafReading) and settings.fallback:
        sources.append(settings.fallback)
    if any(value.startswith(("synthetic:", "sklearn:")) for value in sources):
        paths.append(PACKAGE / "io" / "download" / "bundled.py")
    table = Path(config.download.sources or SOURCES)
    listed = [_listed_digest(table, value, settings) for value in sources if value.startswith("source:")]
    return [*map(_digest_once, paths), *listed]


def method_digests(config: Config, method: str) -> list[str]:
    """Return a digest of each file that holds the code of a declared method."""
    return [_digest_once(path) for path in source_files(config.methods[method])]


_read_sources_once = cache(read_sources)


def _listed_digest(table: Path, value: str, settings: Reading) -> str:
    """Return a digest of the rows that this data set needs, so that a change to other rows does not rerun it."""
    try:
        rows = needed_sources(_read_sources_once(table), value, settings)
    except (InputError, OSError, UnicodeError):  # the job will say why
        return "unreadable"
    return _digest_of_repr(rows)


def _digest_of_repr(value: object) -> str:
    """Return the SHA-256 of the way that Python prints a value."""
    return hashlib.sha256(repr(value).encode()).hexdigest()


@cache
def _digest_once(path: Path) -> str:
    """Return the digest of a file or folder, which is read only once in a run."""
    try:
        refuse_pipe(path)
        return digest_of(path)
    except (InputError, OSError):  # the job will say why
        return "unreadable"


@cache
def code_digest(*entry_points: Path) -> str:
    """Return a digest of these files, the modules and data files of heatsphere that they use, and library versions."""
    seen, queue = set(), list(entry_points)
    while queue:
        path = queue.pop()
        if path not in seen and path.suffix == ".py":
            queue += _dependencies(path)
        seen.add(path)
    digests = sorted(map(_digest_once, seen))
    return _digest_of_repr((digests, versions()))[:16]


@cache
def _dependencies(path: Path) -> list[Path]:
    """Return the package's modules that a file imports, and the data files beside it whose names it quotes."""
    text = path.read_text(encoding="utf-8")
    found = [file for file in _data_files(path.parent) if f'"{file.name}"' in text]
    for package, names in IMPORT.findall(TYPE_CHECKING_BLOCK.sub("", text)):
        found += _module_files(package)
        for name in re.findall(r"\w+", names):  # an imported name may be a module too
            found += _module_files(f"{package}.{name}")
    return found


@cache
def _data_files(folder: Path) -> list[Path]:
    """Return the files in a folder that are not Python."""
    return [file for file in folder.iterdir() if file.suffix != ".py" and file.is_file()]


@cache
def _module_files(module: str) -> list[Path]:
    """Return the file that defines a module of heatsphere, as a list. It is empty for any other name."""
    top, *parts = module.split(".")
    if top != "heatsphere" or not parts:  # the root only names what it would load
        return []
    base = PACKAGE.joinpath(*parts)
    return [file for file in (base.with_suffix(".py"), base / "__init__.py") if file.is_file()]
