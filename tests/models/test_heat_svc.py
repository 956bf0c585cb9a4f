"""HeatKernelSVC's own solver, against LIBSVM on the whole Gram matrix. All data is synthetic."""

import pickle
import tracemalloc
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import SVC
from support import ROOT, counts

from heatsphere import HeatKernelSVC, exact_kernel
from heatsphere.models import heat_svc
from heatsphere.models.svm import distinct

TIGHT = 1e-7


def libsvm(model, X, y, weights=None):
    gram = exact_kernel(X, t=model.t_, mapping=model.mapping_)
    return SVC(kernel="precomputed", C=model.C, class_weight=model.class_weight, tol=model.tol).fit(gram, y, weights)


def assert_decides_like_libsvm(model, X, y, test, weights=None, within=1e-4):
    theirs = libsvm(model.fit(X, y, weights), X, y, weights)
    cross = exact_kernel(test, X, t=model.t_, mapping=model.mapping_)
    assert model.decision_function(test) == pytest.approx(theirs.decision_function(cross), abs=within)
    assert (model.predict(test) == theirs.predict(cross)).all()


def words(sizes, n=3000, seed=0):
    """Sparse counts, with a few frequent features and many rare ones."""
    rng = np.random.default_rng(seed)
    y = np.repeat(np.arange(len(sizes)), sizes)
    columns = (rng.zipf(1.3, (y.size, 8)) + 3 * y[:, None]) % n
    return sparse.csr_array((np.ones(columns.size), (np.arange(y.size).repeat(8), columns.ravel())), (y.size, n)), y


@pytest.mark.parametrize("sizes", [(40, 25), (30, 20, 25, 9)])
def test_attributes_have_the_layout_and_signs_of_svc(sizes):
    X, y = counts(sizes)
    order = np.random.default_rng(0).permutation(y.size)
    X, y = X[order], y[order]
    ours = HeatKernelSVC(3, t_star=0.6, tol=TIGHT).fit(X, y)
    theirs = libsvm(ours, X, y)
    assert ours.support_.tolist() == theirs.support_.tolist()
    assert ours.n_support_.tolist() == theirs.n_support_.tolist()
    assert ours.dual_coef_ == pytest.approx(theirs.dual_coef_, abs=1e-3)
    assert ours.intercept_ == pytest.approx(theirs.intercept_, abs=1e-4)
    assert ours.n_iter_.shape == theirs.n_iter_.shape


# From the largest to the smallest: whole Gram matrices, kept rows, evicted rows, and no rows kept at all.
@pytest.mark.parametrize("cache_size", [200, 1, 0.1, 0.001])
@pytest.mark.parametrize("sizes", [(400, 300), (300, 12, 20, 100, 5)])
@pytest.mark.parametrize("data", [counts, words])
def test_any_cache_size_gives_libsvms_decisions(data, sizes, cache_size):
    X, y = data(sizes)
    weights = np.random.default_rng(0).uniform(0.5, 2, y.size)
    model = HeatKernelSVC(2, tol=TIGHT, cache_size=cache_size, class_weight={0: 0.7})
    assert_decides_like_libsvm(model, X, y, data(sizes, seed=1)[0][::5], weights)


@pytest.mark.parametrize("cache_size", [200, 0.2])
@pytest.mark.parametrize(("width", "C"), [(0, 1e4), (2, 1e3), (6, 1e4), (3, 1e-3), (0, np.inf)])
def test_extreme_widths_and_costs(width, C, cache_size):
    X, y = counts((150, 110), n=30, contrast=0.15)
    model = HeatKernelSVC(C, t_star=HeatKernelSVC.t_star_grid(30)[width], tol=TIGHT, cache_size=cache_size)
    assert_decides_like_libsvm(model, X, y, X[::3] + 1)


