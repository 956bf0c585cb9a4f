"""Read the new samples that a Python program gives to a model, as `new_files.py` reads those of the command."""

import warnings
from typing import Any

import pandas as pd

from heatsphere.compute.matrices import Matrix
from heatsphere.data.dataset import Dataset
from heatsphere.data.in_memory import ids_of, is_anndata, matrix_with_gaps, names_of, read_documents, read_frame
from heatsphere.data.missing import with_gaps_filled
from heatsphere.errors import InputError, listing
from heatsphere.io.names import as_strings
from heatsphere.prediction.model_file import SavedModel
from heatsphere.prediction.new_samples import match_to_model, refusal


def with_model_columns(X: Any, saved: SavedModel, way_on: str) -> Matrix:
    """Return X with the model's columns, after the checks and warnings of `heatsphere predict`.

    `way_on` tells the user how to overrule a refusal.
    """
    dataset = with_gaps_filled(_read(X, saved))
    matrix, doubts = match_to_model(dataset, saved, "X")
    if doubts:
        raise refusal("X", doubts, way_on)
    for note in dataset.notes:
        if note.level == "warning" or note.text.startswith("Features were matched"):  # Python shows no other notes
            warnings.warn(str(note), stacklevel=5)
    return matrix


def _read(X: Any, saved: SavedModel) -> Dataset:
    """Return an AnnData object, documents, a DataFrame or an array as a data set."""
    n_features, has_names = len(saved.features), names_of(X) is not None
    if is_anndata(X):
        return Dataset(matrix_with_gaps(X), as_strings(X.obs.index), as_strings(map(str.strip, X.var_names)), None)
    if saved.kind == "text" and (columns := _text_columns(X, saved)) is not None:
        return read_documents(X, columns, saved.reading, saved.schema)
    is_like_features = getattr(X, "shape", ())[1:] == (n_features,) and not saved.schema.categories
    is_headless_file = saved.is_headless and isinstance(X, pd.DataFrame) and not is_like_features
    if (has_names or is_headless_file) and len(X):
        return read_frame(X, saved.features, saved.schema, headless=not has_names)
    matrix = matrix_with_gaps(X)
    if matrix.shape[1] != n_features:
        raise InputError(f"X has {matrix.shape[1]:,} features, and the model takes {n_features:,}")
    return Dataset(matrix, ids_of(X, matrix.shape[0]), as_strings(saved.features), None)


def _text_columns(X: Any, saved: SavedModel) -> list[Any] | None:
    """Return a DataFrame's columns of documents: none if X is the documents, and None if it is their counts."""
    if not isinstance(X, pd.DataFrame):
        return [] if getattr(X, "ndim", 1) == 1 else None
    if all(kind.kind in "biuf" for kind in X.dtypes):
        return None
    trained = saved.schema.text or saved.reading.get("text", [])
    if trained and set(trained) <= set(X.columns):
        return list(trained)
    lack = f"X lacks the model's {listing(map(repr, trained))}. " if trained else ""
    raise InputError(f"{lack}Give the column that holds the documents, not the whole DataFrame.")
