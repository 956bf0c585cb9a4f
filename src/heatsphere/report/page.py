"""One self-contained HTML page for one or more data sets."""

import base64
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml

from heatsphere.experiment.results import Results
from heatsphere.report import sentences
from heatsphere.report.tables import Table

TEMPLATE = Path(__file__).with_name("report.html.jinja")
PLOTS = ("differences.png", "heatmaps.png")


def render_report(
    folders: Mapping[Path, Results],
    tables: Sequence[Table] = (),
    figures: Mapping[Path, str] | None = None,
    claims: pd.DataFrame | None = None,
) -> str:
    """`folders` hold each data set's plots; `figures` maps the paper's images to their captions."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["percent"] = lambda value: "–" if pd.isna(value) else f"{100 * value:.1f}"
    environment.filters["figure"] = lambda value: "–" if pd.isna(value) else f"{value:.3g}"
    records = [] if claims is None else claims.to_dict("records")
    return environment.from_string(TEMPLATE.read_text(encoding="utf-8")).render(
        datasets=[_section(folder, results) for folder, results in folders.items()],
        tables=tables,
        figures=[(_embedded(path), caption) for path, caption in (figures or {}).items()],
        claims=records,
        tally=Counter(claim["verdict"] for claim in records),
    )


def ranked(results: Results) -> pd.DataFrame:
    """Each kernel's scores, averaged over the tasks, best first."""
    columns = ["best_cv", "nested", "low", "high", "balanced", "majority", "holdout"]
    means = results.summary.groupby("kernel", sort=False)[columns].mean()
    return means.sort_values(results.metric, ascending=False, kind="stable").reset_index()


def _section(folder: Path, results: Results) -> dict[str, Any]:
    single, sources = len(results.tasks) == 1, results.provenance["sources"]
    classes = results.samples.drop_duplicates(["id", "label"])["label"].value_counts().sort_index()
    return {
        "name": results.name,
        "results": results,
        "sentences": sentences.sentences(results),
        "ranked": ranked(results).to_dict("records"),
        "rows": results.summary.to_dict("records"),
        "classes": classes.to_dict() if single else dict.fromkeys(classes.index),
        "unbalanced": results.unbalanced,
        "holdout": results.summary["holdout"].notna().any(),
        "recipe": sentences.recipe(results, results.tasks.index[0]) if single else None,
        "plots": [_embedded(folder / name) for name in PLOTS],
        "notes": results.notes.to_dict("records"),
        "sources": sources,
        "settings": yaml.safe_dump(
            results.provenance["settings"], default_flow_style=None, allow_unicode=True, sort_keys=False
        ),
    }


def _embedded(path: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()
