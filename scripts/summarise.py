import textwrap
from pathlib import Path

import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.experiment.search import merge_runs
from heatsphere.experiment.tabulate import summarise
from heatsphere.locations import COVARIATE_TABLE
from heatsphere.paper.comparability import other_cancer
from heatsphere.pipeline.logs import is_relayed, logged
from heatsphere.report.answers import verdict_of
from heatsphere.report.methods_text import methods_text

with logged(snakemake.log[0]) as say:
    dataset, plan = storage.load_pickle(snakemake.input.dataset), storage.load_pickle(snakemake.input.plan)
    runs = merge_runs(map(storage.load_pickle, snakemake.input.scores))
    results = summarise(dataset, plan, runs, snakemake.params.settings)
    Path(snakemake.output[0]).with_name(COVARIATE_TABLE).unlink(missing_ok=True)  # of covariates that are no longer set
    results.save(Path(snakemake.output[0]).parent)
    storage.write(snakemake.output.methods, methods_text(results))
    say(*results.lines_of_notes(first=len(dataset.notes) + len(plan.notes)))
    title = f"{results.name} (synthetic)" if results.synthetic else results.name
    verdict = f"{title}:\n{textwrap.indent(str(verdict_of(results, other_cancer(results))), '  ')}"
    storage.write(snakemake.output.verdict, f"{verdict}\n")
    if not is_relayed():  # otherwise the end of the run prints it
        say(verdict)
