"""The command and the paper's workflow against an earlier release, on the same methods.

    python benchmarks/release.py [--checkout FOLDER] [qin2014 worm paper]

Without --checkout, the release comes from the git history. It needs HEATSPHERE_MIRROR or a full download cache, and an
idle machine. On two cores, the rows take about 2, 5 and 11 minutes, and compiling one more.
"""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from clock import report, seconds
from real_data import CACHE, command_line

from heatsphere.locations import WORKFLOW
from heatsphere.storage import read_table

RELEASE = "d7de5f3"
METHODS = ["lin", "rbf", "cos", "prx", "ext", "srbf", "pow", "tfidf", "log", "clr", "forest", "total"]  # its default
REPEATS = {"qin2014": 3, "worm": 1, "paper": 1}
CV_RUNS = {"qin2014": 3, "worm": 1}  # as the release chooses them
WITHOUT_LASSO = "datasets={sp500: {without: [lasso]}}"  # the release has none, and the other data sets leave it out
COMMAND = [sys.executable, "-c", "from heatsphere.cli import main; main()"]


class Run(NamedTuple):
    wall: float
    cpu: float
    scores: pd.DataFrame


def run(checkout: Path, arguments: Sequence[str]) -> Run:
    """Run a checkout's command in an empty folder, and return its times and every method's scores."""

    def cpu() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    environment = os.environ | {"PYTHONPATH": str(checkout / "src"), "PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryDirectory() as folder:

        def work() -> None:
            done = subprocess.run([*COMMAND, *arguments], cwd=folder, env=environment, capture_output=True, text=True)
            if done.returncode:
                sys.exit(f"{checkout} failed:\n{done.stderr}")

        before = cpu()
        wall = seconds(work)
        tables = {path.parent.name: read_table(path) for path in Path(folder).rglob("summary.tsv")}
    scores = {name: table.set_index(["task", "kernel"])[["best_cv", "nested"]] for name, table in tables.items()}
    return Run(wall, cpu() - before, pd.concat(scores).sort_index())


def arguments_of(row: str, is_release: bool) -> list[str]:
    if row == "paper":
        return ["run", "--cores", "all", "--config", f"cache={CACHE}", *([] if is_release else [WITHOUT_LASSO])]
    return [*command_line(row), "--runs", str(CV_RUNS[row]), "--kernels", *METHODS, "--out", "out"]


def compile_code(checkout: Path) -> None:
    """Run small comparisons that fill the cache of compiled code."""
    small = ["--runs", "1", "--folds", "3", "--kernels", "prx", "ext", "forest"]
    run(checkout, [*command_line("worm"), "--max-samples", "1000", *small])
    run(checkout, [*command_line("qin2014"), "--m-r", "20", *small])


def against(release: Path, row: str) -> None:
    pairs = [
        (run(WORKFLOW, arguments_of(row, False)), run(release, arguments_of(row, True))) for _ in range(REPEATS[row])
    ]
    ours, theirs = (min(runs, key=lambda run: run.wall) for runs in zip(*pairs, strict=True))
    if ours.scores.index.equals(theirs.scores.index):
        note = f"The scores differ by at most {100 * (ours.scores - theirs.scores).abs().max().max():.2g} points."
    else:
        note = "THE TASKS OR THE METHODS DIFFER."
    report(row, ours.wall, theirs.wall, note)
    report("  its processor time", ours.cpu, theirs.cpu)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(REPEATS)}; by default all")
    parser.add_argument("--checkout", type=Path, metavar="FOLDER", help="of the release; it is copied, and not changed")
    options = parser.parse_args()
    if not set(options.rows) <= REPEATS.keys():
        parser.error(f"choose rows from {', '.join(REPEATS)}")
    with tempfile.TemporaryDirectory() as folder:
        if options.checkout:
            shutil.copytree(
                options.checkout, folder, ignore=shutil.ignore_patterns(".*", "results"), dirs_exist_ok=True
            )
        else:
            archive = subprocess.run(["git", "archive", RELEASE], cwd=WORKFLOW, check=True, stdout=subprocess.PIPE)
            subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        for checkout in (WORKFLOW, Path(folder)):
            compile_code(checkout)
        for row in options.rows or REPEATS:
            against(Path(folder), row)


if __name__ == "__main__":
    main()
