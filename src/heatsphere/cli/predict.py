"""`heatsphere predict`: label new samples with a saved model."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from heatsphere import storage
from heatsphere.cli.options import as_flag
from heatsphere.data.dataset import Dataset
from heatsphere.data.read import read_dataset
from heatsphere.errors import InputError, Key, counted, listing
from heatsphere.experiment.config import validate
from heatsphere.kernels.matrices import Matrix
from heatsphere.prediction.handover import prediction_table
from heatsphere.prediction.model_file import MODEL_FILE, SavedModel, load_model
from heatsphere.prediction.new_samples import matched, scores_of
from heatsphere.report.sentences import MEASURES

# Of the keys with which the training data was read, some say what a feature is, and some how that file was laid out.
MEANING = {"kind", "label", "label_pattern", "rank", "keep_headers", "unit", "price", "start", "end"}
LAYOUT = {
    "id",
    "header",
    "sheet",
    "matrix",
    "name_columns",
    "text",
    "features",
    "keep",
    "ignore",
    "decimal",
    "encoding",
    "date_format",
}


def predict(folder: Path, options: Mapping[str, Any], out: Path | None, say: Callable[..., None]) -> None:
    """`options` holds the `path` of the new samples, and any reading keys."""
    if Path(options["path"], MODEL_FILE).is_file():
        raise InputError(f"the model's folder comes first: heatsphere predict {options['path']} {folder}")
    model_file = _find_model(folder)
    kept = [model_file, *(Path(options[key]) for key in ("path", "labels") if key in options)]
    if out and out.resolve() in map(Path.resolve, kept):
        raise InputError(f"{out} would be overwritten; choose another file with --out")
    saved = load_model(model_file)
    dataset, X = _read(saved, options)
    table = prediction_table(saved.model, dataset.ids, X)
    labelled, scores = scores_of(dataset, saved, X, table["predicted"].to_numpy())
    if saved.model.caution:
        dataset.notes.say("warning", saved.model.caution)
    size = f"{counted(len(dataset.ids), 'sample')} and {counted(dataset.X.shape[1], 'feature')}"
    say(f"Read {size} from {dataset.recognised}.")
    for note in dataset.notes:
        say(f"Warning: {note.spelled(as_flag)}" if note.level == "warning" else note.spelled(as_flag))
    if out:
        storage.write_table(out, table)
        print(f"Predictions: {out}")
    else:
        print(storage.table_text(table), end="")
    if scores:
        measured = ", ".join(f"{MEASURES[metric]} {score:.1%}" for metric, score in scores.items())
        report = print if out else say  # the table may be on its way into a file
        report(f"On {counted(labelled, 'labelled sample')}: {measured}.")


def _find_model(folder: Path) -> Path:
    """In the folder of a comparison, of a task, or of a workflow's data set that has one task."""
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


def _read(saved: SavedModel, options: Mapping[str, Any]) -> tuple[Dataset, Matrix]:
    """The file is taken to be laid out as the training data was. If it is not, its layout is worked out afresh."""
    try:
        return _read_with(saved, MEANING | LAYOUT, options)
    except InputError as error:
        if LAYOUT.isdisjoint(saved.reading):
            raise
        try:
            return _read_with(saved, MEANING, options)
        except InputError:
            raise error from None


def _read_with(saved: SavedModel, inherited: set[str], options: Mapping[str, Any]) -> tuple[Dataset, Matrix]:
    if not {"label", "label_pattern"}.isdisjoint(options):
        inherited = inherited - {"label", "label_pattern"}
    keys = {key: value for key, value in saved.reading.items() if key in inherited} | dict(options)
    required = {"labels": "(none)"} if keys["kind"] == "prices" else {}  # of a config, but not of new samples
    settings = validate({"run": "data", "datasets": {"data": required | keys}}, "").reading("data")
    inputs = {key: [Path(options[key])] for key in ("path", "labels") if key in options}
    dataset = read_dataset(inputs, settings, known_features=saved.features)
    # svmlight, like text and mutation calls, names only the features that occur.
    lists_all = settings.kind in ("table", "prices") and "svmlight" not in dataset.recognised
    by_position = settings.kind == "table" and saved.reading.get("header") is False
    if by_position and not set(saved.features) <= set(map(str, dataset.features)):
        advice = "Give it the same columns as the training file, the labels' too, or name the labels' with "
        raise InputError(f"{options['path']}: the model knows its features by position. {advice}", Key("label"), ".")
    return dataset, matched(dataset, saved, options["path"], lists_all)
