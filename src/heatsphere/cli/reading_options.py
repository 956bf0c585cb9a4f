"""The options that say how a file is read. Each is the data set key of the same name."""

from argparse import BooleanOptionalAction
from typing import Any

SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}
SWITCH: dict[str, Any] = {"action": "store_true", "default": None}
READING_OPTIONS: dict[str, dict[str, Any]] = {
    "kind": {"choices": ["table", "text", "maf", "prices"], "help": "of data (default: detected)"},
    "label": {
        "metavar": "COLUMN",
        "help": "the column that holds the classes or numbers to predict, by name or position",
    },
    "labels": {"metavar": "FILE", "help": "a second file of labels, joined by id"},
    "label_sheet": {"metavar": "SHEET", "help": "of a workbook of labels (default: the one that has the label)"},
    "numeric": {**SWITCH, "help": "the label is a number to predict, such as age or pH, and not a class"},
    "id": {"metavar": "COLUMN", "help": "the column that names the samples"},
    "group": {"metavar": "COLUMN", "help": "samples of one group stay in one fold; 'file' is each one's file"},
    "leave_out": {"metavar": "COLUMN", "help": "also score each study or site with a model trained on the others"},
    "covariates": {"metavar": "COLUMN", **SEVERAL, "help": "what is known already, such as age; do the counts add?"},
    "label_pattern": {"metavar": "REGEX", "help": "take the label from the id, as in '(.*)::'"},
    "group_pattern": {"metavar": "REGEX", "help": "take the group from the id"},
    "classes": {"metavar": "NAME", **SEVERAL, "help": "use only these classes"},
    "min_class_size": {"metavar": "N", "help": "leave out classes with fewer samples"},
    "header": {"action": BooleanOptionalAction, "help": "whether the first row names the columns"},
    "samples": {"choices": ["rows", "columns"], "help": "where the samples are (default: detected)"},
    "name_columns": {"metavar": "COLUMN", **SEVERAL, "help": "the columns that name the features together"},
    "features": {"metavar": "PATTERN", **SEVERAL, "help": "use only the features that fit, as in 'Otu*'"},
    "ignore": {"metavar": "COLUMN", **SEVERAL, "help": "columns or features to leave out; * matches anything"},
    "keep": {"metavar": "COLUMN", **SEVERAL, "help": "features that only look like ids or bookkeeping"},
    "categorical": {"metavar": "COLUMN", **SEVERAL, "help": "columns to make into a 0/1 feature for each value"},
    "missing": {"choices": ["drop_samples", "drop_features", "fill"], "help": "what to do about missing cells"},
    "matrix": {"metavar": "NAME", "help": "which of a file's matrices or layers to read"},
    "rank": {"help": "of a taxonomy whose ranks are stacked, such as genus"},
    "sheet": {"help": "of a workbook (default: the first)"},
    "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "the decimal mark: . or ,"},
    "encoding": {"help": "such as cp1251, for a file that is not UTF-8 or UTF-16"},
    "text": {"metavar": "COLUMN", **SEVERAL, "help": "text: the columns that hold the documents"},
    "keep_headers": {**SWITCH, "help": "text: count the words in mail and MIME headers"},
    "stop_words": {"metavar": "WORD", **SEVERAL, "help": "text: words to leave out: english, a file, or several words"},
    "stem": {"metavar": "NAME", "help": "text: count stems, by porter or a Snowball language such as german"},
    "ngrams": {"metavar": "N", "help": "text: also count sequences of up to N words (default: 1)"},
    "unit": {"choices": ["patient", "aliquot"], "help": "maf: one aliquot for each patient (default), or all"},
    "group_by_patient": {**SWITCH, "help": "maf: keep a patient's aliquots in one fold"},
    "price": {"metavar": "COLUMN", "help": "prices: the column to use (default: the adjusted close)"},
    "start": {"metavar": "DATE", "help": "prices: the first day, as 2020-01-31"},
    "end": {"metavar": "DATE", "help": "prices: the last day"},
    "date_format": {"metavar": "FORMAT", "help": "prices: such as %%d/%%m/%%Y"},
}
