"""The options of `heatsphere compare`. Each is the config key of the same name."""

import shlex
from argparse import BooleanOptionalAction
from typing import Any

from heatsphere.cli.reading_options import READING_OPTIONS, SEVERAL
from heatsphere.errors import Key, Part, Place
from heatsphere.models.methods import METHODS

ANALYSIS_OPTIONS: dict[str, dict[str, Any]] = {
    "kernels": {
        "metavar": "METHOD",
        "nargs": "+",
        "help": f"the methods to compare, from: {' '.join(METHODS)} (default: all that suit the data)",
    },
    "metric": {
        "metavar": "NAME",
        "help": "how classes are scored: accuracy, balanced_accuracy or roc_auc (default: accuracy)",
    },
    "mapping": {
        "choices": ["auto", "sqrt", "l2"],
        "help": "how a sample is put on the sphere: sqrt takes the square roots of its proportions, and l2 divides "
        "it by its length (default: sqrt, or l2 if any value is negative)",
    },
    "m_r": {
        "metavar": "N",
        "help": "train on only N samples of each class, chosen by k-means as in the paper; 'smallest' takes the size "
        "of the smallest class. The default metric is then balanced_accuracy.",
    },
    "max_samples": {
        "type": int,
        "metavar": "N",
        "help": "use at most N samples, chosen at random so that each class keeps its share",
    },
    "group_duplicates": {
        "action": BooleanOptionalAction,
        "default": True,
        "help": "keep copies, near copies and the samples of a repeated subject in one fold (default: yes)",
    },
    "cutoffs": {
        "metavar": "SHARE",
        **SEVERAL,
        "help": "text, maf: drop the rare words or genes, whose total count is under SHARE times the number of samples",
    },
}
CV_OPTIONS: dict[str, dict[str, Any]] = {
    "folds": {"type": int, "metavar": "N", "help": "the number of folds in the cross-validation (default: 5)"},
    "runs": {
        "type": int,
        "metavar": "N",
        "help": "how often to repeat the cross-validation with new folds (default: chosen from the size of the data)",
    },
}


def flag(key: str) -> str:
    """Return the option that sets a key."""
    return "--" + key.replace("_", "-")


def as_flag(part: Part) -> str:
    """Spell one part of a message, with a key called by its option if it has one."""
    if isinstance(part, Key) and isinstance(part.value, bool):
        return flag(part.name if part.value else f"no_{part.name}")
    if isinstance(part, Key) and part.value is not None:
        option = flag(part.name.removeprefix("cv."))
        values = part.value if isinstance(part.value, tuple) else (str(part.value),)
        if any(value.startswith("-") for value in values):  # or it would be taken for an option
            return " ".join(f"{option}={shlex.quote(value)}" for value in values)
        return f"{option} {shlex.join(values)}"
    if isinstance(part, Key | Place):
        for name in part.path if isinstance(part, Place) else part.name.split("."):
            is_file_option = name in ("methods", "out") and isinstance(part, Key)
            if is_file_option or name in READING_OPTIONS | ANALYSIS_OPTIONS | CV_OPTIONS:
                return flag(name)
    return str(part)
