import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.experiment.capacity import vc_bounds
from heatsphere.pipeline.logs import logged

with logged(snakemake.log[0]):
    designs = {unit: design for path in snakemake.input.samples for unit, design in storage.load(path).items()}
    tables = vc_bounds(storage.load(snakemake.input.dataset), designs, snakemake.params.settings.mapping)
    for path, table in zip(snakemake.output, tables, strict=True):
        storage.write_table(path, table)
