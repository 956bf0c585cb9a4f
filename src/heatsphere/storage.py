"""Writing and reading the workflow's files. A file is either complete or absent."""

import glob
import gzip
import json
import os
import pickle
import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heatsphere.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# Where a spreadsheet would start a formula, or an apostrophe would be lost on reading. A signed number is neither.
FORMULA = r"^(?=[=+\-@\t\r'])(?![-+][\d.]+$)"
TEXT_COLUMNS = (
    "task",
    "gene",
    "id",
    "label",
    "items",
    "text",
    "kernel",
    "status",
    "predicted",
    "feature",
    "higher_in",
    "field",
    "study",
    "features",
    "left_out",
    "caution",
    "parameters",
    "map",
    "cancer",
    "group",
    "tasks",
    "dropped_from",
)


def write(path: str | Path, content: str | bytes) -> None:
    """Write a file under another name and then rename it, so that it is never seen half written."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        _delete_abandoned_parts(path)
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def _delete_abandoned_parts(path: Path) -> None:
    """Delete the half-written copies of a file that killed processes have left."""
    for partial in path.parent.glob(f".{glob.escape(path.name)}.*.part"):
        import psutil

        writer = partial.name.removeprefix(f".{path.name}.").removesuffix(".part")
        if writer.isdecimal() and not psutil.pid_exists(int(writer)):
            partial.unlink(missing_ok=True)


def refuse_pipe(path: Path) -> None:
    """Raise an `InputError` if an input is a pipe or the like, which could be read only once."""
    is_stream = path.is_fifo() or path.is_socket() or path.is_char_device()
    if is_stream or (str(path) == "-" and not path.exists()):
        raise InputError(f"{path}: input from a pipe or a terminal cannot be read twice. Save it to a file first.")


def check_writable(folder: Path) -> None:
    """Raise an `InputError` unless files can be written in this folder, once it is made. Nothing is left behind."""
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    try:
        with tempfile.TemporaryFile(dir=nearest):
            return
    except OSError as error:
        cause = error.strerror if nearest.is_dir() else f"{nearest} is no folder"
        raise InputError(f"nothing can be written in {folder}: {cause}. Choose another place.") from None


def write_json(path: str | Path, value: Any) -> None:
    write(path, json.dumps(value, indent=1, ensure_ascii=False) + "\n")


def read_json(path: str | Path) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def save_pickle(path: str | Path, value: Any) -> None:
    """Pickle a value that one job hands to the next. These files are rebuilt whenever the code changes."""
    write(path, pickle.dumps(value, protocol=5))


def load_pickle(path: str | Path) -> Any:
    """Return the value that an earlier job pickled."""
    return pickle.loads(Path(path).read_bytes())


def write_table(path: str | Path, table: "pd.DataFrame") -> None:
    """Write a table with tabs, or with commas if its name ends in .csv. A name that ends in .gz is compressed."""
    is_csv = str(path).lower().removesuffix(".gz").endswith(".csv")
    content = table_text(table, "," if is_csv else "\t").encode()
    if str(path).endswith(".gz"):
        content = gzip.compress(content, compresslevel=5, mtime=0)
    write(path, content)


def table_text(table: "pd.DataFrame", delimiter: str = "\t") -> str:
    """Return a table as delimited text. A cell that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = table.copy()
    for column in table.select_dtypes(exclude="number").columns.intersection(TEXT_COLUMNS):
        guarded = {text: re.sub(FORMULA, "'", text) for text in table[column].unique()}
        table[column] = table[column].map(guarded)
    for column in table.select_dtypes("float").columns:  # formatting each distinct value once is far quicker
        formatted = {value: f"{value:.10g}" for value in table[column].dropna().unique()}
        table[column] = table[column].map(formatted)
    return table.to_csv(sep=delimiter, index=False, lineterminator="\n")


def read_table(path: str | Path) -> "pd.DataFrame":
    """Read a tab-separated table that `write_table` wrote. Text stays text, even `NA` or `007`."""
    import pandas as pd

    table = pd.read_csv(path, sep="\t", dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
    for column in table.columns.intersection(TEXT_COLUMNS):
        table[column] = table[column].fillna("").str.removeprefix("'")
    return table
