"""`heatsphere compare`: from one file to its tables, its model, its report and a summary for the terminal."""

import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from heatsphere import storage
from heatsphere.cli.options import as_flag
from heatsphere.cli.ranking import ranking
from heatsphere.cli.waiting import announce_wait, compiling_announced
from heatsphere.data.dataset import Dataset
from heatsphere.data.guess import guess_kind
from heatsphere.data.read import read_dataset
from heatsphere.errors import InputError, listing
from heatsphere.experiment.cautions import cautions
from heatsphere.experiment.compare import score_plan
from heatsphere.experiment.config import Config, validate
from heatsphere.experiment.handover import save_explained_model
from heatsphere.experiment.model_tables import ModelTables
from heatsphere.experiment.outcomes import Outcome, methods_for
from heatsphere.experiment.planning import plan_tasks
from heatsphere.experiment.subsample import subsample
from heatsphere.experiment.tabulate import summarise
from heatsphere.experiment.tasks import Plan
from heatsphere.experiment.units import deal
from heatsphere.locations import PLOTS, RESULT_TABLES
from heatsphere.models.model_file import MODEL_FILE
from heatsphere.report import plots, sentences
from heatsphere.report.page import overview_image, render_report

NAME = "data"  # seeds derive from the name, so it is fixed: renaming the file must move no number
MODEL_FILES = [MODEL_FILE, *ModelTables.files()]


def compare_file(data: Mapping[str, Any], seed: int, out: Path, say: Callable[..., None]) -> str:
    if "labels" in data and "label" not in data and not Path(data["labels"]).exists():
        raise InputError(f"{data['labels']}: no such file or folder. If it is a column, name it with --label.")
    kind = guess_kind(data["path"], data)
    config = validate({"run": NAME, "datasets": {NAME: {**data, "kind": kind}}, "seed": seed}, "")
    reading = config.reading(NAME)
    inputs = {key: [Path(value)] for key, value in reading.inputs.items()}
    _check_free(out, [paths[0] for paths in inputs.values()])
    dataset = read_dataset(inputs, reading, folds=config.cv_of(NAME).folds)
    say(f"Read {len(dataset.ids):,} samples and {dataset.X.shape[1]:,} features from {dataset.recognised}.")
    if (out / "provenance.json").exists():
        say(f"The earlier comparison in {out} will be replaced. To keep it, stop now and use --out.")
    return _compare(dataset, config, out, say)


def _compare(dataset: Dataset, config: Config, out: Path, say: Callable[..., None]) -> str:
    dataset = subsample(dataset, config.subsampling(NAME))
    plan = plan_tasks(dataset, config.planning(NAME))
    say(*(note.spelled(as_flag) for note in (*dataset.notes, *plan.notes)))
    outcomes = _score(dataset, plan, config, say)
    results = summarise(dataset, plan, outcomes, config.protocol(NAME))
    say(*(note.spelled(as_flag) for note in cautions(outcomes, results.summary, results.settings)))
    for file in MODEL_FILES:  # an earlier comparison's model must not pass for this one's
        (out / file).unlink(missing_ok=True)
    models, ending = {}, ""
    if not results.imputes:
        task = plan.tasks[0]
        save_explained_model(out, dataset, task, outcomes, results, config.reading(NAME))
        models[task.name] = out
        code = f"# The same method in scikit-learn, not yet fitted:\n{sentences.recipe(results, task.name)}"
        ending = f"\nModel: {out / MODEL_FILE}, for `heatsphere predict`\n\n{code}"
    results.provenance["name"] = Path(config.reading(NAME).path).absolute().name
    results.save(out)
    plots.save_plots(results, [out / name for name in PLOTS])
    page = render_report({out: results}, overview_image([results]), models={results.name: models})
    storage.write(out / "report.html", page)
    verdict = "\n".join(sentences.sentences(results))
    return f"\n{ranking(results)}\n\n{verdict}\n\nReport: {out / 'report.html'}{ending}"


def _score(dataset: Dataset, plan: Plan, config: Config, say: Callable[..., None]) -> list[Outcome]:
    units = deal(plan.tasks, config.cv_of(NAME))
    methods = methods_for(dataset, config.scoring(NAME))
    announce_wait(dataset, units, methods, config.scoring(NAME), config.cv_of(NAME).folds, say)
    trials = sum(unit.task.in_paper + (unit.nested and unit.task.splits_apart) for unit in units)
    bar = tqdm(desc="Cross-validating", total=trials * len(methods), leave=False, disable=None)
    with bar, compiling_announced(partial(bar.write, file=sys.stderr)):
        return score_plan(dataset, plan, units, config, bar.update)


def _check_free(out: Path, inputs: list[Path]) -> None:
    """Only an earlier comparison may be overwritten, and that is found out before the work."""
    names = (*RESULT_TABLES.values(), *MODEL_FILES, *PLOTS, "report.html")
    present = [out / name for name in names if (out / name).exists()]
    if (out / "provenance.json").exists():
        present = [path for path in present if path.resolve() in map(Path.resolve, inputs)]
    if present or out.is_file():
        raise InputError(f"{listing(present or [out])} would be overwritten; choose another folder with --out")
