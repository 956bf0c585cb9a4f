"""A data set's verdict and ranking: what is best and how good, what the sphere adds, and what to bear in mind."""

from collections.abc import Iterable

import pandas as pd

from heatsphere.errors import listing
from heatsphere.experiment.effective_size import FEW_GROUPS
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import DEPTH_REMARKS, Results
from heatsphere.experiment.select import COUNTS_ALONE, COVARIATES_ALONE
from heatsphere.models.methods import METHODS
from heatsphere.models.methods.learner import Method
from heatsphere.report.score_format import ScoreFormat, error_text, format_of
from heatsphere.report.studies import left_out_scores, new_study_text, new_study_warning, study_alone
from heatsphere.report.verdict import Answer, Verdict, answer, difference_heading, meaning_of_the_same, questions

DEPTH_HEADINGS = {"total": "Total alone", "nonzero": "Non-zeros alone"}
DEPENDS = "An answer that depends on the training set counts as unclear."


def verdict_of(results: Results, remark: str = "") -> Verdict:
    """Return the verdict on a data set. The caller's `remark`, if there is one, comes last."""
    last = [remark] if remark else []
    if results.leaks:
        reason = "There is no verdict. Nested CV was off, and choices that used the labels have raised these scores."
        return Verdict(remarks=[reason, *last])
    score_format = format_of(results.measure)
    verdict = Verdict(_facts(results), [difference_heading(score_format)], remarks=[*remarks_on_score(results), *last])
    for pair, question in questions(results.declared).items():
        if results.has(*pair):
            differences = [variant.difference(*pair) for variant in results.training_variants]
            verdict.answers[question] = answer(*differences, score_format=score_format)
            sides = {difference.side for difference in differences}
            if len(sides) > 1 and results.change_on_everyone(*pair).side and DEPENDS not in verdict.remarks:
                verdict.remarks.append(DEPENDS)
    if results.on_everyone:
        verdict.headings = ["Points, on representatives", "Points, on everyone"]
        if results.has("best"):
            word, figures = answer(results.gain_from_everyone("best"))
            verdict.answers["Is it better to train on everyone?"] = Answer(word, ["", *figures])
    verdict.remarks = meaning_of_the_same([verdict], score_format) + verdict.remarks
    return verdict


def ranked(results: Results) -> pd.DataFrame:
    """Return each method's mean scores over the tasks, with the best method first."""
    table = results.summary.groupby("kernel", sort=False)[["best_cv", "balanced", "chance", "holdout"]].mean()
    table = table.join(results.overall.set_index("kernel").drop(columns="metric"))
    return table.sort_values("score", ascending=False, kind="stable").reset_index()


def leading_method(results: Results) -> str:
    """Return the method of the model, or over several tasks the one with the best mean that is not a control."""
    best_first = (name for name in ranked(results)["kernel"] if not results.methods[name].is_control)
    return results.chosen or next(best_first)


def methods_of(datasets: Iterable[Results]) -> dict[str, Method]:
    """Return every method that these results hold: the built-in ones in their usual order, and then any others."""
    held = {name: method for results in datasets for name, method in results.methods.items()}
    built_in = {name: held[name] for name in METHODS if name in held}
    return built_in | held


def by_format(datasets: Iterable[Results]) -> dict[ScoreFormat, list[Results]]:
    """Return the data sets under the format of their scores."""
    blocks: dict[ScoreFormat, list[Results]] = {}
    for results in datasets:
        blocks.setdefault(format_of(results.measure), []).append(results)
    return blocks


def shows_balanced(results: Results) -> bool:
    """Tell whether to show balanced accuracy too, since plain accuracy flatters a method on unequal classes."""
    classes = results.samples["label"].nunique()
    return results.measure == "accuracy" and bool((results.tasks["majority"] > 1 / classes + 1e-9).any())


def chance_errors(results: Results) -> tuple[float, float]:
    """Return the RMSE and the MAE of predicting a numeric outcome by its training mean, over all the tasks."""
    return (results.tasks["chance_rmse"] ** 2).mean() ** 0.5, results.tasks["chance_mae"].mean()


