"""The `heatsphere` command."""

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from heatsphere import __version__, storage
from heatsphere.cli.reading_options import READING_OPTIONS
from heatsphere.cli.workflow import run_snakemake
from heatsphere.errors import InputError, Key, Part, Place, Subject
from heatsphere.locations import WORKFLOW
from heatsphere.models.methods import METHODS
from heatsphere.pipeline.logs import logged

CONFIG = Path("config/config.yaml")
# Each is the data set key of the same name.
TABLE_OPTIONS: dict[str, dict[str, Any]] = READING_OPTIONS | {
    "mapping": {"choices": ["auto", "sqrt", "l2"], "help": "to the sphere (default: sqrt, or l2 with negatives)"},
    "m_r": {"metavar": "N", "help": "use N k-means representatives of each class, or 'smallest'"},
    "kernels": {"metavar": "KERNEL", "nargs": "+", "help": f"of {' '.join(METHODS)} (default: all)"},
}
CV_OPTIONS = {"folds": "default: 5", "runs": "repeats of the cross-validation (default: 5)"}


def main(argv: Sequence[str] | None = None) -> None:
    argv = list(sys.argv[1:] if argv is None else argv)
    if argv[:1] in (["run"], ["demo"]):  # all that follows is Snakemake's
        run_snakemake(argv[1:], demo=argv[0] == "demo")
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with logged() as say:
            if arguments.command == "init":
                _init()
            else:
                _compare(arguments, say)
    except KeyboardInterrupt:
        sys.exit(130)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="heatsphere", description="SVMs with the exact heat kernel on a sphere.")
    parser.add_argument("--version", action="version", version=f"heatsphere {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    compare = commands.add_parser(
        "compare", help="find out whether a spherical kernel helps on a table", allow_abbrev=False
    )
    compare.add_argument("path", metavar="FILE", help="CSV, TSV, xlsx, Parquet, svmlight or Matrix Market")
    compare.add_argument("--out", metavar="DIR", type=Path, help="default: heatsphere-<the file's name>")
    for key, options in TABLE_OPTIONS.items():
        compare.add_argument(_flag(key), **options)
    for key, text in CV_OPTIONS.items():
        compare.add_argument(_flag(key), type=int, metavar="N", help=text)
    compare.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    commands.add_parser("init", help=f"write a commented {CONFIG} for your own data")
    commands.add_parser("run", help="run the workflow in this folder; further arguments go to Snakemake")
    commands.add_parser("demo", help="run every rule on bundled and synthetic data, into results/demo")
    return parser


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _init() -> None:
    if CONFIG.exists():
        raise InputError(f"{CONFIG} exists already, and was left as it is")
    storage.write(CONFIG, (WORKFLOW / "config" / "template.yaml").read_bytes())
    print(f"Wrote {CONFIG}. Name your data in it, then: heatsphere run")


def _compare(arguments: argparse.Namespace, say: Any) -> None:
    from heatsphere.cli.compare import compare_table

    given = {key: value for key, value in vars(arguments).items() if value is not None}
    data = {key: given[key] for key in ("path", *TABLE_OPTIONS) if key in given}
    data["cv"] = {key: given[key] for key in CV_OPTIONS if key in given}
    out = arguments.out or Path(f"heatsphere-{Path(arguments.path).name.split('.')[0]}")
    try:
        print(compare_table(data, arguments.seed, out, say))
    except InputError as error:
        raise InputError(error.spelled(lambda part: _in_command_terms(part, arguments.path))) from None


def _in_command_terms(part: Part, path: str) -> str:
    """The library's messages name config keys and the data set; here they are flags and the file."""
    if isinstance(part, Subject):
        return path
    if isinstance(part, Key | Place):
        names = part.path if isinstance(part, Place) else part.name.split(".")
        for name in names:
            if name in TABLE_OPTIONS or name in CV_OPTIONS:
                return _flag(name)
    return str(part)
