from pathlib import Path

import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere.experiment.results import Results
from heatsphere.pipeline.logs import logged
from heatsphere.report.plots import left_out
from heatsphere.report.style import save

with logged(snakemake.log[0]):
    results = Results.load(Path(snakemake.input[0]).parent, without=["scores"])
    save(left_out(results), snakemake.output, results.synthetic)
