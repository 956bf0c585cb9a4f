from pathlib import Path

import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere.errors import InputError
from heatsphere.pipeline.logs import logged
from heatsphere.pipeline.published import changed_verdicts, mismatches

with logged(snakemake.log[0]) as say:
    published, folders = (Path(snakemake.params.published), [Path(path).parent for path in snakemake.input.summaries])
    found = [f"{folder.name}: {line}" for folder in folders for line in mismatches(folder, published / folder.name)]
    found += [
        line for path in snakemake.input.claims for line in changed_verdicts(Path(path), published / "claims.tsv")
    ]
    if found:
        raise InputError("\n  ".join(["this run does not match the published results.", *found]))
    say(f"Data, config and numbers match the published results: {', '.join(folder.name for folder in folders)}.")
