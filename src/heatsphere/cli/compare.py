"""`heatsphere compare`: from one file to its tables, its model, its report and a summary for the terminal."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from heatsphere import storage
from heatsphere.cli.default_folder import record_of_inputs
from heatsphere.cli.options import as_flag
from heatsphere.cli.preview import preview, what_was_read
from heatsphere.cli.score_table import score_table
from heatsphere.cli.waiting import LONG, compiling_announced, estimated_seconds, progress, time_advice
from heatsphere.comparison.output_folder import REPORT, ExplainedModel, check_free_folder, write_folder
from heatsphere.comparison.sequence import Comparison
from heatsphere.data.guess import guess_kind
from heatsphere.data.read import read_dataset
from heatsphere.errors import InputError
from heatsphere.experiment.config import Config, validate
from heatsphere.prediction.explain import explain
from heatsphere.prediction.folders import provenance_of
from heatsphere.prediction.model_file import MODEL_FILE
from heatsphere.prediction.recipe import RECIPE_FILE
from heatsphere.report.answers import verdict_of
from heatsphere.report.verdict import aligned

NAME = "data"  # seeds derive from the name, so it is fixed: renaming the file must move no number
WORD_CUTOFF = "1/2000"  # docs/performance.md shows that a higher one costs accuracy


def compare_file(
    data: Mapping[str, Any], shared: Mapping[str, Any], out: Path, say: Callable[..., None], dry_run: bool
) -> str:
    """Run a comparison, and return the text for the terminal. `data` and `shared` hold the keys of a config."""
    config = _config(data, shared)
    reading = config.reading(NAME)
    inputs = {key: [Path(value)] for key, value in reading.inputs.items()}
    check_free_folder(out, [paths[0] for paths in inputs.values()], bool(reading.covariates))
    dataset = read_dataset(inputs, reading, folds=config.cv_of(NAME).folds)

    comparison = Comparison(dataset, config, choose_runs="runs" not in data.get("cv", {}), will_save=True)
    if dry_run:
        comparison.check_splits()
    notes = [*comparison.dataset.notes, *comparison.plan.notes]
    say(what_was_read(comparison), *(note.line(as_flag) for note in notes if dry_run or not note.is_beside_score))
    seconds = estimated_seconds(comparison)
    if dry_run:
        return f"\n{preview(comparison, dataset)}\n\n{time_advice(seconds, comparison)} Nothing was written."
    if provenance_of(out):
        say(f"The earlier comparison in {out} will be replaced. To keep it, stop now and use --out.")
    if seconds > LONG:
        say(time_advice(seconds, comparison))

    with compiling_announced():
        results = comparison.cross_validate(progress, as_flag)
    say(*results.lines_of_notes(first=len(notes)))
    results.provenance |= record_of_inputs(reading.paths, out)
    written = [["Report:", str(out / REPORT)]]
    model = _explained_model(comparison, say) if results.has_models else None
    if model:
        command = "heatsphere predict --methods FILE" if model.saved.model.definition else "heatsphere predict"
        written.append(["Model:", f"{out / MODEL_FILE}, for `{command}`"])
        what = (
            "a sketch in scikit-learn, without the covariates"
            if reading.covariates
            else "the same method in scikit-learn"
        )
        written.append(["Recipe:", f"{out / RECIPE_FILE}, {what}"])
    with progress("Writing the report", 1) as tick:
        write_folder(out, results, model)
        tick()
    return "\n" + "\n\n".join([str(verdict_of(results)), score_table(results), aligned(written)])


def _config(data: Mapping[str, Any], shared: Mapping[str, Any]) -> Config:
    """Make a config of one data set from the command's options, with its kind guessed if they do not give it."""
    if "labels" in data:
        storage.refuse_pipe(Path(data["labels"]))
    if "labels" in data and "label" not in data and not Path(data["labels"]).exists():
        raise InputError(f"{data['labels']}: no such file or folder. If it is a column, name it with --label.")
    kind = guess_kind(data["path"] if isinstance(data["path"], str) else data["path"][0], data)
    if "cutoffs" in data and kind not in ("text", "maf"):
        raise InputError("--cutoffs is for text and mutation calls. To choose a table's features, use --features.")
    defaults = {"cutoffs": WORD_CUTOFF} if kind == "text" else {}
    return validate({"run": NAME, "datasets": {NAME: {**defaults, **data, "kind": kind}}, **shared}, "")


def _explained_model(comparison: Comparison, say: Callable[..., None]) -> ExplainedModel:
    """Fit the model and explain it."""
    task, n_splits = comparison.plan.tasks[0], comparison.config.cv_of(NAME).folds
    with progress("Fitting and explaining the model", 1 + 2 * n_splits) as tick:
        saved = comparison.refit()
        tick()
        tables = explain(saved.model, comparison.dataset, task, comparison.runs, tick)
    if saved.model.caution:
        say(f"Warning: {saved.model.caution}")
    return ExplainedModel(saved, tables)
