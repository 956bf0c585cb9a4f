from pathlib import Path

import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.data.read import read_dataset
from heatsphere.experiment.prepare import prepare_samples
from heatsphere.locations import DATA_DIGEST
from heatsphere.pipeline.logs import logged

with logged(snakemake.log[0]) as say:
    fetched = storage.load_pickle(snakemake.input.fetched[0]) if snakemake.input.fetched else {}
    settings = snakemake.params.settings
    own = {key: [Path(path)] for key, path in snakemake.input.items() if key in settings.inputs}
    dataset = read_dataset(own | fetched.get("inputs", {}), settings, snakemake.threads, folds=snakemake.params.folds)
    say(f"Read {len(dataset.ids):,} samples and {dataset.X.shape[1]:,} features from {dataset.recognised}.")
    dataset = prepare_samples(dataset, snakemake.params.subsampling)
    say(*dataset.notes.lines())
    dataset.notes[:0] = fetched.get("notes", [])
    dataset.sources += fetched.get("sources", [])
    storage.save_pickle(snakemake.output[0], dataset)
    record = Path(snakemake.output[0]).parents[2] / DATA_DIGEST
    if record.exists():  # there are models, which `predict` holds against it
        storage.write(record, dataset.digest())
