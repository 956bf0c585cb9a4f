"""Where the bundled workflow lives, and which values of `path` name something to fetch."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
_CHECKOUT = PACKAGE.parents[1]
# A checkout wins: an editable install also holds a copy of the workflow, which does not follow edits.
WORKFLOW = _CHECKOUT if PACKAGE.parent.name == "src" else PACKAGE.parent / "heatsphere_workflow"
SOURCES = WORKFLOW / "config" / "sources.tsv"
LISTING = "listing.json"  # kept beside a GDC project's files: the md5 and barcode of each


def is_remote(value: str | None) -> bool:
    return bool(value and value.startswith(("source:", "gdc:", "synthetic:", "sklearn:")))
