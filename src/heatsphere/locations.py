"""Where the bundled workflow lives, what the result files are called, and which paths name something to fetch."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
_CHECKOUT = PACKAGE.parents[1]
# A checkout wins: an editable install also holds a copy of the workflow, which does not follow edits.
WORKFLOW = _CHECKOUT if PACKAGE.parent.name == "src" else PACKAGE.parent / "heatsphere_workflow"
SOURCES = WORKFLOW / "config" / "sources.tsv"
LISTING = "listing.json"  # kept beside a GDC project's files: the checksum, barcode and patient of each
PLOTS = ("differences.png", "heatmaps.png")
LEFT_OUT_PLOT = "left_out.png"
METHODS_TEXT = "methods.md"
# The figures of a data set's report. Those of its scores also keep a copy of their PNG outside figures/.
SCORE_FIGURES = ("differences", "heatmaps")
CLASSIFIER_FIGURES = ("roc", "precision_recall", "confusion", "components")
REGRESSOR_FIGURES = ("predictions", "residuals", "residual_histogram", "components")
ALL_FIGURES = sorted({"overview", "left_out", *SCORE_FIGURES, *CLASSIFIER_FIGURES, *REGRESSOR_FIGURES})
COVARIATE_TABLE = "covariates.tsv"  # only a comparison with covariates has it
# In the folder of a workflow's data set:
MODELS = "models"
DATA_DIGEST = "work/data_sha256.txt"  # of the data as last read; it is empty if the last reading did not finish
RESULT_TABLES = {
    "summary": "summary.tsv",
    "overall": "overall.tsv",
    "differences": "differences.tsv",
    "folds": "folds.tsv.gz",
    "scores": "scores.tsv.gz",
    "samples": "samples.tsv.gz",
    "outer_folds": "outer_folds.tsv.gz",
    "screening": "screening.tsv",
    "notes": "notes.tsv",
    "left_out": "left_out.tsv",
    "standard_errors": "standard_errors.tsv.gz",
}


def figure_paths(*names: str) -> list[str]:
    """Return the PNG and the PDF of each of these figures, as paths within a data set's folder."""
    return [f"figures/{name}.{suffix}" for name in names for suffix in ("png", "pdf")]


def model_figures(is_numeric: bool, is_nested: bool) -> tuple[str, ...]:
    """Return the names of a model's figures. All but one show out-of-fold predictions, which need nested CV."""
    if not is_nested:
        return ("components",)
    return REGRESSOR_FIGURES if is_numeric else CLASSIFIER_FIGURES


def is_remote(value: str | None) -> bool:
    """Return whether a `path` or `labels` names something to fetch or generate, and not a file of the user's."""
    return bool(value and value.startswith(("source:", "gdc:", "synthetic:", "sklearn:")))
