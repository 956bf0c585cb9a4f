"""`heatsphere predict`: label new samples with a saved model."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from heatsphere import storage
from heatsphere.cli.options import as_flag
from heatsphere.cli.outputs import check_free_file
from heatsphere.cli.prediction_summary import summarise_classes, summarise_numbers
from heatsphere.errors import InputError, counted, listing
from heatsphere.io.names import as_strings
from heatsphere.notes import Notes
from heatsphere.prediction.classifier import TunedClassifier
from heatsphere.prediction.explain import prediction_table
from heatsphere.prediction.folders import current_model
from heatsphere.prediction.model_file import MODEL_FILE
from heatsphere.prediction.new_files import read_new_files
from heatsphere.prediction.new_samples import match_to_model, refusal


def predict(
    folder: Path,
    methods: Path | None,
    options: Mapping[str, Any],
    out: Path | None,
    force: bool,
    say: Callable[..., None],
) -> None:
    """Print or write a model's predictions. `options` holds the new samples' files under `path`, and reading keys."""
    paths, where = options["path"], listing(options["path"], 3)
    if Path(paths[0], MODEL_FILE).is_file():
        raise InputError(f"the model's folder comes first: heatsphere predict {paths[0]} {folder}")
    if out:
        check_free_file(out, map(Path, [*paths, options.get("labels", folder)]))
        storage.check_writable(out.parent)
    saved = current_model(folder, methods)
    if isinstance(saved.model, TunedClassifier):
        saved.model.classes_ = as_strings(saved.model.classes_)  # as a file's labels are
    dataset = read_new_files(saved, options)
    with Notes(dataset.notes).before_errors():  # those of the reading, since a refusal repeats the later ones
        X, doubts = match_to_model(dataset, saved, where)
        if doubts and not force:
            raise refusal(where, doubts, "To predict all the same, add --force.")
    for doubt in doubts:
        dataset.notes.say("warning", f"{where}: ", *doubt)
    table = prediction_table(saved.model, dataset.ids, X)
    if isinstance(saved.model, TunedClassifier):
        summary = summarise_classes(dataset, saved, X, table)
    else:
        summary = summarise_numbers(dataset, saved, table)
    if saved.model.caution:
        dataset.notes.say("warning", saved.model.caution)
    size = f"{counted(len(dataset.ids), 'sample')} and {counted(dataset.X.shape[1], 'feature')}"
    say(f"Read {size} from {dataset.recognised}.")
    say(*dataset.notes.lines(as_flag))
    if out:
        storage.write_table(out, table)
        print(f"Predictions: {out}")
    else:
        print(storage.table_text(table), end="")
    report = print if out else say  # the table may be on its way into a file
    report(summary)
