"""The settings of the stages from planning tasks to scoring them."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, ConfigDict, Field

from heatsphere.settings.methods import MethodDefinition
from heatsphere.settings.values import Count, Section, Text, Whole

SHORT_NAMES = {"balanced": "balanced_accuracy", "auc": "roc_auc"}
Engine = Literal["fast", "sklearn"]
Mapping = Literal["auto", "sqrt", "l2"]
MetricName = Literal["accuracy", "balanced_accuracy", "roc_auc", "r2"]
BALANCED_METRICS = ("balanced_accuracy", "roc_auc")  # with these, a fit weights the classes equally
Metric = Annotated[MetricName, BeforeValidator(lambda name: SHORT_NAMES.get(str(name), name))]
Grid = list[float] | Literal["auto"]


class Repeats(Section):
    """How many folds cross-validation has, how often it is repeated, and whether it is nested."""

    folds: Annotated[Whole, Field(ge=2, le=20)] = 5
    runs: Count = 5
    full_runs: Count | None = None
    nested: bool = True

    def is_full(self, run: int) -> bool:
        """Tell whether this run, counted from 1, has the usual methods, and nested CV if that is on."""
        return run <= (self.full_runs or self.runs)

    def is_nested(self, run: int) -> bool:
        """Tell whether this run, counted from 1, has nested CV."""
        return self.nested and self.is_full(run)


class CV(Repeats):
    """The `cv` section of a config, which adds the cap on the solver's iterations."""

    max_iter: Annotated[Count, Field(lt=2**31)] = 1_000_000


class Cap(Section):
    """The most samples that a data set may keep, and how the others are left out at random."""

    max_samples: int
    least: int  # no class is cut below this
    seed: int


class Subsampling(Section):
    """The settings of `prepare_samples`, which groups copies and caps the number of samples."""

    name: str
    group_duplicates: bool
    cap: Cap | None
    uses_all: bool = Field(True, exclude=True)  # and not representatives; it only makes an error come sooner


class Screening(Section):
    """Which genes are worth imputing."""

    min_mutants: int
    min_auc: float
    seed: int
    folds: int


class Planning(Section):
    """The settings of `plan_tasks`, which chooses the features and the number of representatives of each task."""

    name: str
    kind: str
    m_r: list[int | Literal["smallest"]] | None
    tasks: list[str] | None
    top_features: list[int]
    cutoffs: list[float] | None = None
    steps: list[int] | None = None
    screening: Screening | None = None


class Clustering(Section):
    """How representatives are chosen."""

    engine: Engine
    restarts: int


class Sampling(Section):
    """The settings of `draw_runs`, which chooses the samples and folds of each run."""

    name: str
    seed: int
    cv: Repeats
    jobs: int
    complete_folds: bool  # the metric needs every class in every fold
    clustering: Clustering | None  # None where every sample is taken, so that its keys rerun nothing
    min_auc: float = 0


class Capacity(Section):
    """The settings of the paper's bounds on the VC dimension."""

    mapping: Mapping


class Scoring(Section):
    """The settings of `score_runs`: the methods, their grids and the metric."""

    name: str
    seed: int
    engine: Engine
    mapping: Mapping
    kernels: list[str] | None
    grids: dict[str, Grid]
    without: list[str] = []  # left out where `kernels` is not given
    metric: MetricName | None = None
    max_iter: int = 1_000_000
    matched_widths: bool = False  # outside the paper's protocol, prx gets the widths of ext's grid
    methods: dict[str, MethodDefinition] = {}  # the user's own
    scores_covariates_alone: bool = True  # by the built-in models; false in the job of a declared method

    @property
    def is_numeric(self) -> bool:
        """Tell whether the outcome is a number."""
        return self.metric == "r2"

    @property
    def Cs(self) -> list[float]:
        """Return the grid of C, which weighs the errors on training samples against the penalty."""
        return list(map(float, self.grids["C"]))

    @property
    def scan(self) -> list[float]:
        """Return a second grid of t* for the exact kernel, only to see where its optimum lies."""
        return list(map(float, self.grids["scan"]))


class Membership(Section):
    """A data set's place in a survey."""

    field: Text | None = None
    study: Text | None = None  # by default, the data set is a study of its own
    added: bool = False  # whether it joined the survey later; such studies are also reported apart


class Protocol(Scoring):
    """All that can change a data set's results, as provenance.json records it. The other keys ride along."""

    model_config = ConfigDict(extra="allow")

    cv: CV
    restarts: int
    synthetic: bool
    m_r: list[int | Literal["smallest"]] | None
    tasks: list[str] | None
    cutoffs: list[float] | None = None
    top_features: list[int] = []
    group_duplicates: bool = False
    cancer: str | None = None  # of a cohort that is not the paper's
