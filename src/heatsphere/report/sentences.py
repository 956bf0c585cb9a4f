"""What a data set's results say, in plain sentences and as scikit-learn code."""

import pandas as pd

from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import Results
from heatsphere.models.methods import METHODS

MEASURES = {"accuracy": "accuracy", "balanced_accuracy": "balanced accuracy", "roc_auc": "ROC AUC"}
STANDING = {1: "ahead of", 0: "within noise of", -1: "behind"}


def in_points(interval: Interval) -> str:
    value, low, high = interval.scaled(100)
    return f"{value:+z.1f} points, 95% interval {low:+.1f} to {high:+.1f}"


def headline(results: Results) -> str:
    return " ".join(sentences(results))


def sentences(results: Results) -> list[str]:
    """In order: what is best and how good, the sphere against the usual methods and raw values, the exact kernel."""
    if results.leaks:
        return ["There is no verdict. Without nested CV, these scores are lifted by choices that saw the labels."]
    lines = [_best(results)]
    if results.has("sphere", "usual"):
        lines.append(_against(results, "usual", "the usual methods"))
    elif results.has("sphere"):
        lines.append("None of the usual methods was run, so the sphere was not tested against them.")
    if results.has("sphere", "flat"):
        lines.append(_against(results, "flat", "SVMs on raw values"))
    rivals = [name for name in ("prx", "srbf") if results.has("ext", name)]
    if rivals:
        lines.append(_exact(results, rivals))
    return lines


def ranked(results: Results) -> pd.DataFrame:
    """Each method's scores over the tasks, best first."""
    table = results.summary.groupby("kernel", sort=False)[["best_cv", "balanced", "majority", "holdout"]].mean()
    table = table.join(results.overall.set_index("kernel")[["score", "low", "high"]])
    return table.sort_values("score", ascending=False, kind="stable").reset_index()


def shows_balanced(results: Results) -> bool:
    """Plain accuracy flatters a method on classes of unequal size."""
    classes = results.samples["label"].nunique()
    return results.measure == "accuracy" and bool((results.tasks["majority"] > 1 / classes + 1e-9).any())


def recipe(results: Results, task: str) -> str:
    """Python that builds, as `model`, the method that `best` chooses on all the samples."""
    kernel, choice = results.choice(task)
    return METHODS[kernel].recipe(choice)


def _best(results: Results) -> str:
    score, chance = results.score("best"), results.tasks["chance"].mean()
    where = "on new samples" if results.basis == "nested" else "at best over the grid, without nested CV"
    quality = (
        f"{score.value:.1%} {MEASURES[results.measure]} {where} "
        f"(95% interval {score.low:.1%} to {score.high:.1%}; guessing gives {chance:.1%})"
    )
    single = len(results.tasks) == 1 and not results.imputes
    name = results.choice(results.tasks.index[0])[0] if single else ranked(results)["kernel"].iloc[0]
    method = f"{METHODS[name].title} ({name})"
    if len(results.kernels) == 1:
        text = f"The only method is {method}, which scores {quality}."
    elif single:
        is_first = name == ranked(results)["kernel"].iloc[0]
        reason = "" if is_first else ", which has the best single point of any grid"
        text = f"The best choice is {method}{reason}. Choosing among all the methods scores {quality}."
    else:
        text = f"On average, the best method is {method}. Choosing among all the methods scores {quality}."
    return text if score.low > chance else f"{text} That is not clearly better than guessing."


def _against(results: Results, family: str, rivals: str) -> str:
    gap = results.difference("sphere", family)
    verb = {1: "beats", 0: "does not clearly differ from", -1: "trails"}[gap.side]
    return f"The sphere {verb} {rivals} ({in_points(gap)})."


def _exact(results: Results, rivals: list[str]) -> str:
    gaps = {name: results.difference("ext", name) for name in rivals}
    parts = [f"{STANDING[gap.side]} {METHODS[name].title} ({in_points(gap)})" for name, gap in gaps.items()]
    if all(gap.side > 0 for gap in gaps.values()):
        return f"The exact kernel adds something: it is {' and '.join(parts)}."
    return f"The exact kernel adds nothing measurable: it is {' and '.join(parts)}."
