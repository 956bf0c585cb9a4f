import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.experiment.outcomes import score_units
from heatsphere.pipeline.logs import logged

with logged(snakemake.log[0]):
    dataset, samples = storage.load(snakemake.input.dataset), storage.load(snakemake.input.samples)
    storage.save(snakemake.output[0], score_units(dataset, samples, snakemake.params.settings, snakemake.threads))