@given(
    sizes=st.lists(st.integers(1, 40), min_size=2, max_size=5),
    n=st.integers(2, 20),
    C=st.sampled_from([0.1, 1, 30]),
    cache_size=st.sampled_from([0.001, 0.1, 200]),
    signed=st.booleans(),
)
def test_the_solution_meets_the_conditions_for_an_optimum(sizes, n, C, cache_size, signed):
    X, y = counts(sizes, n)
    X -= 2.5 * signed
    model = HeatKernelSVC(C, cache_size=cache_size).fit(X, y)
    gram = exact_kernel(X, t=model.t_, mapping=model.mapping_)
    sign = -1 if len(sizes) == 2 else 1
    coefficients = np.zeros((len(sizes) - 1, y.size))
    coefficients[:, model.support_] = sign * model.dual_coef_
    for (a, b), intercept in zip(combinations(range(len(sizes)), 2), sign * model.intercept_, strict=True):
        side = (y == a).astype(int) - (y == b)
        beta = np.where(y == a, coefficients[b - 1], coefficients[a]) * abs(side)
        alpha, margin = (beta * side)[side != 0], (side * (gram @ beta + intercept))[side != 0]
        assert abs(beta.sum()) < 1e-9 and alpha.min() >= 0 and alpha.max() <= C * (1 + 1e-12)
        assert (margin[alpha < C * (1 - 1e-9)] > 1 - 1.1e-3).all() and (margin[alpha > 0] < 1 + 1.1e-3).all()


def test_balanced_class_weights():
    X, y = counts((80, 15, 30))
    assert_decides_like_libsvm(HeatKernelSVC(class_weight="balanced", tol=TIGHT), X, y, X + 1)


@pytest.mark.parametrize(("tol", "precision"), [(1e-3, np.float32), (1e-7, np.float64)])
def test_a_large_fit_takes_single_precision_only_if_its_tolerance_allows(tol, precision, monkeypatch):
    rng, y, seen = np.random.default_rng(0), np.arange(300) % 3, []
    X = rng.poisson(rng.lognormal(1, 0.1, (3, 130))[y]).astype(float)
    lazy_gram = heat_svc.LazyGram
    monkeypatch.setattr(heat_svc, "LARGE_FIT", 100)
    monkeypatch.setattr(heat_svc, "LazyGram", lambda *given: seen.append(given[0].dtype) or lazy_gram(*given))
    model = HeatKernelSVC(10, tol=tol).fit(X, y)
    theirs = SVC(C=10, kernel=exact_kernel, tol=1e-7).fit(X, y)
    assert seen == [precision] and model.decision_function(X) == pytest.approx(theirs.decision_function(X), abs=2e-3)


def test_dense_and_sparse_mix_freely():
    X, y = words((60, 50, 40))
    expected = HeatKernelSVC().fit(X, y).decision_function(X)
    assert HeatKernelSVC().fit(X.toarray(), y).decision_function(X) == pytest.approx(expected, abs=1e-9)
    assert HeatKernelSVC().fit(X, y).decision_function(X.toarray()) == pytest.approx(expected, abs=1e-9)
    full = HeatKernelSVC().fit(X.toarray() + 1, y)
    assert full.decision_function(X) == pytest.approx(full.decision_function(X.toarray()), abs=1e-9)


@pytest.mark.parametrize("dtype", [np.uint8, np.int64, np.float32, np.float16])
def test_narrow_types_are_computed_in_double(dtype):
    X, y = counts()
    expected = HeatKernelSVC().fit(X, y).decision_function(X)
    assert (HeatKernelSVC().fit(X.astype(dtype), y).decision_function(X.astype(dtype)) == expected).all()


@pytest.mark.parametrize("sizes", [(100, 100), (60, 60, 60, 60)])
def test_many_predictions_at_once_are_those_of_a_few_at_a_time(sizes):
    """Many wide rows are first tried in single precision, so these close in on a boundary between classes."""
    X, y = counts(sizes, n=200, contrast=0.2)
    model = HeatKernelSVC(10).fit(X, y)
    inside, outside = X[:20].copy(), X[-20:].copy()
    for _ in range(32):
        middle = (inside + outside) / 2
        stays = model.predict(middle) == 0
        inside[stays] = middle[stays]
        outside[~stays] = middle[~stays]
    test = np.vstack([inside, outside, X])
    expected = np.concatenate([model.predict(part) for part in np.array_split(test, 10)])
    assert (expected[:20] != expected[20:40]).all()
    assert (model.predict(test) == expected).all()
    assert (model.predict(sparse.csr_array(test)) == expected).all()


def test_threads_and_row_order_change_no_bit(monkeypatch):
    X, y = counts((700, 600, 60, 70, 80, 90))
    decisions = []
    for threads in (1, 3):
        monkeypatch.setattr(heat_svc, "available_threads", lambda threads=threads: threads)
        decisions.append(HeatKernelSVC(cache_size=2).fit(X, y).decision_function(X))
    assert (decisions[0] == decisions[1]).all()
    assert HeatKernelSVC(cache_size=2).fit(X[::-1], y[::-1]).decision_function(X) == pytest.approx(decisions[0], 1e-9)


