"""`heatsphere compare`: from one file to its tables, its report and a summary for the terminal."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from heatsphere import storage
from heatsphere.cli.reading_options import as_flag
from heatsphere.data.guess import guess_kind
from heatsphere.data.read import read_dataset
from heatsphere.errors import InputError, listing
from heatsphere.experiment.compare import run_comparison
from heatsphere.experiment.config import validate
from heatsphere.experiment.results import FILES, Results
from heatsphere.report import plots, sentences
from heatsphere.report.page import PLOTS, ranked, render_report


def compare_table(data: Mapping[str, Any], seed: int, out: Path, say: Callable[..., None]) -> str:
    kind = guess_kind(data["path"], data)
    # Seeds derive from the name, so it is fixed: renaming the file must move no number.
    config = validate({"run": "data", "datasets": {"data": {**data, "kind": kind}}, "seed": seed}, "")
    reading = config.reading("data")
    inputs = {key: [Path(value)] for key, value in reading.inputs.items()}
    _check_free(out, [paths[0] for paths in inputs.values()])
    dataset = read_dataset(inputs, reading, folds=config.scoring("data").cv.folds)
    say(f"Read {len(dataset.ids):,} samples and {dataset.X.shape[1]:,} features from {dataset.recognised}.")
    say(*(note.spelled(as_flag) for note in dataset.notes))
    results = run_comparison(dataset, config, progress=True)
    say(*results.notes["text"][len(dataset.notes) :])
    results.provenance["name"] = Path(data["path"]).name
    results.save(out)
    plots.save_plots(results, [out / name for name in PLOTS])
    storage.write(out / "report.html", render_report({out: results}))
    recipe = sentences.recipe(results, results.tasks.index[0])
    return f"\n{_ranking(results)}\n\n{sentences.headline(results)}\n\nReport: {out / 'report.html'}\n\n{recipe}"


def _check_free(out: Path, inputs: list[Path]) -> None:
    """Only an earlier comparison may be overwritten, and that is found out before the work."""
    present = [out / name for name in (*FILES.values(), *PLOTS, "report.html") if (out / name).exists()]
    if (out / "provenance.json").exists():
        present = [path for path in present if path.resolve() in map(Path.resolve, inputs)]
    if present or out.is_file():
        raise InputError(f"{listing(present or [out])} would be overwritten; choose another folder with --out")


def _ranking(results: Results) -> str:
    table = ranked(results)
    shown = {"kernel": table["kernel"], "nested CV": table["nested"].map("{:.1%}".format)}
    shown["95% interval"] = table["low"].map("{:.1%} to ".format) + table["high"].map("{:.1%}".format)
    extra = {"best of grid": "best_cv"} | (
        {"balanced": "balanced", "majority": "majority"} if results.unbalanced else {}
    )
    extra |= {"not chosen": "holdout"} if table["holdout"].notna().any() else {}
    shown |= {title: table[column].map("{:.1%}".format) for title, column in extra.items()}
    return pd.DataFrame(shown).to_string(index=False, col_space=8)
