import numpy as np
import pytest
from scipy import sparse
from scipy.special import log_softmax
from sklearn.decomposition import KernelPCA
from support import config_for, counts

from heatsphere import compare_kernels, exact_kernel
from heatsphere.comparison.sequence import Comparison
from heatsphere.data.dataset import Dataset
from heatsphere.experiment import prepare
from heatsphere.experiment.plan import TaskData
from heatsphere.io.names import as_strings
from heatsphere.models.methods import METHODS
from heatsphere.prediction import importance
from heatsphere.prediction.explain import explain


def explained(X, y, groups=None, **data):
    dataset = Dataset(
        X, as_strings(range(len(y))), as_strings(f"f{j}" for j in range(X.shape[1])), as_strings(y), groups
    )
    config = config_for({"cv": {"runs": 1, "folds": 3}, "grids": {"C": [1, 30]}}, kind="table", path="-", **data)
    comparison = Comparison(dataset, config)
    results = comparison.cross_validate()
    return results, explain(comparison.refit().model, dataset, comparison.plan.tasks[0], comparison.runs)


def table(seed, lift, m=160, n=300):
    rng, y = np.random.default_rng(seed), np.arange(m) % 2
    rates = np.full((m, n), 3.0) * rng.lognormal(0, 0.5, (m, 1))
    rates[np.ix_(y == 1, [7, 150, 299])] *= lift
    return rng.poisson(rates).astype(float), y


@pytest.mark.parametrize(
    "kernel, form", [("ext", np.array), ("clr", sparse.csr_array), ("lin", np.array), ("forest", np.array)]
)
def test_planted_features_are_found(kernel, form):
    X, y = table(0, lift=2.5)
    found = explained(form(X), y, kernels=kernel)[1].importance
    assert len(found) == 300 and found["marked"].tolist() == [True] * 3 + [False] * 297
    found = found.head(3)
    assert (found["low"] > 0).all() and found["drop"].is_monotonic_decreasing
    assert set(found["feature"]) == {"f7", "f150", "f299"} and set(found["higher_in"]) == {"1"}


@pytest.mark.parametrize("seed", range(5))
def test_noise_yields_no_feature(seed):
    assert not explained(*table(seed, lift=1), kernels=["log", "ext"])[1].importance["marked"].any()


def test_copies_of_a_patient_do_not_make_noise_look_real():
    X, y = table(0, lift=1, m=30)
    patients = np.repeat(np.arange(30), 8)
    assert not explained(X[patients], y[patients], as_strings(patients), kernels="ext")[1].importance["marked"].any()


def test_predictions_are_out_of_fold_and_components_are_kernel_pcas():
    X, y = table(1, lift=1)
    results, explanation = explained(X, y, kernels="ext", grids={"ext": 0.5})
    predictions = explanation.predictions
    assert (
        list(predictions["id"]) == list(results.outer_folds["id"])
        and (predictions["fold"] == results.outer_folds["fold"]).all()
    )
    assert (predictions["predicted"] == predictions["label"]).mean() < 0.62  # the model fits its own samples perfectly
    theirs = KernelPCA(2, kernel="precomputed").fit_transform(exact_kernel(X, t_star=0.5))
    assert abs(explanation.components[["first", "second"]].to_numpy()) == pytest.approx(abs(theirs), abs=1e-6)


class Known:
    """A model whose log odds are a weighted sum of the values."""

    method, classes_ = METHODS["lin"], np.array([0, 1])

    def __init__(self, candidate):
        self.candidate = candidate

    def points(self, X):
        return X

    def predict_log_proba(self, X):
        return log_softmax(np.outer(X @ [1.0, 3.0, 0.0], [0, 1]), axis=1)


def test_a_drop_is_the_fall_in_log_odds_over_the_folds_that_measured_it(monkeypatch):
    """The classes differ by 2 in each feature, so a shuffle costs half of twice its weight."""
    monkeypatch.setattr(importance, "_candidates", lambda model, training: np.array([0, model.candidate]))
    y, fold = np.arange(600) % 2, np.arange(600) // 150
    X = 2.0 * y[:, None] + np.random.default_rng(0).normal(0, 0.1, (600, 3))
    models = [Known(1), Known(2), Known(2), Known(2)]
    table, _ = importance.important_features(
        TaskData(X, y, None, np.arange(600)), fold, models, np.array(list("abc")), 0
    )
    assert table.set_index("feature")["drop"].to_dict() == pytest.approx({"b": 3, "a": 1, "c": 0}, rel=0.2)


def test_a_mostly_empty_table_is_held_sparse_and_gives_the_same_results(monkeypatch):
    X, y = counts((100, 100), n=800)
    X *= np.random.default_rng(0).random(X.shape) < 0.05
    options = {"kernels": ["rbf", "ext", "clr"], "runs": 1, "folds": 3}
    held_sparse = compare_kernels(X, y, **options)
    monkeypatch.setattr(prepare, "sparse_if_mostly_zero", lambda X: X)
    held_dense = compare_kernels(X, y, **options)
    assert sparse.issparse(held_sparse.model.estimator_.support)
    assert not sparse.issparse(held_dense.model.estimator_.support)
    assert held_sparse.scores["accuracy"].tolist() == pytest.approx(held_dense.scores["accuracy"].tolist(), abs=0.016)
    assert held_sparse.model.predict_proba(X) == pytest.approx(held_dense.model.predict_proba(X), abs=0.01)
