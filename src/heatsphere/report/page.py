"""One self-contained HTML page for one or more data sets."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from heatsphere.experiment.results import Results
from heatsphere.locations import LEFT_OUT_PLOT, PLOTS, figure_paths, model_figures
from heatsphere.prediction.model_tables import ModelTables
from heatsphere.prediction.recipe import recipe
from heatsphere.report import answers
from heatsphere.report.fonts import label_key
from heatsphere.report.html import data_url, render
from heatsphere.report.score_format import METRIC_NAMES, format_of
from heatsphere.report.studies import left_out_scores
from heatsphere.report.style import png_bytes
from heatsphere.report.verdict import QUESTIONS

TEMPLATE = Path(__file__).with_name("report.html.jinja")
KEYS_OF_CLASSES = ("classes", "min_class_size", "m_r", "restarts")
MOST_FEATURES = 20
MOST_ROWS = 300  # of predictions; the file beside the report has them all


def render_report(
    folders: Mapping[Path, Results],
    picture: bytes,
    *,
    models: Mapping[str, Mapping[str, Path]],
    remarks: Mapping[str, str] | None = None,
    extensions: Sequence[Path] = (),
    **values: Any,
) -> str:
    """Return the page for these results, each under the folder that holds its plots. `picture` is the overview.

    `models[data set][task]` is the folder of a saved model, and `remarks[data set]` is a sentence to show with it.
    `extensions` are templates that fill the blocks `opening`, `study_links` and `study` from the other `values`.
    """
    sections = [
        _dataset_section(folder, results, models.get(results.name, {}), (remarks or {}).get(results.name, ""))
        for folder, results in folders.items()
    ]
    asked = [question for section in sections for question in section["verdict"].answers]
    numbers_first = sorted(folders.values(), key=lambda results: not results.is_numeric)  # the later titles are shown
    return render(
        [TEMPLATE, *extensions],
        picture=data_url(picture),
        datasets=sections,
        formats=list(answers.by_format(folders.values())),
        has_numbers=any(results.is_numeric for results in folders.values()),
        has_classes=not all(results.is_numeric for results in folders.values()),
        questions=[question for question in dict.fromkeys([*QUESTIONS.values(), *asked]) if question in asked],
        methods=list(answers.methods_of(numbers_first).values()),
        **values,
    )


def _dataset_section(folder: Path, results: Results, models: Mapping[str, Path], remark: str) -> dict[str, Any]:
    """Return what the template shows of one data set."""
    tested = (results.outer_folds if len(results.outer_folds) else results.samples).drop_duplicates(["id", "label"])
    classes = tested["label"].value_counts().sort_index()
    overall = results.overall[~results.overall["kernel"].isin(results.kernels)]
    settings, score_format = results.provenance["settings"], format_of(results.measure)
    if results.is_numeric:
        settings = {key: value for key, value in settings.items() if key not in KEYS_OF_CLASSES}
    return {
        "name": results.name,
        "results": results,
        "measure": METRIC_NAMES[results.measure],
        "format": score_format,
        "number": score_format.number,
        "outcome": _outcome_summary(results, tested["label"]) if results.is_numeric else None,
        "verdict": answers.verdict_of(results, remark),
        "leader": answers.leading_method(results) if results.has("best") and not results.leaks else None,
        "ranked": answers.ranked(results).to_dict("records"),
        "families": overall.to_dict("records"),
        "rows": results.summary[results.summary["best_cv"].notna()].to_dict("records"),
        "classes": classes.to_dict() if len(results.tasks) == 1 else dict.fromkeys(classes.index),
        "unbalanced": answers.shows_balanced(results),
        "both_ways": results.on_everyone is not None,
        "remark": remark,
        "holdout": results.summary["holdout"].notna().any(),
        "recipe": recipe(results, results.tasks.index[0]) if results.chosen else None,
        "plots": [data_url((folder / name).read_bytes()) for name in PLOTS],
        "left_out": left_out_scores(results).to_dict("records") if len(results.left_out) else [],
        "study_key": label_key(left_out_scores(results)["left_out"], "study") if len(results.left_out) else "",
        "left_out_plot": data_url((folder / LEFT_OUT_PLOT).read_bytes()) if len(results.left_out) else None,
        "models": [_model_section(results, task, place, folder) for task, place in models.items()],
        "notes": results.notes.to_dict("records"),
        "sources": results.provenance["sources"],
        "settings": yaml.safe_dump(settings, default_flow_style=None, allow_unicode=True, sort_keys=False),
    }


def _outcome_summary(results: Results, labels: pd.Series) -> dict[str, float]:
    """Return the range of a numeric outcome, and the errors of its training mean."""
    rmse, mae = answers.chance_errors(results)
    return {**labels.astype(float).agg(["min", "median", "max"]), "rmse": rmse, "mae": mae}


def _model_section(results: Results, task: str, model_folder: Path, folder: Path) -> dict[str, Any]:
    """Return what the template shows of the saved model of one task."""
    tables = ModelTables.load(model_folder)
    table = tables.predictions
    return {
        "task": task,
        "record": tables.model.iloc[0],
        "method": results.methods[results.choice(task)[0]],
        "figures": {name: data_url(png) for name, png in _model_pictures(results, task, tables, folder).items()},
        "class_key": "" if results.is_numeric else label_key(tables.classes, "class"),
        "roc": tables.roc.iloc[0].to_dict() if len(tables.roc) else None,
        "predictions": (_largest_errors if results.is_numeric else _least_probable)(table)[:MOST_ROWS],
        "samples": len(table),
        "correct": int((table["label"] == table["predicted"]).sum()),
        "features": tables.importance.head(MOST_FEATURES).to_dict("records"),
        "n_features": len(tables.importance),
        "n_marked": int(tables.importance["marked"].sum()),
    }


def _model_pictures(results: Results, task: str, tables: ModelTables, folder: Path) -> dict[str, bytes]:
    """Return each figure of a model as a PNG. The data set's folder already holds those of its first task."""
    names = model_figures(results.is_numeric, results.settings.cv.nested)
    if task == results.tasks.index[0]:
        return {name: (folder / figure_paths(name)[0]).read_bytes() for name in names}
    from heatsphere.report.diagnostics import model_figure  # it loads scikit-learn, which other reports do without

    return {name: png_bytes(model_figure(name, tables, results, task), results.synthetic) for name in names}


def _least_probable(predictions: pd.DataFrame) -> list[dict]:
    """Return the predictions of classes, by the probability `p` that they give the true class, the lowest first."""
    rows = [row | {"p": row[f"p_{row['label']}"]} for row in predictions.to_dict("records")]
    return sorted(rows, key=lambda row: row["p"])


def _largest_errors(predictions: pd.DataFrame) -> list[dict]:
    """Return the predictions of numbers, with the largest error first."""
    rows = predictions.astype({"label": float, "predicted": float}).to_dict("records")
    return sorted(rows, key=lambda row: -abs(row["label"] - row["predicted"]))
