"""Follow the advice of every error that a test meets, and fail the test unless that error then goes away.

Advice is a `Key` with a value or with choices. The functions through which settings enter are wrapped, so that a call
which fails can be made again with each piece of advice. No repeat goes as far as cross-validation.
"""

import inspect
import re
import sys
from functools import wraps
from importlib import import_module
from pathlib import Path
from unittest import mock

from heatsphere.cli.command import TRAINING_ONLY
from heatsphere.cli.options import ANALYSIS_OPTIONS, CV_OPTIONS
from heatsphere.cli.reading_options import READING_OPTIONS
from heatsphere.comparison import in_python
from heatsphere.comparison.sequence import Comparison
from heatsphere.errors import InputError, Key
from heatsphere.experiment.config import validate
from heatsphere.settings.protocol import Cap
from heatsphere.settings.reading import READINGS

TESTS = Path(__file__).parent
MOST_CHOICES = 3  # of one key, that are tried
ADVISES = re.compile(r"(?i)\b(set|setting|use|lower|raise|narrow|under|as|with) $")  # the words before a key
# Only the user knows what these should be, so advice may name them without a value.
OPEN_ENDED = {"labels", "label_pattern", "group_pattern", "mirror", "methods", "kernels", "out"}
LISTS_THAT_GROW = {"ignore", "keep", "categorical"}
LISTS = {*LISTS_THAT_GROW, "features", "classes", "covariates", "name_columns", "text"}


class Started(Exception):
    """A repeat has passed every check before cross-validation."""


class Follower:
    """Keeps the errors of one test, and what is wrong with their advice."""

    def __init__(self):
        self.errors, self.followed, self.faults = [], [], []
        self.is_busy = False

    def take_faults(self):
        """Return the faults since the last call. Advice that reached a test without being followed is one."""
        for error in self.errors:
            if pieces_of_advice(error.parts) and _reached_test(error) and not any(error is e for e in self.followed):
                self.faults.append(f"Raise it through a function of ENTRANCES, so that it can be followed: {error}")
        faults, self.errors, self.followed, self.faults = self.faults, [], [], []
        return faults

    def wrap(self, function, advised):
        """Return the function with its advice followed. `advised` applies a `Change` to its arguments."""

        @wraps(function)
        def wrapper(*args, **kwargs):
            if self.is_busy:
                return function(*args, **kwargs)
            self.is_busy = True
            try:
                return function(*args, **kwargs)
            except InputError as error:
                arguments = inspect.signature(function).bind(*args, **kwargs).arguments
                self.follow(error, lambda changes: function(**advised(dict(arguments), changes)))
                raise
            finally:
                self.is_busy = False

        return wrapper

    def follow(self, error, repeat):
        self.followed.append(error)
        for before, part in zip(error.parts, error.parts[1:], strict=False):
            is_bare = isinstance(part, Key) and not pieces_of_advice([part]) and part.name not in OPEN_ENDED
            if is_bare and ADVISES.search(str(before)):
                self.faults.append(f"It advises {part} without a value or choices: {error}")
        problems = problems_of(error)
        for problem in problems:
            for key, value in pieces_of_advice(problem):
                times = [shape_of(other) for other in problems].count(shape_of(problem))
                try:
                    with mock.patch.object(Comparison, "cross_validate", _stop):
                        repeat(Change(key, value, str(problem[:2])))
                except Started:
                    pass
                except InputError as later:
                    if [shape_of(other) for other in problems_of(later)].count(shape_of(problem)) >= times:
                        self.faults.append(f"{key} = {value!r} does not help: {error}\nIt gives: {later}")
                except Unusable as reason:
                    self.faults.append(f"{key} = {value!r} cannot be set here ({reason}): {error}")


class Unusable(Exception):
    """The advice names a key that this caller does not have, or a value that the key does not take."""


class Change:
    """One piece of advice. `complaint` is the start of its error, which quotes any name that it replaces."""

    def __init__(self, key, value, complaint):
        self.key, self.value, self.complaint = key, value, complaint

    def applied(self, data, offered=None):
        """Return a data set's keys with this advice, as a user would follow it."""
        key, value = self.key, self.value
        if offered is not None and key.removeprefix("cv.") not in offered:
            raise Unusable("there is no such option")
        of_some_kind = any(key in reading.model_fields for reading in READINGS.values())
        if of_some_kind and "kind" in data and key not in READINGS[data["kind"]].model_fields:
            raise Unusable("this kind of data has no such key")
        if key.startswith("cv."):
            return data | {"cv": {**data.get("cv", {}), key.removeprefix("cv."): value}}
        if key in LISTS and (key in LISTS_THAT_GROW or isinstance(value, str)):
            old = [data[key]] if isinstance(data.get(key), str) else data.get(key) or []
            kept = [name for name in old if f"{name!r}, which" not in self.complaint]
            value = [*kept, *([value] if isinstance(value, str) else value)]
        if key == "labels" and data.get("label") == value:  # it was given under the wrong key
            data = {name: old for name, old in data.items() if name != "label"}
        if key == "kind":
            data = {name: old for name, old in data.items() if name in READINGS[value].model_fields or name == "cv"}
        return data | {key: value}

    def config(self, values):
        """Return the config with these values, which must not be refused for the advice itself."""
        try:
            return validate(values)
        except InputError as error:
            if re.search(rf"unknown key '{self.key}'|\.{self.key}\S*: ", str(error)):
                raise Unusable(error) from None
            raise


