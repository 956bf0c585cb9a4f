"""Find how a run differs from the published results, in every cell of every published table.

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
from heatsphere.pipeline.layout import NUMERIC_TABLES

TOLERANCE = 0.0025  # or one sample, if that is more
ROUNDING = 1e-8
SCORES = ["best_cv", "nested", "balanced", "holdout", "score", "everyone"]
DERIVED = [*SCORES, "low", "high", "difference", "median", "best", "everyone_low", "everyone_high"]
ERRORS = ["rmse", "mae"]  # in the units of a numeric outcome
# Each claim has a unit of its own.
CLAIM_ESTIMATES = ["ours", "low", "high", "ours_best_cv", "everyone", "everyone_low", "everyone_high"]
CLAIM_ESTIMATES += ["change", "change_low", "change_high"]
CHOSEN_BY_SCORES = ["param", "C", "scale", "edge_runs", "unconverged", "indefinite", "note", "protocols_disagree"]
CHOSEN_BY_SCORES += ["answer", "map", "ahead", "behind", "mean_rank", "clearly_behind_first", "friedman_p", "holm_p"]
KEY_COLUMNS = ["dataset", "field", "task", "features", "kernel", "a", "b", "source", "claim", "gene"]
# A run of some tasks is checked on those, and equal data may come from any path.
IGNORED_SETTINGS = dict.fromkeys(["tasks", "path", "labels", "fallback"])


def mismatches(run: Path, published: Path, names: Sequence[str], files: Sequence[Path]) -> list[str]:
    """Return a line for each way in which the data, the config or the numbers differ from the published ones.

    `names` are the data sets to compare, and `files` the tables of the whole run.
    """
    found = []
    score_change = 0.0
    for name in names:
        if not (published / name / "provenance.json").exists():
            found.append(f"{name}: config differs: there are no published results at {published / name}")
            continue
        own_change = _largest_score_change(run / name, published / name)
        found += [f"{name}: {line}" for line in _dataset_mismatches(run / name, published / name, own_change)]
        score_change = max(score_change, own_change)
    not_run = {path.parent.name for path in published.glob("*/provenance.json")} - set(names)
    numeric = {name for name in not_run if _is_numeric(published / name)}
    for file in files:
        absent = numeric if file.name in NUMERIC_TABLES else not_run - numeric  # each part of a survey stands alone
        if not (published / file).exists():
            found.append(f"config differs: {published / file} is not published")
        elif rows := list(_table_mismatches(run / file, published / file, score_change, absent)):
            found.append(f"{file}: numbers differ: {listing(rows)}")
    return found


def _is_numeric(folder: Path) -> bool:
    return storage.read_json(folder / "provenance.json")["settings"].get("numeric", False)


def _dataset_mismatches(run: Path, published: Path, score_change: float) -> Iterator[str]:
    """Yield a line for each of one data set's data, config and numbers that differs from the published."""
    ours, theirs = (storage.read_json(folder / "provenance.json") for folder in (run, published))
    if ours["data_sha256"] != theirs["data_sha256"]:
        sizes = f"{ours['samples']} samples here, {theirs['samples']} published"
        yield f"data differ: the features or labels have another checksum ({sizes})"
    if keys := list(_differing_settings(ours["settings"], theirs["settings"])):
        yield f"config differs: {listing(keys)}"
    tasks = ours["settings"]["tasks"]
    rows = []
    for file in sorted(published.glob("*.tsv"), key=lambda file: file.name != "summary.tsv"):
        if file.stem.startswith("table"):  # it is checked with the other renderings
            continue
        if not (run / file.name).exists() or (tasks and file.name == "overall.tsv"):
            continue
        a, b = storage.read_table(run / file.name), storage.read_table(file)
        if tasks and "task" in b:
            a, b = a[a["task"].isin(tasks)], b[b["task"].isin(tasks)]
        a, b = _with_row_names(a), _with_row_names(b)
        tolerances: dict[str, Any] = dict.fromkeys(DERIVED, _derived_tolerance(score_change))
        if file.name in ("summary.tsv", "overall.tsv"):
            tolerances |= dict.fromkeys(SCORES, np.maximum(TOLERANCE, 1 / b.get("m", ours["samples"])))
        rows += [f"{row} in {file.name}" for row in _differing_cells(a, b, tolerances, score_change)]
    if rows:
        software = listing(_differing_keys(ours["versions"], theirs["versions"]))
        yield f"numbers differ: {listing(rows)}" + (f"; so do the versions of {software}" if software else "")


