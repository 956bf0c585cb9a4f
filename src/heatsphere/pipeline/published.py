"""Compare a run with the published results, or replace them: python -m heatsphere.published RESULTS TARGET."""

import shutil
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heatsphere import storage
from heatsphere.errors import InputError, listing
from heatsphere.pipeline.logs import logged

TOLERANCE = 0.0025  # or one sample, if that is more
SCORES = ["best_cv", "nested", "balanced", "holdout"]
PER_DATASET = ("summary.tsv", "differences.tsv", "provenance.json")


def mismatches(fresh: Path, published: Path) -> list[str]:
    """How one data set's folder differs from its published one, under the headings data, config and numbers."""
    if not (published / "provenance.json").exists():
        return [f"config differs: there are no published results at {published}"]
    ours, theirs = (storage.read_json(folder / "provenance.json") for folder in (fresh, published))
    found = []
    if ours["data_sha256"] != theirs["data_sha256"]:
        sizes = f"{ours['samples']} samples here, {theirs['samples']} published"
        found.append(f"data differ: the features or labels have another checksum ({sizes})")
    # A run of some tasks is checked on those, and equal data may come from any path.
    ignored = dict.fromkeys(("tasks", "path", "labels", "fallback"))
    if keys := list(_changed(ours["settings"] | ignored, theirs["settings"] | ignored)):
        found.append(f"config differs: {listing(keys)}")
    if rows := list(_moved(fresh, published, partial=bool(ours["settings"]["tasks"]))):
        software = listing(_changed(ours["versions"], theirs["versions"]))
        found.append(f"numbers differ: {listing(rows)}" + f"; so do the versions of {software}" * bool(software))
    return found


def changed_verdicts(fresh: Path, published: Path) -> list[str]:
    if not published.exists():
        return [f"config differs: there are no published claims at {published}"]
    both = storage.read_table(fresh).merge(storage.read_table(published), on=["dataset", "source", "claim"])
    moved = both[both["verdict_x"] != both["verdict_y"]]
    rows = (f"{r.source}, {r.claim}: {r.verdict_x}, published {r.verdict_y}" for r in moved.itertuples())
    return [f"numbers differ: the verdict on {row}" for row in rows]


def _changed(ours: Mapping[str, Any], theirs: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Over the published keys, so that a key added by a later release is no mismatch."""
    for key, value in theirs.items():
        if isinstance(value, Mapping):
            yield from _changed(ours.get(key, {}), value, f"{prefix}{key}.")
        elif ours.get(key) != value:
            yield f"{prefix}{key} ({ours.get(key)}, published {value})"


def _moved(fresh: Path, published: Path, partial: bool) -> Iterator[str]:
    ours, theirs = (storage.read_table(f / "summary.tsv").set_index(["task", "kernel"]) for f in (fresh, published))
    for key in ours.index if partial else ours.index.union(theirs.index):
        if key not in ours.index or key not in theirs.index:
            yield f"{' '.join(key)} is {'not published' if key in ours.index else 'missing'}"
            continue
        a, b = ours.loc[key], theirs.loc[key]
        for column in ["n", "m", *SCORES]:
            allowed = max(TOLERANCE, 1 / b["m"]) + 1e-9 if column in SCORES else 0
            if not np.isclose(a[column], b[column], rtol=0, atol=allowed, equal_nan=True):
                yield f"{' '.join(key)} {column} ({a[column]:.4g}, published {b[column]:.4g})"


def publish(results: Path, target: Path) -> None:
    """Copy a whole real-data run. Everything is checked before anything is replaced."""
    names = pd.unique(storage.read_table(results / "claims.tsv")["dataset"])
    for name in names:
        settings = storage.read_json(results / name / "provenance.json")["settings"]
        if settings["synthetic"] or settings["tasks"]:
            raise InputError(f"{results / name} is synthetic or partial, and must not be published")
    files = [
        results / "claims.tsv",
        results / "report.html",
        *results.glob("tables/table*"),
        *results.glob("figures/*"),
    ]
    files += [results / name / file for name in names for file in (*PER_DATASET, "differences.png")]
    contents = {file.relative_to(results): file.read_bytes() for file in files}
    for folder in {path.parent for path in contents} - {Path()}:
        shutil.rmtree(target / folder, ignore_errors=True)
    for path, content in contents.items():
        storage.write(target / path, content)


if __name__ == "__main__":
    with logged():
        publish(Path(sys.argv[1]), Path(sys.argv[2]))
