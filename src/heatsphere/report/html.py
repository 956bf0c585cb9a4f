"""What every page shares: the templates' environment, in which users' text is always escaped."""

import base64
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
    environment.filters["points"] = lambda value: "–" if pd.isna(value) else f"{100 * value:+.1f}"
    environment.filters["figure"] = lambda value: "–" if pd.isna(value) else f"{value:.3g}"
    return environment.from_string(template.read_text(encoding="utf-8")).render(**values)


def embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