def _differing_settings(ours: dict[str, Any], theirs: dict[str, Any]) -> Iterator[str]:
    """Yield the published settings that differ. To leave out a method that a later release added is no mismatch."""
    later_methods = ours["grids"].keys() - theirs["grids"].keys()
    ours = ours | {"without": sorted(set(ours.get("without", [])) - later_methods)}
    if "without" in theirs:
        theirs = theirs | {"without": sorted(theirs["without"])}
    yield from _differing_keys(ours | IGNORED_SETTINGS, theirs | IGNORED_SETTINGS)


def _table_mismatches(run: Path, published: Path, score_change: float, not_run: set[str]) -> Iterator[str]:
    """Yield the cells that differ in a table of the whole run, leaving out the data sets that were not run."""
    if run.suffix != ".tsv":  # the same numbers as text
        if not score_change and run.read_bytes() != published.read_bytes():
            yield "its text is another"
        return
    ours, theirs = storage.read_table(run), storage.read_table(published)
    in_percent = run.stem.startswith("table")
    if "dataset" in theirs:
        theirs = theirs[~theirs["dataset"].isin(not_run)]
    elif not_run and not in_percent:  # it is taken over all the data sets
        return
    ours, theirs = _with_row_names(ours), _with_row_names(theirs)
    tolerances: dict[str, Any] = dict.fromkeys(DERIVED, _derived_tolerance(score_change))
    if in_percent:
        tolerances = dict.fromkeys(theirs.columns.difference(["n", "m", "m_r"]), 100 * score_change + 0.01)
    if "claim" in theirs:
        share = 0.1 if score_change else 0.001
        tolerances = dict.fromkeys(CLAIM_ESTIMATES, share * (theirs["high"] - theirs["low"]).fillna(0) + 1e-4)
    yield from _differing_cells(ours, theirs, tolerances, score_change)


def _derived_tolerance(score_change: float) -> float:
    """Return how far an interval or a difference may move, which is several times as far as the scores did."""
    return TOLERANCE + 4 * score_change if score_change else 1e-4


def _largest_score_change(run: Path, published: Path) -> float:
    """Return the farthest that any of a data set's scores has moved, or 0 if that is only rounding."""
    moves = [0.0]
    for file in ("summary.tsv", "overall.tsv"):
        if not (published / file).exists():  # results that an earlier release published
            continue
        ours, theirs = (_with_row_names(storage.read_table(folder / file)) for folder in (run, published))
        if file == "summary.tsv" or not storage.read_json(run / "provenance.json")["settings"]["tasks"]:
            gaps = ours.reindex(columns=SCORES) - theirs.reindex(columns=SCORES)
            moves.append(gaps.abs().fillna(0).max(axis=None))
    return max(moves) if max(moves) > ROUNDING else 0.0


def _with_row_names(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with a unique name for each row, made from its key columns or else from its position."""
    keys = table[[key for key in KEY_COLUMNS if key in table]].astype(str).to_numpy()
    names = pd.Series([" ".join(row) or f"row {place}" for place, row in enumerate(keys, 1)], dtype=object)
    repeat = names.groupby(names).cumcount()
    return table.set_axis(names.where(repeat == 0, names + " #" + repeat.astype(str)))


def _differing_cells(
    ours: pd.DataFrame, theirs: pd.DataFrame, tolerances: Mapping[str, Any], score_change: float
) -> Iterator[str]:
    """Yield the rows that only one table has, and the cells that differ by more than their column is allowed.

    Only the published columns count, so that one added by a later release is no mismatch.
    """
    yield from (f"{row} is missing" for row in theirs.index.difference(ours.index))
    yield from (f"{row} is not published" for row in ours.index.difference(theirs.index))
    shared = theirs.index.isin(ours.index)
    ours = ours.reindex(index=theirs.index, columns=theirs.columns)
    for column in theirs.columns.difference(CHOSEN_BY_SCORES if score_change else [], sort=False):
        a, b = ours[column], theirs[column]
        same = (a == b) | (a.isna() & b.isna())
        if a.dtype.kind in "fi" and b.dtype.kind in "fi":
            # At an R² of 0.95, an error moves by a share that is ten times the change in R².
            share = 1e-6 + (10 * score_change if column in ERRORS else 0)
            same |= (a - b).abs() <= tolerances.get(column, share * b.abs()) + ROUNDING
        differs = shared & ~same
        for row, value, expected in zip(a.index[differs], a[differs], b[differs], strict=True):
            yield f"{row} {column} ({value}, published {expected})"


def _differing_keys(ours: Mapping[str, Any], theirs: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Yield the published keys whose values differ. A key that a later release added is no mismatch."""
    for key, value in theirs.items():
        if isinstance(value, Mapping):
            yield from _differing_keys(ours.get(key) or {}, value, f"{prefix}{key}.")
        elif ours.get(key) != value:
            yield f"{prefix}{key} ({ours.get(key)}, published {value})"
