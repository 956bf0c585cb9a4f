"""The look that all figures share."""

import io
import textwrap
import warnings
from collections.abc import Iterable
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from heatsphere import storage
from heatsphere.experiment.intervals import Interval
from heatsphere.report.verdict import QUESTIONS

# These are safe for colour-blind readers.
BLUE, ORANGE, GREEN, GREY, LIGHT = "#0072b2", "#d55e00", "#009e73", "#666666", "#d4d4d4"
YELLOW = "#e69f00"
PALETTE = [BLUE, ORANGE, GREEN, "#cc79a7", YELLOW, "#56b4e9", "black"]

matplotlib.rcParams.update(
    {
        "font.size": 8.5,
        "axes.titlesize": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "figure.constrained_layout.use": True,
        "pdf.fonttype": 42,
    }
)


def literal(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def title_of(pair: tuple[str, str]) -> str:
    """The question, for a narrow panel."""
    return textwrap.fill(QUESTIONS[pair], 19)


def draw_interval(axes: Axes, interval: Interval, row: float, colour: str | None = None, hollow: bool = False) -> None:
    """By default it is blue above zero, orange below, and black where it reaches zero."""
    colour = colour or {1: BLUE, 0: "black", -1: ORANGE}[interval.side]
    axes.plot([interval.low, interval.high], [row, row], color=colour, lw=1.4)
    axes.plot(interval.value, row, "o", color=colour, ms=4.5, mfc="white" if hollow else colour)


def image_of(figure: Figure, form: str = "png", synthetic: bool = False) -> bytes:
    """Without dates, so that a rerun gives the same bytes."""
    if synthetic:
        figure.supxlabel("SYNTHETIC DATA", color=ORANGE, weight="bold")
    buffer = io.BytesIO()
    options: dict = {"dpi": 300, "metadata": {"CreationDate": None}} if form == "pdf" else {"dpi": 170}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks; the report has it as text
        figure.savefig(buffer, format=form, **options)
    return buffer.getvalue()


def save(figure: Figure, paths: Iterable[str | Path], synthetic: bool = False) -> None:
    for path in map(Path, paths):
        storage.write(path, image_of(figure, path.suffix[1:], synthetic))
