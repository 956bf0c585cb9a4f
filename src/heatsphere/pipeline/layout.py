"""The files that a run will produce, and where they lie."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from heatsphere.locations import (
    COVARIATE_TABLE,
    DATA_DIGEST,
    LEFT_OUT_PLOT,
    METHODS_TEXT,
    MODELS,
    PLOTS,
    RESULT_TABLES,
    SCORE_FIGURES,
    WORKFLOW,
    figure_paths,
    is_remote,
    model_figures,
)
from heatsphere.paper.parts import CLAIMS_TABLE, parts_of
from heatsphere.paper.workflow_config import WorkflowConfig

# Raise this when earlier results must not be reused even where Snakemake has no record of how they were made.
FORMAT = 2

REPORT = "report.html"
VERDICT = "verdict.txt"
# In each data set's folder:
WORK_FOLDER = f"work/v{FORMAT}"
DATASET_FILE = f"{WORK_FOLDER}/dataset.pickle"
FEATURE_FILES = {
    "matrix": "features/matrix.mtx.gz",
    "features": "features/features.tsv",
    "samples": "features/samples.tsv",
}
REPRESENTATIVES = "representatives.tsv.gz"
SCORE_FILES = [*RESULT_TABLES.values(), "provenance.json"]  # the summary comes first
# In `outdir` itself:
OVERVIEW = "verdicts.png"
SURVEY_PICTURE = "survey.png"
SURVEY_TABLES = ["survey.tsv", "differences.tsv", "ranks.tsv", "exact_kernel.tsv", "kernelbiome.tsv", "maps.tsv"]
# A survey's part on numeric outcomes has these in their place.
NUMERIC_PICTURE = "numeric.png"
NUMERIC_TABLES = ["numeric_scores.tsv", "numeric_pairs.tsv", "numeric_differences.tsv", "numeric_published.tsv"]


class Layout:
    """The paths that a run's rules and targets ask for. Each starts with `outdir`."""

    def __init__(self, config: WorkflowConfig) -> None:
        self.config = config
        self.outdir = str(Path(config.outdir))
        self.paper = parts_of(config)

    def in_outdir(self, files: Iterable[str]) -> list[str]:
        """Return the paths of these files in `outdir`."""
        return [f"{self.outdir}/{file}" for file in files]

    def in_datasets(self, files: Iterable[str], names: Iterable[str]) -> list[str]:
        """Return the paths of these files in the folder of each of these data sets."""
        return self.in_outdir(f"{name}/{file}" for name in names for file in files)

    def downloads(self, names: Iterable[str]) -> list[str]:
        """Return the record of the fetch for each of these data sets that has something to fetch."""
        remote = [name for name in names if any(map(is_remote, self.config.reading(name).inputs.values()))]
        return self.in_datasets([f"{WORK_FOLDER}/fetched.pickle"], remote)

    def features(self, names: Iterable[str]) -> list[str]:
        """Return the feature matrix of each of these data sets, with the tables of its rows and columns."""
        return self.in_datasets(FEATURE_FILES.values(), names)

    def representatives(self, names: Iterable[str]) -> list[str]:
        """Return the table of representatives of each of these data sets."""
        return self.in_datasets([REPRESENTATIVES], names)

    def models(self, names: Iterable[str]) -> list[str]:
        """Return the folder of models of each of these data sets that saves any."""
        return self.in_datasets([MODELS], [name for name in names if self.config.datasets[name].save_model])

    def unread(self, names: Iterable[str]) -> list[str]:
        """Return the file of each of these data sets whose last reading did not finish, so that a run makes it."""
        digests = {name: Path(self.outdir, name, DATA_DIGEST) for name in names}
        unfinished = [name for name, path in digests.items() if path.exists() and not path.read_text()]
        return self.in_datasets([DATASET_FILE], unfinished)

    def covariate_tables(self, names: Iterable[str]) -> list[str]:
        """Return the table of the three scores of each of these data sets that has covariates."""
        return self.in_datasets([COVARIATE_TABLE], [name for name in names if self.config.datasets[name].covariates])

    def plots(self, names: Sequence[str]) -> list[str]:
        """Return the plots of each of these data sets."""
        with_studies = [name for name in names if self.config.reading(name).leave_out]
        paths = self.in_datasets([*PLOTS, *figure_paths(*SCORE_FIGURES)], names)
        paths += self.in_datasets([LEFT_OUT_PLOT, *figure_paths("left_out")], with_studies)
        for figures, owners in self.datasets_by_model_figures().items():
            paths += self.in_datasets(figure_paths(*figures), [name for name in names if name in owners])
        return paths

    def datasets_by_model_figures(self) -> dict[tuple[str, ...], list[str]]:
        """Return the data sets that save a model, under the names of that model's figures."""
        found: dict[tuple[str, ...], list[str]] = {}
        for name, data in self.config.datasets.items():
            if data.save_model:
                found.setdefault(model_figures(data.numeric, self.config.cv_of(name).nested), []).append(name)
        return found

    def result_inputs(self, names: Sequence[str], with_vc: bool = True) -> dict[str, list[str]]:
        """Return the named inputs of a rule that reads the scores of these data sets, and any VC bounds."""
        return {
            "summaries": self.in_datasets(SCORE_FILES[:1], names),
            "tables": self.in_datasets(SCORE_FILES[1:], names),
            "vc": self.in_outdir(self.paper.vc_tables(names) if with_vc else []),
        }

    def report_inputs(self, names: Sequence[str], whole_run: bool) -> dict[str, list[str]]:
        """Return the named inputs of a report on these data sets."""
        figures = [file for file in self.paper.figures(names, whole_run) if file.endswith(".png")]
        return self.result_inputs(names) | {
            "figures": self.in_outdir(figures),
            "plots": self.plots(names),
            "covariates": self.covariate_tables(names),
            "models": self.models(names),
            "claims": self.in_outdir(self.paper.claims() if whole_run else []),
        }

    def dataset_outputs(self, name: str) -> list[str]:
        """Return all that a data set's own target builds."""
        own = self.in_datasets(
            [*FEATURE_FILES.values(), REPRESENTATIVES, "summary.tsv", VERDICT, METHODS_TEXT, REPORT], [name]
        )
        return own + self.unread([name]) + self.in_outdir(self.paper.tables([name]) + self.paper.figures([name]))

    def run_outputs(self) -> list[str]:
        """Return all that the default target builds."""
        names = self.config.run
        if self.config.survey:  # it has one page for all its data sets, and builds their own only on request
            own = self.features(names) + self.representatives(names) + self.models(names) + self.unread(names)
            return own + self.in_outdir([REPORT, VERDICT])
        own = [path for name in names for path in self.dataset_outputs(name)]
        return own + self.in_outdir([*self.paper.figures(names, whole_run=True), *self.paper.claims(), REPORT])

    def run_tables(self) -> list[str]:
        """Return the tables of the survey or of the paper, or for any other run each data set's summary."""
        tables = (
            self._of_survey(SURVEY_TABLES, NUMERIC_TABLES) if self.config.survey else self.paper.tables(self.config.run)
        )
        return self.in_outdir(tables) or self.in_datasets(["summary.tsv"], self.config.run)

    def run_figures(self) -> list[str]:
        """Return the figures of the survey or of the paper, or for any other run each data set's plots."""
        if self.config.survey:
            return self.in_outdir(self._of_survey([SURVEY_PICTURE], [NUMERIC_PICTURE]))
        return self.in_outdir(self.paper.figures(self.config.run, whole_run=True)) or self.plots(self.config.run)

    def _of_survey(self, of_classes: list[str], of_numeric: list[str]) -> list[str]:
        """Return the files of each part of the survey that has a data set in this run."""
        is_numeric = [self.config.datasets[name].numeric for name in self.config.run]
        return ([] if all(is_numeric) else of_classes) + (of_numeric if any(is_numeric) else [])

    def verified_tables(self) -> list[str]:
        """Return the whole run's tables that `verify` compares. A run of only some tasks has none."""
        if any(self.config.datasets[name].tasks for name in self.config.run):
            return []
        if self.config.survey:
            return self.run_tables()
        return self.in_outdir(self.paper.claims() + self.paper.tables(self.config.run))

    def published_folder(self) -> Path:
        """Return the folder of published results that `verify` compares the run with."""
        if self.config.published:
            return Path(self.config.published)
        subfolder = "survey" if self.config.survey else self.paper.published_subfolder
        return WORKFLOW / "results" / "published" / subfolder

    def top_level_names(self) -> list[str]:
        """Return the name of every file and folder that a job may write directly in `outdir`."""
        names = [*self.config.datasets, "tables", "figures", "logs", CLAIMS_TABLE, REPORT, OVERVIEW]
        if self.config.survey:
            names += [*SURVEY_TABLES, SURVEY_PICTURE, *NUMERIC_TABLES, NUMERIC_PICTURE, VERDICT]
        return [*names, *self.paper.pictures]


def format_marker() -> Path:
    """Return an empty file that dates from the first run of this format in this folder, and create it if need be.

    It is an input of every first job. Results that are older come from an earlier release, or have lost Snakemake's
    records, so Snakemake remakes them.
    """
    marker = Path(".snakemake", f"heatsphere-format-{FORMAT}")
    if not marker.exists():
        marker.parent.mkdir(exist_ok=True)
        marker.touch()
    return marker
