"""The settings of the stages that fetch and read a data set."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from heatsphere.settings.values import LIST, ONCE, SOME, Count, Encoding, Positive, Section, Text, Texts, Whole

ROLES = ("label", "id", "group", "leave_out")
WORD_KEYS = ("stop_words", "stem", "ngrams")
# The names that NLTK's SnowballStemmer takes. They are repeated here because NLTK is slow to load.
Stemmer = Literal[
    "porter", "arabic", "danish", "dutch", "english", "finnish", "french", "german", "hungarian", "italian",
    "norwegian", "portuguese", "romanian", "russian", "spanish", "swedish",
]  # fmt: skip


class Download(Section):
    """The `download` section of a config: where to fetch from, how long to wait, and how often to retry."""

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
    """Turn a list of one path into that path, so that changing the spelling reruns nothing."""
    if not isinstance(paths, list):
        return paths
    if len(set(map(str, paths))) < len(paths):
        raise ValueError("names a file twice")
    return paths[0] if len(paths) == 1 else paths


def _stop_words(value: Any) -> Any:
    """Return `english`, a path or a list of words, and refuse anything else with one message."""
    if isinstance(value, list | tuple):
        if not all(isinstance(word, str | int | float) and not isinstance(word, bool) for word in value):
            raise ValueError(
                "should list only words. YAML reads no, on, off, yes and null as values; put them in quotes"
            )
        return [str(word) for word in value if word != ""] or None
    if value is None:
        return None
    if not (isinstance(value, str) and value):
        raise ValueError("should be english, a list of words, or the path of a file of words")
    if value.lower() == "english":
        return "english"
    if value.lower() in get_args(Stemmer):
        raise ValueError("only the list english is built in; for another language, give a file of its stop words")
    return value


class Reading(Section):
    """The keys that every kind of data set has."""

    kind: str
    path: Annotated[Text | Annotated[list[Text], SOME], BeforeValidator(_one_or_several)]
    labels: Text | None = None
    label: Text | None = None
    label_sheet: Text | None = None
    id: Text | None = None
    group: Text | None = None
    leave_out: Text | None = None
    covariates: Annotated[Texts, ONCE] = []
    categorical: Texts = []
    label_pattern: Pattern | None = None
    group_pattern: Pattern | None = None
    numeric: bool = False
    classes: Texts | None = None
    min_class_size: Count = 1
    encoding: Encoding | None = None
    decimal: Literal[".", ","] | None = None

    @property
    def paths(self) -> list[str]:
        """Return `path` as a list, even if it names only one file."""
        return [self.path] if isinstance(self.path, str) else self.path

    @property
    def inputs(self) -> dict[str, str]:
        """Return the values that name files or sources, by key. Further paths come under path2, path3 and so on."""
        further = {f"path{number}": path for number, path in enumerate(self.paths[1:], 2)}
        return {"path": self.paths[0], **further} | ({"labels": self.labels} if self.labels else {})

    @property
    def imputes(self) -> bool:
        """Tell whether the data has no labels, so that each feature in turn is predicted from the others."""
        return False

    @property
    def roles(self) -> dict[str, str]:
        """Return the columns that describe the samples, and so are no features, by key."""
        return {key: name for key in ROLES if (name := getattr(self, key))}

    @model_validator(mode="before")
    @classmethod
    def _words_need_text(cls, values: Any) -> Any:
        for key in WORD_KEYS:
            if isinstance(values, Mapping) and key in values and key not in cls.model_fields:
                raise ValueError(f"{key} applies only to the kind text, and this data is of the kind {values['kind']}")
        return values

    @model_validator(mode="after")
    def _one_source_each(self) -> Self:
        if self.label_pattern and self.label:
            raise ValueError("label and label_pattern both give the labels; set one")
        if self.group_pattern and self.group:
            raise ValueError("group and group_pattern both give the groups; set one")
        return self

    @model_validator(mode="after")
    def _categories_are_covariates(self) -> Self:
        if self.kind != "table" and (others := [name for name in self.categorical if name not in self.covariates]):
            raise ValueError(
                f"with the kind {self.kind}, categorical applies only to covariates, and not to {others[0]!r}"
            )
        return self

    @model_validator(mode="after")
    def _numbers_have_no_classes(self) -> Self:
        for key, is_set in {"classes": bool(self.classes), "min_class_size": self.min_class_size > 1}.items():
            if self.numeric and is_set:
                raise ValueError(f"{key} does not apply with numeric, since a numeric outcome has no classes")
        return self


class SheetReading(Reading):
    """The keys of the kinds whose samples can be the rows of a file."""

    header: bool | None = None
    sheet: Text | None = None


class TableReading(SheetReading):
    """The keys for reading a table or matrix of counts."""

    kind: Literal["table"]
    samples: Literal["rows", "columns"] | None = None
    name_columns: Texts = []
    features: Texts = []
    ignore: Texts = []
    keep: Texts = []
    missing: Literal["drop_samples", "drop_features", "fill"] | None = None
    matrix: Text | None = None
    rank: Text | None = None


class TextReading(SheetReading):
    """The keys for reading documents and counting their words."""

    kind: Literal["text"]
    text: Texts = []
    keep_headers: bool = False
    stop_words: Annotated[str | list[str] | None, BeforeValidator(_stop_words)] = None
    stem: Stemmer | None = None
    ngrams: Annotated[Whole, Field(ge=1, le=5)] = 1

    @property
    def inputs(self) -> dict[str, str]:
        """Return the values that name files or sources, by key, with a file of stop words among them."""
        if isinstance(self.stop_words, str) and self.stop_words != "english":
            return super().inputs | {"stop_words": self.stop_words}
        return super().inputs


class MafReading(Reading):
    """The keys for reading mutation calls in the Mutation Annotation Format (MAF)."""

    kind: Literal["maf"]
    fallback: Text | None = None
    unit: Literal["patient", "aliquot"] = "patient"
    group_by_patient: bool = False
    keep: Annotated[list[Literal["repeats"]], LIST] = []

    @property
    def imputes(self) -> bool:
        """Tell whether there are no labels, so that each gene in turn is predicted from the others."""
        return not (self.labels or self.label_pattern)

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if self.fallback and len(self.paths) > 1:
            raise ValueError("fallback stands in for one path; with several, set it to null")
        if self.imputes and self.numeric:
            raise ValueError("numeric needs a `labels` file; an imputed gene is either mutated or not")
        if self.imputes and self.covariates:
            raise ValueError("covariates needs a `labels` file; genes are imputed from the other genes alone")
        if self.imputes and self.leave_out:
            raise ValueError("leave_out needs a `labels` file; no study is left out where genes are imputed")
        return self


class PriceReading(Reading):
    """The keys for reading the prices of stocks by date."""

    kind: Literal["prices"]
    labels: Text
    price: Text | None = None
    start: date | None = None
    end: date | None = None
    date_format: Text | None = None


READINGS: dict[str, type[Reading]] = {
    "table": TableReading,
    "text": TextReading,
    "maf": MafReading,
    "prices": PriceReading,
}
