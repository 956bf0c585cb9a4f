"""Show a job's notes and expected failures plainly, on the terminal and in its log."""

import gc
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from heatsphere.errors import InputError

ERROR = "error: "


@contextmanager
def logged(path: str | None = None) -> Iterator[Callable[..., None]]:
    """Yields a function that reports its arguments, a line each."""

    def say(*messages: object) -> None:
        text = "".join(f"{message}\n" for message in messages)
        print(text, end="", file=sys.stderr, flush=True)
        if path:  # the disk may be full
            with suppress(OSError), Path(path).open("a", encoding="utf-8", errors="replace") as log:
                log.write(text)

    try:
        if path:
            gc.freeze()  # a job's imports live until it exits, so the collector need not walk them again and again
            Path(path).write_text("")
        yield say
    except InputError as error:
        say(f"{ERROR}{error}")
        sys.exit(1)
    except OSError as error:
        say(f"{ERROR}{error.filename}: {error.strerror}" if error.filename else f"{ERROR}{error}")
        sys.exit(1)
    except MemoryError:
        say(f"{ERROR}out of memory. Set m_r to work on fewer samples, or run fewer jobs at once.")
        sys.exit(1)
    except Exception:
        say(f"{ERROR}a fault in heatsphere itself; please report it.\n{traceback.format_exc()}")
        sys.exit(1)


def errors_since(folder: Path, start: float) -> list[str]:
    """The causes in the logs written since a time."""
    recent = (log for log in sorted(folder.glob("**/*.log")) if log.stat().st_mtime >= start)
    texts = (log.read_text(encoding="utf-8", errors="replace") for log in recent)
    return list(dict.fromkeys(text[text.index(ERROR) :].strip() for text in texts if ERROR in text))
