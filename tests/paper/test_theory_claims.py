import math

import numpy as np
import pytest

from heatsphere.kernels import parametrix
from heatsphere.paper import theory_claims as claims
from heatsphere.paper import theory_figures

KEYS = ["source", "claim", "paper", "ours", "low", "high", "verdict", "measure", "note"]


def row_on(words):
    (row,) = (row for row in claims.theory_claims() if words in row["claim"])
    return row


def test_only_the_divergence_of_u2_at_the_source_is_contradicted():
    rows = claims.theory_claims()
    assert all(list(row) == KEYS and math.isfinite(row["ours"]) for row in rows)
    assert len({row["claim"] for row in rows}) == len(rows)
    assert [row["claim"] for row in rows if row["verdict"] != "holds"] == ["u2/u0 diverges at θ = 0"]


def test_the_measures_match_their_closed_forms():
    assert row_on("order 0 is hotter")["ours"] == pytest.approx(3, abs=1e-4)
    assert row_on("does no harm")["ours"] == pytest.approx((4 / np.pi**2 - 1 / 3) / 4, rel=0.01)  # from t u1/u0
    assert row_on("negative slope")["ours"] == pytest.approx(-np.pi / 2, abs=1e-4)


def test_the_verdicts_follow_the_numbers(monkeypatch):
    def as_printed(r, d):
        first = (d - 3) ** 3 + (d - 3) * (d - 5) * (d - 7) / r**4 - (d - 3) ** 2 * (d - 5) / (r**3 * np.tan(r))
        second = 2 * (d - 1) ** 2 * (d - 3) / (r * np.tan(r)) + (d + 1) * (d - 3) * (d - 5) / (r**2 * np.sin(r))
        return (d - 1) / 32 * (first + second)

    monkeypatch.setattr(claims, "u2_over_u0", as_printed)
    monkeypatch.setattr(claims, "SWEET_SPOT", 1e-6)
    verdicts = {row["claim"]: row["verdict"] for row in claims.theory_claims()}
    assert verdicts["u2/u0 diverges at θ = 0"] == "holds"
    assert verdicts["the expansion fails in high dimension"] == "contradicted"


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("d", [2, 9])
def test_each_order_gains_a_power_of_t(order, d):
    angles = np.array([1.0, 2.0, 2.6])
    coarse, fine = (parametrix.log_error(order, angles, d, t) for t in (2e-3, 1e-3))
    assert np.log2(coarse / fine) == pytest.approx(order + 1, abs=0.1)


def test_the_figure_draws_the_errors_of_three_orders_over_all_angles():
    panels = theory_figures.parametrix().axes[4:]
    angles = panels[0].lines[0].get_xdata()
    assert angles[0] < 0.01 and angles[-1] > np.pi - 0.01
    # By panel and order, at the equator.
    errors = np.array([[line.get_ydata()[angles.size // 2] for line in axes.lines[:3]] for axes in panels])
    assert (np.diff(errors[:3]) < 0).all() and errors[:3].max() < -1 and errors[3].min() > 2
