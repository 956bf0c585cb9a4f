"""The options that say how a file is read. Each is the data set key of the same name."""

from argparse import BooleanOptionalAction
from typing import Any

SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}
SWITCH: dict[str, Any] = {"action": "store_true", "default": None}
READING_OPTIONS: dict[str, dict[str, Any]] = {
    "kind": {
        "choices": ["table", "text", "maf", "prices"],
        "help": "the kind of data; maf is mutation calls (default: detected)",
    },
    "label": {
        "metavar": "COLUMN",
        "help": "the column that holds the classes or numbers to predict, by name or position",
    },
    "labels": {"metavar": "FILE", "help": "a separate file that holds the labels, matched to the samples by id"},
    "label_sheet": {
        "metavar": "SHEET",
        "help": "the sheet to read if --labels is a workbook (default: the one that has the label)",
    },
    "numeric": {**SWITCH, "help": "the label is a number to predict, such as age or pH, and not a class"},
    "id": {"metavar": "COLUMN", "help": "the column that names the samples"},
    "group": {
        "metavar": "COLUMN",
        "help": "a column, such as the patient, whose samples must stay in one fold; 'file' groups them by input file",
    },
    "leave_out": {
        "metavar": "COLUMN",
        "help": "a column of studies or sites; each is also scored by a model trained on the others",
    },
    "covariates": {
        "metavar": "COLUMN",
        **SEVERAL,
        "help": "columns such as age and sex; the result says whether the counts improve on them",
    },
    "label_pattern": {
        "metavar": "REGEX",
        "help": "take the label from each sample's id: '(.*)::' finds Liver in Liver::SP12",
    },
    "group_pattern": {
        "metavar": "REGEX",
        "help": "take the group from each sample's id, as --label-pattern takes the label",
    },
    "classes": {"metavar": "NAME", **SEVERAL, "help": "use only these classes"},
    "min_class_size": {"metavar": "N", "help": "leave out the classes that have fewer than N samples"},
    "header": {"action": BooleanOptionalAction, "help": "whether the first row names the columns"},
    "samples": {
        "choices": ["rows", "columns"],
        "help": "whether each sample is a row or a column of the table (default: detected)",
    },
    "name_columns": {
        "metavar": "COLUMN",
        **SEVERAL,
        "help": "if the features are rows, the columns that make up a feature's name",
    },
    "features": {
        "metavar": "PATTERN",
        **SEVERAL,
        "help": "use only the features whose names match a pattern, such as 'Otu*'",
    },
    "ignore": {"metavar": "COLUMN", **SEVERAL, "help": "columns or features to leave out; * matches anything"},
    "keep": {
        "metavar": "COLUMN",
        **SEVERAL,
        "help": "features to keep although they look like ids, totals or a tool's summary rows",
    },
    "categorical": {"metavar": "COLUMN", **SEVERAL, "help": "columns to make into a 0/1 feature for each value"},
    "missing": {
        "choices": ["drop_samples", "drop_features", "fill"],
        "help": "drop the samples or features with a missing cell, or fill it with the median (default: stop)",
    },
    "matrix": {"metavar": "NAME", "help": "which of a file's matrices or layers to read"},
    "rank": {"help": "the rank to read, such as genus, from a table that has rows for every taxonomic rank"},
    "sheet": {"help": "the sheet to read from a workbook (default: the first)"},
    "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "the decimal mark: . or ,"},
    "encoding": {"help": "the text encoding, such as cp1251, of a file that is not UTF-8 or UTF-16"},
    "text": {"metavar": "COLUMN", **SEVERAL, "help": "text: the columns that hold the documents"},
    "keep_headers": {**SWITCH, "help": "text: count the words in mail and MIME headers"},
    "stop_words": {"metavar": "WORD", **SEVERAL, "help": "text: words to leave out: english, a file, or several words"},
    "stem": {
        "metavar": "NAME",
        "help": "text: count each word as its stem; give porter for English, or a language such as german",
    },
    "ngrams": {"metavar": "N", "help": "text: also count sequences of up to N words (default: 1)"},
    "unit": {
        "choices": ["patient", "aliquot"],
        "help": "maf: read one sequenced sample (aliquot) for each patient, which is the default, or every aliquot",
    },
    "group_by_patient": {**SWITCH, "help": "maf: keep a patient's aliquots in one fold"},
    "price": {"metavar": "COLUMN", "help": "prices: the column to use (default: the adjusted close)"},
    "start": {"metavar": "DATE", "help": "prices: the first day, as 2020-01-31"},
    "end": {"metavar": "DATE", "help": "prices: the last day"},
    "date_format": {"metavar": "FORMAT", "help": "prices: how the dates are written, such as %%d/%%m/%%Y"},
}
