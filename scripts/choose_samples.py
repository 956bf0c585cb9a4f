import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.experiment.splitting import choose_samples
from heatsphere.experiment.units import deal
from heatsphere.pipeline.logs import logged

with logged(snakemake.log[0]):
    settings, dataset = snakemake.params.settings, storage.load(snakemake.input.dataset)
    plan = storage.load(snakemake.input.plan)
    units = deal(plan.tasks, settings.cv, int(snakemake.wildcards.job), settings.jobs)
    storage.save(snakemake.output[0], choose_samples(dataset, plan, units, settings, snakemake.threads))
