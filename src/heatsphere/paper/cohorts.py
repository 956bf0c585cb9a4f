"""The paper's table, figures and claims on other cohorts of tumours."""

from functools import cached_property
from pathlib import Path
from typing import Any

from heatsphere.experiment.results import Results
from heatsphere.paper.gene_figures import figure2, figure3
from heatsphere.paper.generalisation import VCTables
from heatsphere.paper.paper_report import PaperReport
from heatsphere.paper.parts import CLAIMS_PICTURE
from heatsphere.paper.tables import build_table
from heatsphere.paper.verdict_figures import claims_figure
from heatsphere.report.html import data_url
from heatsphere.report.style import png_bytes, save


def save_parts(folder: Path) -> None:
    """Write Table 3 and Figures 2 and 3 for the cohort whose score tables are in this folder."""
    results = Results.load(folder, without=["scores"])
    build_table(3, results).save(folder / "table3")
    figures = {"figure2": figure2(results), "figure3": figure3(results, VCTables.load(folder).by_gene)}
    for name, figure in figures.items():
        save(figure, [folder / f"{name}.png", folder / f"{name}.pdf"], results.synthetic)


class CohortReport(PaperReport):
    """A report that opens with the verdict on each claim in each cohort, since no cohort can reproduce the paper."""

    templates = (*PaperReport.templates, Path(__file__).with_name("cohorts.html.jinja"))

    def pictures(self) -> dict[str, bytes]:
        return super().pictures() | ({CLAIMS_PICTURE: self._claims_picture} if len(self.claims) else {})

    def values(self) -> dict[str, Any]:
        return super().values() | {"claims_picture": data_url(self._claims_picture) if len(self.claims) else None}

    def gene_folder(self, figure: Path) -> Path:
        return figure.parent

    @cached_property
    def _claims_picture(self) -> bytes:
        synthetic = any(results.synthetic for results in self.datasets.values())
        return png_bytes(claims_figure(self.claims), synthetic=synthetic)
