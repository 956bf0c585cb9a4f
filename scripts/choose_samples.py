import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.comparison.tasks_and_runs import draw_runs
from heatsphere.pipeline.logs import logged

with logged(snakemake.log[0]):
    dataset, plan = storage.load_pickle(snakemake.input.dataset), storage.load_pickle(snakemake.input.plan)
    runs = draw_runs(dataset, plan, snakemake.params.settings, snakemake.threads, int(snakemake.wildcards.job))
    storage.save_pickle(snakemake.output[0], runs)
