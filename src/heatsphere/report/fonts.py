"""Keep users' names apart in a plot, in any script: by a font that has their letters, or else by numbers."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

LONGEST = 22  # letters of a label


def plot_labels(names: Iterable[str], noun: str) -> dict[str, str]:
    """Return a short label for each name. If some cannot be drawn or told apart, all become `class 1` and so on."""
    labels = {name: name if len(name) <= LONGEST else f"{name[: LONGEST - 1]}…" for name in sorted(set(names))}
    if len(set(labels.values())) == len(labels) and all(map(_family_for, "".join(labels.values()))):
        return labels
    return {name: f"{noun} {number}" for number, name in enumerate(labels, 1)}


def label_key(names: Iterable[str], noun: str) -> str:
    """Return a sentence that gives the name behind each of `plot_labels`, or nothing if the labels are the names."""
    labels = plot_labels(names, noun)
    pairs = [f"{label} is {name}" for name, label in labels.items() if not name.startswith(label.removesuffix("…"))]
    return f"In the plots, {'; '.join(pairs)}." if pairs else ""


def add_fallback_fonts(figure: Figure) -> None:
    """Give each text of a figure the installed fonts that have the letters which the usual font lacks."""
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            needed = filter(None, map(_family_for, text.get_text()))
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *needed])))


@cache
def _family_for(letter: str) -> str | None:
    """Return the family of an installed font that has this letter, by preference the usual one, or else None."""
    if letter.isascii():
        return "sans-serif"
    for family in _families():
        with suppress(OSError, RuntimeError, ValueError):  # the font has gone, or cannot be drawn at any size
            font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[family])))
            if font.get_char_index(ord(letter)):
                return family
    return None


@cache
def _families() -> list[str]:
    """Return the usual family, and then all that have a regular font. Last Resort draws only a box for each script."""
    regular = {font.name for font in font_manager.fontManager.ttflist if font.weight == 400 and font.style == "normal"}
    return ["sans-serif", *sorted(name for name in regular if "LastResort" not in name.replace(" ", ""))]
