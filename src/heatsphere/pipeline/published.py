"""Compare a run with the published results, or replace them: python -m heatsphere.pipeline.published RESULTS TARGET."""

import shutil
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heatsphere import storage
from heatsphere.errors import InputError, listing
from heatsphere.pipeline.layout import OVERVIEW, SURVEY_PICTURE, SURVEY_TABLES
from heatsphere.pipeline.logs import logged
from heatsphere.settings.protocol import Protocol

TOLERANCE = 0.0025  # or one sample, if that is more
SCORES = ["best_cv", "nested", "balanced", "holdout"]
VERIFIED = ("summary.tsv", "overall.tsv", "provenance.json")  # of each data set
# A run of some tasks is checked on those, and equal data may come from any path.
FREE_KEYS = ("tasks", "path", "labels", "fallback")


def mismatches(fresh: Path, published: Path) -> list[str]:
    """How one data set's folder differs from its published one, under the headings data, config and numbers."""
    if not (published / "provenance.json").exists():
        return [f"config differs: there are no published results at {published}"]
    ours, theirs = (storage.read_json(folder / "provenance.json") for folder in (fresh, published))
    found = []
    if ours["data_sha256"] != theirs["data_sha256"]:
        sizes = f"{ours['samples']} samples here, {theirs['samples']} published"
        found.append(f"data differ: the features or labels have another checksum ({sizes})")
    free = dict.fromkeys(FREE_KEYS)
    if keys := list(_changed(ours["settings"] | free, theirs["settings"] | free)):
        found.append(f"config differs: {listing(keys)}")
    is_partial = bool(_settings(fresh).tasks)
    rows = list(_moved(fresh, published, is_partial))
    if not is_partial:
        rows += _moved_overall(fresh, published, ours["samples"])
    if rows:
        software = listing(_changed(ours["versions"], theirs["versions"]))
        found.append(f"numbers differ: {listing(rows)}" + (f"; so do the versions of {software}" if software else ""))
    return found


def changed_verdicts(fresh: Path, published: Path) -> list[str]:
    if not published.exists():
        return [f"config differs: there are no published claims at {published}"]
    both = storage.read_table(fresh).merge(storage.read_table(published), on=["dataset", "source", "claim"])
    moved = both[both["verdict_x"] != both["verdict_y"]]
    rows = (f"{r.source}, {r.claim}: {r.verdict_x}, published {r.verdict_y}" for r in moved.itertuples())
    return [f"numbers differ: the verdict on {row}" for row in rows]


def _settings(folder: Path) -> Protocol:
    return Protocol.recorded_in(storage.read_json(folder / "provenance.json"))


def _changed(ours: Mapping[str, Any], theirs: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Over the published keys, so that a key added by a later release is no mismatch."""
    for key, value in theirs.items():
        if isinstance(value, Mapping):
            yield from _changed(ours.get(key) or {}, value, f"{prefix}{key}.")
        elif ours.get(key) != value:
            yield f"{prefix}{key} ({ours.get(key)}, published {value})"


def _moved(fresh: Path, published: Path, is_partial: bool) -> Iterator[str]:
    ours, theirs = (storage.read_table(f / "summary.tsv").set_index(["task", "kernel"]) for f in (fresh, published))
    for key in ours.index if is_partial else ours.index.union(theirs.index):
        if key not in ours.index or key not in theirs.index:
            yield f"{' '.join(key)} is {'not published' if key in ours.index else 'missing'}"
            continue
        a, b = ours.loc[key], theirs.loc[key]
        for column in ["n", "m", *SCORES]:
            allowed = _tolerance(b["m"]) if column in SCORES else 0
            if not np.isclose(a[column], b[column], rtol=0, atol=allowed, equal_nan=True):
                yield f"{' '.join(key)} {column} ({a[column]:.4g}, published {b[column]:.4g})"


def _moved_overall(fresh: Path, published: Path, samples: int) -> Iterator[str]:
    """The families' scores stand only there."""
    if not (published / "overall.tsv").exists():  # results that an earlier release published
        return
    both = pd.merge(*(storage.read_table(folder / "overall.tsv") for folder in (fresh, published)), on="kernel")
    for row in both[abs(both["score_x"] - both["score_y"]) > _tolerance(samples)].itertuples():
        yield f"{row.kernel} overall ({row.score_x:.4g}, published {row.score_y:.4g})"


def _tolerance(samples: int) -> float:
    return max(TOLERANCE, 1 / samples) + 1e-9


def publish(results: Path, target: Path) -> None:
    """Copy a whole real-data run, of the paper or of the survey. All is checked before anything is replaced."""
    if (results / "survey.tsv").exists():
        names = {
            name
            for file in ("survey.tsv", "exact_kernel.tsv")
            for name in storage.read_table(results / file)["dataset"]
        }
        files = [results / file for file in (*SURVEY_TABLES, SURVEY_PICTURE)]
    else:
        claims = storage.read_table(results / "claims.tsv")
        names = set(claims.loc[claims["scores"] != "computed", "dataset"])
        files = [results / "claims.tsv", results / OVERVIEW, *results.glob("tables/table*"), *results.glob("figures/*")]
        files += [results / name / file for name in names for file in ("differences.tsv", "differences.png")]
    for name in names:
        settings = _settings(results / name)
        if settings.synthetic or settings.tasks:
            raise InputError(f"{results / name} is synthetic or partial, and must not be published")
    files += [results / "report.html", *(results / name / file for name in names for file in VERIFIED)]
    contents = {file.relative_to(results): file.read_bytes() for file in files}
    for folder in {path.parent for path in contents} - {Path()}:
        shutil.rmtree(target / folder, ignore_errors=True)
    for path, content in contents.items():
        storage.write(target / path, content)


if __name__ == "__main__":
    with logged():
        publish(Path(sys.argv[1]), Path(sys.argv[2]))
