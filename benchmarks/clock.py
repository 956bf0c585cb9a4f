"""Timing, for benchmarks that compare two ways of doing one thing within a run."""

import time
from collections.abc import Callable


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The best of some repeats. With more than one, the first also loads compiled code."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def report(work: str, ours: float, theirs: float, note: str = "") -> None:
    print(f"{work}: {ours:.3g} s against {theirs:.3g} s, {theirs / ours:.1f}x. {note}", flush=True)
