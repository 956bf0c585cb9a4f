"""The lasso against its definition and against scikit-learn, and the rule for when it runs."""

import json
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.special import expit
from sklearn import linear_model
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from support import counts

from heatsphere import compare_kernels
from heatsphere.data.dataset import Dataset
from heatsphere.experiment.grids import too_slow_for
from heatsphere.models.methods import METHODS
from heatsphere.models.methods.lasso import Lasso, RegressionLasso
from heatsphere.models.methods.learner import FitSettings
from heatsphere.models.methods.recipes import Choice
from heatsphere.models.methods.regression import REGRESSION_METHODS
from heatsphere.models.methods.transforms import StandardisedLog
from heatsphere.prediction.classifier import TunedClassifier
from heatsphere.prediction.model_file import SavedModel, write_model_file
from heatsphere.prediction.recipe import recipe

pytestmark = pytest.mark.filterwarnings("error", "ignore:The model")  # that it is constant, as it should be on noise
GRID = METHODS["lasso"].parameter.automatic(12)


def points_of(X):
    return StandardisedLog.fit(X, "sqrt")(X)


def fitted(points, y, penalty, **settings):
    return Lasso.fit(points, y, penalty, np.nan, FitSettings(**settings))


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("balanced", [False, True])
@pytest.mark.parametrize("sizes", [(150, 30), (90, 60, 30)])
def test_it_meets_the_conditions_for_the_optimum_with_a_free_intercept(sizes, balanced, form):
    X, y = counts(sizes, contrast=0.3)
    rare = np.random.default_rng(0).poisson(0.2, (len(y), 20))
    points = points_of(np.column_stack([X, rare, np.full(len(y), 10**4)]))  # the last one's mean dwarfs its spread
    model = fitted(form(points), y, 0.5, balanced=balanced)
    for k in range(len(sizes) == 2, len(sizes)):
        is_k, weights = y == k, model.weights[:, k]
        sample_weights = 0.5 / np.where(is_k, is_k.mean(), 1 - is_k.mean()) if balanced else 1
        residuals = sample_weights * (is_k - expit(model.scores(form(points))[:, k])) / (np.sqrt(len(y)) / 2)
        slopes = residuals @ (points - points.mean(axis=0))  # in standard errors
        assert abs(residuals.sum()) < 0.01 and abs(slopes).max() < 0.52
        assert 0 < np.count_nonzero(weights) < len(weights)
        assert slopes[weights != 0] == pytest.approx(0.5 * np.sign(weights[weights != 0]), abs=0.02)


@pytest.mark.parametrize("m", [40, 4000])
def test_the_grid_goes_from_nearly_all_features_of_noise_to_none_at_any_size(m):
    points, y = np.random.default_rng(0).normal(size=(m, 10)), np.arange(m) % 2
    assert np.count_nonzero(fitted(points, y, GRID[0]).weights) >= 8
    assert not fitted(points, y, GRID[-1]).weights.any()


def test_its_nested_score_is_that_of_a_grid_search_on_the_same_folds():
    X, y = counts((60, 40), contrast=0.2)
    result, scope = compare_kernels(X, y, kernels=["lasso"], runs=1, folds=4, metric="roc_auc"), {}
    exec(recipe(result, "all"), scope)
    points, fold = scope["model"][:-1].fit_transform(X), result.samples["fold"].to_numpy()
    logistic, theirs = scope["model"][-1].estimator, []
    for outer in np.unique(fold):
        train = fold != outer
        Cs = {"C": 2 / (np.array(GRID) * np.sqrt(50))}
        search = GridSearchCV(logistic, Cs, scoring="roc_auc", cv=PredefinedSplit(fold[train]), refit=False)
        means = search.fit(points[train], y[train]).cv_results_["mean_test_score"]
        tied = Cs["C"][np.isclose(means, means.max(), rtol=0, atol=1e-9)] * np.sqrt(50 / 75)
        refits = (logistic.set_params(C=C).fit(points[train], y[train]) for C in tied)
        scores = [roc_auc_score(y[~train], model.decision_function(points[~train])) for model in refits]
        theirs.append(np.mean(scores))
    assert result.by_task("lasso", "nested").ravel() == pytest.approx(theirs)


def test_with_shuffled_labels_it_is_at_chance():
    rng, scores = np.random.default_rng(0), []
    X, y = counts((30, 30), contrast=1)
    X = np.column_stack([X, rng.poisson(1, (60, 100))])
    for labels in [y, *(rng.permutation(y) for _ in range(8))]:
        scores.append(compare_kernels(X, labels, kernels=["lasso"], runs=1, folds=3).score("lasso").value)
    assert scores[0] > 0.8 and np.mean(scores[1:]) == pytest.approx(0.5, abs=0.06)


def test_fits_in_threads_give_the_same_weights_to_the_last_bit():
    rng = np.random.default_rng(0)
    points, y = rng.normal(size=(100, 300)), rng.integers(2, size=100)
    alone = fitted(points, y, 0.25).weights
    with ThreadPoolExecutor(4) as pool:
        assert all(
            np.array_equal(model.weights, alone) for model in pool.map(fitted, [points] * 8, [y] * 8, [0.25] * 8)
        )


def test_fits_that_stop_at_the_cap_are_counted():
    X, y = counts((30, 30), contrast=0.5)
    options = {"kernels": ["lasso"], "grids": {"lasso": [0.25, 0.5]}, "runs": 1, "folds": 3, "nested": False}
    assert compare_kernels(X, y, **options).summary["unconverged"].tolist() == [0]
    assert compare_kernels(X, y, **options, max_iter=1).summary["unconverged"].tolist() == [6]


