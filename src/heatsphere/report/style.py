"""The look that all figures share."""

import io
import textwrap
import warnings
from collections.abc import Collection, Iterable
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from heatsphere import storage
from heatsphere.experiment.intervals import Interval
from heatsphere.locations import figure_paths
from heatsphere.report.fonts import add_fallback_fonts
from heatsphere.report.score_format import ScoreFormat
from heatsphere.report.verdict import QUESTIONS

# These are safe for colour-blind readers.
BLUE, ORANGE, GREEN, GREY, LIGHT = "#0072b2", "#d55e00", "#009e73", "#666666", "#d4d4d4"
YELLOW, PINK = "#e69f00", "#cc79a7"
PALETTE = [BLUE, ORANGE, GREEN, PINK, YELLOW, "#56b4e9", "black"]
SIDE_COLOURS = {1: BLUE, 0: "black", -1: ORANGE}
REACH = 1  # of an axis of scores. R² has no floor, and one far below zero would hide all the others.

matplotlib.rcParams.update(
    {
        "font.size": 8.5,
        "axes.titlesize": 9,
        "axes.titley": 1,  # a given height saves the search for one
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "figure.constrained_layout.use": True,
    }
)


def fixed_figure(height: float) -> Figure:
    """Return a figure as wide as a page of text, which no layout engine rearranges."""
    return Figure(figsize=(7, height), layout="none")  # type: ignore[arg-type]  # the stubs omit "none"


def escape_math(text: str) -> str:
    """Return a user's text in a form that Matplotlib does not read as mathematics."""
    return text.replace("$", r"\$")


def difference_label(score_format: ScoreFormat) -> str:
    """Return the label of an axis that answers a question."""
    return f"Difference in {score_format.difference_unit}\n(above 0 is yes)"


def wrapped_question(pair: tuple[str, str]) -> str:
    """Return the question about a pair of methods or families, in lines that fit a narrow panel."""
    return textwrap.fill(QUESTIONS[pair], 19)


def draw_interval(axes: Axes, interval: Interval, row: float, colour: str | None = None, hollow: bool = False) -> None:
    """Draw an estimate and its interval. By default it is blue above zero, orange below, and otherwise black."""
    colour = colour or SIDE_COLOURS[interval.side]
    axes.plot([interval.low, interval.high], [row, row], color=colour, lw=1.4)
    axes.plot(interval.value, row, "o", color=colour, ms=4.5, mfc="white" if hollow else colour)


def draw_score(
    axes: Axes, score: Interval, score_format: ScoreFormat, row: float, colour: str | None = None, hollow: bool = False
) -> None:
    """Draw a score or a difference on its format's scale. What lies beyond ±REACH ends in an arrowhead there."""
    colour = colour or SIDE_COLOURS[score.side]
    draw_interval(axes, Interval(*on_axis(score, score_format)), row, colour, hollow)
    if score.low < -REACH:
        axes.plot(on_axis(score.low, score_format), row, "<", color=colour)
    if score.high > REACH:
        axes.plot(on_axis(score.high, score_format), row, ">", color=colour)
    if abs(score.value) > REACH:
        side = "left" if score.value < 0 else "right"
        place = on_axis(score.value, score_format), row
        axes.annotate(score_format.text(score.value), place, (0, 4), textcoords="offset points", ha=side, size=7)


def on_axis(scores: ArrayLike, score_format: ScoreFormat) -> np.ndarray:
    """Return where scores or differences are drawn."""
    return score_format.factor * np.clip(scores, -REACH, REACH)


def images(figure: Figure, file_formats: Collection[str], synthetic: bool = False) -> dict[str, bytes]:
    """Return the figure as "png", as "pdf" or as both. They hold no date, so that a rerun gives the same bytes.

    `savefig` would draw the figure twice for each format. Here it is laid out once, and drawn once for each.
    """
    if synthetic:
        figure.supxlabel("SYNTHETIC DATA", color=ORANGE, weight="bold")
    add_fallback_fonts(figure)
    figure.set_dpi(170)
    canvas, png, pdf = FigureCanvasAgg(figure), io.BytesIO(), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that no font has; the report has it as text
        canvas.print_png(png)
        if "pdf" in file_formats:
            from matplotlib.backends.backend_pdf import FigureCanvasPdf

            figure.set_layout_engine("none")
            figure.set_dpi(300)
            FigureCanvasPdf(figure).print_pdf(pdf, metadata={"CreationDate": None})
    return {name: {"png": png, "pdf": pdf}[name].getvalue() for name in file_formats}


def png_bytes(figure: Figure, synthetic: bool = False) -> bytes:
    """Return the figure as a PNG."""
    return images(figure, ["png"], synthetic)["png"]


def save(figure: Figure, paths: Iterable[str | Path], synthetic: bool = False) -> None:
    """Write one of the paper's figures to each path, with the TrueType fonts that some journals ask for."""
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        _write(figure, paths, synthetic)


def save_in_figures(figure: Figure, folder: Path, name: str, synthetic: bool, with_copy: bool = False) -> None:
    """Write a data set's figure to figures/ in its folder. `with_copy` puts the PNG in the folder itself as well.

    The PDF's fonts are left to the user's matplotlibrc, since TrueType would add a second to every comparison.
    """
    paths = figure_paths(name) + ([f"{name}.png"] if with_copy else [])
    _write(figure, [folder / path for path in paths], synthetic)


def _write(figure: Figure, paths: Iterable[str | Path], synthetic: bool) -> None:
    """Write the figure to each path, in the format that its ending names."""
    formats = {path: Path(path).suffix[1:] for path in paths}
    drawn = images(figure, set(formats.values()), synthetic)
    for path, file_format in formats.items():
        storage.write(path, drawn[file_format])
