from pathlib import Path

import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.comparison.tasks_and_runs import plan_tasks
from heatsphere.limits import MAX_SHARED
from heatsphere.pipeline.logs import logged

with logged(snakemake.log[0]) as say:
    dataset = storage.load_pickle(snakemake.input[0])
    plan = plan_tasks(dataset, snakemake.params.settings)
    say(*plan.notes.lines())
    storage.save_pickle(snakemake.output.plan, plan)
    size = {
        "megabytes": Path(snakemake.input[0]).stat().st_size // 10**6,
        "samples": len(dataset.ids),
        "chosen": sum(task.m for task in plan.tasks),
        "gram": max(min(len(dataset.ids), MAX_SHARED), *(task.m for task in plan.tasks)),
    }
    storage.write_json(snakemake.output.sizes, size)
