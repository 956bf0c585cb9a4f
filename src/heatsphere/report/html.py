"""What every page shares: the templates' environment, in which users' text is always escaped."""

import base64
import math
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

LAYOUT = Path(__file__).with_name("layout.html.jinja")


def render(template: Path, **values: Any) -> str:
    """The template extends `layout`."""
    environment = jinja2.Environment(
        loader=jinja2.DictLoader({"layout": LAYOUT.read_text(encoding="utf-8")}),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["percent"] = lambda value: "–" if pd.isna(value) else f"{100 * value:.1f}"
    environment.filters["points"] = lambda value: "–" if pd.isna(value) else f"{100 * value:+z.1f}"
    environment.filters["figure"] = figure
    environment.filters["span"] = lambda low, high: f"{figure(low, low, high)} to {figure(high, low, high)}"
    return environment.from_string(template.read_text(encoding="utf-8")).render(**values)


def figure(value: float, low: float = math.nan, high: float = math.nan) -> str:
    """To the place of the second digit of its interval's half-width, or without an interval to three digits."""
    if pd.isna(value):
        return "–"
    if not low < high or math.isinf(high - low):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    decimals = 1 - math.floor(math.log10((high - low) / 2))
    return f"{value:z,.{max(decimals, 0)}f}"


def embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
