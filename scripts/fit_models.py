from pathlib import Path

import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.experiment.results import Results
from heatsphere.pipeline.logs import logged
from heatsphere.prediction.handover import save_explained_model

with logged(snakemake.log[0]) as say:
    dataset, plan = storage.load(snakemake.input.dataset), storage.load(snakemake.input.plan)
    trials = [trial for path in snakemake.input.scores for trial in storage.load(path)]
    results = Results.load(Path(snakemake.input.tables[0]).parent, without=["scores"])
    Path(snakemake.output[0]).mkdir(exist_ok=True)
    for task in plan.tasks if results.has_models else []:
        folder = Path(snakemake.output[0], task.name)
        tables = save_explained_model(folder, dataset, task, trials, results, snakemake.params.settings)
        say(*filter(None, tables.model["caution"]))
