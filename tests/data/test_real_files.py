"""The readers on real files, when HEATSPHERE_MIRROR is set."""

import pytest

from heatsphere.data.kinds.maf import count_calls
from heatsphere.data.kinds.prices import read_prices
from heatsphere.data.request import Request
from heatsphere.notes import Notes
from heatsphere.settings.reading import MafReading, PriceReading


@pytest.fixture
def formats(mirror):
    if not (mirror.parent / "formats").is_dir():
        pytest.skip("needs the folder of sample formats beside the mirror")
    return mirror.parent / "formats"


@pytest.mark.parametrize(
    "pattern, calls, samples",
    [
        ("gdc_aliquot", 64, 3),
        ("gdc_2017*", 602, 3),
        ("cbioportal*", 6667, 99),
        ("maftools*", 2207, 193),
        ("TCGA_*", 694, 145),
    ],
)
def test_real_mafs(formats, pattern, calls, samples):
    request = Request({"path": list(formats.glob(f"maf/{pattern}"))}, MafReading(kind="maf", path="-"))
    found = count_calls(request)
    dropped = sum(len(note.items) for note in request.notes if "no gene" in note.text or "repeat" in note.text)
    assert (sum(counter.total() for counter in found.values()) + dropped, len(found)) == (calls, samples)


@pytest.mark.parametrize(
    "pattern, tickers, ticker, day, price",
    [
        ("long_*", 4, "FB", "2013-01-03", 27.77),
        ("wide_*", 20, "AMD", "1990-01-03", 4),
        ("nasdaq_*", 1, "AAPL", "2020-02-03", 308.66),
        ("yfinance_*", 1, "AAPL", "2024-01-02", 183.7313),
    ],
)
def test_real_price_files(formats, pattern, tickers, ticker, day, price):
    settings = PriceReading(kind="prices", path="-", labels="-")
    prices = read_prices({"path": list(formats.glob(f"prices/{pattern}"))}, settings, {"AAPL"}, Notes())
    assert prices.shape[1] == tickers and prices.at[day, ticker] == pytest.approx(price)
