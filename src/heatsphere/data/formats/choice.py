"""The choice among a file's several matrices."""

from collections.abc import Sequence

from heatsphere.data.request import TableRequest
from heatsphere.errors import InputError, Key, listing, suggestion


def chosen_matrix(name: str, present: Sequence[str], usual: Sequence[str], request: TableRequest) -> str:
    """The one that `matrix` names, or the only one, or the first of the usual names. It is never a blind guess."""
    chosen = _chosen(name, present, usual, request)
    request.schema.settle(matrix=chosen)
    return chosen


def _chosen(name: str, present: Sequence[str], usual: Sequence[str], request: TableRequest) -> str:
    stated = request.settings.matrix
    if (stated or request.trained.matrix) in present:
        return stated or request.trained.matrix
    if not present:
        raise InputError(f"{name}: it holds no matrix of numbers")
    if stated and not (request.may_lack("matrix") and len(present) == 1):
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
