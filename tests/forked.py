"""Snakemake in a fork of a process that has its libraries loaded, since they take most of a short run's time.

No part of heatsphere is loaded beforehand, and jobs start as they always do.
"""

import logging
import multiprocessing
import os
import sys
import tempfile
from pathlib import Path
from subprocess import CompletedProcess

SERVER = multiprocessing.get_context("forkserver")
SERVER.set_forkserver_preload(["snakemake.cli", "snakemake.report.html_reporter", "nbformat", "scipy.special"])


def run_snakemake(arguments, cwd, env, timeout):
    with tempfile.NamedTemporaryFile() as output:
        process = SERVER.Process(target=_main, args=(list(map(str, arguments)), cwd, env, output.name))
        process.start()
        process.join(timeout)
        if process.is_alive():
            process.kill()
            raise TimeoutError(arguments)
        return CompletedProcess(arguments, process.exitcode, Path(output.name).read_text())


def _main(arguments, cwd, env, output):
    from snakemake.cli import main

    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(output, os.O_WRONLY), 1)
    os.dup2(1, 2)
    sys.argv, sys.dont_write_bytecode = ["snakemake", *arguments], False
    try:
        main()
    finally:  # a fork runs no exit hooks, and older releases of Snakemake leave their log's handlers to this one
        logging.shutdown()
