"""`heatsphere run` and `heatsphere demo`, which hand over to Snakemake."""

import os
import sys
from collections.abc import Iterable
from itertools import chain, takewhile
from pathlib import Path

from heatsphere.errors import InputError
from heatsphere.locations import WORKFLOW
from heatsphere.settings.yaml_file import read_yaml
from heatsphere.storage import refuse_pipe

DEMO = str(WORKFLOW / "config" / "demo.yaml")
CONFIG_OPTIONS = ("--configfile", "--configfiles")
SETS_CORES = ("-c", "-j", "--cores", "--jobs", "--profile", "--executor")


def run_snakemake(arguments: list[str], demo: bool) -> None:
    """Replace this process with Snakemake. The function never returns."""
    os.execv(sys.executable, snakemake_command(arguments, demo))


def snakemake_command(arguments: list[str], demo: bool) -> list[str]:
    """Return Snakemake's command line: these arguments, our Snakefile, and all cores unless they say otherwise."""
    words = [word.split("=", 1) if word.startswith(CONFIG_OPTIONS) else [word] for word in arguments]
    arguments = list(chain.from_iterable(words))
    configs = [place for place, word in enumerate(arguments) if word in CONFIG_OPTIONS]
    for place in configs:
        _check_configs(takewhile(lambda word: not word.startswith("-"), arguments[place + 1 :]))
    start = []
    if demo and configs:  # only the last --configfile counts, so the demo's config joins that one
        arguments.insert(configs[-1] + 1, DEMO)
    elif demo:  # before another option, or --configfile would swallow the targets
        start = ["--configfile", DEMO]
    has_cores = os.getenv("SNAKEMAKE_PROFILE") or any(word.startswith(SETS_CORES) for word in arguments)
    cores = [] if has_cores else ["--cores", "all"]
    return [sys.executable, "-m", "snakemake", *start, "--snakefile", str(WORKFLOW / "Snakefile"), *cores, *arguments]


def _check_configs(names: Iterable[str]) -> None:
    """End the program if one of these config files cannot be read, since Snakemake would not say where or why."""
    try:
        for path in map(Path, names):
            refuse_pipe(path)
            if not path.is_file():
                raise InputError(f"{path}: no such config file")
            read_yaml(path)
    except InputError as error:
        sys.exit(f"error: {error}")
