"""Take a model's covariates from what a caller gives, and say what stands against using them."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from heatsphere.covariates import Covariates, WithCovariates, is_known
from heatsphere.data.in_memory import aligned_with, check_same_rows, covariates_of, table_of
from heatsphere.errors import InputError, listing
from heatsphere.io.spelling import changes, one_spelling
from heatsphere.models.methods.covariate_encoder import CovariateEncoder
from heatsphere.notes import Notes

FAR = 5  # standard deviations from the training mean


def match_covariates(
    covariates: Covariates, encoder: CovariateEncoder, ids: np.ndarray, notes: Notes
) -> tuple[Covariates, list[str]]:
    """Return the covariates with their categories spelt as in training, and a sentence on each with unseen ones."""
    columns, doubts = dict(covariates.columns), []
    for name, encoding in encoder.encodings.items():
        values, known = columns[name], is_known(columns[name])
        wording = f"Samples that lack the covariate {name!r}, which is filled from the training data"
        notes.list_items("warning", wording, ids[~known])
        if encoding.categories is not None:
            columns[name] = np.array(one_spelling(values, encoding.categories), dtype=str)
            notes.list_items(
                "info", f"Values of {name!r} were matched in another spelling", changes(values, columns[name])
            )
            if unseen := sorted(set(columns[name][known].tolist()) - set(encoding.categories)):
                doubts.append(
                    f"the covariate {name!r} holds {listing(map(repr, unseen))}, and the model knows only "
                    f"{listing(map(repr, encoding.categories), 10)}. Correct those cells, or make them blank."
                )
        elif known.any() and np.median(abs(encoding(values[known]))) > FAR:
            sizes = f"is typically {np.median(values[known]):.4g}, against {encoding.filling[0]:.4g} in training"
            notes.say("warning", f"The covariate {name!r} {sizes}. Is it in the same unit?")
    return Covariates(columns), doubts


def given_covariates(X: Any, frame: pd.DataFrame | None, encoder: CovariateEncoder) -> WithCovariates:
    """Return X without the covariates, together with them. They are taken by name from the frame, or else from X."""
    names = list(encoder.encodings)
    notes = Notes()
    source = table_of(X) if frame is None else aligned_with(X, pd.DataFrame(frame), "covariates", notes)
    present = {str(column): column for column in getattr(source, "columns", [])}
    absent = [name for name in names if name not in present]
    if source is None or absent:
        raise InputError(
            f"the model takes the covariates {listing(names, 20)}, and lacks {listing(map(repr, absent), 20)}. "
            "Give them as columns of X, or in a DataFrame as `covariates`."
        )
    check_same_rows(X, source)
    chosen = source[[present[name] for name in names]]
    covariates = covariates_of(chosen, notes, encoder.categorical)
    covariates, doubts = match_covariates(covariates, encoder, source.index.to_numpy(), notes)
    if doubts:
        raise InputError("\n".join(doubts))
    for note in notes:
        if note.level == "warning":
            warnings.warn(str(note), stacklevel=4)
    if isinstance(X, pd.DataFrame):
        X = X.drop(columns=chosen.columns, errors="ignore")
    return WithCovariates(X, covariates)
