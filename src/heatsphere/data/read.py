"""Read a data set of any kind."""

from importlib import import_module

from heatsphere.checksums import digest_of
from heatsphere.data.dataset import Dataset
from heatsphere.data.files import Inputs
from heatsphere.locations import is_remote
from heatsphere.settings.reading import Reading


def read_dataset(inputs: Inputs, settings: Reading, threads: int = 1) -> Dataset:
    """`inputs` holds the files behind the keys `path` and `labels`."""
    # Imported by name, since some kinds load slowly, and editing one must rerun no other.
    dataset = import_module(f"heatsphere.data.kinds.{settings.kind}").read(inputs, settings, threads)
    dataset.sources = [
        {"file": paths[0].name, "origin": "the user's own", "sha256": digest_of(paths[0])}
        for key, paths in inputs.items()
        if not is_remote(settings.inputs[key])
    ]
    return dataset
