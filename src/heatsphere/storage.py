"""Writing and reading the workflow's files. A file is either complete or absent."""

import gzip
import json
import os
import pickle
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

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
    "map",
    "cancer",
)


def write(path: str | Path, content: str | bytes) -> None:
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror, str(path)) from None


def write_json(path: str | Path, value: Any) -> None:
    write(path, json.dumps(value, indent=1, ensure_ascii=False) + "\n")


def read_json(path: str | Path) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def save(path: str | Path, value: Any) -> None:
    """For what one job hands to the next. These files are rebuilt whenever the code changes."""
    write(path, pickle.dumps(value, protocol=5))


def load(path: str | Path) -> Any:
    return pickle.loads(Path(path).read_bytes())


def write_table(path: str | Path, table: "pd.DataFrame") -> None:
    content = table_text(table).encode()
    write(path, gzip.compress(content, 5, mtime=0) if str(path).endswith(".gz") else content)


def table_text(table: "pd.DataFrame") -> str:
    """As TSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = table.copy()
    for column in table.columns.intersection(TEXT_COLUMNS):
        guarded = {text: re.sub(FORMULA, "'", text) for text in table[column].unique()}
        table[column] = table[column].map(guarded)
    for column in table.select_dtypes("float").columns:  # formatting each distinct value once is far quicker
        table[column] = table[column].map({value: f"{value:.10g}" for value in table[column].dropna().unique()})
    return table.to_csv(sep="\t", index=False, lineterminator="\n")


def read_table(path: str | Path) -> "pd.DataFrame":
    import pandas as pd

    table = pd.read_csv(path, sep="\t", dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
    for column in table.columns.intersection(TEXT_COLUMNS):
        table[column] = table[column].fillna("").str.removeprefix("'")
    return table
