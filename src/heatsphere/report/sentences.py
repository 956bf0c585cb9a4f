"""What a data set's results say, in plain sentences and as scikit-learn code."""

import pandas as pd

from heatsphere.experiment.independence import FEW_GROUPS
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import Results
from heatsphere.experiment.select import choosable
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
    lines = [_best(results)] if results.has("best") else []
    if results.on_everyone and results.has("best"):
        lines.append(_training_sets(results, results.on_everyone))
    if results.has("total"):
        lines += _total(results.ways[-1])
    groups, samples = results.tasks.get("groups", results.tasks["m"]).min(), results.tasks["m_tested"].min()
    if groups < min(FEW_GROUPS, samples):
        lines.append(
            f"The {samples:,} samples come in only {groups} groups, which are too few to conclude anything firmly."
        )
    if len(results.left_out):
        lines.append(_left_out(results))
    if results.has("sphere", "usual"):
        lines.append(_against(results, "usual", "the usual methods"))
    elif results.has("sphere"):
        lines.append("None of the usual methods was run, so the sphere was not tested against them.")
    if results.has("sphere", "flat"):
        lines.append(_against(results, "flat", "SVMs on raw values"))
    if results.has("pow", "usual") or results.has("pow", "ext"):
        lines.append(_tuned_map(results))
    rivals = [name for name in ("prx", "srbf") if results.has("ext", name)]
    if rivals:
        lines.append(_exact(results, rivals))
    return [*lines, other_cancer(results)] if results.settings.cancer else lines


def ranked(results: Results) -> pd.DataFrame:
    """Each method's scores over the tasks, best first."""
    table = results.summary.groupby("kernel", sort=False)[["best_cv", "balanced", "chance", "holdout"]].mean()
    table = table.join(results.overall.set_index("kernel").drop(columns="metric"))
    return table.sort_values("score", ascending=False, kind="stable").reset_index()


def shows_balanced(results: Results) -> bool:
    """Plain accuracy flatters a method on classes of unequal size."""
    classes = results.samples["label"].nunique()
    return results.measure == "accuracy" and bool((results.tasks["majority"] > 1 / classes + 1e-9).any())


def other_cancer(results: Results) -> str:
    """A sentence for whatever shows a cohort that is not the paper's."""
    cancer = results.settings.cancer
    return f"This is {cancer}, another cancer than the paper's glioblastoma." if cancer else ""


def recipe(results: Results, task: str) -> str:
    """Python that builds, as `model`, the method that `best` chooses on all the samples."""
    kernel, choice = results.choice(task)
    write = METHODS[kernel].recipe
    assert write
    return "\n".join([*(f"# {line}" for line in _recipe_remarks(results, task)), write(choice)])


def _recipe_remarks(results: Results, task: str) -> list[str]:
    """How the saved model differs from the recipe's."""
    settings, about = results.settings, results.tasks.loc[task]
    lines = ["The saved model also calibrates probabilities, which this one does not."]
    if settings.cutoffs or settings.top_features or task.startswith("step"):
        lines.append(f"It takes only the {about['n']:,} features of the task {task}.")
    if getattr(settings, "missing", None) == "fill":
        lines.append('It first fills missing cells, as SimpleImputer(strategy="median") does.')
    if pd.notna(about["m_r"]):
        lines += [
            "It is fitted on k-means representatives of each class. On all the samples, this is another method.",
            "For the same one, fit on X[rows] and y[rows], with heatsphere's select_representatives:",
            "members = [numpy.flatnonzero(y == name) for name in numpy.unique(y)]",
            f"rows = numpy.concatenate([own[select_representatives(X[own], {about['m_r']:.0f})] for own in members])",
        ]
    return lines


