"""The survey's answers in words, and its page."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from heatsphere.errors import counted
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import Results
from heatsphere.models.methods import METHODS
from heatsphere.report.html import embedded, render
from heatsphere.report.sentences import STANDING, in_points
from heatsphere.survey.tables import ALL_FIELDS, INTERVAL, PAIRS, Survey

TEMPLATE = Path(__file__).with_name("survey.html.jinja")
NAMES = {"sphere": "The sphere", "ext": "The exact kernel", "pow": "With its map tuned (pow), the exact kernel"}
RIVALS = {"flat": "SVMs on raw counts", "usual": "the usual methods", "ext": "itself on the paper's map"}


def answers(survey: Survey) -> list[str]:
    scores = survey.survey
    datasets, studies = scores["dataset"].nunique(), scores["study"].nunique()
    lines = [f"The survey has {counted(datasets, 'data set')} from {counted(studies, 'study', 'studies')}."]
    if scores["synthetic"].any():
        lines.append("Some of its data is synthetic.")
    if studies == 1:
        lines.append("It takes two studies to compare methods across them. The report has each data set's scores.")
    overall = survey.differences.query(f"field == '{ALL_FIELDS}' and features == 'all'")
    for row in overall.to_dict("records"):
        if (row["a"], row["b"]) in [*PAIRS, ("pow", "ext")] and row["studies"] > 1:
            gap, rival = Interval(*(row[key] for key in INTERVAL)), RIVALS.get(row["b"]) or METHODS[row["b"]].title
            wins = f"ahead in {row['ahead']} and behind in {row['behind']} of {row['studies']} studies"
            lines.append(f"{NAMES[row['a']]} is {STANDING[gap.side]} {rival} ({in_points(gap)}; {wins}).")
    exact = survey.exact_kernel
    if len(exact):
        lines.append(
            f"In {counted(len(exact), 'comparison')} with prx and srbf on single tasks, the exact kernel is clearly "
            f"ahead in {(exact['low'] > 0).sum()} and clearly behind in {(exact['high'] < 0).sum()}."
        )
    return lines


def render_survey(survey: Survey, datasets: Sequence[Results], picture: bytes) -> str:
    scores = survey.survey
    wide = scores.pivot_table("nested", "dataset", "kernel", sort=False)
    about = scores.drop_duplicates("dataset").set_index("dataset")
    return render(
        TEMPLATE,
        picture=embedded(picture),
        answers=answers(survey),
        methods=[method for method in METHODS.values() if method.name in wide],
        columns=[*(name for name in METHODS if name in wide), *(name for name in wide if name not in METHODS)],
        scores=wide.to_dict("index"),
        top=wide[[name for name in wide if name in METHODS]].max(axis=1).to_dict(),
        about=about.to_dict("index"),
        differences=survey.differences.to_dict("records"),
        ranks=survey.ranks.to_dict("records"),
        reduced=survey.exact_kernel.query("features != 'all'").to_dict("records"),
        kernelbiome=survey.kernelbiome,
        maps=pd.crosstab(survey.maps["field"], survey.maps["map"]),
        datasets=datasets,
    )
