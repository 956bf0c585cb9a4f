from pathlib import Path

import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere.paper.cohorts import save_parts
from heatsphere.pipeline.logs import logged

with logged(snakemake.log[0]):
    save_parts(Path(snakemake.input[0]).parent)
