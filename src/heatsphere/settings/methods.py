"""The definition of a method that a user declares: a kernel function or a scikit-learn estimator, and its grid."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, field_serializer, model_validator

from heatsphere.errors import InputError
from heatsphere.settings.values import LIST, SOME, Section
from heatsphere.settings.yaml_file import read_yaml


def _number_if_it_is_one(value: Any) -> Any:
    """Read 1/4 and 1e-3 as numbers, since YAML leaves them as text."""
    if not (isinstance(value, str) and re.fullmatch(r"[-+]?[\d.][\d.eE+/-]*", value)):
        return value
    with suppress(ValueError):
        return int(value)
    with suppress(ValueError, ZeroDivisionError):
        return float(Fraction(value))
    return value


def _without_repeats(values: list[Any]) -> list[Any]:
    return list({repr(value): value for value in values}.values())


Methods = Mapping[str, Mapping[str, Any]] | str | Path
GridValue = Annotated[Any, BeforeValidator(_number_if_it_is_one)]


class MethodDefinition(Section):
    """One entry under `methods`. The code is named as "file.py:name" or "module:name", or in Python is given itself."""

    kernel: Any = None
    estimator: Any = None
    input: Literal["raw", "proportions", "sphere", "tfidf", "log", "clr", "std"] = "raw"
    sparse: bool = False
    grid: dict[str, Annotated[list[GridValue], SOME, LIST, AfterValidator(_without_repeats)]] = {}

    _source: bytes | None = None

    @property
    def code(self) -> Any:
        """Return the kernel or the estimator, or the text that names it."""
        return self.estimator if self.kernel is None else self.kernel

    @property
    def file(self) -> Path | None:
        """Return the Python file that holds the code, if the definition names one."""
        place = self.code.rpartition(":")[0] if isinstance(self.code, str) else ""
        return Path(place).expanduser() if place.endswith(".py") else None

    def source(self) -> bytes:
        """Return the text of the file. It is read once, so that an edit cannot change a run or a fitted model."""
        assert self.file
        if self._source is None:
            self._source = self.file.read_bytes()
        return self._source

    @property
    def grid_points(self) -> list[dict[str, Any]]:
        """Return every combination of the grid's values. Without a grid, there is one, which sets nothing."""
        names = sorted(self.grid)
        return [dict(zip(names, values, strict=True)) for values in product(*(self.grid[name] for name in names))]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if (self.kernel is None) == (self.estimator is None):
            raise ValueError("give either a `kernel` or an `estimator`")
        if self.sparse and self.input == "clr":
            raise ValueError("centred log-ratios have no zeros, so `input: clr` cannot be sparse")
        return self

    @property
    def is_loaded(self) -> bool:
        """Tell whether the text of the file has been read."""
        return self._source is not None

    @field_serializer("kernel", "estimator", "grid", when_used="json")
    def _as_json(self, value: Any) -> Any:
        return json.loads(json.dumps(value, default=_describe))


def given_methods(methods: Methods | None) -> Any:
    """Return the definitions that a caller gave, as a mapping or as the path of a YAML file, not yet validated."""
    if isinstance(methods, str | Path):
        return _read_methods_file(Path(methods).expanduser())
    return {} if methods is None else methods


def _read_methods_file(path: Path) -> dict[str, Any]:
    """Return the section `methods` of a YAML file. A Python file that it names is looked for beside it first."""
    methods = read_yaml(path).get("methods")
    if not isinstance(methods, dict):
        raise InputError(f"{path}: it needs a section `methods`, with a line for each method")
    for entry in filter(lambda entry: isinstance(entry, dict), methods.values()):
        for key in entry.keys() & {"kernel", "estimator"}:
            file, _, name = str(entry[key]).rpartition(":")
            if file.endswith(".py") and (path.parent / file).is_file():
                entry[key] = f"{path.parent / file}:{name}"
    return methods


def _describe(value: Any) -> Any:
    """Return text for a function, a class or another object that JSON cannot hold."""
    if hasattr(value, "__qualname__"):
        return f"{value.__module__}:{value.__qualname__}"
    if hasattr(value, "tolist"):
        return value.tolist()
    return " ".join(re.sub(r" at 0x\w+", "", repr(value)).split())
