"""Make a rerun safe: after a run that was killed, for a user's files, and for the models of the run before."""

import logging
import shutil
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from heatsphere import storage
from heatsphere.errors import InputError, listing
from heatsphere.locations import DATA_DIGEST, MODELS
from heatsphere.pipeline.layout import DATASET_FILE
from heatsphere.transactions import LOCK, locked

STATE = Path(".snakemake")


def install_unlocking(workflow: Any) -> None:
    """Make a run remove the locks of one that was killed. Call this from the main Snakefile."""
    if workflow.is_main_process:
        logger.addHandler(UnlockingHandler(workflow))


class UnlockingHandler(logging.Handler):
    """A log handler that removes a killed run's locks. It is one because Snakemake has no hook before it locks.

    Snakemake's locks do not say whose they are. So each run also holds a lock of ours, which does.
    """

    def __init__(self, workflow: Any) -> None:
        super().__init__()
        self.workflow, self.held = workflow, ExitStack()

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "event", None) != LogEvent.WORKFLOW_STARTED or self.workflow.output_settings.dryrun:
            return
        was_held = (STATE / LOCK).exists()
        with suppress(OSError):  # its holder is alive, and Snakemake will say whether the two runs collide
            self.held.enter_context(locked(STATE, wait=False))
            if was_held:
                shutil.rmtree(STATE / "locks", ignore_errors=True)

    def close(self) -> None:
        self.held.close()
        super().close()


def check_only_models_in(folders: Iterable[Path]) -> None:
    """Refuse to go on if one of these folders of models, which Snakemake is about to delete, holds a user's file."""
    for folder in filter(Path.exists, folders):
        from heatsphere.prediction.explain import FILES_OF_MODEL  # slow to load

        files = sorted(path for path in folder.rglob("[!.]*") if not path.is_dir())
        if foreign := [path for path in files if path.name not in FILES_OF_MODEL or path.parent == folder]:
            raise InputError(
                f"{folder} must be emptied to fit its models again, and holds {listing(foreign)}, which no run wrote. "
                "Move such files out of it, and give the same command again."
            )


def mark_as_unread(folder: Path) -> None:
    """Record that a data set is about to be read again, so that `predict` refuses its models until that succeeds."""
    if (folder / MODELS).exists():
        storage.write(folder / DATA_DIGEST, "")
        (folder / DATASET_FILE).unlink(missing_ok=True)  # so that the next run reads it, whatever else has changed
