from pathlib import Path

import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.experiment.results import Results
from heatsphere.experiment.search import merge_runs
from heatsphere.pipeline.logs import logged
from heatsphere.prediction.explain import explain, save_explained_model
from heatsphere.prediction.refit import refit

with logged(snakemake.log[0]) as say:
    dataset, plan = storage.load_pickle(snakemake.input.dataset), storage.load_pickle(snakemake.input.plan)
    runs = merge_runs(map(storage.load_pickle, snakemake.input.scores))
    results = Results.load(Path(snakemake.input.tables[0]).parent, without=["scores"])
    Path(snakemake.output[0]).mkdir(exist_ok=True)
    for task in plan.tasks if results.has_models else []:
        saved = refit(dataset, task, results, snakemake.params.settings, results.settings.methods)
        tables = explain(saved.model, dataset, task, runs)
        save_explained_model(Path(snakemake.output[0], task.name), saved, tables, results, task.name)
        if saved.model.caution:
            say(f"Warning: {saved.model.caution}")
