"""The settings of the stages that fetch and read a data set."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from heatsphere.settings.values import Count, Encoding, Positive, Section, Text, Texts, Whole


class Download(Section):
    timeout: Positive = 20
    retries: Annotated[Whole, Field(ge=0, le=10)] = 3
    sources: Text | None = None
    gdc_api: Text = "https://api.gdc.cancer.gov"


class Reading(Section):
    """The keys that every kind of data set has."""

    kind: str
    path: Text
    classes: Texts | None = None
    min_class_size: Count = 1
    encoding: Encoding | None = None

    @property
    def inputs(self) -> dict[str, str]:
        """The values that name files or sources, by key."""
        return {"path": self.path}


class LabelledReading(Reading):
    labels: Text | None = None
    label: Text | None = None
    id: Text | None = None
    group: Text | None = None

    @property
    def inputs(self) -> dict[str, str]:
        return {"path": self.path, "labels": self.labels} if self.labels else {"path": self.path}


class TableReading(LabelledReading):
    kind: Literal["table"]
    samples: Literal["rows", "columns"] = "rows"
    ignore: Texts = []
    keep: Texts = []
    sheet: Text | None = None
    decimal: Literal[".", ","] | None = None


class TextReading(Reading):
    kind: Literal["text"]
    keep_headers: bool = False


class MafReading(LabelledReading):
    kind: Literal["maf"]
    fallback: Text | None = None
    unit: Literal["patient", "aliquot"] = "patient"
    group_by_patient: bool = False

    @property
    def imputes(self) -> bool:
        """Without labels, each gene in turn is predicted from the others."""
        return not self.labels


class PriceReading(LabelledReading):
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