def test_rows_that_share_a_hash_are_not_merged(monkeypatch):
    monkeypatch.setattr(distinct, "_hashes", lambda X: np.zeros(X.shape[0], np.uint64))
    X, y = counts()
    assert_decides_like_libsvm(HeatKernelSVC(tol=TIGHT), X.repeat(2, axis=0), y.repeat(2), X + 1)


def test_support_counts_the_rows_that_were_left_out():
    X, y = counts((20, 20, 20))
    X[:3] = 0
    weights = np.where(y == 1, 0, 1)
    with pytest.warns(UserWarning, match="all zero"):
        model = HeatKernelSVC().fit(X, y, weights)
    assert model.classes_.tolist() == [0, 2]
    by_hand = exact_kernel(X[3:], X[model.support_]) @ model.dual_coef_[0] + model.intercept_
    assert model.decision_function(X[3:]) == pytest.approx(by_hand)


@pytest.mark.parametrize("sizes", [(20_000, 20_000), (300,) * 12])
def test_memory_follows_cache_size_and_samples_have_no_limit(sizes, monkeypatch):
    monkeypatch.setattr(heat_svc, "available_threads", lambda: 2)
    X, y = counts(sizes, contrast=1.5)
    model = HeatKernelSVC(cache_size=8)
    model.fit(X[::10], y[::10])  # compiling takes memory too
    tracemalloc.start()
    model.fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6 and model.score(X[::20], y[::20]) > 0.95


@pytest.mark.parametrize("cache_size", [200, 0.1])
def test_max_iter_stops_each_pair_with_a_warning(cache_size):
    X, y = counts((100, 100, 100))
    with pytest.warns(ConvergenceWarning, match="max_iter=7"):
        model = HeatKernelSVC(max_iter=7, cache_size=cache_size).fit(X, y)
    assert model.n_iter_.tolist() == [7, 7, 7]


@pytest.mark.parametrize("cache_size", [200, 0.1])
def test_a_tolerance_below_rounding_still_ends(cache_size):
    X, y = counts((60, 60))
    assert HeatKernelSVC(100, tol=1e-300, cache_size=cache_size).fit(X, y).score(X, y) > 0.9


def test_progress_is_shown_only_on_request(capsys):
    X, y = counts((100, 10, 10))
    HeatKernelSVC(cache_size=0.1).fit(X, y)
    assert capsys.readouterr() == ("", "")
    HeatKernelSVC(cache_size=0.1, verbose=True).fit(X, y)
    assert "3/3" in capsys.readouterr().err


@pytest.mark.parametrize(
    "bad",
    [{"C": 0}, {"C": "1"}, {"tol": 0}, {"cache_size": -1}, {"max_iter": 1.5}, {"class_weight": {0: 0}}, {"t": -1}],
    ids=str,
)
def test_a_bad_parameter_is_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} must"):
        HeatKernelSVC(**bad).fit(*counts())


def test_negative_values_are_reported_by_their_own_rows():
    X, y = counts((400, 400))
    model = HeatKernelSVC(mapping="sqrt").fit(X, y)
    X[700, 2] = -1
    with pytest.raises(ValueError, match="rows 700:"):
        model.predict(X)
    with pytest.raises(ValueError, match="rows 700:"):
        model.fit(X, y)


def test_pickles_of_version_0_1_0():
    """The file holds models that release fitted to synthetic counts, with the decisions that it gave."""
    stored = pickle.loads((ROOT / "tests/models/stored/heat_svc_0.1.0.pickle").read_bytes())
    assert stored["unfitted"].get_params() == HeatKernelSVC(3, tol=1e-4).get_params()
    for case in stored["fitted"].values():
        model = pickle.loads(pickle.dumps(case["model"]))
        assert model.decision_function(case["test"]) == pytest.approx(case["decisions"], abs=1e-10)
        assert (model.predict(case["test"]) == case["predicted"]).all()
        refitted = clone(model).fit(case["X"], case["y"])
        for name in ("support_", "n_support_", "dual_coef_", "intercept_"):
            assert getattr(model, name) == pytest.approx(getattr(refitted, name), abs=0.05)
