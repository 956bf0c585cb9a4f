"""A whole config: it is validated here, and dealt out as each stage's settings."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    Field,
    ValidationError,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from heatsphere.errors import InputError, Key, Part, Place, listing, suggestion
from heatsphere.models.methods import FAMILIES, METHODS, Parameter
from heatsphere.notes import Note, Notes
from heatsphere.settings.methods import MethodDefinition
from heatsphere.settings.protocol import (
    BALANCED_METRICS,
    CV,
    Cap,
    Capacity,
    Clustering,
    Engine,
    Membership,
    Metric,
    MetricName,
    Planning,
    Protocol,
    Repeats,
    Sampling,
    Scoring,
    Screening,
    Subsampling,
)
from heatsphere.settings.reading import READINGS, Download, MafReading, PriceReading, Reading, TableReading, TextReading
from heatsphere.settings.values import (
    LIST,
    ONCE,
    RISING,
    SOME,
    Count,
    Cutoffs,
    Positive,
    Real,
    Section,
    Sizes,
    Text,
    Texts,
    Values,
    Whole,
)

RESERVED = {
    *("all", "default", "verify", "download", "tables", "figures", "logs", "published"),
    *("fetch_data", "read_data", "plan_tasks", "choose_samples", "cross_validate", "summarise", "vc_bounds"),
    *("plot_dataset", "report_dataset", "report_run", "paper_table", "paper_figure", "paper_claims"),
    *("fit_models", "report_survey", "plot_left_out", "cohort_parts"),
}


# Ridge regression fits all its penalties at once, so it gets half steps between the usual values of C.
RIDGE_CS = [10 ** (half_decades / 2) for half_decades in range(-4, 9)]
# Names that the tables use for other things than methods.
OTHER_COLUMNS = {"near", "far", "scan", "c", "n", "m", "m_r", "gene", "note", "data", "task"}


def _known_methods(names: list[str], info: ValidationInfo) -> list[str]:
    """Return the names in the order of the tables. The context of the validation holds those of declared methods."""
    known = [*METHODS, *(info.context or [])]
    for name in names:
        if name not in known:
            raise ValueError(f"there is no method {name!r}. {suggestion(name, known)}")
    return [name for name in known if name in names]


def _check_name(name: str) -> None:
    if not (name.isascii() and name.replace("-", "_").isidentifier()) or name.startswith("_"):
        raise ValueError(f"{name!r} must start with a letter and hold only letters, digits, _ and -")


def _grid_field(parameter: Parameter) -> tuple[Any, str]:
    value: Any = Positive if parameter.least is None else Annotated[Real, Field(ge=parameter.least)]
    return Literal["auto"] | Annotated[list[value], SOME, LIST, RISING], "auto"


class SharedGrids(Section):
    """The grids that are no one method's parameter: the values of C, and a second grid of t* to scan."""

    C: Values = [1e-2, 1e-1, 1, 1e1, 1e2, 1e3, 1e4]
    scan: Annotated[list[Positive], LIST, RISING] = []


if TYPE_CHECKING:
    Grids = SharedGrids
else:  # it follows the table of methods
    _FIELDS = {name: _grid_field(method.parameter) for name, method in METHODS.items() if method.parameter}
    Grids = create_model("Grids", __base__=SharedGrids, **_FIELDS)

MethodNames = Annotated[list[Text], LIST, AfterValidator(_known_methods)]


class Analysis(Membership):
    """What is done with a data set of any kind, once it is read."""

    synthetic: bool = False
    mapping: Literal["auto", "sqrt", "l2"] = "auto"
    m_r: Sizes | None = None
    tasks: Texts | None = None
    top_features: Annotated[list[Annotated[Whole, Field(ge=2)]], LIST, RISING] = []
    max_samples: Count | None = None
    group_duplicates: bool = False
    metric: Metric | None = None
    kernels: Annotated[MethodNames, SOME] | None = None
    without: MethodNames | None = None
    grids: Grids = Grids()
    cv: CV = CV()
    save_model: bool = False
    jobs: Count = 1
    threads: Count = 4

    @model_validator(mode="after")
    def _keys_suit_outcome(self) -> Self:
        is_numeric = getattr(self, "numeric", False)
        if is_numeric and self.m_r:
            raise ValueError("m_r chooses representatives of each class, so it does not apply to a numeric outcome")
        if is_numeric and self.metric not in (None, "r2"):
            raise ValueError(f"the metric {self.metric} is for classes, and a numeric outcome is scored by r2")
        if self.metric == "r2" and not is_numeric:
            raise ValueError("the metric r2 is for a numeric outcome, which needs the setting numeric")
        return self


