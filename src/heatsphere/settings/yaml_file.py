"""Read a user's YAML file, with errors that give the file and the line."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from heatsphere.errors import InputError

SAFE_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # the compiled one shortens every start of Snakemake


def read_yaml(path: Path) -> dict[str, Any]:
    """Return the keys of a YAML or JSON file. A key that is given twice is refused, where YAML takes the last."""
    text = _text_of(path)
    try:
        _check_keys(yaml.compose(text, SAFE_LOADER), path, set())
        content = yaml.load(text, SAFE_LOADER)
    except yaml.MarkedYAMLError as error:
        raise InputError(_describe(error, path, text)) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{path}, line {line}: this is not valid YAML, as it holds a control character") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}, line 1: it must hold keys with values, as in `seed: 1`")
    return content


def line_of(keys: Sequence[str], path: Path) -> int | None:
    """Return the line on which a valid file gives these nested keys, or None if it does not give them."""
    node, line = yaml.compose(_text_of(path), SAFE_LOADER), None
    for name in keys:
        if not isinstance(node, yaml.MappingNode):  # the rest is a place in a list
            break
        key, node = next(((key, value) for key, value in node.value if key.value == name), (None, None))
        line = key and key.start_mark.line + 1
    return line


def _text_of(path: Path) -> str:
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not valid YAML, as it is not text in UTF-8") from None
    with suppress(ValueError):
        json.loads(text)
        return text.replace("\t", " ")  # JSON is YAML, except that it may be indented with tabs
    return text


def _check_keys(node: yaml.Node | None, path: Path, seen: set[int]) -> None:
    """Refuse a repeated key at any depth. `seen` holds the nodes that were checked, which an alias can repeat."""
    if not isinstance(node, yaml.CollectionNode) or id(node) in seen:
        return
    seen.add(id(node))
    is_mapping = isinstance(node, yaml.MappingNode)
    lines: dict[str, int] = {}
    for key, _ in node.value if is_mapping else ():
        name, line = str(key.value), key.start_mark.line + 1
        if name in lines and name != "<<":
            raise InputError(f"{path}, line {line}: the key {name!r} is given twice, first on line {lines[name]}")
        lines[name] = line
    for entry in node.value:
        _check_keys(entry[1] if is_mapping else entry, path, seen)
        is_date = is_mapping and entry[1].tag.endswith(":timestamp")
        if is_date and not _is_date(entry[1].value):
            raise InputError(f"{path}, line {entry[1].start_mark.line + 1}: there is no date {entry[1].value}")


def _is_date(text: str) -> bool:
    with suppress(ValueError):
        return bool(yaml.load(text, SAFE_LOADER))
    return False


def _describe(error: yaml.MarkedYAMLError, path: Path, text: str) -> str:
    """Return the place and the cause of a fault in the syntax."""
    assert error.problem_mark
    line, start = error.problem_mark.line, error.context_mark
    written = [*text.split("\n"), ""][line]
    cause = error.problem
    if written.lstrip(" ").startswith("\t"):
        cause = "it is indented with a tab, and YAML needs spaces"
    elif start and start.line != line:
        cause = f"{cause}, {error.context} that starts on line {start.line + 1}"
    return f"{path}, line {line + 1}: this is not valid YAML ({cause})"
