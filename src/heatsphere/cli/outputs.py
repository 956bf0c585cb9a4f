"""`heatsphere predict` replaces the predictions that it wrote earlier, and no other file."""

import gzip
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from heatsphere.errors import InputError
from heatsphere.prediction.folders import check_not_remade

PREDICTIONS = re.compile(
    rb'id\tpredicted(\t"?p_[^\t]*){2,}|id,predicted(,p_[^,"]*|,"p_([^"]|"")*"){2,}\n?'
    rb"|id[\t,]predicted[\t,]low[\t,]high\n?"
)


def check_free_file(out: Path, inputs: Iterable[Path]) -> None:
    """Refuse to write predictions over an input, or over a file that holds anything but predictions."""
    check_not_remade(out)
    if out.exists() and (out.resolve() in map(Path.resolve, inputs) or not _holds_predictions(out)):
        raise InputError(f"{out} would be overwritten; choose another file with --out")


def _holds_predictions(path: Path) -> bool:
    """Tell whether a file holds predictions, or is empty, as one is that was only made to reserve its name."""
    return path.is_file() and (not path.stat().st_size or bool(PREDICTIONS.fullmatch(_first_line(path))))


def _first_line(path: Path) -> bytes:
    with suppress(OSError, EOFError), (gzip.open if path.suffix == ".gz" else open)(path, "rb") as file:
        return file.readline(2**20)
    return b""
