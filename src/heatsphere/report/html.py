"""What every page shares: the templates' environment, in which users' text is always escaped."""

import base64
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from heatsphere.report.score_format import PERCENT, error_text

LAYOUT = Path(__file__).with_name("layout.html.jinja")


def render(templates: Sequence[Path], **values: Any) -> str:
    """Fill in the last template. Each can extend `layout` or an earlier one, by its file name up to the first dot."""
    sources = {path.name.partition(".")[0]: path.read_text(encoding="utf-8") for path in [LAYOUT, *templates]}
    environment = jinja2.Environment(
        loader=jinja2.DictLoader(sources),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["percent"] = PERCENT.number
    environment.filters["error"] = error_text
    environment.filters["points"] = lambda value: "–" if pd.isna(value) else f"{100 * value:+z.1f}"
    environment.filters["significant"] = significant
    environment.filters["span"] = lambda low, high: f"{significant(low, low, high)} to {significant(high, low, high)}"
    return environment.get_template(list(sources)[-1]).render(**values)


def significant(value: float, low: float = math.nan, high: float = math.nan) -> str:
    """Return the value rounded at the second digit of its interval's half-width, or without one to three digits."""
    if pd.isna(value):
        return "–"
    if not low < high or math.isinf(high - low):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    decimals = 1 - math.floor(math.log10((high - low) / 2))
    return f"{value:z,.{max(decimals, 0)}f}"


def data_url(png: bytes) -> str:
    """Return an address that holds the image itself, so that a page needs no other file."""
    return "data:image/png;base64," + base64.b64encode(png).decode()
