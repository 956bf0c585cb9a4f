"""The command line, and which function each command calls."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import heatsphere.pipeline.quick_start  # noqa: F401 (it speeds up the imports below)
from heatsphere import __version__, storage
from heatsphere.cli.options import ANALYSIS_OPTIONS, CV_OPTIONS, as_flag, flag
from heatsphere.cli.reading_options import READING_OPTIONS
from heatsphere.cli.workflow import run_snakemake
from heatsphere.errors import InputError, Subject, listing
from heatsphere.locations import WORKFLOW
from heatsphere.pipeline.logs import logged

CONFIG = Path("config/config.yaml")
FILE_HELP = "your data: tables, or files or folders of text, mutation calls or prices (see docs/formats.md)"
COMPARE_HELP = (
    "Score several methods on your data by cross-validation, write a report, and save the best model. "
    "For example: heatsphere compare counts.csv --label diagnosis"
)
PREDICT_HELP = (
    "Apply the model that `heatsphere compare` saved to new samples. "
    "For example: heatsphere predict heatsphere-counts new.csv --out predictions.tsv"
)
# New samples are never dropped, have no folds, and must have their words counted as in training.
TRAINING_ONLY = {
    *("numeric", "covariates"),
    *("kind", "classes", "min_class_size", "missing"),
    *("group", "group_pattern", "group_by_patient", "leave_out"),
    *("stop_words", "stem", "ngrams"),
}


def main(argv: Sequence[str] | None = None) -> None:
    """Run the `heatsphere` command with these arguments, or else with those of the process."""
    argv = list(sys.argv[1:] if argv is None else argv)
    if argv[:1] in (["run"], ["demo"]):  # all that follows is Snakemake's
        run_snakemake(argv[1:], demo=argv[0] == "demo")
    arguments = _parser().parse_args(argv)
    atexit.register(gc.freeze)  # garbage need not be sought at the end
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with logged() as say:
            _in_command_terms(arguments, say)
            sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        for stream in (sys.stdout, sys.stderr):  # or Python would fail to flush them at its exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        sys.exit(141)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="heatsphere", description="Support vector machines with the exact heat kernel on a sphere."
    )
    parser.add_argument("--version", action="version", version=f"heatsphere {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    compare = commands.add_parser(
        "compare", help="find the best method for your data, and save it", description=COMPARE_HELP, allow_abbrev=False
    )
    compare.add_argument("path", metavar="FILE", nargs="+", help=FILE_HELP)
    compare.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        help="the folder for the results (default: heatsphere-counts for a file counts.csv)",
    )
    compare.add_argument("--dry-run", action="store_true", help="show what is read and estimate the time, then stop")
    comparing, reading = compare.add_argument_group("comparing"), compare.add_argument_group("reading")
    for key, options in (ANALYSIS_OPTIONS | CV_OPTIONS).items():
        comparing.add_argument(flag(key), **options)
    comparing.add_argument(
        "--seed", type=int, default=0, metavar="N", help="the seed for the folds and other random choices (default: 0)"
    )
    comparing.add_argument("--methods", type=Path, metavar="FILE", help="a YAML file that declares your own methods")
    for key, options in READING_OPTIONS.items():
        reading.add_argument(flag(key), **options)
    compare.set_defaults(action=_compare)

    predict = commands.add_parser(
        "predict", help="apply a saved model to new samples", description=PREDICT_HELP, allow_abbrev=False
    )
    predict.add_argument("model", metavar="DIR", type=Path, help="the folder that compare wrote")
    predict.add_argument("path", metavar="FILE", nargs="+", help="the new samples, with or without labels")
    predict.add_argument(
        "--out", metavar="FILE", type=Path, help="the .tsv or .csv file to write (default: print the table)"
    )
    predict.add_argument(
        "--force",
        action="store_true",
        help="predict even if the features or units differ much from the training data's",
    )
    predict.add_argument(
        "--methods",
        type=Path,
        metavar="FILE",
        help="if the model is a method of your own, the YAML file that declares it",
    )
    reading = predict.add_argument_group("reading", "By default, the file is read as the training data was.")
    for key, options in READING_OPTIONS.items():
        if key not in TRAINING_ONLY:
            reading.add_argument(flag(key), **options)
    predict.set_defaults(action=_predict)

    commands.add_parser("init", help=f"write a commented {CONFIG} for your own data").set_defaults(action=_init)
    commands.add_parser("run", help="run the workflow in this folder; further arguments go to Snakemake")
    commands.add_parser("demo", help="run the workflow on bundled and synthetic data, into results/demo")
    return parser


def _in_command_terms(arguments: argparse.Namespace, say: Callable[..., None]) -> None:
    """Run the command. The library's messages name config keys and the data set; here they are flags and the file."""
    try:
        arguments.action(arguments, say)
    except InputError as error:
        files = listing(getattr(arguments, "path", []), 3)
        message = error.spelled(lambda part: files if isinstance(part, Subject) else as_flag(part))
        raise InputError(message) from None


def _given(arguments: argparse.Namespace, keys: Iterable[str]) -> dict[str, Any]:
    return {key: getattr(arguments, key) for key in keys if getattr(arguments, key, None) is not None}


def _compare(arguments: argparse.Namespace, say: Callable[..., None]) -> None:
    from heatsphere.cli.compare import compare_file
    from heatsphere.cli.default_folder import default_folder
    from heatsphere.comparison.output_folder import reserved
    from heatsphere.settings.methods import given_methods

    data = _given(arguments, ["path", *READING_OPTIONS, *ANALYSIS_OPTIONS]) | {"cv": _given(arguments, CV_OPTIONS)}
    if len(arguments.path) == 1:
        data["path"] = arguments.path[0]
    if len(arguments.stop_words or []) == 1:  # english or a file, where several are the words themselves
        data["stop_words"] = arguments.stop_words[0]
    out = arguments.out or default_folder(arguments.path)
    shared = {"seed": arguments.seed, "methods": given_methods(arguments.methods)}
    storage.check_writable(out)
    with nullcontext() if arguments.dry_run else reserved(out):
        summary = compare_file(data, shared, out, say, arguments.dry_run)
    print(summary)


def _predict(arguments: argparse.Namespace, say: Callable[..., None]) -> None:
    from heatsphere.cli.predict import predict

    options = _given(arguments, ["path", *READING_OPTIONS])
    predict(arguments.model, arguments.methods, options, arguments.out, arguments.force, say)


def _init(arguments: argparse.Namespace, say: Callable[..., None]) -> None:
    if CONFIG.exists():
        raise InputError(f"{CONFIG} exists already, and was left as it is")
    storage.write(CONFIG, (WORKFLOW / "config" / "template.yaml").read_bytes())
    print(f"Wrote {CONFIG}. Name your data in it, then: heatsphere run")