def _stop(comparison, *args, **kwargs):
    comparison.check_splits()
    raise Started


def _reached_test(error):
    catcher = Path(error.__traceback__.tb_frame.f_code.co_filename if error.__traceback__ else __file__)
    return catcher.is_relative_to(TESTS) and catcher != Path(__file__)


def problems_of(error):
    """Split an error that lists several problems."""
    problems = [[]]
    for part in error.parts:
        if part == "\n- ":
            problems.append([])
        else:
            problems[-1].append(part)
    return problems[1:] or problems


def shape_of(problem):
    """Return the words of a problem's first clause, without the names and numbers that make it this instance."""
    text = "".join(part for part in problem if isinstance(part, str))
    text = re.sub(r"'[^']*'(, '[^']*')*|\([^)]*\)|\d[\d,.]*", "", text)
    return re.split(r"\. |; |, in ", text)[0]


def pieces_of_advice(parts):
    keys = [part for part in parts if isinstance(part, Key)]
    values = [key.choices[:MOST_CHOICES] if key.value is None else [key.value] for key in keys]
    return [(key.name, value) for key, own in zip(keys, values, strict=True) for value in own]


def _advised_reading(arguments, change):
    settings, folds = arguments["settings"], arguments.get("folds")
    data = settings.model_dump(exclude_defaults=True) | ({"cv": {"folds": folds}} if folds else {})
    config = change.config({"run": "d", "datasets": {"d": change.applied(data)}})
    inputs = {**arguments["inputs"], **({"labels": [Path(change.value)]} if change.key == "labels" else {})}
    return arguments | {"inputs": inputs, "settings": config.reading("d"), "folds": folds and config.cv_of("d").folds}


def _advised_new_files(arguments, change):
    return arguments | {"options": change.applied(dict(arguments["options"]), READING_OPTIONS.keys() - TRAINING_ONLY)}


def _advised_command(arguments, change):
    data = change.applied(dict(arguments["data"]), READING_OPTIONS | ANALYSIS_OPTIONS | CV_OPTIONS)
    return arguments | {"data": data, "dry_run": True, "say": lambda *lines: None}


def _advised_config(arguments, change, offered=None):
    values = arguments["config"].model_dump(exclude_unset=True)
    (name,) = values["run"]
    values["datasets"][name] = change.applied(values["datasets"][name], offered)
    return arguments | {"config": change.config(values)}


def _advised_python(arguments, change):
    return _advised_config(arguments, change, inspect.signature(in_python.compare_kernels).parameters)


def _advised_cap(arguments, change):
    settings = arguments["settings"]
    cap = Cap(**change.applied(dict(settings.cap or {"least": 5, "seed": 0}), ["max_samples"]))
    return arguments | {"settings": settings.model_copy(update={"cap": cap})}


def _advised_sources(arguments, change):
    settings = arguments["settings"]
    return arguments | {"settings": type(settings)(**change.applied(settings.model_dump(exclude_defaults=True)))}


ENTRANCES = {
    "heatsphere.comparison.arguments:dataset_of": _advised_python,
    "heatsphere.experiment.prepare:prepare_samples": _advised_cap,
    "heatsphere.cli.compare:compare_file": _advised_command,
    "heatsphere.comparison.in_python:_compare": _advised_python,
    "heatsphere.comparison.sequence:run_comparison": _advised_config,
    "heatsphere.data.read:read_dataset": _advised_reading,
    "heatsphere.io.download.sources:needed_sources": _advised_sources,
    "heatsphere.prediction.new_files:read_new_files": _advised_new_files,
}
FOLLOWER = Follower()


def install():
    """Wrap the entrances wherever they have been imported, and keep every `InputError` that is made."""
    for place, advised in ENTRANCES.items():
        module, name = place.split(":")
        function = getattr(import_module(module), name)
        wrapper = FOLLOWER.wrap(function, advised)
        for user in [each for title, each in sys.modules.items() if title.startswith(("heatsphere.", "support"))]:
            if vars(user).get(name) is function:
                setattr(user, name, wrapper)
    make = InputError.__init__

    def make_and_keep(error, *parts):
        make(error, *parts)
        FOLLOWER.errors.append(error)

    InputError.__init__ = make_and_keep
