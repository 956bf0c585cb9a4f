from pathlib import Path

import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere.experiment.results import Results
from heatsphere.paper.tables import build_table
from heatsphere.pipeline.logs import logged

with logged(snakemake.log[0]):
    results = Results.load(Path(snakemake.input[0]).parent, without=["scores"])
    build_table(int(snakemake.wildcards.number), results).save(Path(snakemake.output[0]))
