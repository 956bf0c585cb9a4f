"""A claim of the paper, and the rule by which it is judged."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from heatsphere.experiment.intervals import Interval
from heatsphere.paper.comparability import Departures

HOLDS = "holds"
WITHIN_NOISE = "within noise"
DEPENDS = "depends on the training set"
CONTRADICTED = "contradicted"
UNTESTABLE = "not testable on public data"
NOT_COMPARABLE = "not comparable"


@dataclass
class Claim:
    """One of the paper's claims. Its estimates are functions, since they fail if a method was not run."""

    source: str
    text: str
    paper: str  # the paper's value
    measure: str
    estimate: Callable[[], Interval]  # by nested CV, where that was run
    estimate_best_cv: Callable[[], float]  # the same measure by the paper's protocol
    methods: tuple[str, ...] = ()  # that the estimates need
    sign: int = 1  # of the claimed effect; 0 claims that there is none
    least: float = 0.0  # the claimed size of the effect
    note: str = ""
    # How the estimate changes from training on representatives to training on everyone, paired by fold. A claim about
    # the training sets themselves has none.
    estimate_change: Callable[[], Interval] | None = None
    row_departures: Departures = field(default_factory=dict)  # of the rows of the tables that it rests on


def judge(interval: Interval, sign: int, least: float = 0.0) -> str:
    """Return the verdict on a claim that an effect has this sign and at least this size.

    It is contradicted if the whole interval falls short of it, and holds if the interval reaches it and excludes zero.
    No interval can prove that there is no effect, so a claim with the sign 0 is at best within noise.
    """
    if np.isnan(interval).any():
        return UNTESTABLE
    if sign == 0:
        return CONTRADICTED if interval.side else WITHIN_NOISE
    _, low, high = interval.scaled(sign)
    if high < least:
        return CONTRADICTED
    return HOLDS if low > 0 else WITHIN_NOISE
