"""A claim of the paper, and the rule by which it is judged."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heatsphere.experiment.intervals import Interval

UNTESTABLE = "not testable on public data"
DEPENDS = "depends on the training set"


@dataclass
class Claim:
    source: str
    text: str
    paper: str
    measure: str
    estimate: Callable[[], Interval]  # from the scores that comparisons use
    by_paper: Callable[[], float]  # the same measure by the paper's protocol
    needs: tuple[str, ...] = ()  # methods
    sign: int = 1  # of the claimed effect; 0 claims that there is none
    least: float = 0.0  # its claimed size
    note: str = ""
    is_of_kernels: bool = True  # and not of the training sets themselves


def judge(interval: Interval, sign: int, least: float = 0.0) -> str:
    """Contradicted if all of the interval falls short of the claim; holds if it reaches it and excludes zero.

    No interval can prove that there is no effect, so such a claim is at best within noise.
    """
    if np.isnan(interval).any():
        return UNTESTABLE
    if sign == 0:
        return "contradicted" if interval.side else "within noise"
    _, low, high = interval.scaled(sign)
    if high < least:
        return "contradicted"
    return "holds" if low > 0 else "within noise"
