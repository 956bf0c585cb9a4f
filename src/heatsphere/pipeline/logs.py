"""Show a job's notes and expected failures plainly, on the terminal and in its log."""

import gc
import io
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

from heatsphere.errors import BEFORE_ERROR, ERROR, InputError

TERMINATED = "stopped by the signal SIGTERM, which `kill` sends, as does a cluster at its time limit."
RELAYED = "HEATSPHERE_LOGS_RELAYED"  # set for the jobs of a run that shows their logs itself


def is_relayed() -> bool:
    """Return whether the run that started this job shows the job's log on the terminal."""
    return RELAYED in os.environ


@contextmanager
def logged(path: str | None = None) -> Iterator[Callable[..., None]]:
    """Yield a function that prints each of its arguments as a line, and end the program plainly if the block fails.

    With a path, all that is printed goes to that log too.
    """
    with ExitStack() as stack:
        if path:
            gc.freeze()  # a job's imports live until it exits, so the collector need not walk them again and again
            log = _LogStream(Path(path))
            stack.enter_context(redirect_stdout(log))
            stack.enter_context(redirect_stderr(log))
        try:
            with _ending_on_sigterm():
                yield _print_lines
        except _Terminated:
            _print_lines(ERROR + TERMINATED)
            sys.exit(128 + signal.SIGTERM)
        except BrokenPipeError:  # nobody is left to tell
            raise
        except Exception as error:
            cause = _describe_error(error)
            _print_lines(cause if cause.startswith(BEFORE_ERROR) else ERROR + cause)
            sys.exit(1)


class _Terminated(BaseException):
    """The process got SIGTERM."""


@contextmanager
def _ending_on_sigterm() -> Iterator[None]:
    """Turn SIGTERM into an exception during the `with` block, so that locks and half-written files are cleared."""

    def terminate(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a second one ends the process at once
        raise _Terminated

    if threading.current_thread() is not threading.main_thread():  # which alone gets signals
        yield
        return
    earlier = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


def _print_lines(*messages: object) -> None:
    """Print each message as a line of standard error, in one write."""
    text = "".join(f"{message}\n" for message in messages)
    print(text, end="", file=sys.stderr, flush=True)


def _describe_error(error: Exception) -> str:
    """Return what to tell the user about an exception. Only an unexpected one gets a traceback."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, InputError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Set max_samples to work on fewer samples, or run fewer jobs at once."
    return f"a fault in heatsphere itself; please report it.\n{traceback.format_exc()}"


class _LogStream(io.StringIO):
    """A stream that writes to a job's log, and to the terminal unless the run shows that log itself."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path, self.terminal = path, sys.stderr
        self.write("")  # an empty log shows that the job has begun

    def write(self, text: str) -> int:
        will_be_shown = is_relayed()
        try:
            with self.path.open("a", encoding="utf-8", errors="replace") as log:
                log.write(text)
        except OSError:  # the disk may be full
            will_be_shown = False
        if not will_be_shown:
            print(text, end="", file=self.terminal, flush=True)
        return len(text)


class LogReader:
    """A reader that follows the log of a running job, and keeps the cause of a failure apart from the notes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.cause: list[str] = []
        self._position = 0

    def read_new_notes(self) -> list[str]:
        """Return the whole lines written since the last call. Those from an error onward go to `cause` instead."""
        try:
            content = self.path.read_bytes()[self._position :]
        except OSError:  # the job has not begun
            return []
        *lines, unfinished = content.split(b"\n")
        self._position += len(content) - len(unfinished)
        notes = []
        for line in lines:
            text = line.decode(errors="replace").rpartition("\r")[2]  # a progress bar overwrites itself
            if self.cause or text.startswith((ERROR, BEFORE_ERROR)):
                self.cause.append(text)
            elif text.strip():
                notes.append(text)
        return notes


def errors_since(folder: Path, start: float) -> list[str]:
    """Return the distinct causes of failure in the logs that were written since `start`."""
    causes = []
    for path in sorted(folder.glob("**/*.log")):
        if path.stat().st_mtime >= start:
            log = LogReader(path)
            log.read_new_notes()
            causes.append("\n".join(log.cause).strip())
    return list(dict.fromkeys(filter(None, causes)))
