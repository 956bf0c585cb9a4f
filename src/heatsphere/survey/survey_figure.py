"""Each part of the survey in one figure: the questions above, and each method's scores below."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from heatsphere.experiment.intervals import Interval
from heatsphere.models.methods import FAMILIES
from heatsphere.models.methods.learner import Method
from heatsphere.report.style import GREY, draw_interval, escape_math, wrapped_question
from heatsphere.survey.numeric_tables import NumericSurvey
from heatsphere.survey.study_tables import ALL_FIELDS, GROUP_TITLES, INTERVAL, PAIRS, Survey, by_study, study_groups


def survey_figure(survey: Survey) -> Figure:
    """Draw each question's paired differences for each group of studies, above a table of each method's mean score."""
    columns = survey.survey["kernel"].unique()
    groups = {name: by_study(rows).reindex(columns=columns) for name, rows in study_groups(survey.survey).items()}
    labels = [f"{escape_math(GROUP_TITLES.get(name, name))} ({len(studies)})" for name, studies in groups.items()]
    figure, panels, table = _frame(labels, "score")
    for (a, b), axes in panels.items():
        if a in columns and b in columns:
            _draw_differences(axes, _of_pair(survey.differences, a, b).set_index("field"), list(groups))
            for row, (name, studies) in enumerate(groups.items()):
                if name not in GROUP_TITLES:
                    axes.plot(100 * (studies[a] - studies[b]), np.full(len(studies), row + 0.3), "|", color=GREY, ms=4)
    pairs = [(a, b) for a, b in PAIRS if a in columns and b in columns]
    farthest = [(studies[a] - studies[b]).abs().max() for a, b in pairs for studies in groups.values()]
    reach = 110 * np.nanmax([0.01, *farthest])
    for axes in panels.values():
        axes.set_xlim(-reach, reach)
    means = np.array([studies[list(survey.methods)].mean(skipna=False) for studies in groups.values()])
    _draw_methods(table, survey.methods, 100 * means, labels, "mean score")
    return figure


def numeric_figure(survey: NumericSurvey) -> Figure:
    """Draw each question's paired differences by data set, above a table of each method's R²."""
    studies = by_study(survey.scores)
    scores = survey.scores.pivot_table("nested", "dataset", "kernel", sort=False)
    rows = [*scores.index, ALL_FIELDS]
    labels = [*scores.index, f"all studies ({len(studies)})"]
    figure, panels, table = _frame(labels, "R²")
    overall = survey.differences.query(f"field == '{ALL_FIELDS}'").assign(dataset=ALL_FIELDS)
    differences = pd.concat([survey.pairs, overall])
    for pair, axes in panels.items():  # each has its own scale, since raw counts can trail by far
        shown = _of_pair(differences, *pair).set_index("dataset")
        _draw_differences(axes, shown, rows)
        reach = 110 * np.nanmax([0.01, *shown[INTERVAL].abs().max()])
        axes.set_xlim(-reach, reach)
    names = list(survey.methods)
    means = np.vstack([scores[names], studies[names].mean(skipna=False)])
    _draw_methods(table, survey.methods, 100 * means, labels, "R²")
    return figure


def _frame(labels: list[str], measure: str) -> tuple[Figure, dict[tuple[str, str], Axes], Axes]:
    """Return a figure with a row for each label, its panel for each question, and the axes for the table below."""
    figure = Figure(figsize=(10, 2.4 + 0.56 * len(labels)))
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[1.1, 1]).ravel()
    panels = top.subplots(1, len(PAIRS), sharey=True)
    for axes, pair in zip(panels, PAIRS, strict=True):
        axes.axvline(0, color=GREY, lw=0.7, zorder=0)
        axes.set_title(wrapped_question(pair))
        axes.tick_params(axis="y", length=0)
    top.supxlabel(f"Difference in {measure}, in percentage points. Above 0, the method named first is ahead.", size=9)
    panels[0].set_yticks(range(len(labels)), labels)
    panels[0].set_ylim(len(labels) - 0.4, -0.6)
    return figure, dict(zip(PAIRS, panels, strict=True)), bottom.subplots()


def _of_pair(differences: pd.DataFrame, a: str, b: str) -> pd.DataFrame:
    """Return the rows for the lead of `a` over `b` on all the features."""
    return differences.query("a == @a and b == @b and features == 'all'")


def _draw_differences(axes: Axes, differences: pd.DataFrame, rows: list[str]) -> None:
    """Draw the interval of each of these rows that the table has, and its median if it has one."""
    for row, name in enumerate(rows):
        if name in differences.index:
            draw_interval(axes, Interval(*differences.loc[name, INTERVAL]).scaled(100), row)
            if "median" in differences:
                axes.plot(100 * differences["median"][name], row - 0.27, "v", color=GREY, ms=3)


def _draw_methods(axes: Axes, methods: dict[str, Method], means: np.ndarray, labels: list[str], measure: str) -> None:
    """Draw means[row, method] as a shaded table. A cell is empty unless the method ran on all of its row."""
    names = list(methods)
    behind = np.fmax.reduce(means, axis=1, keepdims=True) - means
    axes.imshow(-behind, cmap="Blues", vmin=-5, vmax=1, aspect="auto")
    for (row, column), mean in np.ndenumerate(means):
        if not np.isnan(mean):
            colour = "white" if behind[row, column] < 1.3 else "black"
            weight = "bold" if behind[row, column] == 0 else "normal"
            axes.text(column, row, f"{mean:z.1f}", ha="center", va="center", color=colour, weight=weight)
    axes.set_xticks(range(len(names)), map(escape_math, names))
    axes.set_yticks(range(len(labels)), labels)
    families = np.array([methods[name].family or name for name in names])
    for family in dict.fromkeys(families):
        places = np.flatnonzero(families == family)
        axes.axvline(places[0] - 0.5, color="white", lw=4)
        axes.text(places.mean(), -0.65, FAMILIES.get(family, ""), ha="center", style="italic")
    axes.set_title(f"Each method's {measure} on new samples, in percent. The best of each row is darkest.", pad=18)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
