"""The picture near the top of a report: each data set's best score, and its answer to each question."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from heatsphere.experiment.results import Results
from heatsphere.report.answers import by_format
from heatsphere.report.score_format import ScoreFormat
from heatsphere.report.style import GREY, difference_label, draw_score, escape_math, on_axis, wrapped_question
from heatsphere.report.verdict import QUESTIONS


class Footer(NamedTuple):
    """A panel that the caller draws underneath."""

    height: float  # in inches
    draw: Callable[[Axes], None]


def overview_figure(
    datasets: Sequence[Results], subtitles: Mapping[str, str] | None = None, footer: Footer | None = None
) -> Figure:
    """Draw the picture. `subtitles` gives a few words to put under the names of some data sets."""
    blocks = by_format(datasets)  # percent and R² cannot share an axis
    heights = [1.45 + sum(0.25 + 0.15 * len(results.training_variants) for results in some) for some in blocks.values()]
    if footer:
        heights.append(footer.height)
    figure = Figure(figsize=(10, sum(heights)))
    parts = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights).ravel()
    for part, (score_format, some) in zip(parts, blocks.items(), strict=False):
        _draw_block(part, some, score_format, subtitles or {})
    if footer:
        footer.draw(parts[-1].subplots())
    return figure


def _draw_block(
    part: SubFigure, datasets: Sequence[Results], score_format: ScoreFormat, subtitles: Mapping[str, str]
) -> None:
    """Draw a row for each data set, with a panel for the best score and one for each question."""
    asked = [pair for pair in QUESTIONS if any(results.has(*pair) for results in datasets)]
    first, *others = part.subplots(1, 1 + len(asked), sharey=True, squeeze=False).ravel()
    _draw_best_scores(first, datasets, score_format, subtitles)
    for axes, pair in zip(others, asked, strict=True):
        _draw_differences(axes, datasets, score_format, *pair)
        axes.set_title(wrapped_question(pair), size=8.5)
    if any(results.on_everyone for results in datasets):
        fills = {"Trained on k-means representatives": "black", "Trained on all the samples": "white"}
        dots = [Line2D([], [], marker="o", ms=4.5, color="black", mfc=fill, label=text) for text, fill in fills.items()]
        part.legend(handles=dots, ncols=2, loc="outside lower center")


def _draw_best_scores(
    axes: Axes, datasets: Sequence[Results], score_format: ScoreFormat, subtitles: Mapping[str, str]
) -> None:
    names = []
    for row, results in enumerate(datasets):
        if results.has("best") and not results.leaks:
            for variant, height in _variant_rows(results, row):
                draw_score(axes, variant.score("best"), score_format, height, "black", hollow=variant is not results)
            axes.plot(on_axis(results.tasks["chance"].mean(), score_format), row, "|", color=GREY, ms=9)
        name = textwrap.fill(results.name, 20, max_lines=3, placeholder="…")
        names.append(f"{name}\n({subtitles[results.name]})" if results.name in subtitles else name)
    axes.set_yticks(range(len(datasets)), map(escape_math, names))
    axes.set_ylim(len(datasets) - 0.4, -0.6)
    axes.set_xlabel(f"{score_format.score_heading}\n(grey tick: guessing)", size=7.5)
    axes.set_title("How good is\nthe best of all\nthe methods?", size=8.5)


def _draw_differences(axes: Axes, datasets: Sequence[Results], score_format: ScoreFormat, a: str, b: str) -> None:
    """Draw the lead of `a` over `b` on each data set, on an axis that is centred on zero."""
    reach = score_format.factor / 100
    for row, results in enumerate(datasets):
        if results.has(a, b) and not results.leaks:
            for variant, height in _variant_rows(results, row):
                difference = variant.difference(a, b)
                draw_score(axes, difference, score_format, height, hollow=variant is not results)
                reach = max(reach, *abs(on_axis([difference.low, difference.high], score_format)))
        else:
            axes.text(0, row, "not run", ha="center", va="center", color=GREY, backgroundcolor="white")
    axes.axvline(0, color=GREY, lw=0.7, zorder=0)
    axes.set_xlim(-1.15 * reach, 1.15 * reach)
    if reach < 1:  # the ticks have long labels
        axes.locator_params(axis="x", nbins=3)
    axes.set_xlabel(difference_label(score_format), size=7.5)
    axes.tick_params(axis="y", length=0)


def _variant_rows(results: Results, row: int) -> list[tuple[Results, float]]:
    """Return the results on each kind of training set, with the height at which to draw them."""
    if results.on_everyone:
        return [(results, row - 0.17), (results.on_everyone, row + 0.17)]
    return [(results, row)]
