"""The default `heatsphere compare` against release 0.1's: python benchmarks/release.py [qin2014 worm].

It needs the git history, HEATSPHERE_MIRROR or a full download cache, and an idle machine. The release takes about ten
minutes on `worm`.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from clock import report, seconds
from real_data import command_line

from heatsphere.locations import WORKFLOW
from heatsphere.storage import read_table

RELEASE = "d0df6b8"
REPEATS = {"qin2014": 3, "worm": 1}
# The command, with a clock around the model and its explanation. The releases call that step by two names.
TIMED = """
import sys, time
from heatsphere.cli import compare, main

step = "_explained_model" if hasattr(compare, "_explained_model") else "save_explained_model"

def timed(*arguments, explain=getattr(compare, step)):
    start = time.perf_counter()
    tables = explain(*arguments)
    print(time.perf_counter() - start)
    return tables

setattr(compare, step, timed)
main()
"""


class Run(NamedTuple):
    whole: float
    model: float
    best: pd.Series


def compare(checkout: Path, name: str, *options: str) -> Run:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as printed:
        command = [sys.executable, "-c", TIMED, *command_line(name), *options, "--out", folder]
        environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
        whole = seconds(
            lambda: subprocess.run(command, env=environment, check=True, stdout=printed, stderr=subprocess.DEVNULL)
        )
        printed.seek(0)
        best = read_table(Path(folder, "overall.tsv")).set_index("kernel").loc["best"]
        return Run(whole, float(printed.readline()), best)


def against(release: Path, name: str) -> None:
    for checkout in (WORKFLOW, release):  # to compile what is not cached yet
        compare(checkout, name, "--max-samples", "500", "--runs", "1", "--folds", "3", "--kernels", "prx", "ext")
    pairs = [(compare(WORKFLOW, name), compare(release, name)) for _ in range(REPEATS[name])]
    ours, theirs = (min(runs, key=lambda run: run.whole) for runs in zip(*pairs, strict=True))
    score, low, high = ours.best["score"], theirs.best["low"], theirs.best["high"]
    where = "inside" if low <= score <= high else "OUTSIDE"
    note = f"best is {score:.2%}, {where} the release's {low:.2%} to {high:.2%}."
    report(f"compare on {name}", ours.whole, theirs.whole, note)
    report("  its model and explanation", ours.model, theirs.model)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=WORKFLOW, check=True, stdout=subprocess.PIPE).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for name in sys.argv[1:] or REPEATS:
            against(Path(folder), name)
