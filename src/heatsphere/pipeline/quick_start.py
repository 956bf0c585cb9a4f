"""The command and each job's script import this first, because most of a short run is spent on other imports."""

import gc
import sys
from types import TracebackType


def _unless_interrupted(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    """Ctrl-C reaches every job, and the run itself says that it has stopped."""
    if kind is not KeyboardInterrupt:
        sys.__excepthook__(kind, error, trace)


sys.excepthook = _unless_interrupted
gc.set_threshold(50_000)  # large libraries make many objects and little garbage