def test_sparse_data_is_never_made_dense():
    rare = sparse.random_array((1000, 20_000), density=0.001, rng=0)
    X = sparse.csr_array(sparse.hstack([rare, np.ones((1000, 1))]))
    fitted(np.eye(2), np.arange(2), 1)  # so that the imports are not measured
    tracemalloc.start()
    fitted(points_of(X), np.arange(1000) % 2, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * 20_000 / 2  # bytes, of which a dense copy would take eight for each cell


@pytest.mark.parametrize("kernel, needed", [("lasso", 3), ("log", 2)])
def test_its_file_tells_a_release_without_it_to_upgrade(kernel, needed, tmp_path):
    model = TunedClassifier(kernel).fit(*counts((20, 20)))
    write_model_file(tmp_path / "m.npz", SavedModel(model, list("abcdefghijkl"), "accuracy", {}))
    with np.load(tmp_path / "m.npz") as arrays:
        assert json.loads(arrays["header"].tobytes())["format"] == needed


@pytest.mark.parametrize(
    "m, n, n_classes, value, slow",
    [(300, 300, 2, 1, False), (300, 3000, 2, 1, True), (300, 300, 5, 1, True), (300, 3000, 2, -1, False)],
)
def test_it_is_too_slow_for_many_features_or_classes_if_it_suits_them_at_all(m, n, n_classes, value, slow):
    dataset = Dataset(np.full((m, n), float(value)), np.arange(m), np.arange(n), np.arange(m) % n_classes)
    assert too_slow_for(dataset) == ["lasso"] * slow


def test_the_notes_say_that_it_was_left_out_for_its_time_and_how_to_get_it(small_forests):
    result = compare_kernels(*counts((9, 9, 9, 9)), runs=1, folds=3, grids={"C": [1]})
    (note,) = result.notes.query("items == 'lasso' and level != 'info'")["text"]
    assert not result.notes["text"].str.contains("do not suit.*lasso").any()
    assert "lasso" not in result.kernels and "because they are slow" in note and "kernels" in note


def test_it_tells_cancer_from_normal_in_baxters_otus(mirror):
    folder = mirror / "numeric/baxter"
    X = pd.read_table(next(folder.glob("*.shared")), index_col="Group").filter(like="Otu0")
    y = pd.read_table(folder / "metadata.tsv", index_col="sample")["dx"][X.index]
    result = compare_kernels(X[y != "adenoma"], y[y != "adenoma"], kernels=["lasso"], metric="roc_auc", runs=1)
    assert 0.68 < result.score("lasso").value < 0.88


@pytest.fixture
def numeric():
    """Synthetic counts with more features than samples, and an outcome that follows the first feature."""
    rng = np.random.default_rng(0)
    X = np.column_stack([counts((30, 30))[0], rng.poisson(0.3, (60, 100))]).astype(float)
    return X, 50 + 5 * points_of(X)[:, 0] + rng.normal(size=60)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("penalty", [1 / 16, 1])
@pytest.mark.parametrize("unit", [1, 1e-12, 1e12])
def test_the_regression_is_scikit_learns_lasso_in_any_unit(numeric, unit, penalty, form):
    X, y = numeric
    train, points = slice(45), points_of(X)
    theirs = linear_model.Lasso(penalty * y[train].std() / np.sqrt(45), tol=1e-10, max_iter=10**6)
    ours = RegressionLasso.fit(form(points[train]), y[train] * unit, penalty, np.nan, FitSettings())
    expected = theirs.fit(points[train], y[train]).predict(points)
    assert ours.predict(form(points)) / unit == pytest.approx(expected, abs=0.01 * y.std())
    assert np.corrcoef(expected[45:], y[45:])[0, 1] > 0.9


def test_the_regression_predicts_as_its_recipe_does_and_says_if_it_is_cut_short(numeric):
    (X, y), method, scope = numeric, REGRESSION_METHODS["lasso"], {}
    for max_iter in (2, 10_000):
        trainer = method.learner.trainer(method, X, y, FitSettings(max_iter=max_iter), X + 1)
        trainer.set_params(method, 0.25)
        (decisions,), converged = trainer.fit_predict(np.arange(60), None, [np.nan])
        assert converged.tolist() == [max_iter > 2]
    exec(method.recipe(Choice(0.25, np.nan, np.nan, trainer.transform.constant, 112, "sqrt", False, m=60)), scope)
    assert decisions.predicted[0] == pytest.approx(scope["model"].fit(X, y).predict(X + 1), abs=1e-3)


def test_a_constant_outcome_is_predicted(numeric):
    points = points_of(numeric[0])
    assert (RegressionLasso.fit(points, np.full(60, 0.1), 1, np.nan, FitSettings()).predict(points) == 0.1).all()


@pytest.mark.parametrize("n, slow", [(60, False), (20_000, True)])
def test_least_squares_is_too_slow_where_thousands_of_weights_can_be_non_zero(n, slow):
    m, rng = 4000, np.random.default_rng(0)
    X = sparse.csr_array((np.ones(60 * m), (np.arange(60 * m) % m, rng.integers(n, size=60 * m))), shape=(m, n))
    assert too_slow_for(Dataset(X, np.arange(m), np.arange(n), rng.normal(size=m))) == ["lasso"] * slow