class Table(Analysis, TableReading):
    """The keys of a data set of the kind table."""


class Documents(Analysis, TextReading):
    """The keys of a data set of the kind text."""

    cutoffs: Cutoffs = [0.01]


class Mutations(Analysis, MafReading):
    """The keys of a data set of the kind maf, which holds mutation calls."""

    cutoffs: Cutoffs = [0.03]
    cancer: Text | None = None
    min_mutants: Count = 10
    min_auc: Annotated[Real, Field(ge=0, lt=1)] = 0.6
    m_r: Sizes | None = ["smallest"]

    @model_validator(mode="before")
    @classmethod
    def _numbers_have_no_representatives(cls, values: Any) -> Any:
        is_numeric = isinstance(values, Mapping) and str(values.get("numeric")).lower() == "true"
        return {"m_r": None, **values} if is_numeric else values

    @model_validator(mode="after")
    def _one_task_a_gene(self) -> Self:
        if self.imputes and (len(self.cutoffs) > 1 or len(self.m_r or []) > 1 or self.top_features):
            raise ValueError(
                "imputation takes one value of cutoffs and of m_r, and no top_features; add a data set for each other"
            )
        if self.imputes and (self.classes or self.label or self.id or self.group):
            raise ValueError("classes, label, id and group need a `labels` file")
        if self.imputes and self.save_model:
            raise ValueError("save_model needs a `labels` file; no model is saved for an imputed gene")
        return self


class Prices(Analysis, PriceReading):
    """The keys of a data set of the kind prices."""

    steps: Annotated[list[Count], SOME, LIST, ONCE] = [1]


class Collection(Section):
    """A section of the config, such as `survey`, whose data sets are reported on together."""

    defaults: dict[str, Any] = {}  # keys for each of its data sets, unless it sets them itself


