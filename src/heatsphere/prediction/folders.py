"""Find the model in a folder, and make sure that it belongs to the results around it."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from heatsphere import storage
from heatsphere.errors import InputError, listing
from heatsphere.experiment.config import validate_methods
from heatsphere.locations import DATA_DIGEST, MODELS
from heatsphere.prediction.model_file import MODEL_FILE, SavedModel, read_model_file
from heatsphere.settings.methods import Methods, given_methods

PROVENANCE = "provenance.json"


def find_model(folder: Path) -> Path:
    """Return the model's file in the folder of a comparison, of a task, or of a data set that has one task."""
    if folder.is_file():
        return folder
    if not folder.exists():
        raise InputError(f"{folder}: no such file or folder. Name the folder that `heatsphere compare` wrote.")
    found = [*folder.glob(MODEL_FILE), *sorted(folder.glob(f"models/*/{MODEL_FILE}"))]
    if not found:
        raise InputError(
            f"{folder}: no {MODEL_FILE} here. `heatsphere compare` saves one; a workflow needs `save_model: true`."
        )
    if len(found) > 1:
        raise InputError(
            f"{folder}: there are several models; name one of {listing((path.parent for path in found), 20)}"
        )
    return found[0]


def current_model(folder: Path, methods: Methods | None = None) -> SavedModel:
    """Load a folder's model, unless a workflow has left it behind newer data or results."""
    path = find_model(folder)
    saved = read_model_file(path, validate_methods(given_methods(methods)))
    if path.name == MODEL_FILE and (reason := _why_out_of_date(saved, path.resolve().parent)):
        raise InputError(
            f"{path}: this model is out of date, since {reason}. Run again, in a workflow with `save_model: true`. "
            "To use it all the same, copy it to another folder."
        )
    return saved


def _why_out_of_date(saved: SavedModel, place: Path) -> str:
    """Return the reason why a model does not belong to what lies around its folder, or else nothing."""
    is_of_workflow = place.parent.name == MODELS
    around = place.parent.parent if is_of_workflow else place
    results = provenance_of(around)
    if results and saved.data_sha256 not in ("", results["data_sha256"]):
        return "the results in its folder come from other data"
    if not is_of_workflow:
        return ""
    if (around / DATA_DIGEST).is_file():
        last_read = (around / DATA_DIGEST).read_text()
        if not last_read:
            return "the last run began to read the data again, and did not finish"
        if saved.data_sha256 not in ("", last_read):
            return "the last run read other data"
    if choice := results.get("choices", {}).get(place.name):
        fitted = saved.model.get_params() | {"weight": saved.model.covariate_weight}
        if any(value != fitted.get(key, value) for key, value in choice.items()):
            return "the results in its folder choose another model"
    return ""


def check_not_remade(path: Path) -> None:
    """Refuse to write into a workflow's folder of models, which Snakemake deletes before it fits them again."""
    for folder in (path.resolve(), *path.resolve().parents):
        results = provenance_of(folder.parent) if folder.name == MODELS else {}
        if results and "files" not in results:  # the command lists its files, and a workflow does not
            raise InputError(f"{path}: a workflow empties {folder} when it runs again; choose a place outside it")


def provenance_of(folder: Path) -> dict[str, Any]:
    """Return a folder's provenance.json, or an empty dict if it has none that heatsphere wrote."""
    with suppress(OSError, ValueError):
        record = storage.read_json(folder / PROVENANCE)
        if isinstance(record, dict) and record.keys() >= {"data_sha256", "settings", "versions"}:
            return record
    return {}
