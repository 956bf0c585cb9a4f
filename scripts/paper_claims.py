from pathlib import Path

import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.experiment.results import Results
from heatsphere.paper.assemble import claims_of
from heatsphere.pipeline.logs import logged

with logged(snakemake.log[0]):
    results = [Results.load(Path(path).parent) for path in snakemake.input.summaries]
    claims = claims_of(results, snakemake.params.settings["roles"], snakemake.input.vc)
    storage.write_table(snakemake.output[0], claims)
