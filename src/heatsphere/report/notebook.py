"""What a notebook shows of a comparison: its answers, its main figure and its warnings."""

from pathlib import Path

from heatsphere.experiment.results import Results
from heatsphere.report.answers import verdict_of
from heatsphere.report.html import data_url, render
from heatsphere.report.overview import overview_figure
from heatsphere.report.style import png_bytes

TEMPLATE = Path(__file__).with_name("notebook.html.jinja")


def notebook_view(results: Results) -> str:
    """Return a piece of HTML for a notebook's cell. It has no style sheet, which would affect the whole notebook."""
    verdict = verdict_of(results)
    notes = results.notes[(results.notes["level"] != "info") & ~results.notes["text"].isin(verdict.remarks)]
    picture = data_url(png_bytes(overview_figure([results]), results.synthetic))
    return render([TEMPLATE], verdict=verdict, picture=picture, notes=notes.to_dict("records"))
