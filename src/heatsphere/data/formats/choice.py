"""The choice among a file's several matrices."""

from collections.abc import Sequence

from heatsphere.data.request import TableRequest
from heatsphere.errors import InputError, Key, listing, suggestion


def chosen_matrix(name: str, present: Sequence[str], usual: Sequence[str], request: TableRequest) -> str:
    """The one that `matrix` names, or the only one, or the first of the usual names. It is never a blind guess."""
    stated = request.settings.matrix
    if stated in present:
        return str(stated)
    if not present:
        raise InputError(f"{name}: it holds no matrix of numbers")
    if stated and not (request.predicting and len(present) == 1):
        raise InputError(
            f"{name}: no matrix {stated!r}, which ", Key("matrix"), f" names. {suggestion(stated, present)}"
        )
    likely = [found for wanted in usual for found in present if found.lower() == wanted.lower()]
    if not likely and len(present) > 1:
        raise InputError(
            f"{name}: it holds several matrices. Set ", Key("matrix"), f" to one of {listing(present, 20)}."
        )
    chosen = (likely or present)[0]
    wording = (f"The matrix {chosen} was read; ", Key("matrix"), " picks another")
    request.notes.about("info", wording, (other for other in present if other != chosen))
    return chosen