def _facts(results: Results) -> dict[str, str]:
    """Return the lines at the top of the verdict, by their headings."""
    facts = {}
    if results.has("best"):
        where = "on new samples" if results.basis == "nested" else "at best over the grid, without nested CV"
        facts["Model"] = _model_text(results)
        facts["Score"] = _score_text(results, "best", where)
        if results.is_numeric:
            best = results.overall.set_index("kernel").loc["best"]
            facts["Error"] = _errors_text(best["rmse"], best["mae"]) + ", in the outcome's units"
        if results.on_everyone:
            facts["Score"] += ", trained on k-means representatives"
            facts["On everyone"] = _score_text(results.on_everyone, "best") + ", with class weights"
    if results.has(COUNTS_ALONE, COVARIATES_ALONE):
        facts["Model"] += f", on the counts and {listing(results.covariate_names)}"
        facts["Counts alone"] = _score_text(results, COUNTS_ALONE)
        facts["Covariates alone"] = _score_text(results, COVARIATES_ALONE)
    if len(results.left_out):
        facts["New study"] = new_study_text(results)
        if results.is_numeric:
            facts["Error there"] = _errors_text(*_left_out_errors(results)) + ", over all the left-out samples"
    if names := study_alone(results):
        facts["Study alone"] = _interval_text(results, names)
    if results.has("total"):
        trained_on = ", trained on everyone" if results.on_everyone else ""
        facts["Total alone"] = _score_text(results.training_variants[-1], "total") + trained_on
    for measure, score in results.provenance.get("depth", {}).items():
        facts[DEPTH_HEADINGS[measure]] = _interval_text(results, Interval(*score))
    facts["Guessing"] = format_of(results.measure).text(_chance(results))
    if results.is_numeric:
        facts["Guessing"] += f" by the training mean, with {_errors_text(*chance_errors(results))}"
    return facts


def _model_text(results: Results) -> str:
    method = results.methods[leading_method(results)]
    title = f"{method.title} ({method.name})"
    if not results.chosen:
        return f"{title} is best on average"
    _, choice = results.choice(results.tasks.index[0])
    if method.mappings:
        return f"{title}, with the power {choice.mapping.replace(' ', ' and ')}"
    if method.code and method.parameter:
        return f"{title}, with {method.code.describe(choice.param)}"
    return title


def _score_text(results: Results, kernel: str, where: str = "") -> str:
    return _interval_text(results, results.score(kernel), where)


def _interval_text(results: Results, score: Interval, where: str = "") -> str:
    """Return a score with its interval. One that says `where` it holds also names its metric."""
    shown = format_of(results.measure)
    value = f"{shown.named(score.value, results.measure)} {where}" if where else shown.text(score.value)
    return f"{value} (95% interval {shown.span(score.low, score.high)})"


def _errors_text(rmse: float, mae: float) -> str:
    return f"RMSE {error_text(rmse)} and MAE {error_text(mae)}"


def _left_out_errors(results: Results) -> tuple[float, float]:
    """Return the RMSE and the MAE over the samples of all the studies that were left out."""
    rows = left_out_scores(results)
    shares = rows["m"] / rows["m"].sum()
    return (shares @ rows["rmse"] ** 2) ** 0.5, shares @ rows["mae"]


def _chance(results: Results) -> float:
    """Return the score that guessing achieves, on average over the tasks."""
    return results.tasks["chance"].mean()


def remarks_on_score(results: Results) -> list[str]:
    """Return the cautions that follow the answers."""
    remarks = []
    chance = max(_chance(results), 0)  # with groups, the training mean's R² can be far below zero
    variants = results.training_variants
    at_chance = [variant for variant in variants if variant.has("best") and variant.score("best").low <= chance]
    if len(at_chance) == len(variants):
        remarks.append("The score is not clearly better than guessing.")
    elif at_chance:
        trained_on = "representatives" if at_chance[0] is results else "everyone"
        remarks.append(f"On {trained_on}, the score is not clearly better than guessing.")
    if results.has("total") and variants[-1].score("total").low > chance:
        remarks.append(DEPTH_REMARKS["total"])
    remarks += results.remarks
    if (names := study_alone(results)) and names.low > chance:
        remarks.append("The study's name alone beats guessing: the outcome is confounded with the study.")
    if warning := new_study_warning(results):
        remarks.append(f"Warning: {warning}")
    groups = results.tasks.get("groups", results.tasks["m"]).min()
    samples = results.tasks["m_tested"].min()
    if groups < min(FEW_GROUPS, samples):
        remarks.append(
            f"The {samples:,} samples come in only {groups} groups, which are too few to conclude anything firmly."
        )
    if results.has("sphere") and not results.has("usual"):
        remarks.append("None of the usual methods was run, so the sphere was not tested against them.")
    return remarks
