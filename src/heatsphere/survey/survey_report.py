"""The survey's verdict, and its page."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from heatsphere.errors import counted, listing
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import Results
from heatsphere.models.methods.learner import Method
from heatsphere.report.answers import methods_of
from heatsphere.report.html import data_url, render
from heatsphere.report.verdict import IN_POINTS, Answer, Verdict, answer, meaning_of_the_same, questions
from heatsphere.survey.numeric_tables import NumericSurvey
from heatsphere.survey.study_tables import ADDED, ALL_FIELDS, FIRST, GROUP_TITLES, INTERVAL, Survey, study_groups

TEMPLATE = Path(__file__).with_name("survey.html.jinja")


def survey_verdicts(survey: Survey) -> list[Verdict]:
    """Return the answers over all the studies that have classes, and then over the first and the added ones."""
    verdict, *of_groups = _verdicts("Survey", survey.survey, survey.differences, survey.methods)
    exact = survey.exact_kernel
    if len(exact):
        verdict.remarks.append(
            f"In {counted(len(exact), 'comparison')} with prx and srbf on single tasks, the exact kernel is clearly "
            f"ahead in {(exact['low'] > 0).sum()} and clearly behind in {(exact['high'] < 0).sum()}."
        )
    return [verdict, *of_groups]


def numeric_verdicts(survey: NumericSurvey) -> list[Verdict]:
    """Return the answers over all the studies that have numeric outcomes, and then over the first and added ones."""
    verdicts = _verdicts("Numeric outcomes", survey.scores, survey.differences, survey.methods)
    if verdicts[0].answers:
        verdicts[0].remarks.append("For these, a point is 0.01 of R².")
    return verdicts


def _verdicts(
    title: str, scores: pd.DataFrame, differences: pd.DataFrame, methods: Mapping[str, Method]
) -> list[Verdict]:
    """Return the verdicts of one part of the survey. The one over all its studies is first, and has the title."""
    groups = study_groups(scores)
    titles = {ALL_FIELDS: title} | {name: GROUP_TITLES[name].capitalize() for name in (FIRST, ADDED) if name in groups}
    on_all_features = differences[differences["features"] == "all"]
    verdicts = [
        _answers(titles[name], groups[name], on_all_features[on_all_features["field"] == name], methods)
        for name in titles
    ]
    verdicts[0].remarks += meaning_of_the_same(verdicts)
    if scores["synthetic"].any():
        verdicts[0].remarks.append("Some of its data is synthetic.")
    for name, method in methods.items():
        missed = scores.loc[~scores["dataset"].isin(scores.loc[scores["kernel"] == name, "dataset"]), "dataset"]
        if len(missed) and not method.is_control:
            verdicts[0].remarks.append(f"The method {name} was not run on {listing(missed.unique())}.")
    return verdicts


def _answers(title: str, scores: pd.DataFrame, differences: pd.DataFrame, methods: Mapping[str, Method]) -> Verdict:
    """Return the size of one group of studies, and its answer to each question."""
    datasets, studies = scores["dataset"].nunique(), scores["study"].nunique()
    size = f"{counted(datasets, 'data set')} from {counted(studies, 'study', 'studies')}"
    verdict = Verdict({title: size}, [IN_POINTS, "Median", "Studies ahead", "Behind"])
    if studies == 1:
        verdict.remarks.append("It takes two studies to compare methods. The report has each data set's scores.")
    rows = {(row["a"], row["b"]): row for row in differences.query("studies > 1").to_dict("records")}
    declared = [name for name, method in methods.items() if method.code]
    for pair, question in questions(declared).items():
        if row := rows.get(pair):
            word, figures = answer(Interval(*(row[key] for key in INTERVAL)))
            if pd.isna(row["low"]):
                figures = [f"{100 * row['difference']:+z.1f} in every study"]
            figures += [f"{100 * row['median']:+z.1f}", str(row["ahead"]), str(row["behind"])]
            verdict.answers[question] = Answer(word, figures)
    return verdict


def render_survey(
    datasets: Sequence[Results], survey: Survey | None, numeric: NumericSurvey | None, pictures: Mapping[str, bytes]
) -> str:
    """Return the survey's page. Either part may be absent, and `pictures` has a PNG for `classes` and `numeric`."""
    parts = {}
    if survey:
        parts["classes"] = _part(survey.survey, survey.differences, survey.methods, pictures["classes"]) | {
            "verdicts": survey_verdicts(survey),
            "ranks": survey.ranks.to_dict("records"),
            "reduced": survey.exact_kernel.query("features != 'all'").to_dict("records"),
            "kernelbiome": survey.kernelbiome,
            "maps": pd.crosstab(survey.maps["field"], survey.maps["map"]),
        }
    if numeric:
        parts["numeric"] = _part(numeric.scores, numeric.differences, numeric.methods, pictures["numeric"]) | {
            "verdicts": numeric_verdicts(numeric),
            "errors": numeric.scores.query("kernel == 'best'").to_dict("records"),
            "published": numeric.published.to_dict("records"),
        }
    numbers_first = sorted(datasets, key=lambda results: not results.is_numeric)  # the later titles are shown
    methods = list(methods_of(numbers_first).values())
    return render(
        [TEMPLATE], classes=parts.get("classes"), numeric=parts.get("numeric"), methods=methods, datasets=datasets
    )


def _part(scores: pd.DataFrame, differences: pd.DataFrame, methods: Mapping[str, Method], png: bytes) -> dict[str, Any]:
    """Return what the page shows of either part."""
    wide = scores.pivot_table("nested", "dataset", "kernel", sort=False)
    names = list(methods)
    return {
        "picture": data_url(png),
        "method_names": names,
        "columns": [*names, *(family for family in wide if family not in names)],
        "scores": wide.to_dict("index"),
        "top": wide[names].max(axis=1).to_dict(),
        "sizes": scores.drop_duplicates("dataset").set_index("dataset").to_dict("index"),
        "differences": differences.to_dict("records"),
        "group_titles": GROUP_TITLES,
    }
