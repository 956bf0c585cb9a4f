"""Days from text cells. What could mean two things is refused, not guessed."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.dtypes import StringDType

from heatsphere.errors import InputError, Key, one_of
from heatsphere.io.sheet import Sheet

DATE_ORDERS = ("%Y %m %d", "%m %d %Y", "%d %m %Y", "%m %d %y", "%d %m %y", "%y %m %d", "%Y%m%d")
NAMED_ORDERS = ("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y")


def parse_dates(sheet: Sheet, column: int, date_format: str | None) -> np.ndarray:
    """Return a column as days. One format must fit every row, and no other may give different days."""
    cells = sheet.column(column).astype(StringDType())
    if not date_format and (np.strings.str_len(cells) == 10).all() and (np.strings.find(cells, "-") == 4).all():
        try:
            return cells.astype("S10").astype("datetime64[D]")
        except ValueError:
            pass  # the slow way finds the row
    codes, distinct = pd.factorize(cells.astype(object))
    readings = _days_by_format(pd.Series(distinct, dtype=object), date_format, sheet.name)
    complete = {form: days for form, days in readings.items() if not np.isnat(days).any()}
    if not complete:
        first = np.isnat(min(readings.values(), key=lambda days: np.isnat(days).sum())).argmax()
        raise InputError(
            f"{sheet.name}, {sheet.place((codes == first).argmax(), column)}: {distinct[first]!r} is not a date in "
            "the form of the others. Correct it, or let ",
            Key("date_format"),
            " give their form, such as '%d/%m/%Y'.",
        )
    days, *others = complete.values()
    for other in others:
        differ = days != other
        if differ.any():
            first = differ.argmax()
            raise InputError(
                f"{sheet.name}, {sheet.place((codes == first).argmax(), column)}: {distinct[first]!r} could be "
                f"{days[first]} or {other[first]}. Set ",
                *one_of("date_format", (_as_written(form, distinct[first]) for form in complete)),
                ".",
            )
    return days[codes]


def _as_written(form: str, date: str) -> str:
    """Return a form such as `%d %m %Y` with this date's own separators, and with its time of day."""
    fields = iter([*form.split(), "%H", "%M", "%S", "%f"])
    written = re.sub(r"\d+|[A-Za-z]{3,}", lambda found: next(fields, found[0]), date)
    return re.sub(r"%H(.*)[AP]M", r"%I\1%p", written)


def _days_by_format(written: pd.Series, date_format: str | None, name: str) -> dict[str, np.ndarray]:
    """Return the days that each possible format makes of these cells, with NaT where it does not fit."""
    forms: Sequence[str] = [date_format] if date_format else []
    if not date_format:
        if len(written) and written.str.fullmatch(r"[1-6]\d{4}(\.\d+)?").all():  # Excel's count of days
            return {"serial": np.datetime64("1899-12-30") + written.astype(float).to_numpy().astype(int)}
        written = written.str.replace(r"[T ]+\d\d?:\d\d.*$", "", regex=True)  # the time, and its zone
        written = written.str.replace(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)", "", regex=True)
        written = written.str.replace(r"([A-Za-z]{3})[A-Za-z]*", r" \1 ", regex=True)
        written = written.str.replace(r"[\W年月日]+", " ", regex=True).str.strip()
        forms = DATE_ORDERS + NAMED_ORDERS
    try:
        parsed = {form: pd.to_datetime(written, format=form, errors="coerce").dt.tz_localize(None) for form in forms}
    except ValueError as error:
        raise InputError(f"{name}: ", Key("date_format"), f" is not usable: {error}") from None
    return {form: days.where(days.dt.year > 1600).to_numpy().astype("datetime64[D]") for form, days in parsed.items()}
