"""`heatsphere run` and `heatsphere demo`, which hand over to Snakemake."""

import os
import sys

from heatsphere.locations import WORKFLOW


def run_snakemake(arguments: list[str], demo: bool) -> None:
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(WORKFLOW / "Snakefile")]
    if not any(
        argument.startswith(("-c", "-j", "--cores", "--jobs", "--profile", "--executor")) for argument in arguments
    ):
        command += ["--cores", "all"]
    if demo:  # before another option, or --configfile would swallow the targets
        command[3:3] = ["--configfile", str(WORKFLOW / "config" / "demo.yaml")]
    os.execv(sys.executable, command + arguments)
