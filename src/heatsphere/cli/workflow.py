"""`heatsphere run` and `heatsphere demo`, which hand over to Snakemake."""

import os
import sys
from itertools import pairwise
from pathlib import Path

from heatsphere.locations import WORKFLOW


def run_snakemake(arguments: list[str], demo: bool) -> None:
    for option, value in pairwise(arguments):
        if option in ("--configfile", "--configfiles") and not Path(value).is_file():  # Snakemake gives a traceback
            sys.exit(f"error: {value}: no such config file")
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(WORKFLOW / "Snakefile")]
    if not any(
        argument.startswith(("-c", "-j", "--cores", "--jobs", "--profile", "--executor")) for argument in arguments
    ):
        command += ["--cores", "all"]
    if demo:  # before another option, or --configfile would swallow the targets
        command[3:3] = ["--configfile", str(WORKFLOW / "config" / "demo.yaml")]
    os.execv(sys.executable, command + arguments)
