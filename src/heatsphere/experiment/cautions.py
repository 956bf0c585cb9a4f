"""What a reader of a data set's scores should know about how they came about."""

from collections.abc import Sequence

import pandas as pd

from heatsphere.data.dataset import Dataset
from heatsphere.errors import Key
from heatsphere.experiment.grids import too_slow_for
from heatsphere.experiment.left_out import left_out_cautions
from heatsphere.experiment.plan import Plan
from heatsphere.experiment.split import CVRun, with_protocol
from heatsphere.models.methods import METHODS
from heatsphere.models.methods.covariate_trainer import without_counts
from heatsphere.notes import Notes
from heatsphere.settings.protocol import Protocol

MAPS = {
    "sqrt": "It puts a sample on the sphere by the square roots of its proportions.",
    "l2": "It puts a sample on the sphere by dividing it by its length.",
}
# By the column of the summary that counts them.
ROUTINE_NOTES = {
    "edge_runs": "In some runs the best parameters lay on the grid's edge, so a wider grid might score higher",
    "indefinite": "Some kernel matrices were indefinite (they had negative eigenvalues), so a fit may miss its "
    "optimum, though its score is still valid",
}
NUMERIC_NOTES = ROUTINE_NOTES | {
    "indefinite": "Some kernel matrices were indefinite (they had negative eigenvalues), so the ridge penalties "
    "that are too small to outweigh those were not tried"
}


def cautions(dataset: Dataset, plan: Plan, runs: Sequence[CVRun], summary: pd.DataFrame, settings: Protocol) -> Notes:
    """Return the notes on the methods, the protocol, the fits and the left-out studies."""
    notes = _on_methods(dataset, summary, settings)
    if not settings.cv.nested:
        notes.say(
            "warning", "Nested CV is off, so each method is scored on the samples that tuned it, which is optimistic."
        )
    if plan.screening or any(task.is_thinned_unevenly for task in plan.tasks):
        notes.say(
            "warning",
            "The paper's protocol (best_cv) chooses genes or representatives before it makes the folds, which raises "
            "its scores even with random labels. Nested CV makes the folds first, so its scores are not affected.",
        )
    notes += plan.notes_on_runs([run.task.name for run in with_protocol("nested", runs)], settings.cv)
    notes += _on_fits(summary, settings)
    unfitted = "Your estimators that fail on the covariates alone, and so take no part in that score"
    notes.list_items("dropped", unfitted, _failing_on_covariates(runs))
    if dataset.studies is not None:
        notes += left_out_cautions(dataset, with_protocol("left_out", runs))
    return notes


def _on_methods(dataset: Dataset, summary: pd.DataFrame, settings: Protocol) -> Notes:
    notes, mapping, cv = Notes(), summary["mapping"].iloc[0], settings.cv
    if settings.mapping == "auto":
        reason = "no value is negative" if mapping == "sqrt" else "some values are negative"
        notes.say("info", f"The map is {mapping}, since {reason}. {MAPS[mapping]}")
    else:
        notes.say("info", f"The map is {mapping}.")
    if cv.full_runs and cv.full_runs < cv.runs:
        notes.say("info", f"To save time, nested CV and the usual methods take {cv.full_runs} of the {cv.runs} runs.")
    if not settings.kernels:
        notes.list_items("dropped", "Methods that the config leaves out", settings.without)
        slow = [name for name in too_slow_for(dataset) if name not in settings.without]
        advice = (
            "Methods left out because they are slow on data of this size; to run them, name them in ",
            Key("kernels"),
        )
        notes.list_items("dropped", advice, slow)
        unsuited = [name for name in METHODS if name not in {*summary["kernel"], *settings.without, *slow}]
        notes.list_items("info", "Methods that do not suit these values", unsuited)
    unused = [name for name in settings.methods if name not in {*summary["kernel"], *settings.without}]
    why = ("that ", Key("kernels"), " does not list") if settings.kernels else ("whose input cannot be negative",)
    notes.list_items("dropped", ("Declared methods ", *why), unused)
    if settings.matched_widths and cv.nested and "prx" in set(summary["kernel"]):
        notes.say(
            "info",
            "In nested CV, prx is tuned over the same widths as ext. Otherwise a difference between their grids "
            "would look like a difference between the kernels.",
        )
    return notes


def _failing_on_covariates(runs: Sequence[CVRun]) -> list[str]:
    """Return the declared estimators that some run could not fit on the covariates alone."""
    failing = {
        method.name
        for run in runs
        for method in run.methods
        if run.covariates_alone and method.is_estimator and without_counts(method).name not in run.covariates_alone
    }
    return sorted(failing)


def _on_fits(summary: pd.DataFrame, settings: Protocol) -> Notes:
    notes, names = Notes(), summary["kernel"]
    if summary["task"].nunique() > 1:
        names = names + " on " + summary["task"]
    for column, text in (NUMERIC_NOTES if settings.is_numeric else ROUTINE_NOTES).items():
        notes.list_items("info", text, names[summary[column] > 0])
    stopped = ("Some fits stopped at ", Key("cv.max_iter"), f" = {settings.cv.max_iter:,} before converging")
    estimators = [name for name, definition in settings.methods.items() if definition.kernel is None]
    is_unconverged, is_estimator = summary["unconverged"] > 0, summary["kernel"].isin(estimators)
    notes.list_items("warning", stopped, names[is_unconverged & ~is_estimator])
    notes.list_items("warning", "Some fits of your estimators did not converge", names[is_unconverged & is_estimator])
    return notes
