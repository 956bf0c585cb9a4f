from pathlib import Path

import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere.experiment.results import Results
from heatsphere.pipeline.logs import logged
from heatsphere.report.plots import save_plots

with logged(snakemake.log[0]):
    folder = Path(snakemake.input[0]).parent
    save_plots(Results.load(folder), folder)
