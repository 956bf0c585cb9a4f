from pathlib import Path

import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.io.download.fetch import fetch
from heatsphere.pipeline.logs import logged

with logged(snakemake.log[0]) as say:
    places = snakemake.params.places
    cache = Path(places["cache"]).expanduser()
    fetched = fetch(snakemake.params.settings, cache, places["mirror"], places["options"])
    say(*fetched.notes.lines())
    storage.save_pickle(snakemake.output[0], vars(fetched))
