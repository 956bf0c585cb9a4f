"""Write a comparison's folder, for the command and for `save`. Only an earlier comparison's files are replaced."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from heatsphere import storage, transactions
from heatsphere.checksums import digest_of
from heatsphere.errors import InputError, Key, listing
from heatsphere.experiment.results import Results
from heatsphere.locations import (
    ALL_FIGURES,
    COVARIATE_TABLE,
    LEFT_OUT_PLOT,
    METHODS_TEXT,
    PLOTS,
    RESULT_TABLES,
    figure_paths,
)
from heatsphere.prediction.explain import FILES_OF_MODEL, save_explained_model
from heatsphere.prediction.folders import PROVENANCE, check_not_remade, provenance_of
from heatsphere.prediction.model_file import MODEL_FILE, SavedModel
from heatsphere.prediction.model_tables import ModelTables
from heatsphere.report import plots
from heatsphere.report.diagnostics import save_model_figures
from heatsphere.report.methods_text import methods_text
from heatsphere.report.overview import overview_figure
from heatsphere.report.page import render_report
from heatsphere.report.studies import study_alone
from heatsphere.report.style import save_in_figures

REPORT = "report.html"
OTHER_FOLDER = ("choose another folder with ", Key("out"))
FILES = [*RESULT_TABLES.values(), *FILES_OF_MODEL]
FILES += [*PLOTS, LEFT_OUT_PLOT, *figure_paths(*ALL_FIGURES), METHODS_TEXT, REPORT, PROVENANCE]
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


@contextmanager
def reserved(out: Path) -> Iterator[None]:
    """Keep other comparisons out of a folder, and clear what a killed one has left. Refuse a folder that is in use."""
    _check_is_folder(out)
    earlier = provenance_of(out)
    with ExitStack() as stack:
        try:
            stack.enter_context(transactions.locked(out, wait=False))
            is_in_use = provenance_of(out) != earlier  # if its holder has only just finished
        except TimeoutError:
            is_in_use = True
        if is_in_use:
            raise InputError(f"another comparison is using {out}; ", *OTHER_FOLDER)
        transactions.recover(out)
        yield


def write_folder(out: Path, results: Results, model: ExplainedModel | None) -> None:
    """Write a comparison's files to a `reserved` folder. They replace an earlier one's once they are all there."""
    has_covariates = bool(results.covariate_names)
    # A model is then only ever found with all its files, and no file without the provenance that lists it.
    names = sorted(_files(out, has_covariates), key=lambda name: (name != MODEL_FILE, name == PROVENANCE))
    with transactions.replacing(out, names) as folder:
        Results.save(results, folder)  # the tables alone, where a subclass would save the whole folder
        if model:
            save_explained_model(folder, model.saved, model.tables, results, results.tasks.index[0])
        _write_report(folder, results, has_model=model is not None)
        files = {
            name: digest_of(folder / name) for name in sorted(set(names) - {PROVENANCE}) if (folder / name).exists()
        }
        storage.write_json(folder / PROVENANCE, results.provenance | {"files": files})
        check_free_folder(out, [], has_covariates)  # now, since a comparison can take hours


def check_free_folder(out: Path, inputs: Iterable[Path], has_covariates: bool = False) -> None:
    """Refuse a folder in which a comparison would overwrite an input, or a file that no earlier comparison wrote."""
    _check_is_folder(out)
    read = {path.resolve() for path in inputs}
    present = [out / name for name in _files(out, has_covariates) if (out / name).exists()]
    earlier = provenance_of(out)
    foreign = [path for path in present if path.resolve() in read or not _was_written_by(path, out, earlier)]
    if (out / "figures").is_file():
        foreign.append(out / "figures")
    if foreign:
        raise InputError(f"{listing(foreign)} would be overwritten; ", *OTHER_FOLDER)


def _check_is_folder(out: Path) -> None:
    """Refuse a path that cannot be a comparison's folder, whatever it holds."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} would be overwritten; ", *OTHER_FOLDER)
    check_not_remade(out)


def _write_report(folder: Path, results: Results, has_model: bool) -> None:
    """Write the figures, the page that shows them, and the paragraph on the methods."""
    save_in_figures(overview_figure([results]), folder, "overview", results.synthetic)
    plots.save_plots(results, folder)
    if study_alone(results):
        plots.save_left_out(results, folder)
    if has_model:
        save_model_figures(results, folder, folder)
    models = {results.name: {results.tasks.index[0]: folder} if has_model else {}}
    overview = (folder / figure_paths("overview")[0]).read_bytes()
    storage.write(folder / REPORT, render_report({folder: results}, overview, models=models))
    storage.write(folder / METHODS_TEXT, methods_text(results))


def _files(out: Path, has_covariates: bool) -> list[str]:
    """Return the files that a comparison replaces. Without covariates, a user's own table of that name may stay."""
    was_written = COVARIATE_TABLE in provenance_of(out).get("files", {})
    return [COVARIATE_TABLE, *FILES] if has_covariates or was_written else FILES


def _was_written_by(path: Path, out: Path, provenance: dict) -> bool:
    """Tell whether a file in `out` is as the comparison with this provenance left it."""
    name = path.relative_to(out).as_posix()
    if not (provenance and path.is_file()):
        return False
    if name == PROVENANCE:
        return True
    if "files" in provenance:
        return provenance["files"].get(name) == digest_of(path)
    return name in FILES_OF_RELEASE_01
