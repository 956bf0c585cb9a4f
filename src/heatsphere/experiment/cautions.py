"""What a reader of a data set's scores should know about how they came about."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from heatsphere.data.dataset import Dataset
from heatsphere.errors import Key
from heatsphere.experiment.left_out import left_out_cautions
from heatsphere.experiment.plan import Plan
from heatsphere.experiment.split import Trial, giving
from heatsphere.models.methods import METHODS
from heatsphere.notes import Notes
from heatsphere.settings.protocol import Protocol

MAPS = {
    "sqrt": "It puts a sample on the sphere by the square roots of its proportions.",
    "l2": "It puts a sample on the sphere by dividing it by its length.",
}
ROUTINE = {
    "edge_runs": "The optimum lay on the grid's edge in some runs, so a wider grid might serve these better",
    "indefinite": "Some Gram matrices were indefinite, so a fit may miss its optimum; its score is still valid",
}


def cautions(dataset: Dataset, plan: Plan, trials: Sequence[Trial], summary: pd.DataFrame, settings: Protocol) -> Notes:
    notes, mapping, cv = Notes(), summary["mapping"].iloc[0], settings.cv
    if settings.mapping == "auto":
        reason = "no value is negative" if mapping == "sqrt" else "some values are negative"
        notes.say("info", f"The map is {mapping}, since {reason}. {MAPS[mapping]}")
    else:
        notes.say("info", f"The map is {mapping}.")
    if cv.full_runs and cv.full_runs < cv.runs:
        notes.say("info", f"To save time, nested CV and the usual methods take {cv.full_runs} of the {cv.runs} runs.")
    if settings.without and not settings.kernels:
        notes.about("dropped", "Methods that the config leaves out", settings.without)
    if not settings.kernels:
        others = [name for name in METHODS if name not in {*summary["kernel"], *settings.without}]
        notes.about("info", "Methods that do not suit these values", others)
    if settings.matched_widths and cv.nested and "prx" in set(summary["kernel"]):
        notes.say("info", "In nested CV, prx gets the widths of ext's grid, so that a grid cannot pass for a kernel.")
    if not cv.nested:
        notes.say("warning", "Nested CV is off: comparisons use best-of-grid scores, which are optimistic.")
    if any(task.uneven or task.target is not None for task in plan.tasks):
        notes.say(
            "warning",
            "The paper's protocol (best_cv) picks genes or thins classes before it splits, which lifts its scores even "
            "with random labels. Nested scores split first, and are free of this.",
        )
    nested_runs = Counter(trial.task.name for trial in giving("nested", trials))
    planned = sum(cv.is_nested(run) for run in range(1, cv.runs + 1))
    unscored = [task.name for task in plan.tasks if nested_runs[task.name] < planned]
    notes.about(
        "dropped", "Genes whose mutants do not reach every fold, so that a run has no nested score", sorted(unscored)
    )
    names = summary["kernel"]
    if summary["task"].nunique() > 1:
        names = names + " on " + summary["task"]
    for column, text in ROUTINE.items():
        notes.about("info", text, names[summary[column] > 0])
    stopped = f"Some fits stopped at cv.max_iter = {cv.max_iter:,} before converging"
    notes.about("warning", stopped, names[summary["unconverged"] > 0])
    if not settings.group_duplicates:
        twins = sorted({name for trial in trials for name in dataset.ids[trial.twins]})
        advice = ("Identical rows sat on both sides of a fold. If they are copies, set ", Key("group_duplicates"))
        notes.about("warning", advice, twins)
    if dataset.studies is not None:
        notes += left_out_cautions(dataset, giving("left_out", trials))
    return notes
