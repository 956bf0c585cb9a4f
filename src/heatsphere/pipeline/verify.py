"""How a run differs from the published results, in every row and column of every published table.

Another processor may round a near tie the other way, so a score may move a little. What is worked out from the scores
may move only as far as they did, and what is chosen by them must be the same unless one of them moved.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heatsphere import storage
from heatsphere.errors import listing

TOLERANCE = 0.0025  # or one sample, if that is more
ROUNDING = 1e-8
SCORES = ["best_cv", "nested", "balanced", "holdout", "score", "everyone"]
DERIVED = [*SCORES, "low", "high", "difference", "best", "everyone_low", "everyone_high"]
CLAIMED = [
    "ours",
    "low",
    "high",
    "ours_best_cv",
    "everyone",
    "everyone_low",
    "everyone_high",
]  # each claim has a unit of its own
CHOSEN = ["param", "C", "scale", "edge_runs", "unconverged", "indefinite", "note", "protocols_disagree"]
CHOSEN += ["map", "ahead", "behind", "mean_rank", "clearly_behind_first", "friedman_p"]
KEYS = ["dataset", "field", "task", "features", "kernel", "a", "b", "source", "claim", "gene"]
# A run of some tasks is checked on those, and equal data may come from any path.
FREE_SETTINGS = dict.fromkeys(["tasks", "path", "labels", "fallback"])


def mismatches(fresh: Path, published: Path, names: Sequence[str], files: Sequence[Path]) -> list[str]:
    """For the data sets of these names and these files of the whole run, under the headings data, config, numbers."""
    found, drift = [], 0.0
    for name in names:
        if not (published / name / "provenance.json").exists():
            found.append(f"{name}: config differs: there are no published results at {published / name}")
            continue
        own_drift = _drift(fresh / name, published / name)
        found += [f"{name}: {line}" for line in _of_dataset(fresh / name, published / name, own_drift)]
        drift = max(drift, own_drift)
    not_run = {path.parent.name for path in published.glob("*/provenance.json")} - set(names)
    for file in files:
        if not (published / file).exists():
            found.append(f"config differs: {published / file} is not published")
        elif rows := list(_of_run(fresh / file, published / file, drift, not_run)):
            found.append(f"{file}: numbers differ: {listing(rows)}")
    return found


def _of_dataset(fresh: Path, published: Path, drift: float) -> Iterator[str]:
    ours, theirs = (storage.read_json(folder / "provenance.json") for folder in (fresh, published))
    if ours["data_sha256"] != theirs["data_sha256"]:
        sizes = f"{ours['samples']} samples here, {theirs['samples']} published"
        yield f"data differ: the features or labels have another checksum ({sizes})"
    if keys := list(_changed(ours["settings"] | FREE_SETTINGS, theirs["settings"] | FREE_SETTINGS)):
        yield f"config differs: {listing(keys)}"
    tasks, rows = ours["settings"]["tasks"], []
    for file in sorted(published.glob("*.tsv"), key=lambda file: file.name != "summary.tsv"):
        if file.stem.startswith("table"):  # it is checked with the other renderings
            continue
        if not (fresh / file.name).exists() or (tasks and file.name == "overall.tsv"):
            continue
        a, b = storage.read_table(fresh / file.name), storage.read_table(file)
        if tasks and "task" in b:
            a, b = a[a["task"].isin(tasks)], b[b["task"].isin(tasks)]
        a, b = _keyed(a), _keyed(b)
        allowed: dict[str, Any] = dict.fromkeys(DERIVED, _derived_tolerance(drift))
        if file.name in ("summary.tsv", "overall.tsv"):
            allowed |= dict.fromkeys(SCORES, np.maximum(TOLERANCE, 1 / b.get("m", ours["samples"])))
        rows += [f"{row} in {file.name}" for row in _moved(a, b, allowed, drift)]
    if rows:
        software = listing(_changed(ours["versions"], theirs["versions"]))
        yield f"numbers differ: {listing(rows)}" + (f"; so do the versions of {software}" if software else "")


def _of_run(fresh: Path, published: Path, drift: float, not_run: set[str]) -> Iterator[str]:
    if fresh.suffix != ".tsv":  # the same numbers as text
        if not drift and fresh.read_bytes() != published.read_bytes():
            yield "its text is another"
        return
    ours, theirs = storage.read_table(fresh), storage.read_table(published)
    in_percent = fresh.stem.startswith("table")
    if "dataset" in theirs:
        theirs = theirs[~theirs["dataset"].isin(not_run)]
    elif not_run and not in_percent:  # it is taken over all the data sets
        return
    ours, theirs = _keyed(ours), _keyed(theirs)
    allowed: dict[str, Any] = dict.fromkeys(DERIVED, _derived_tolerance(drift))
    if in_percent:
        allowed = dict.fromkeys(theirs.columns.difference(["n", "m", "m_r"]), 100 * drift + 0.01)
    if "claim" in theirs:
        share = 0.1 if drift else 0.001
        allowed = dict.fromkeys(CLAIMED, share * (theirs["high"] - theirs["low"]).fillna(0) + 1e-4)
    yield from _moved(ours, theirs, allowed, drift)


def _derived_tolerance(drift: float) -> float:
    """The end of an interval can move several times as far as its score."""
    return TOLERANCE + 4 * drift if drift else 1e-4


def _drift(fresh: Path, published: Path) -> float:
    """The farthest that any score has moved."""
    moves = [0.0]
    for file in ("summary.tsv", "overall.tsv"):
        if not (published / file).exists():  # results that an earlier release published
            continue
        ours, theirs = (_keyed(storage.read_table(folder / file)) for folder in (fresh, published))
        if file == "summary.tsv" or not storage.read_json(fresh / "provenance.json")["settings"]["tasks"]:
            gaps = ours.reindex(columns=SCORES) - theirs.reindex(columns=SCORES)
            moves.append(gaps.abs().fillna(0).max(axis=None))
    return max(moves) if max(moves) > ROUNDING else 0.0


def _keyed(table: pd.DataFrame) -> pd.DataFrame:
    """With a name for each row: its keys, or else its place."""
    keys = table[[key for key in KEYS if key in table]].astype(str).to_numpy()
    names = pd.Series([" ".join(row) or f"row {place}" for place, row in enumerate(keys, 1)], dtype=object)
    repeat = names.groupby(names).cumcount()
    return table.set_axis(names.where(repeat == 0, names + " #" + repeat.astype(str)))


def _moved(ours: pd.DataFrame, theirs: pd.DataFrame, allowed: Mapping[str, Any], drift: float) -> Iterator[str]:
    """Over the published columns, so that a column added by a later release is no mismatch."""
    yield from (f"{row} is missing" for row in theirs.index.difference(ours.index))
    yield from (f"{row} is not published" for row in ours.index.difference(theirs.index))
    shared = theirs.index.isin(ours.index)
    ours = ours.reindex(index=theirs.index, columns=theirs.columns)
    for column in theirs.columns.difference(CHOSEN if drift else [], sort=False):
        a, b = ours[column], theirs[column]
        same = (a == b) | (a.isna() & b.isna())
        if a.dtype.kind in "fi" and b.dtype.kind in "fi":
            same |= (a - b).abs() <= allowed.get(column, 1e-6 * b.abs()) + ROUNDING
        for row, value, expected in zip(*(x[shared & ~same] for x in (a.index, a, b)), strict=True):
            yield f"{row} {column} ({value}, published {expected})"


def _changed(ours: Mapping[str, Any], theirs: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Over the published keys, so that a key added by a later release is no mismatch."""
    for key, value in theirs.items():
        if isinstance(value, Mapping):
            yield from _changed(ours.get(key) or {}, value, f"{prefix}{key}.")
        elif ours.get(key) != value:
            yield f"{prefix}{key} ({ours.get(key)}, published {value})"
