"""The penalties of a ridge regression that the search passes over. All the data is synthetic."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy.spatial.distance import cdist

from heatsphere import compare_kernels, parametrix_kernel
from heatsphere.errors import InputError
from heatsphere.experiment import search, select
from heatsphere.models.methods import kernel_ridge
from heatsphere.report.plots import heatmaps

pytestmark = pytest.mark.filterwarnings("ignore:The model")
RNG = np.random.default_rng(0)
X = RNG.poisson(5, (150, 60)).astype(float)
Y = X[:, :8].sum(axis=1) + RNG.normal(0, 4, len(X))
QUICK = {"numeric": True, "runs": 1}


def test_raising_c_in_turn_skips_the_large_values_and_changes_no_choice(monkeypatch):
    whole = compare_kernels(X, Y, kernels=["cos", "ext"], **QUICK)
    monkeypatch.setattr(kernel_ridge, "IN_TURN_FROM", 0)
    short = compare_kernels(X, Y, kernels=["cos", "ext"], **QUICK)
    is_tried = short.scores["r2"].notna()
    assert whole.scores["r2"].notna().all() and not is_tried[short.scores.eval("kernel == 'cos' and C > 999")].any()
    assert_frame_equal(short.scores[is_tried], whole.scores[is_tried], rtol=1e-10)
    assert_frame_equal(short.summary, whole.summary, rtol=1e-10)
    assert "not tried" in heatmaps(short).get_suptitle()


def test_a_folds_outcomes_do_not_decide_how_far_its_inner_loop_goes(monkeypatch):
    monkeypatch.setattr(kernel_ridge, "IN_TURN_FROM", 0)
    fill_scores, tried = search.GridSearch.fill_scores, []

    def with_other_outcomes_too(self, tick):
        if "cos" in self.run.scores:
            y, in_fold = self.y.copy(), self.row_of[self.run.fold == 0]
            for factor in (-3, 1):
                self.y[in_fold] = y.mean() + factor * (y[in_fold] - y.mean())
                self.splits = [split._replace(y_true=self.y[split.test]) for split in self.splits]
                fill_scores(self)
                tried.append(np.isfinite(select.inner_scores(self.run.scores["cos"].score)).sum(axis=0))
        fill_scores(self, tick)

    monkeypatch.setattr(search.GridSearch, "fill_scores", with_other_outcomes_too)
    compare_kernels(X, Y, kernels=["cos"], **QUICK)
    assert tried[0][0] == tried[1][0] < 13 and (tried[0][1:] != tried[1][1:]).any()


@pytest.mark.parametrize("has_gap", [False, True])
def test_a_penalty_must_outweigh_the_negative_eigenvalues(has_gap):
    points = np.random.default_rng(1).normal(size=(80, 3))
    centring = np.eye(80) - 1 / 80
    lowest = np.linalg.eigvalsh(centring @ parametrix_kernel(points, t=2, mapping="l2") @ centring)[0]
    y = points[:, 0].copy()
    if has_gap:  # each split then has a Gram matrix of its own
        points[0, 1] = np.nan
    result = compare_kernels(points, y, kernels=["prx"], grids={"prx": [2]}, **QUICK)
    tried = result.scores.dropna(subset="r2")
    assert len(tried) % 5 == 0 and -1.5 * lowest < 1 / tried["C"].max() < -2 * lowest * 10**0.5
    assert tried.groupby("C")["r2"].mean().min() > 0 and result.summary["nested"].iloc[0] > 0.3


def test_a_kernel_that_no_penalty_can_mend_is_refused():
    methods = {"squares": {"kernel": lambda A, B: cdist(A, B, "sqeuclidean")}}
    with pytest.raises(InputError, match=r"method squares: .* negative eigenvalues"):
        compare_kernels(X, Y, kernels=["squares"], methods=methods, **QUICK)
