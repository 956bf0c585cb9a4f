import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.paper.assemble import report_of
from heatsphere.pipeline.logs import logged

with logged(snakemake.log[0]):
    given, settings = snakemake.input, snakemake.params.settings
    page = report_of(given.summaries, settings["roles"], given.vc, given.figures, settings["tables"])
    storage.write(snakemake.output[0], page)
