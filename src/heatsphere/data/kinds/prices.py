"""Kind `prices`: daily log returns of each ticker, from per-ticker, long or wide files."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from heatsphere.data.clues import Clues, ReadingLog
from heatsphere.data.dataset import Dataset
from heatsphere.data.kinds import Kind
from heatsphere.data.schema import Schema
from heatsphere.data.table_layouts import MatrixLayout
from heatsphere.errors import InputError, Key, listing, one_of
from heatsphere.io.dates import parse_dates
from heatsphere.io.files import File, walk
from heatsphere.io.format import ReadOptions
from heatsphere.io.names import as_strings, fold_name
from heatsphere.io.numbers import first_word, parse_numbers, text_columns
from heatsphere.io.plain_table import MatrixTable
from heatsphere.io.recognise import read_sheet
from heatsphere.io.sheet import Sheet
from heatsphere.notes import Notes
from heatsphere.settings.reading import PriceReading

PriceClues = Clues[PriceReading]
DATE = ("date", "datetime", "timestamp", "day", "trade_date")
TICKER = ("ticker", "symbol", "name", "stock")
ADJUSTED = ("adj_close", "adjusted_close", "adjusted", "close_adj", "adj_price")
UNADJUSTED = ("close", "close_last", "last", "closing_price", "price")


def ticker_key(ticker: str) -> str:
    """Return a ticker in one spelling, since BRK.B, BRK/B and brk-b are one share."""
    return re.sub(r"[./_ ]", "-", ticker.upper())


def read_tables(clues: PriceClues, log: ReadingLog, threads: int) -> list[MatrixTable]:
    """Return one table of the prices under all the paths, with a row for each ticker and a column for each day."""
    known = {ticker_key(name) for listed in clues.listed_ids[:1] for name in listed}
    prices = read_prices(clues, known, log)
    tickers, days = as_strings(prices.columns), as_strings(prices.index.strftime("%Y-%m-%d"))
    return [MatrixTable(name=str(clues.paths[0]), X=prices.to_numpy().T, row_names=tickers, column_names=days)]


def infer_layouts(tables: Sequence[MatrixTable], clues: PriceClues, log: ReadingLog) -> Schema:
    """Return the one layout that such a table has."""
    return Schema(layouts=(MatrixLayout(description="prices, as daily log returns", roles=clues.settings.roles),))


def to_returns(dataset: Dataset, clues: PriceClues, log: ReadingLog) -> Dataset:
    """Return the daily log returns of the tickers that have a price on every day on which most of them do."""
    where, days = clues.paths[0], dataset.features
    if not len(days):
        raise InputError(
            f"{where}: no prices were found; check ", Key("start"), ", ", Key("end"), " and ", Key("price")
        )
    quoted = ~np.isnan(dataset.X)
    trading = 2 * quoted.sum(axis=0) >= quoted.any(axis=1).sum()
    log.list_items("dropped", "Dates on which most tickers have no price", days[~trading & quoted.any(axis=0)])
    if first_day := clues.prior.schema.first_day:  # another calendar would give other returns under the same dates
        modelled = np.array([day == first_day or day in clues.prior.features for day in days])
        log.list_items("info", "Dates that the model does not use", days[trading & ~modelled])
        trading &= modelled
    if trading.sum() < 3:
        raise InputError(f"{where}: fewer than 3 shared dates; check ", Key("start"), " and ", Key("end"))
    dataset = dataset.with_features(trading)
    days = dataset.features
    is_complete = ~np.isnan(dataset.X).any(axis=1)
    dataset = dataset.keeping(is_complete, f"Tickers that lack a price between {days[0]} and {days[-1]}")
    if not len(dataset.ids):
        raise InputError(f"{where}: no ticker has a price on every date; check ", Key("start"), " and ", Key("end"))
    returns = np.diff(np.log(dataset.X), axis=1)
    jumps = (f"{dataset.ids[row]} {days[day + 1]}" for row, day in np.argwhere(abs(returns) > 0.6))
    log.list_items("warning", "Moves of over 0.6 in log price in one day, which may be unadjusted splits", jumps)
    return replace(dataset, X=returns, features=days[1:], schema=replace(dataset.schema, first_day=days[0]))


def read_prices(clues: PriceClues, known: set[str], notes: Notes) -> pd.DataFrame:
    """Return the prices from `start` to `end`, with a row for each date and a column for each ticker.

    `known` holds the label file's tickers, which may be part of a file's name.
    """
    parts: dict[str, list[pd.Series]] = {}
    unadjusted: list[str] = []
    for file in (file for path in clues.paths for file in walk(path, notes)):
        if not clues.is_side_file(file):
            for ticker, series in _series(file, clues.settings, known, unadjusted, notes):
                parts.setdefault(ticker_key(ticker), []).append(series.dropna().rename(file.name))
    if not parts:
        raise InputError(f"{clues.paths[0]}: no prices were found")
    notes.list_items("warning", "No adjusted close, so splits and dividends may show as returns", unadjusted)
    columns = {}
    doubled = []
    for ticker, pieces in sorted(parts.items()):
        series = pd.concat(pieces)
        columns[ticker] = series[~series.index.duplicated()]
        clash = series.index[series.to_numpy() != columns[ticker][series.index].to_numpy()]
        if clash.size:
            names = listing(dict.fromkeys(piece.name for piece in pieces))
            raise InputError(f"{names}: {ticker} has two different prices on {clash[0]:%Y-%m-%d}")
        doubled += [f"{ticker} {day:%Y-%m-%d}" for day in series.index[series.index.duplicated()]]
    notes.list_items("dropped", "Rows that repeat a date and its price", doubled)
    return pd.DataFrame(columns).sort_index()


def _series(
    file: File, settings: PriceReading, known: set[str], unadjusted: list[str], notes: Notes
) -> Iterator[tuple[str, pd.Series]]:
    """Yield each ticker in one file with its prices. A file with no adjusted close is added to `unadjusted`."""
    sheet = read_sheet(
        file, ReadOptions(header_names=(*ADJUSTED, *UNADJUSTED, *DATE), encoding=settings.encoding), notes
    )
    corner = [fold_name(cell) for cell in sheet.rows(slice(2)).column(0)]
    stacked = corner[:1] == ["ticker"]
    if stacked:  # yfinance: a row of fields, a row of tickers, and a row that says Date
        tickers = [sheet.rows([0]).column(column)[0] for column in range(len(sheet.header))]
        sheet = replace(sheet, header=["Date", *sheet.header[1:]]).rows(slice(2 if corner[1:] == ["date"] else 1, None))
    date = _date_column(sheet)
    days = parse_dates(sheet, date, settings.date_format)
    window = (days >= np.datetime64(settings.start or "0001")) & (days <= np.datetime64(settings.end or "9999"))
    sheet = sheet.rows(window)
    index = pd.DatetimeIndex(days[window])

    folded = sheet.names.folded
    wanted = [settings.price] if settings.price else [*ADJUSTED, *UNADJUSTED]
    field = next((name for name in wanted if fold_name(name) in folded), None)
    if field is None and (settings.price or stacked or {"open", "volume"} <= set(folded)):
        others = dict.fromkeys(name for column, name in enumerate(sheet.header) if column != date)
        raise InputError(f"{file.name}: no column {wanted[0]!r}. Set ", *one_of("price", others), ".")
    if field in UNADJUSTED and not settings.price:
        unadjusted.append(file.path.name)
    if field is None:  # wide
        titled = [c for c, name in enumerate(sheet.header) if c != date and name]
        is_text = text_columns(sheet)
        remarks = [c for c in titled if is_text[c] and known and ticker_key(sheet.header[c]) not in known]
        notes.list_items("info", "Columns of text were left out", (sheet.header[c] for c in remarks))
        columns = [c for c in titled if c not in remarks]
    elif stacked:
        columns = [c for c, name in enumerate(folded) if name == fold_name(field)]
    else:
        columns = [sheet.require(field, "price")]
    values, words, _ = parse_numbers(sheet, columns, settings.decimal, notes)
    if words is not None:
        first = int(words.any(axis=0).argmax())
        stray = f"{file.name}, {first_word(sheet, columns[first], words[:, first])} is not a number. "
        raise InputError(stray, Key("price"), " names the column of prices.")
    bad = np.argwhere((values <= 0) | np.isinf(values))
    if bad.size:
        raise InputError(
            f"{file.name}, {sheet.place(bad[0, 0], columns[bad[0, 1]])}: a price must be positive and finite"
        )

    named = None if field is None or stacked else sheet.find(*TICKER)
    if field is None or stacked:
        for position, column in enumerate(columns):
            yield (tickers if stacked else sheet.header)[column], pd.Series(values[:, position], index)
    elif named is not None:  # long
        yield from pd.Series(values[:, 0], index).groupby(sheet.complete_column(named, "ticker"))
    else:
        yield _ticker_in(file.path.stem, known), pd.Series(values[:, 0], index)


def _date_column(sheet: Sheet) -> int:
    """Return the column that is named as dates are, or else a first column without a name."""
    date = sheet.find(*DATE)
    if date is None and sheet.header[0]:
        raise InputError(
            f"{sheet.name}: no column of dates; name it Date. The columns are {listing(sheet.header, 10)}."
        )
    return date or 0


def _ticker_in(stem: str, known: set[str]) -> str:
    """Return a file's name, or the one known ticker among its words, as in nasdaq_AAPL_quotes or aapl.us."""
    if ticker_key(stem) in known:
        return stem
    # A single letter after a ticker is its share class, and another share.
    words = re.findall(r"[^\W_]+(?:[-._ ][A-Za-z](?![^\W_]))?", stem)
    found = {ticker_key(word) for word in words if word.isupper() or word is words[0]} & known
    return found.pop() if len(found) == 1 else stem


KIND = Kind(read_tables, infer_layouts, to_returns, to_returns, normalise_id=ticker_key)
