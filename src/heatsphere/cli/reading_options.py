"""The options that say how a file is read. Each is the data set key of the same name."""

from typing import Any

READING_OPTIONS: dict[str, dict[str, Any]] = {
    "label": {"metavar": "COLUMN", "help": "the column that holds the classes"},
    "labels": {"metavar": "FILE", "help": "a second file of labels, joined by id"},
    "id": {"metavar": "COLUMN", "help": "the column that names the samples"},
    "group": {"metavar": "COLUMN", "help": "samples of one group stay in one fold"},
    "ignore": {"metavar": "COLUMN", "nargs": "+", "action": "extend", "help": "columns to leave out"},
    "keep": {"metavar": "COLUMN", "nargs": "+", "action": "extend", "help": "features that only look like ids"},
    "samples": {"choices": ["rows", "columns"], "help": "where the samples are (default: rows)"},
    "classes": {"metavar": "NAME", "nargs": "+", "action": "extend", "help": "use only these classes"},
    "sheet": {"help": "of a workbook (default: the first)"},
    "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "the decimal mark: . or ,"},
    "encoding": {"help": "such as cp1251, for a file that is not UTF-8 or UTF-16"},
}
