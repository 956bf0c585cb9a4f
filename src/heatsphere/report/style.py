"""The look that all figures share."""

import io
from collections.abc import Iterable
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from heatsphere import storage

BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#666666"  # safe for colour-blind readers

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


def save(figure: Figure, paths: Iterable[str | Path], synthetic: bool = False) -> None:
    """Without dates, so that a rerun gives the same bytes."""
    if synthetic:
        figure.supxlabel("SYNTHETIC DATA", color=ORANGE, weight="bold")
    for path in map(Path, paths):
        buffer, is_pdf = io.BytesIO(), path.suffix == ".pdf"
        figure.savefig(
            buffer,
            format=path.suffix[1:],
            dpi=300 if is_pdf else 170,
            metadata={"CreationDate": None} if is_pdf else None,
        )
        storage.write(path, buffer.getvalue())
