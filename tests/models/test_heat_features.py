"""HeatKernelFeatures, against the exact kernel and Nyström's formula. All data is synthetic."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from support import counts

from heatsphere import HeatKernelFeatures, exact_kernel, heat_kernel
from heatsphere.models import heat_features


@given(m=st.integers(1, 60), n=st.integers(2, 30), t_star=st.floats(0.05, 5), copies=st.integers(1, 3))
def test_on_the_landmarks_it_is_the_kernel(m, n, t_star, copies):
    X = counts((m,), n)[0].repeat(copies, axis=0)
    features = HeatKernelFeatures(len(X), t_star=t_star, random_state=0).fit_transform(X)
    assert np.abs(features @ features.T - exact_kernel(X, t_star=t_star)).max() < 1e-8


@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_inner_products_are_nystroems(container):
    X, _ = counts((500, 500), n=40)
    ours = HeatKernelFeatures(600, t_star=0.7, random_state=0).fit(container(X))
    landmarks = X[ours.component_indices_]
    cross = exact_kernel(X, landmarks, t_star=0.7)
    expected = cross @ np.linalg.solve(exact_kernel(landmarks, t_star=0.7), cross.T)
    features = ours.transform(container(X))
    assert np.abs(features @ features.T - expected).max() < 1e-7


def test_ridge_on_the_features_is_kernel_ridge():
    X, y = counts()
    ours = make_pipeline(HeatKernelFeatures(60, random_state=0), Ridge(0.1, fit_intercept=False)).fit(X, y)
    theirs = KernelRidge(0.1, kernel="precomputed").fit(exact_kernel(X), y)
    assert ours.predict(X + 1) == pytest.approx(theirs.predict(exact_kernel(X + 1, X)), abs=1e-6)


def test_batches_and_threads_change_nothing(monkeypatch):
    X, _ = counts((700, 700))
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(heat_features, "available_threads", lambda threads=threads: threads)
        model = HeatKernelFeatures(400, random_state=0).fit(X)
        results.append(model.transform(X))
    assert (results[0] == results[1]).all()
    assert np.abs(np.vstack([model.transform(part) for part in np.array_split(X, 9)]) - results[0]).max() < 1e-9


def test_zero_rows_are_no_landmarks_and_lie_at_right_angles():
    X, _ = counts((5, 5))
    X[3] = 0
    with pytest.warns(UserWarning, match="rows 3 are all zero"), pytest.warns(UserWarning, match="only 9 features"):
        model = HeatKernelFeatures(10, random_state=0).fit(X)
    with pytest.warns(UserWarning, match="right angles"):
        features = model.transform(X)
    assert features[model.component_indices_] @ features[3] == pytest.approx(heat_kernel(0, 12, model.t_))


def test_names_its_columns():
    table = pd.DataFrame(counts()[0]).add_prefix("f")
    out = HeatKernelFeatures(2).set_output(transform="pandas").fit_transform(table)
    assert out.columns.tolist() == ["heatkernelfeatures0", "heatkernelfeatures1"]


@pytest.mark.parametrize("bad", [{"n_components": 0}, {"n_components": 2.5}, {"t_star": 0}, {"mapping": "l1"}], ids=str)
def test_a_bad_parameter_is_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} must"):
        HeatKernelFeatures(**bad).fit(counts()[0])
