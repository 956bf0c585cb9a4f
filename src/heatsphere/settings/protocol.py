"""The settings of the stages from planning tasks to scoring them."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from heatsphere.settings.values import Count, Section, Whole

Engine = Literal["fast", "sklearn"]
Mapping = Literal["auto", "sqrt", "l2"]
Grid = list[float] | Literal["auto"]


class CV(Section):
    folds: Annotated[Whole, Field(ge=2, le=20)] = 5
    runs: Count = 5
    nested: bool = True
    max_iter: Annotated[Count, Field(lt=2**31)] = 1_000_000


class Screening(Section):
    """Which genes are worth imputing."""

    min_mutants: int
    min_auc: float
    seed: int
    folds: int


class Planning(Section):
    name: str
    kind: str
    m_r: list[int | Literal["smallest"]] | None
    tasks: list[str] | None
    cutoffs: list[float] | None = None
    steps: list[int] | None = None
    screening: Screening | None = None


class Clustering(Section):
    """How representatives are chosen."""

    seed: int
    engine: Engine
    restarts: int


class Sampling(Section):
    name: str
    runs: int
    jobs: int
    clustering: Clustering | None  # None where every sample is taken, so that its keys rerun nothing


class Capacity(Section):
    mapping: Mapping


class Scoring(Section):
    name: str
    seed: int
    engine: Engine
    mapping: Mapping
    kernels: list[str]
    grids: dict[str, Grid]
    cv: CV

    @property
    def Cs(self) -> list[float]:
        return list(map(float, self.grids["C"]))

    @property
    def scan(self) -> list[float]:
        """A second grid of t* for the exact kernel, only to see where its optimum lies."""
        return list(map(float, self.grids["scan"]))


class Protocol(Scoring):
    """All that can change a data set's results, as provenance.json records it. The reading keys ride along."""

    model_config = ConfigDict(extra="allow")

    synthetic: bool
    m_r: list[int | Literal["smallest"]] | None
    tasks: list[str] | None
    cutoffs: list[float] | None = None
