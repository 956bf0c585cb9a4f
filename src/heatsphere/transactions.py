"""Lock a folder, and replace several of its files together. Both recover from a process that was killed."""

import shutil
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import SoftFileLease

from heatsphere import storage

LOCK = ".heatsphere.lock"
SCRATCH = ".heatsphere.part"
LEASE_SECONDS = 10


@contextmanager
def locked(folder: Path, wait: bool) -> Iterator[None]:
    """Hold a folder's lock. Without `wait`, raise a TimeoutError as soon as another holder shows that it is alive.

    The lock is a file that its holder keeps touching, since many shared file systems lack the system's own locks.
    A dead holder's lock is taken over at once, or after LEASE_SECONDS if that holder ran on another machine.
    A folder that is made for the lock is removed again if nothing else is put in it.
    """
    path, times_seen = folder.absolute() / LOCK, set()

    def was_touched() -> bool:
        with suppress(OSError):
            times_seen.add(path.stat().st_mtime_ns)
        return len(times_seen) > 1

    lease = SoftFileLease(path, lease_duration=LEASE_SECONDS, heartbeat_interval=1)
    made = [place for place in (folder, *folder.parents) if not place.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with lease.acquire(cancel_check=None if wait else was_touched):
            yield
    finally:
        with suppress(OSError):  # it is not empty
            for place in made:
                place.rmdir()


@contextmanager
def replacing(folder: Path, names: Sequence[str]) -> Iterator[Path]:
    """Yield an empty folder to write into. Its files then replace those of these names in `folder`, all or none.

    The old files leave in the order of `names`, and only then do the new ones arrive, in the reverse order. So even a
    kill never leaves old files beside new ones. The folder itself is never renamed, since it may hold other files, or
    be someone's working directory. The caller must hold its lock.
    """
    recover(folder)
    new = folder / SCRATCH / "new"
    try:
        new.mkdir(parents=True)
        yield new
        leaving = [name for name in names if (folder / name).exists()]
        arriving = [name for name in reversed(names) if (new / name).exists()]
        with _uninterrupted():
            storage.write_json(_journal(folder), [leaving, arriving])
            for source, target in _moves(folder):
                target.parent.mkdir(parents=True, exist_ok=True)
                source.replace(target)
    finally:
        with _uninterrupted():
            recover(folder)


def recover(folder: Path) -> None:
    """Undo a replacement that stopped halfway, and delete what any replacement has left behind."""
    if _journal(folder).exists():
        moves = _moves(folder)
        last_source, _ = moves[-1]
        if last_source.exists():
            for source, target in reversed(moves):
                if target.exists() and not source.exists():
                    target.replace(source)
        _journal(folder).unlink()
    shutil.rmtree(folder / SCRATCH, ignore_errors=True)


def _journal(folder: Path) -> Path:
    """Return the file that lists the names which leave the folder and those which arrive, while they are moved."""
    return folder / SCRATCH / "journal.json"


def _moves(folder: Path) -> list[tuple[Path, Path]]:
    """Return the source and the target of each move that the folder's journal lists, in their order."""
    leaving, arriving = storage.read_json(_journal(folder))
    old, new = folder / SCRATCH / "old", folder / SCRATCH / "new"
    moves = [(folder / name, old / name) for name in leaving] + [(new / name, folder / name) for name in arriving]
    if any(".." in path.relative_to(folder).parts for move in moves for path in move):
        raise ValueError(f"{_journal(folder)} names a file outside its folder")
    return moves


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Delay Ctrl-C, and any signal that asks the process to end, until the `with` block is over."""
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():  # which alone gets signals
        numbers = []
    held: list[int] = []

    def hold(number: int, _frame: object) -> None:
        held.append(number)

    handlers = {number: signal.signal(number, hold) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])