class Config(Section):
    """The data sets and their settings. A method such as `planning` picks out the settings of one step."""

    run: Annotated[Texts, SOME]
    datasets: dict[str, Annotated[Table | Documents | Mutations | Prices, Field(discriminator="kind")]]
    kernels: Annotated[MethodNames, SOME] | None = None
    methods: dict[str, MethodDefinition] = {}
    metric: Metric | None = None
    grids: Grids = Grids()
    cv: CV = CV()
    restarts: Count = 50
    seed: Whole = 0
    engine: Engine = "fast"
    survey: Collection | None = None
    outdir: Text = "results"
    cache: Text = "data/raw"
    mirror: Text | None = None
    download: Download = Download()
    published: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _enrol_in_survey(cls, values: Any) -> Any:
        """Make the data sets that have a field the members of the survey, if the config has that section."""
        datasets = datasets_with_defaults(values, "survey")
        members = {name: data for name, data in datasets.items() if values["datasets"][name].get("field")}
        return with_members(values, members) if datasets else values

    @field_validator("methods")
    @classmethod
    def _names_are_free(cls, methods: dict[str, MethodDefinition]) -> dict[str, MethodDefinition]:
        for name in methods:
            _check_name(name)
            if name.lower() in {*METHODS, *FAMILIES, *OTHER_COLUMNS}:
                raise ValueError(f"the name {name!r} is built in; choose another for your method")
        return methods

    @field_validator("datasets")
    @classmethod
    def _names_suit_targets(cls, datasets: dict[str, Any]) -> dict[str, Any]:
        for name in datasets:
            _check_name(name)
            if name.lower() in RESERVED:
                raise ValueError(f"the name {name!r} is taken by the workflow; choose another")
        return datasets

    @model_validator(mode="after")
    def _references_hold(self) -> Self:
        for name in self.run:
            if name not in self.datasets:
                raise ValueError(f"run: there is no data set {name!r}. {suggestion(name, self.datasets)}")
            if self.survey and not (self.datasets[name].field and self.cv_of(name).nested):
                raise ValueError(f"run: a survey needs a `field` and nested CV for each data set, and {name} lacks one")
        for name in self.datasets:
            cv = self.cv_of(name)
            if cv.nested and cv.folds < 3:
                raise ValueError(f"cv.folds must be 3 or more for nested CV (data set {name})")
            if self.datasets[name].covariates and not cv.nested:
                raise ValueError("covariates needs nested CV, since the larger grid would win without it")
        return self

    def cv_of(self, name: str) -> CV:
        """Return the shared `cv` section, with the keys that the data set sets itself."""
        return self.cv.overridden_by(self.datasets[name].cv)

    def metric_of(self, name: str) -> MetricName | None:
        """Return a data set's metric, if one is set. The shared one is for the data sets that have classes."""
        data = self.datasets[name]
        if data.numeric:
            return "r2"
        return data.metric or (None if self.metric == "r2" else self.metric)

    def subsampling(self, name: str) -> Subsampling:
        """Return a data set's settings for `prepare_samples`."""
        data, cap = self.datasets[name], None
        if data.max_samples:
            least = max(data.min_class_size, self.cv_of(name).folds)
            cap = Cap(max_samples=data.max_samples, least=least, seed=self.seed)
        return Subsampling(name=name, group_duplicates=data.group_duplicates, cap=cap, uses_all=not data.m_r)

    def reading(self, name: str) -> Reading:
        """Return a data set's settings for `read_dataset`."""
        data = self.datasets[name]
        return READINGS[data.kind].taken_from(data)

    def planning(self, name: str) -> Planning:
        """Return a data set's settings for `plan_tasks`."""
        data = self.datasets[name]
        screening = None
        if data.imputes:
            screening = Screening.taken_from(data, seed=self.seed, folds=self.cv_of(name).folds)
        return Planning.taken_from(data, name=name, screening=screening)

    def sampling(self, name: str) -> Sampling:
        """Return a data set's settings for `draw_runs`."""
        data = self.datasets[name]
        return Sampling.taken_from(
            data,
            name=name,
            seed=self.seed,
            cv=Repeats.taken_from(self.cv_of(name)),
            complete_folds=self.metric_of(name) in BALANCED_METRICS,
            clustering=Clustering.taken_from(self) if data.m_r else None,
        )

    def scoring(self, name: str) -> Scoring:
        """Return a data set's settings for `score_runs`."""
        data = self.datasets[name]
        imputes, grids = data.imputes, self.grids.overridden_by(data.grids).model_dump()
        # A forest for each of hundreds of genes would take five times as long as all the other methods together.
        # The lasso is no part of the paper's protocol either.
        usually_without = ["lasso", "forest"] if imputes else []
        if data.numeric and grids["C"] == SharedGrids().C:
            grids["C"] = RIDGE_CS
        return Scoring(
            name=name,
            seed=self.seed,
            engine=self.engine,
            mapping=data.mapping,
            kernels=data.kernels or self.kernels,
            grids=grids,
            matched_widths=imputes and grids["prx"] != "auto" and "prx" not in data.grids.model_fields_set,
            without=usually_without if data.without is None else data.without,
            metric=self.metric_of(name),
            max_iter=self.cv_of(name).max_iter,
            methods=self.methods,
        )

    def declared_in(self, name: str) -> list[str]:
        """Return the names of the declared methods that run on a data set."""
        scoring = self.scoring(name)
        if scoring.kernels is None:
            return [method for method in self.methods if method not in scoring.without]
        return [method for method in self.methods if method in scoring.kernels]

    def built_in_scoring(self, name: str) -> Scoring:
        """Return the settings for scoring the built-in methods alone. No declared method changes them."""
        scoring = self.scoring(name)
        kernels = scoring.kernels and [method for method in scoring.kernels if method in METHODS]
        without = [method for method in scoring.without if method in METHODS]
        return scoring.model_copy(update={"kernels": kernels, "without": without, "methods": {}})

    def declared_scoring(self, name: str, method: str) -> Scoring:
        """Return the settings for scoring one declared method alone. No other method changes them."""
        scoring, definition = self.scoring(name), self.methods[method]
        alone = {
            "methods": {method: definition},
            "kernels": scoring.kernels and [method],
            "without": list(METHODS),
            "grids": {"C": scoring.grids["C"] if definition.kernel else [], "scan": []},
            "matched_widths": False,
            "scores_covariates_alone": False,
        }
        return scoring.model_copy(update=alone)

    def idle_keys(self, name: str) -> Notes:
        """Return a warning for each key of a data set that its other keys leave without effect."""
        data, scoring, reasons = self.datasets[name], self.scoring(name), {}
        if scoring.kernels is not None:
            built_in = (METHODS[method] for method in scoring.kernels if method in METHODS)
            if data.mapping != "auto" and not self.declared_in(name) and all(m.family != "sphere" for m in built_in):
                reasons["mapping"] = "none of the chosen methods takes that map to the sphere"
            for method in sorted(data.grids.model_fields_set & METHODS.keys() - set(scoring.kernels)):
                reasons[f"grids.{method}"] = f"{method} is not among the chosen methods"
        if data.top_features:
            reasons |= dict.fromkeys(("cutoffs", "steps"), "top_features chooses the features")
        if not data.imputes:
            reasons |= dict.fromkeys(("min_mutants", "min_auc"), "the data has labels, so no gene is imputed")
        given = (key for key in reasons if key.partition(".")[0] in data.model_fields_set)
        return Notes(Note("warning", (Key(key), f" has no effect: {reasons[key]}.")) for key in given)

    def membership(self, name: str) -> Membership:
        """Return the field and the study under which a survey counts a data set."""
        return Membership.taken_from(self.datasets[name])

    def capacity(self, name: str) -> Capacity:
        """Return a data set's settings for the paper's bounds on the VC dimension."""
        return Capacity.taken_from(self.datasets[name])

    def protocol(self, name: str) -> Protocol:
        """Return every setting that can change a data set's results, as provenance.json records them."""
        data = self.datasets[name]
        record = data.model_dump(mode="json", exclude={"jobs", "threads", "save_model", *Membership.model_fields})
        record |= self.scoring(name).model_dump(
            mode="json", exclude={"max_iter"} if self.methods else {"max_iter", "methods"}
        )
        del record["scores_covariates_alone"]
        for key in ("covariates", "label_sheet"):
            if not record[key]:
                del record[key]
        record["cv"] = self.cv_of(name).model_dump()
        record["restarts"] = self.restarts
        record["synthetic"] = data.synthetic or any(path.startswith("synthetic:") for path in data.paths)
        return Protocol.model_validate(record)


