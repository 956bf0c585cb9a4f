"""The settings of the stages that fetch and read a data set."""

import re
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from heatsphere.settings.values import LIST, Count, Encoding, Positive, Section, Text, Texts, Whole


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


class Reading(Section):
    """The keys that every kind of data set has."""

    kind: str
    path: Text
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
    def inputs(self) -> dict[str, str]:
        """The values that name files or sources, by key."""
        return {"path": self.path, "labels": self.labels} if self.labels else {"path": self.path}

    @property
    def roles(self) -> dict[str, str]:
        """The columns that describe the samples, and so are no features, by key."""
        return {key: name for key in ("label", "id", "group", "leave_out") if (name := getattr(self, key))}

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
    def _studies_need_labels(self) -> Self:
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
