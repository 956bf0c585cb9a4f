"""Write a comparison's folder, for the command and for `save`. Only an earlier comparison's files are replaced."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from heatsphere import storage
from heatsphere.checksums import digest_of
from heatsphere.errors import InputError, listing
from heatsphere.experiment.results import Results
from heatsphere.locations import COVARIATE_TABLE, LEFT_OUT_PLOT, PLOTS, RESULT_TABLES
from heatsphere.prediction.explain import save_explained_model
from heatsphere.prediction.folders import PROVENANCE, provenance_of
from heatsphere.prediction.model_file import MODEL_FILE, SavedModel
from heatsphere.prediction.model_tables import ModelTables
from heatsphere.prediction.recipe import RECIPE_FILE
from heatsphere.report import plots
from heatsphere.report.overview import overview_image
from heatsphere.report.page import render_report
from heatsphere.report.studies import study_alone
from heatsphere.report.style import save

REPORT = "report.html"
FILES = [*RESULT_TABLES.values(), MODEL_FILE, RECIPE_FILE, *ModelTables.files()]
FILES += [*PLOTS, LEFT_OUT_PLOT, REPORT, PROVENANCE]
FILES_OF_RELEASE_01 = {  # it kept no list of them
    *("summary.tsv", "overall.tsv", "differences.tsv", "screening.tsv", "notes.tsv"),
    *("folds.tsv.gz", "scores.tsv.gz", "samples.tsv.gz", "outer_folds.tsv.gz"),
    *("model.npz", "model.tsv", "predictions.tsv", "importance.tsv", "components.tsv"),
    *("differences.png", "heatmaps.png", "report.html"),
}


class ExplainedModel(NamedTuple):
    """The model of a comparison's first task, and the tables that explain it."""

    saved: SavedModel
    tables: ModelTables


def write_folder(out: Path, results: Results, model: ExplainedModel | None) -> None:
    """Write all of a comparison's files. They take the place of an earlier comparison's once they are all there."""
    has_covariates = bool(results.covariate_names)
    with storage.replacing(out, _files(out, has_covariates)) as folder:
        results.save(folder)
        if model:
            save_explained_model(folder, model.saved, model.tables, results, results.tasks.index[0])
        _write_report(folder, results, has_model=model is not None)
        files = {path.name: digest_of(path) for path in sorted(folder.iterdir()) if path.name != PROVENANCE}
        storage.write_json(folder / PROVENANCE, results.provenance | {"files": files})
        check_free_folder(out, [], has_covariates)  # now, since a comparison can take hours


def check_free_folder(out: Path, inputs: Iterable[Path], has_covariates: bool = False) -> None:
    """Refuse a folder in which a comparison would overwrite an input, or a file that no earlier comparison wrote."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} would be overwritten; choose another folder with --out")
    read = {path.resolve() for path in inputs}
    present = [out / name for name in _files(out, has_covariates) if (out / name).exists()]
    earlier = provenance_of(out)
    foreign = [path for path in present if path.resolve() in read or not (earlier and _was_written_by(path, earlier))]
    if foreign:
        raise InputError(f"{listing(foreign)} would be overwritten; choose another folder with --out")


def _write_report(folder: Path, results: Results, has_model: bool) -> None:
    """Write the plots and the page that shows them."""
    plots.save_plots(results, [folder / name for name in PLOTS])
    if study_alone(results):
        save(plots.left_out(results), [folder / LEFT_OUT_PLOT], results.synthetic)
    models = {results.name: {results.tasks.index[0]: folder} if has_model else {}}
    storage.write(folder / REPORT, render_report({folder: results}, overview_image([results]), models=models))


def _files(out: Path, has_covariates: bool) -> list[str]:
    """Return the files that a comparison replaces. Without covariates, a user's own table of that name may stay."""
    was_written = COVARIATE_TABLE in provenance_of(out).get("files", {})
    return [COVARIATE_TABLE, *FILES] if has_covariates or was_written else FILES


def _was_written_by(path: Path, provenance: dict) -> bool:
    if not path.is_file():
        return False
    if path.name == PROVENANCE:
        return True
    if "files" in provenance:
        return provenance["files"].get(path.name) == digest_of(path)
    return path.name in FILES_OF_RELEASE_01
