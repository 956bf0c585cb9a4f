"""One self-contained HTML page for one or more data sets."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from heatsphere.experiment.results import Results
from heatsphere.locations import LEFT_OUT_PLOT, PLOTS
from heatsphere.models.methods import METHODS
from heatsphere.prediction.recipe import recipe
from heatsphere.prediction.tables import ModelTables
from heatsphere.report import ranking
from heatsphere.report.answers import leader, other_cancer, verdict_of
from heatsphere.report.html import embedded, render
from heatsphere.report.overview import overview
from heatsphere.report.style import image_of
from heatsphere.report.tables import Table
from heatsphere.report.verdict import QUESTIONS

TEMPLATE = Path(__file__).with_name("report.html.jinja")
MOST_ROWS = 300  # of predictions; the file beside the report has them all


def overview_image(datasets: Sequence[Results], claims: pd.DataFrame | None = None) -> bytes:
    return image_of(overview(datasets, claims), synthetic=any(results.synthetic for results in datasets))


def render_report(
    folders: Mapping[Path, Results],
    picture: bytes,
    *,
    models: Mapping[str, Mapping[str, Path]] | None = None,
    tables: Sequence[Table] = (),
    figures: Mapping[Path, str] | None = None,
    claims: pd.DataFrame | None = None,
    claims_picture: bytes | None = None,
) -> str:
    """`folders` hold each data set's plots, and `models[data set][task]` is the folder of a model.

    `figures` maps the paper's images to their captions.
    """
    records = [] if claims is None else claims.to_dict("records")
    grouped: dict[str, list[Any]] = {}
    for claim in records:
        grouped.setdefault(claim["dataset"], []).append(claim)
    used = {name for results in folders.values() for name in results.kernels}
    sections = [_section(folder, results, (models or {}).get(results.name, {})) for folder, results in folders.items()]
    asked = [question for section in sections for question in section["verdict"].answers]
    return render(
        TEMPLATE,
        picture=embedded(picture),
        datasets=sections,
        questions=[question for question in dict.fromkeys([*QUESTIONS.values(), *asked]) if question in asked],
        methods=[method for method in METHODS.values() if method.name in used],
        tables=tables,
        figures=[(embedded(path.read_bytes()), caption) for path, caption in (figures or {}).items()],
        claims=grouped,
        tally=Counter(claim["verdict"] for claim in records),
        imputed={results.name: other_cancer(results) for results in folders.values() if results.imputes},
        claims_picture=embedded(claims_picture) if claims_picture else None,
    )


def _section(folder: Path, results: Results, models: Mapping[str, Path]) -> dict[str, Any]:
    tested = results.outer_folds if len(results.outer_folds) else results.samples
    classes = tested.drop_duplicates(["id", "label"])["label"].value_counts().sort_index()
    overall = results.overall[~results.overall["kernel"].isin(results.kernels)]
    settings = results.provenance["settings"]
    return {
        "name": results.name,
        "results": results,
        "measure": ranking.MEASURES[results.measure],
        "verdict": verdict_of(results),
        "leader": leader(results) if results.has("best") and not results.leaks else None,
        "ranked": ranking.ranked(results).to_dict("records"),
        "families": overall.to_dict("records"),
        "rows": results.summary[results.summary["best_cv"].notna()].to_dict("records"),
        "classes": classes.to_dict() if len(results.tasks) == 1 else dict.fromkeys(classes.index),
        "unbalanced": ranking.shows_balanced(results),
        "both_ways": results.on_everyone is not None,
        "other_cancer": other_cancer(results),
        "holdout": results.summary["holdout"].notna().any(),
        "recipe": recipe(results, results.tasks.index[0]) if results.chosen else None,
        "plots": [embedded((folder / name).read_bytes()) for name in PLOTS],
        "left_out": ranking.left_out_scores(results).to_dict("records") if len(results.left_out) else [],
        "left_out_plot": embedded((folder / LEFT_OUT_PLOT).read_bytes()) if len(results.left_out) else None,
        "models": [_model_section(results, task, place) for task, place in models.items()],
        "notes": results.notes.to_dict("records"),
        "sources": results.provenance["sources"],
        "settings": yaml.safe_dump(settings, default_flow_style=None, allow_unicode=True, sort_keys=False),
    }


def _model_section(results: Results, task: str, folder: Path) -> dict[str, Any]:
    from heatsphere.report.diagnostics import diagnostics  # it loads scikit-learn, which other reports do without

    tables = ModelTables.load(folder)
    table = tables.predictions
    rows = [
        {"id": row["id"], "label": row["label"], "predicted": row["predicted"], "p": row[f"p_{row['label']}"]}
        for row in table.to_dict("records")
    ]
    return {
        "task": task,
        "about": tables.model.iloc[0],
        "method": METHODS[results.choice(task)[0]],
        "image": embedded(image_of(diagnostics(tables), synthetic=results.synthetic)),
        "predictions": sorted(rows, key=lambda row: row["p"])[:MOST_ROWS],
        "samples": len(table),
        "correct": int((table["label"] == table["predicted"]).sum()),
        "features": tables.importance.head(20).to_dict("records"),
    }
