import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.experiment.memory import check_memory
from heatsphere.experiment.search import score_runs
from heatsphere.pipeline.logs import logged

with logged(snakemake.log[0]):
    dataset, runs = storage.load_pickle(snakemake.input.dataset), storage.load_pickle(snakemake.input.samples)
    check_memory(dataset, {run.task for run in runs}, snakemake.params.settings)
    storage.save_pickle(snakemake.output[0], score_runs(dataset, runs, snakemake.params.settings, snakemake.threads))
