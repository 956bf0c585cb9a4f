from importlib import import_module
from pathlib import Path

import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.experiment.results import Results
from heatsphere.pipeline.logs import logged
from heatsphere.report.style import save

with logged(snakemake.log[0]):
    settings = snakemake.params.settings
    draw = getattr(import_module(f"heatsphere.paper.{settings.module}"), snakemake.wildcards.figure)
    if snakemake.input.summaries:
        results = Results.load(Path(snakemake.input.summaries[0]).parent, without=["scores"])
        save(draw(results, *map(storage.read_table, snakemake.input.vc[:1])), snakemake.output, results.synthetic)
    else:
        save(draw() if settings.seed is None else draw(settings.seed), snakemake.output)
