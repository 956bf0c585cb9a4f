"""The picture near the top of a report: the answer to each question, and the verdict on each claim."""

import textwrap
from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from heatsphere.experiment.results import Results
from heatsphere.report.style import BLUE, GREY, LIGHT, ORANGE, YELLOW, draw_interval, literal, title_of
from heatsphere.report.verdict import QUESTIONS

VERDICTS = {
    "holds": BLUE,
    "within noise": LIGHT,
    "depends on the training set": YELLOW,
    "contradicted": ORANGE,
    "not testable on public data": "white",
}


def overview(datasets: Sequence[Results], claims: pd.DataFrame | None) -> Figure:
    heights = [1.45 + sum(0.25 + 0.15 * len(results.ways) for results in datasets)]
    if claims is not None:
        heights.append(0.85 + 0.27 * claims["dataset"].nunique())
    figure = Figure(figsize=(10, sum(heights)))
    parts = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights).ravel()
    asked = [pair for pair in QUESTIONS if any(results.has(*pair) for results in datasets)]
    first, *others = parts[0].subplots(1, 1 + len(asked), sharey=True, squeeze=False).ravel()
    _best_scores(first, datasets)
    for axes, pair in zip(others, asked, strict=True):
        _answers(axes, datasets, *pair)
        axes.set_title(title_of(pair), size=8.5)
    if any(results.on_everyone for results in datasets):
        ways = {"genes, trained on representatives": "black", "trained on everyone": "white"}
        dots = [Line2D([], [], marker="o", ms=4.5, color="black", mfc=fill, label=way) for way, fill in ways.items()]
        parts[0].legend(handles=dots, ncols=2, loc="outside lower center")
    if claims is not None:
        _tally(parts[1].subplots(), claims)
    return figure


def _best_scores(axes: Axes, datasets: Sequence[Results]) -> None:
    for row, results in enumerate(datasets):
        if results.has("best") and not results.leaks:
            for way, place in _rows_of(results, row):
                draw_interval(axes, way.score("best").scaled(100), place, "black", hollow=way is not results)
            axes.plot(100 * results.tasks["chance"].mean(), row, "|", color=GREY, ms=9)
    axes.set_yticks(range(len(datasets)), [_name(results) for results in datasets])
    axes.set(ylim=(len(datasets) - 0.4, -0.6), xlabel="%; | is guessing")
    axes.set_title("How good is\nthe best of all\nthe methods?", size=8.5)


def _answers(axes: Axes, datasets: Sequence[Results], a: str, b: str) -> None:
    reach = 1.0
    for row, results in enumerate(datasets):
        if results.has(a, b) and not results.leaks:
            for way, place in _rows_of(results, row):
                gap = way.difference(a, b).scaled(100)
                draw_interval(axes, gap, place, hollow=way is not results)
                reach = max(reach, abs(gap.low), abs(gap.high))
        else:
            axes.text(0, row, "not run", ha="center", va="center", color=GREY, backgroundcolor="white")
    axes.axvline(0, color=GREY, lw=0.7, zorder=0)
    axes.set(xlim=(-1.15 * reach, 1.15 * reach), xlabel="← no  points  yes →")
    axes.tick_params(axis="y", length=0)


def _name(results: Results) -> str:
    name = textwrap.fill(results.name, 20, max_lines=3, placeholder="…")
    return literal(f"{name}\n(another cancer)" if results.settings.cancer else name)


def _rows_of(results: Results, row: int) -> list[tuple[Results, float]]:
    return [(results, row - 0.17), (results.on_everyone, row + 0.17)] if results.on_everyone else [(results, row)]


def _tally(axes: Axes, claims: pd.DataFrame) -> None:
    counts = pd.crosstab(claims["dataset"], claims["verdict"])
    counts = counts.reindex(index=claims["dataset"].unique(), columns=list(VERDICTS), fill_value=0)
    starts = counts.cumsum(axis=1) - counts
    for verdict, colour in VERDICTS.items():
        bars = axes.barh(
            range(len(counts)), counts[verdict], 0.8, starts[verdict], color=colour, ec=GREY, lw=0.5, label=verdict
        )
        labels = [str(count or "") for count in counts[verdict]]
        axes.bar_label(bars, labels, label_type="center", color="white" if colour in (BLUE, ORANGE) else "black")
    axes.set_yticks(range(len(counts)), map(literal, counts.index))
    axes.set(xticks=[], ylim=(len(counts) - 0.5, -0.5))
    axes.set_title(f"{len(claims)} verdicts on the paper's claims", loc="left")
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    axes.legend(ncols=5, loc="upper left", bbox_to_anchor=(0, 0))
