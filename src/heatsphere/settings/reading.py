"""The settings of the stages that fetch and read a data set."""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from heatsphere.settings.values import LIST, SOME, Count, Encoding, Positive, Section, Text, Texts, Whole

ROLES = ("label", "id", "group", "leave_out")


class Download(Section):
    timeout: Positive = 20
    retries: Annotated[Whole, Field(ge=0, le=10)] = 3
    sources: Text | None = None
    gdc_api: Text = "https://api.gdc.cancer.gov"


def _compiles(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"is not a regular expression: {error}") from None
    return pattern


Pattern = Annotated[Text, AfterValidator(_compiles)]


def _one_or_several(paths: Any) -> Any:
    """A list of one is that path, so that both spellings make one stamp."""
    if not isinstance(paths, list):
        return paths
    if len(set(map(str, paths))) < len(paths):
        raise ValueError("names a file twice")
    return paths[0] if len(paths) == 1 else paths


class Reading(Section):
    """The keys that every kind of data set has."""

    kind: str
    path: Annotated[Text | Annotated[list[Text], SOME], BeforeValidator(_one_or_several)]
    labels: Text | None = None
    label: Text | None = None
    id: Text | None = None
    group: Text | None = None
    leave_out: Text | None = None
    label_pattern: Pattern | None = None
    group_pattern: Pattern | None = None
    classes: Texts | None = None
    min_class_size: Count = 1
    encoding: Encoding | None = None

    @property
    def paths(self) -> list[str]:
        return [self.path] if isinstance(self.path, str) else self.path

    @property
    def inputs(self) -> dict[str, str]:
        """The values that name files or sources, by key. Further paths come under path2, path3 and so on."""
        further = {f"path{number}": path for number, path in enumerate(self.paths[1:], 2)}
        return {"path": self.paths[0], **further} | ({"labels": self.labels} if self.labels else {})

    @property
    def roles(self) -> dict[str, str]:
        """The columns that describe the samples, and so are no features, by key."""
        return {key: name for key in ROLES if (name := getattr(self, key))}

    @model_validator(mode="after")
    def _one_source_each(self) -> Self:
        if self.label_pattern and self.label:
            raise ValueError("label and label_pattern both give the labels; set one")
        if self.group_pattern and self.group:
            raise ValueError("group and group_pattern both give the groups; set one")
        return self


class SheetReading(Reading):
    """The keys of the kinds whose samples can be the rows of a file."""

    header: bool | None = None
    sheet: Text | None = None


class TableReading(SheetReading):
    kind: Literal["table"]
    samples: Literal["rows", "columns"] | None = None
    name_columns: Texts = []
    features: Texts = []
    ignore: Texts = []
    keep: Texts = []
    categorical: Texts = []
    missing: Literal["drop_samples", "drop_features", "fill"] | None = None
    matrix: Text | None = None
    rank: Text | None = None
    decimal: Literal[".", ","] | None = None


class TextReading(SheetReading):
    kind: Literal["text"]
    text: Texts = []
    keep_headers: bool = False


class MafReading(Reading):
    kind: Literal["maf"]
    fallback: Text | None = None
    unit: Literal["patient", "aliquot"] = "patient"
    group_by_patient: bool = False
    keep: Annotated[list[Literal["repeats"]], LIST] = []

    @property
    def imputes(self) -> bool:
        """Without labels, each gene in turn is predicted from the others."""
        return not (self.labels or self.label_pattern)

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if self.fallback and len(self.paths) > 1:
            raise ValueError("fallback stands in for one path; with several, set it to null")
        if self.imputes and self.leave_out:
            raise ValueError("leave_out needs a `labels` file; no study is left out where genes are imputed")
        return self


class PriceReading(Reading):
    kind: Literal["prices"]
    labels: Text
    price: Text | None = None
    start: date | None = None
    end: date | None = None
    date_format: Text | None = None
    decimal: Literal[".", ","] | None = None


READINGS: dict[str, type[Reading]] = {
    "table": TableReading,
    "text": TextReading,
    "maf": MafReading,
    "prices": PriceReading,
}
