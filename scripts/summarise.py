from pathlib import Path

from heatsphere import storage
from heatsphere.experiment.tabulate import summarise
from heatsphere.pipeline.logs import logged
from heatsphere.report.sentences import headline

with logged(snakemake.log[0]) as say:
    dataset, plan = storage.load(snakemake.input.dataset), storage.load(snakemake.input.plan)
    outcomes = [outcome for path in snakemake.input.outcomes for outcome in storage.load(path)]
    results = summarise(dataset, plan, outcomes, snakemake.params.settings)
    results.save(Path(snakemake.output[0]).parent)
    say(*results.notes["text"][len(dataset.notes) + len(plan.notes) :])
    say(f"{results.name}{' (synthetic)' * results.synthetic}: {headline(results)}")
