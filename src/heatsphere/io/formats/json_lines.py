"""JSON Lines, with an object for each sample, or one JSON list of such objects."""

import json
import re
from collections.abc import Sequence
from typing import Any

from heatsphere.errors import InputError
from heatsphere.io.files import File, read_lines
from heatsphere.io.format import Format, ReadOptions
from heatsphere.io.sheet import Sheet
from heatsphere.notes import Notes

COMMENT = re.compile(r"\s*(//|#)")
PREAMBLE = re.compile(rb"\A((//|#|```).*\s*)++")  # comments, and the top of a Markdown fence
START = re.compile(rb'(\[\s*)?\{\s*"')


def recognises(files: Sequence[File]) -> bool:
    return len(files) == 1 and bool(START.match(json_start(files[0])))


def json_start(file: File) -> bytes:
    """Return a file's first bytes, from where its JSON would start."""
    return PREAMBLE.sub(b"", file.start)


def json_text(file: File, encoding: str | None, notes: Notes) -> str:
    """Return a file's text with its comment lines blanked, since JSON allows none."""
    lines = read_lines(file, encoding, notes)
    comments = (f"line {number}" for number, line in enumerate(lines, 1) if COMMENT.match(line))
    notes.list_items("dropped", f"{file.path.name}: comment lines", comments)
    return "\n".join("" if COMMENT.match(line) else line for line in lines)


def read_sheet(file: File, options: ReadOptions, notes: Notes) -> Sheet:
    text = json_text(file, options.encoding, notes)
    if text.lstrip().startswith("["):
        records = dict(enumerate(_parsed(file, text, 1), 1))
    else:
        lines = enumerate(text.split("\n"), 1)
        records = {number: _parsed(file, line, number) for number, line in lines if line.strip()}
    for number, record in records.items():
        if not isinstance(record, dict):
            raise InputError(f"{file.name}, record {number}: not an object with a key for each column")
    flat = [_flattened(record) for record in records.values()]
    keys = dict.fromkeys(key for record in flat for key in record)
    return Sheet.from_columns(file.name, {key: [record.get(key) for record in flat] for key in keys}, list(records))


def _parsed(file: File, text: str, line: int) -> Any:
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(f"{file.name}, line {line + error.lineno - 1}: not valid JSON ({error.msg})") from None


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    """Return a record in which an inner object's keys are outer.inner, and a list is its items with spaces."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": item for inner, item in _flattened(value).items()}
        else:
            flat[key] = " ".join(map(str, value)) if isinstance(value, list) else value
    return flat


FORMAT = Format.of_sheets("a JSON Lines file", recognises, read_sheet)