def _best(results: Results) -> str:
    score, chance = results.score("best"), results.tasks["chance"].mean()
    where = "on new samples" if results.basis == "nested" else "at best over the grid, without nested CV"
    quality = (
        f"{score.value:.1%} {MEASURES[results.measure]} {where} "
        f"(95% interval {score.low:.1%} to {score.high:.1%}; guessing gives {chance:.1%})"
    )
    single = len(results.tasks) == 1 and not results.imputes
    order = choosable(ranked(results)["kernel"])
    name = results.choice(results.tasks.index[0])[0] if single else order[0]
    method = f"{METHODS[name].title} ({name})"
    if single and METHODS[name].mappings:
        method += f", with the power {results.choice(results.tasks.index[0])[1].mapping.replace(' ', ' and ')}"
    if len(order) == 1:
        text = f"The only method is {method}, which scores {quality}."
    elif single:
        reason = "" if name == order[0] else ", which has the best single point of any grid"
        text = f"The best choice is {method}{reason}. Choosing among all the methods scores {quality}."
    else:
        text = f"On average, the best method is {method}. Choosing among all the methods scores {quality}."
    return text if score.low > chance else f"{text} That is not clearly better than guessing."


def _training_sets(results: Results, on_everyone: Results) -> str:
    gain = results.gain_from_everyone("best")
    advice = {1: "is the better way here", 0: "is not clearly better or worse", -1: "is the worse way here"}[gain.side]
    return (
        "These models train on k-means representatives. Training on everyone, with class weights, scores "
        f"{on_everyone.score('best').value:.1%} and {advice} ({in_points(gain)})."
    )


def _standing(results: Results, a: str, b: str) -> tuple[int | None, str]:
    """The side of zero on which a - b lies, or None if the training sets disagree; and the figures."""
    first, *others = (way.difference(a, b) for way in results.ways)
    if not others:
        return first.side, in_points(first)
    figures = f"on representatives {in_points(first)}; on everyone {in_points(others[0])}"
    return first.side if first.side == others[0].side else None, figures


def _total(results: Results) -> list[str]:
    score, chance = results.score("total"), results.tasks["chance"].mean()
    if score.low <= chance:
        return [] if results.has("best") else [f"A sample's total alone scores {score.value:.1%}, as guessing might."]
    return [
        f"A sample's total alone scores {score.value:.1%} (95% interval {score.low:.1%} to {score.high:.1%}), "
        "which beats guessing: depth, length or load alone gives that score, whatever the mix of features."
    ]


def _left_out(results: Results) -> str:
    rows = left_out_scores(results).dropna(subset="nested")
    if rows.empty:
        return "No left-out study has a score, since none holds two classes."
    lowest, highest = rows.loc[rows["nested"].idxmin()], rows.loc[rows["nested"].idxmax()]
    return (
        f"On a study that was left out, the score averages {rows['nested'].mean():.1%}, from {lowest['nested']:.1%} "
        f"({lowest['left_out']}) to {highest['nested']:.1%} ({highest['left_out']}), where ordinary folds give "
        f"{rows['ordinary'].mean():.1%}."
    )


def left_out_scores(results: Results) -> pd.DataFrame:
    """Of the choice among all the methods, on the first task."""
    table, name = results.left_out, "best" if results.has("best") else results.kernels[0]
    return table[(table["kernel"] == name) & (table["task"] == table["task"].iloc[0])]


def _against(results: Results, family: str, rivals: str) -> str:
    side, figures = _standing(results, "sphere", family)
    if side is None:
        return f"How the sphere stands to {rivals} depends on the training set ({figures})."
    verb = {1: "beats", 0: "does not clearly differ from", -1: "trails"}[side]
    return f"The sphere {verb} {rivals} ({figures})."


def _tuned_map(results: Results) -> str:
    rivals = {"ext": "the paper's map", "usual": "the usual methods"}
    gaps = {title: _standing(results, "pow", name) for name, title in rivals.items() if results.has(name)}
    return f"With its map tuned (pow), the exact kernel {_clauses(gaps)}."


def _exact(results: Results, rivals: list[str]) -> str:
    gaps = {METHODS[name].title: _standing(results, "ext", name) for name in rivals}
    sides = {side for side, _ in gaps.values()}
    if sides == {1}:
        return f"The exact kernel adds something: it {_clauses(gaps)}."
    if sides & {1, None}:
        return f"The exact kernel {_clauses(gaps)}."
    return f"The exact kernel adds nothing measurable: it {_clauses(gaps)}."


def _clauses(gaps: dict[str, tuple[int | None, str]]) -> str:
    parts = [
        f"is {STANDING[side]} {rival} ({figures})"
        if side is not None
        else f"compares with {rival} in a way that depends on the training set ({figures})"
        for rival, (side, figures) in gaps.items()
    ]
    return " and ".join(parts)
