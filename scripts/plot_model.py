from pathlib import Path

import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere.experiment.results import Results
from heatsphere.pipeline.logs import logged
from heatsphere.report.diagnostics import save_model_figures

with logged(snakemake.log[0]):
    models = Path(snakemake.input.models)
    results = Results.load(models.parent, without=["scores"])
    save_model_figures(results, models / results.tasks.index[0], models.parent)