AnyConfig = TypeVar("AnyConfig", bound=Config)


def validate(values: Mapping[str, Any], origin: str = "config") -> Config:
    """Return the config with these values. `origin` starts the message of an error, unless it is empty."""
    return validate_as(Config, values, origin)


def validate_methods(methods: Any) -> dict[str, MethodDefinition]:
    """Return the definitions in a section `methods` that stands alone."""
    return validate({"run": "d", "datasets": {"d": {"kind": "table", "path": "-"}}, "methods": methods}, "").methods


def validate_as(model: type[AnyConfig], values: Mapping[str, Any], origin: str) -> AnyConfig:
    """Return a config of this class, or raise one InputError that lists all that is wrong with the values."""
    declared = values.get("methods")
    try:
        return model.model_validate(dict(values), context=list(declared) if isinstance(declared, Mapping) else [])
    except ValidationError as error:
        parts: list[Part] = [f"{origin}: "] if origin else []
        places: dict[str, list[Place]] = {}  # by cause, since many data sets can inherit one fault
        for place, cause in dict.fromkeys(map(_describe, error.errors())):
            places.setdefault(cause, []).append(place)
        for cause, (first, *others) in places.items():
            parts += [first, f": {cause}"] if first.path else [cause]
            parts += [f" The same goes for {listing(others, 3)}." if others else "", "\n  "]
        raise InputError(*parts) from None


def datasets_with_defaults(values: Mapping[str, Any], section: str) -> dict[str, dict[str, Any]]:
    """Return a config's data sets with the `defaults` of one of its sections, or nothing if it lacks that section."""
    collection, datasets = values.get(section), values.get("datasets")
    if not (isinstance(collection, Mapping) and isinstance(datasets, Mapping)):
        return {}
    defaults = collection["defaults"] if isinstance(collection.get("defaults"), Mapping) else {}
    return {name: _with_defaults(data, defaults) for name, data in datasets.items() if isinstance(data, Mapping)}


def _with_defaults(data: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Return a data set's keys over a collection's defaults. A numeric outcome takes no default about classes."""
    is_numeric = data.get("numeric", defaults.get("numeric"))
    return {**defaults, **({"min_class_size": 1} if is_numeric else {}), **data}


def with_members(values: Mapping[str, Any], members: Mapping[str, Any]) -> dict[str, Any]:
    """Return a config's values with these data sets in place of their namesakes. Unless `run` is set, they run."""
    return {**values, "datasets": {**values["datasets"], **members}, "run": values.get("run") or list(members)}


def _describe(problem: Any) -> tuple[Place, str]:
    """Turn one of pydantic's errors into a place in the config and a cause."""
    place = [str(part) for part in problem["loc"] if "[" not in str(part)]  # without the names of union members
    if place[:1] == ["datasets"]:
        del place[2:3]  # the kind, which pydantic inserts
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"].startswith("union_tag"):
        place.append("kind")
        message = "should be table, text, maf or prices"
    if not isinstance(problem["input"], Mapping):
        message += f" (got {problem['input']!r})"
    return Place(tuple(place)), message
