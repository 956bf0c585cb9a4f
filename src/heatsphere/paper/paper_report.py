"""The report of a workflow's run: the general one, with the paper's tables, figures and claims added to it."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from heatsphere import storage
from heatsphere.experiment.results import Results
from heatsphere.paper.claims import claims_of
from heatsphere.paper.comparability import other_cancer
from heatsphere.paper.gene_trends import figure2_caption, figure2_trends, figure3_caption, figure3_trends
from heatsphere.paper.generalisation import VCTables
from heatsphere.paper.reproduction import Finding, figure_finding, overall_answer, table_findings
from heatsphere.paper.table_formats import Table
from heatsphere.paper.tables import build_table
from heatsphere.paper.theory_figures import CAPTIONS
from heatsphere.paper.verdict_figures import draw_tally
from heatsphere.report.html import data_url
from heatsphere.report.overview import Footer, overview_figure
from heatsphere.report.page import render_report
from heatsphere.report.style import images
from heatsphere.settings.rendering import Contents


class PaperReport:
    """A report on some data sets. Those that stand for one of the paper's also fill the paper's parts of it."""

    templates: Sequence[Path] = (Path(__file__).with_name("paper.html.jinja"),)

    def __init__(
        self, datasets: Mapping[Path, Results], contents: Contents, figures: Sequence[str], claims_file: Sequence[str]
    ) -> None:
        """Take the results by their folders, and the paths of the figures' images.

        `claims_file` holds the path of claims.tsv. If it is empty, the claims are judged here.
        """
        self.datasets = datasets
        self.contents = contents
        self.figures = [Path(figure) for figure in figures]
        self.folders = {results.name: folder for folder, results in datasets.items()}
        self.claims = pd.DataFrame(columns=["dataset", "verdict"])
        if claims_file:
            self.claims = storage.read_table(claims_file[0]).fillna({"paper": "", "note": ""})
        elif contents.roles:
            self.claims = claims_of(datasets, contents.roles)

    def render(self, model_folders: Sequence[Path]) -> str:
        """Return the page. Each of `model_folders` lies in a data set's folder, and holds a model for each task."""
        models = {}
        for folder in model_folders:
            results = self.datasets[folder.parent]
            models[results.name] = {task: folder / task for task in results.provenance["choices"]}
        remarks = {results.name: other_cancer(results) for results in self.datasets.values()}
        return render_report(
            self.datasets,
            self.overview["png"],
            models=models,
            remarks=remarks,
            extensions=self.templates,
            **self.values(),
        )

    def pictures(self) -> dict[str, bytes]:
        """Return the pictures that can be saved beside the page, by the names of their files."""
        png, pdf = self.overview["png"], self.overview["pdf"]
        return {"verdicts.png": png, "overview.png": png, "overview.pdf": pdf}

    @cached_property
    def overview(self) -> dict[str, bytes]:
        """Return the picture of the answers, above the tally of the verdicts on the claims, as a PNG and a PDF."""
        datasets = list(self.datasets.values())
        subtitles = {results.name: "another cancer" for results in datasets if other_cancer(results)}
        tally = Footer(0.85 + 0.27 * self.claims["dataset"].nunique(), partial(draw_tally, claims=self.claims))
        figure = overview_figure(datasets, subtitles, tally if len(self.claims) else None)
        return images(figure, ["png", "pdf"], any(results.synthetic for results in datasets))

    def values(self) -> dict[str, Any]:
        """Return what the paper's template shows."""
        findings = self._findings()
        on_data = self.claims[self.claims["dataset"].isin(self.folders)]
        return {
            "findings": findings,
            "reproduced": overall_answer(findings),
            "tables": list(self._tables.values()),
            "figures": [(data_url(path.read_bytes()), self._caption(path)) for path in self.figures],
            "claims": {name: rows.to_dict("records") for name, rows in self.claims.groupby("dataset", sort=False)},
            "tally": on_data["verdict"].value_counts().to_dict(),
            "imputed": {results.name: other_cancer(results) for results in self.datasets.values() if results.imputes},
        }

    def gene_folder(self, figure: Path) -> Path:
        """Return the folder of the data set that Figure 2 or 3 was drawn from."""
        return next(self.folders[name] for number, name in self.contents.tables if number == 3)

    @cached_property
    def _tables(self) -> dict[tuple[int, str], Table]:
        return {(number, name): build_table(number, self._results(name)) for number, name in self.contents.tables}

    def _findings(self) -> list[Finding]:
        """Return whether each of the run's tables and figures reproduced the paper's."""
        of_tables, of_figures = [], []
        for (number, name), table in self._tables.items():
            results = self._results(name)
            of_tables += table_findings(number, results, table)
            if results.imputes:
                vc = VCTables.load(self.folders[name]).by_gene
                of_figures.append(figure_finding("Figure 2", results, figure2_trends(results)))
                of_figures.append(figure_finding("Figure 3", results, figure3_trends(results, vc)))
        return of_tables + of_figures

    def _caption(self, figure: Path) -> str:
        if figure.stem in CAPTIONS:
            return CAPTIONS[figure.stem]
        folder = self.gene_folder(figure)
        if figure.stem == "figure2":
            return figure2_caption(self.datasets[folder])
        return figure3_caption(self.datasets[folder], VCTables.load(folder).by_gene)

    def _results(self, name: str) -> Results:
        return self.datasets[self.folders[name]]
