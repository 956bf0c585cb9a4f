"""Numbers, dates and names from text cells. What could mean two things is refused, not guessed."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from heatsphere.data.sheets import Sheet
from heatsphere.errors import InputError, Key, Part, listing
from heatsphere.notes import Notes

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?", "."}
MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)"
EXCEL_DATE = re.compile(
    rf"\d\d?[-. ]+{MONTH}(-\d+)?|{MONTH}[- ]\d\d|\d{{4}}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{{2,4}}", re.IGNORECASE
)
SPELLINGS = {
    decimal: re.compile(
        rf"[-+]?(?=.*\d)(\d*|[1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}})(\{decimal}\d*)?([eE][-+]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}
DATE_ORDERS = ("%Y %m %d", "%m %d %Y", "%d %m %Y", "%m %d %y", "%d %m %y", "%y %m %d", "%Y%m%d")
NAMED_ORDERS = ("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y")


def is_number(text: str) -> bool:
    return any(pattern.fullmatch(_bare(text)) for pattern in SPELLINGS.values())


def numbers(
    sheet: Sheet, columns: Sequence[int], decimal: str | None, notes: Notes, advice: Sequence[Part] = ()
) -> np.ndarray:
    """The columns as floats, with NaN for missing cells."""
    cells = sheet.cells[:, columns]
    try:
        values = cells.astype(np.float64)
    except ValueError:
        values = None
    # Plain spellings need no more thought once one of them shows that the point is a decimal point.
    if values is not None and decimal != "," and not (np.strings.find(cells, "_") >= 0).any():
        dotted = cells[np.strings.find(cells, ".") >= 0]
        if decimal or not dotted.size or any(not SPELLINGS[","].fullmatch(text) for text in dotted):
            return values
    codes, distinct = pd.factorize(cells.astype(object).ravel())

    def place(text: str) -> str:
        row, column = divmod(int((cells == text).argmax()), cells.shape[1])
        return f"{sheet.name}, {sheet.place(row, columns[column])}: {text!r}"

    bare = {text: _bare(text) for text in distinct if text.lower() not in MISSING}
    written = {text: form for text, form in bare.items() if form.lower().lstrip("+-") not in ("inf", "infinity")}
    misfits = {mark: [t for t, form in written.items() if not SPELLINGS[mark].fullmatch(form)] for mark in ".,"}
    marked = [text for text, form in written.items() if "," in form or "." in form]
    if marked and decimal is None and not any(misfits.values()):
        if sheet.delimiter == ";" or any("," in text for text in marked):
            raise InputError(
                f"{place(marked[0])} could hold a decimal mark or a thousands separator. Set ",
                Key("decimal"),
                " to '.' or ','.",
            )
        if sheet.delimiter == "\t" and any(form.isdecimal() and form != "0" for form in written.values()):
            notes.say("warning", f"{marked[0]!r} was read as a decimal. For thousands, set `decimal` to ','.")
    mark = decimal or min(".,", key=lambda mark: len(misfits[mark]))
    if misfits[mark]:
        text = misfits[mark][0]
        if is_number(text):
            raise InputError(
                f"{place(text)} does not fit the decimal mark {mark!r}. Correct it, or set ", Key("decimal"), "."
            )
        raise InputError(f"{place(text)} is not a number. ", *advice)
    plain = str.maketrans({",": None} if mark == "." else {".": None, ",": "."})
    parsed = np.array([float(bare[text].translate(plain)) if text in bare else np.nan for text in distinct])
    return parsed[codes].reshape(cells.shape)


def _bare(text: str) -> str:
    """Without currency signs, digit grouping by spaces or apostrophes, and accountants' brackets."""
    text = re.sub(r"[$€£¥]", "", text).replace("\u2212", "-").strip().removeprefix("'")
    text = re.sub(r"(?<=\d)[ '\u2019\u00a0\u202f\u2009](?=\d{3}(?!\d))", "", text)
    return re.sub(r"^\((.*)\)$", r"-\1", text)


def dates(sheet: Sheet, column: int, date_format: str | None) -> np.ndarray:
    """The column as days. One spelling must fit every row, and no other may give different days."""
    cells = sheet.cells[:, column]
    if not date_format and (np.strings.str_len(cells) == 10).all() and (np.strings.find(cells, "-") == 4).all():
        try:
            return cells.astype("S10").astype("datetime64[D]")
        except ValueError:
            pass  # the slow way finds the row
    codes, distinct = pd.factorize(sheet.column(column))
    readings = _readings(pd.Series(distinct, dtype=object), date_format, sheet.name)
    complete = {form: days for form, days in readings.items() if not np.isnat(days).any()}
    if not complete:
        first = np.isnat(min(readings.values(), key=lambda days: np.isnat(days).sum())).argmax()
        raise InputError(
            f"{sheet.name}, {sheet.place((codes == first).argmax(), column)}: {distinct[first]!r} is not a date in "
            "the form of the others. Correct it, or set ",
            Key("date_format"),
            ", such as '%d/%m/%Y'.",
        )
    days, *others = complete.values()
    for other in others:
        if (differ := days != other).any():
            first = differ.argmax()
            raise InputError(
                f"{sheet.name}, {sheet.place((codes == first).argmax(), column)}: {distinct[first]!r} could be "
                f"{days[first]} or {other[first]}. Set ",
                Key("date_format"),
                ", such as '%d/%m/%Y' or '%m/%d/%Y'.",
            )
    return days[codes]


def _readings(written: pd.Series, date_format: str | None, name: str) -> dict[str, np.ndarray]:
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


def filled(sheet: Sheet, column: int, noun: str) -> np.ndarray:
    """A column of names, none blank. `NA` and `None` are names like any other."""
    if (blank := np.flatnonzero(sheet.cells[:, column] == "")).size:
        raise InputError(f"{sheet.name}: the {noun} is missing in {listing(sheet.place(r, column) for r in blank)}")
    return sheet.column(column)


def distinct_ids(sheet: Sheet, column: int) -> np.ndarray:
    ids = filled(sheet, column, "id")
    if repeated := [name for name, count in Counter(ids).items() if count > 1]:
        places = (f"{name!r} ({sheet.axis}s {listing(sheet.lines[ids == name])})" for name in repeated[:5])
        raise InputError(
            f"{sheet.name}: duplicate ids in {sheet.header[column] or 'the index'!r}: {listing(places)}. Make them "
            "distinct, or say what that column is with ",
            Key("group"),
            ", ",
            Key("ignore"),
            " or ",
            Key("keep"),
            ".",
        )
    return ids


def warn_of_dates(names: Iterable[str], notes: Notes) -> None:
    text = "These names look like gene symbols that Excel made into dates, and are counted as they stand"
    notes.about("warning", text, (name for name in names if EXCEL_DATE.fullmatch(name)))
