import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.experiment.capacity import vc_bounds
from heatsphere.pipeline.logs import logged

with logged(snakemake.log[0]):
    samples = {unit: rows for path in snakemake.input.samples for unit, rows in storage.load(path).items()}
    table = vc_bounds(storage.load(snakemake.input.dataset), samples, snakemake.params.settings.mapping)
    storage.write_table(snakemake.output[0], table)
