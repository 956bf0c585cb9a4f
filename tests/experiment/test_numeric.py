"""Numeric outcomes, from the folds to the saved model."""

import numpy as np
import pandas as pd
import pytest
from regression_coverage import Study, simulate
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_absolute_error, r2_score, root_mean_squared_error
from sklearn.model_selection import GridSearchCV, PredefinedSplit, cross_val_predict
from sklearn.svm import SVC, SVR
from sklearn.utils.estimator_checks import check_estimator
from support import config_for, counts, put

from heatsphere import HeatKernelRidge, compare_kernels, load_model, save_model, to_sphere
from heatsphere.cli import main
from heatsphere.comparison.sequence import Comparison
from heatsphere.data.dataset import Dataset
from heatsphere.experiment.effective_size import EffectiveSize
from heatsphere.experiment.intervals import of_r2
from heatsphere.io.names import as_strings
from heatsphere.models.methods import METHODS
from heatsphere.prediction.explain import explain
from heatsphere.prediction.regressor import TunedRegressor

pytestmark = pytest.mark.filterwarnings("ignore:The model", "ignore:Samples that are unlike")
QUICK = {"numeric": True, "runs": 1}


def gradient(m=100, n=12, seed=0, noise=0.3):
    """Counts in which feature 0 rises with the outcome and feature 1 falls."""
    rng = np.random.default_rng(seed)
    place = rng.normal(size=m)
    rates = 20 * np.exp(0.6 * np.outer(place, np.eye(n)[0] - np.eye(n)[1])) * rng.lognormal(0, 0.3, (m, 1))
    return rng.poisson(rates).astype(float), 7 + place + noise * rng.normal(size=m)


X, Y = gradient()


def test_the_scores_are_those_of_all_the_out_of_fold_predictions_however_uneven_the_folds():
    groups = np.repeat(np.arange(7), [40, 10, 10, 10, 10, 10, 10])
    result = compare_kernels(X, Y, groups=groups, kernels=["cos"], grids={"C": [30]}, **QUICK)
    fold = result.outer_folds["fold"].to_numpy()
    assert len(set(zip(groups, fold, strict=True))) == 7
    y_pred = cross_val_predict(Ridge(alpha=1 / 30), to_sphere(X), Y, cv=PredefinedSplit(fold))
    guessed = np.array([Y[fold != k].mean() for k in fold])
    metrics = (r2_score, root_mean_squared_error, mean_absolute_error)
    row, overall = result.summary.iloc[0], result.overall.set_index("kernel").loc["best"]
    expected = [metric(Y, y_pred) for metric in metrics]
    assert row[["nested", "rmse", "mae"]].tolist() == pytest.approx(expected, abs=1e-4)
    assert overall[["score", "rmse", "mae"]].tolist() == pytest.approx(expected, abs=1e-4)
    assert row[["chance", "chance_rmse", "chance_mae"]].tolist() == pytest.approx([m(Y, guessed) for m in metrics])
    assert (row["low"], row["high"]) == pytest.approx((overall["low"], overall["high"]))


@pytest.mark.parametrize("name", ["ext", "own"])
def test_nested_scores_are_those_of_a_grid_search_for_the_least_squared_error(name):
    if name == "ext":
        model, grid = HeatKernelRidge(), {"alpha": [0.001, 0.1], "t_star": [0.3, 1.2]}
        options = {"grids": {"C": [10, 1000], "ext": grid["t_star"]}}
    else:
        model, grid = SVR(), {"C": [0.1, 10], "epsilon": [0.1, 0.5]}
        options = {"methods": {"own": {"estimator": model, "grid": grid}}}
    result = compare_kernels(X, Y, kernels=[name], **options, **QUICK)
    fold, y_pred = result.outer_folds["fold"].to_numpy(), np.empty(100)
    for k in range(1, 6):
        search = GridSearchCV(model, grid, scoring="neg_mean_squared_error", cv=PredefinedSplit(fold[fold != k]))
        y_pred[fold == k] = search.fit(X[fold != k], Y[fold != k]).predict(X[fold == k])
    assert result.score(name).value == pytest.approx(r2_score(Y, y_pred), abs=1e-3)


def test_every_method_follows_and_the_outcomes_unit_changes_no_score(small_forests):
    plain, rescaled = (compare_kernels(X, y, folds=3, **QUICK) for y in (Y, 1000 * Y - 50))
    assert plain.kernels == [name for name in METHODS if name != "std"] and plain.score("best").value > 0.7
    scores = plain.overall.set_index("kernel")["score"]
    assert scores.drop("forest").tolist() == pytest.approx(
        rescaled.overall.set_index("kernel")["score"].drop("forest").tolist(), abs=2e-3
    )
    assert abs(scores["total"]) < 0.25 and plain.scores["C"].nunique() == 13


def test_the_interval_of_a_model_that_predicts_the_mean_reaches_zero():
    chance = [-0.5, -0.1, -0.3, -0.2, -0.1]
    value, low, high = of_r2(chance, chance, 5, EffectiveSize(metric="r2", m_independent=6))
    assert low < value < 0 < high


def test_with_shuffled_outcomes_r2_is_about_zero_or_less():
    rng, found = np.random.default_rng(0), []
    for seed in range(12):
        y = rng.permutation(np.exp(Y))
        result = compare_kernels(X, y, kernels=["rbf", "ext", "clr"], seed=seed, folds=3, **QUICK)
        found.append(result.score("best"))
    value, low, _ = np.transpose(found)
    assert value.mean() < 0 and value.max() < 0.08 and (low < 0).all()


def test_folds_are_balanced_over_the_range_and_so_is_a_subsample():
    X, y = gradient(400)
    tested = compare_kernels(X, y, kernels=["cos"], max_samples=200, **QUICK).outer_folds
    assert np.bincount(np.searchsorted(np.quantile(y, np.arange(1, 10) / 10), tested["label"])).tolist() == [20] * 10
    assert (pd.crosstab(pd.qcut(tested["label"], 10), tested["fold"]) == 4).all(axis=None)


def test_near_copies_are_grouped():
    rng = np.random.default_rng(0)
    X = np.repeat(rng.poisson(rng.lognormal(4, 1, (40, 30))), 3, axis=0) + rng.poisson(0.3, (120, 30))
    y, options = np.repeat(rng.normal(size=40), 3), {"kernels": ["ext"], **QUICK}
    assert compare_kernels(X, y, group_duplicates=False, **options).score("best").value > 0.7
    assert compare_kernels(X, y, **options).score("best").value < 0.15


def test_a_left_out_study_scores_as_a_model_of_the_others_does():
    study = np.where(np.arange(100) < 2, "flat", np.array(list("pqr"))[np.arange(100) % 3])
    y = np.where(study == "flat", 7, Y)
    result = compare_kernels(X, y, leave_out=study, kernels=["cos"], **QUICK)
    rows = result.left_out.query("kernel == 'best'").set_index("left_out")
    for name, row in rows.drop("flat").iterrows():
        held, points = study == name, to_sphere(X)
        y_pred = Ridge(alpha=1 / row["C"]).fit(points[~held], y[~held]).predict(points[held])
        assert row["nested"] == pytest.approx(r2_score(y[held], y_pred), abs=1e-4)
        assert row["rmse"] == pytest.approx(root_mean_squared_error(y[held], y_pred), abs=1e-4)
        assert row["low"] < row["nested"] < row["high"] and row["chance"] <= 0
    assert np.isnan(rows.at["flat", "nested"]) and result.notes["text"].str.contains("no R²").any()


@pytest.mark.parametrize(
    "options, message",
    [
        ({"m_r": 10}, "m_r chooses representatives"),
        ({"metric": "roc_auc"}, "the metric roc_auc is for classes"),
        ({"classes": [1]}, "classes"),
        ({"groups": np.arange(100) % 3}, "too few to fill 5 folds: 3 groups. Set `folds=3`"),
        ({"methods": {"own": {"estimator": SVC}}}, "its estimator is a classifier, and the outcome is a number"),
    ],
)
def test_what_makes_no_sense_for_numbers_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        compare_kernels(X, Y, **options, **QUICK)


def test_the_interval_seldom_lies_above_the_truth_for_a_skewed_outcome():
    rates = simulate(Study("lognormal", 0.3, 60, 1, 1), 40)
    assert rates["above"] <= 5 and 87 < rates["covered"] < 94


@pytest.mark.filterwarnings("ignore")
def test_the_model_passes_scikit_learns_checks():
    check_estimator(TunedRegressor("rbf", param=0.25, C=100))


@pytest.mark.parametrize("name", ["ext", "forest", "lasso", "kernel", "estimator"])
def test_a_saved_model_predicts_as_the_fitted_one_and_its_intervals_cover(name, tmp_path):
    methods = {
        "kernel": {"kernel": lambda A, B: np.exp(-cdist(A, B, "braycurtis")), "input": "proportions"},
        "estimator": {"estimator": SVR(), "input": "clr"},
    }
    X, y = gradient(1200)
    model = compare_kernels(sparse.csr_array(X[:200]), y[:200], kernels=[name], methods=methods, folds=3, **QUICK).model
    loaded = load_model(save_model(model, tmp_path), methods)
    assert loaded.predict(X) == pytest.approx(model.predict(X), rel=1e-12) and loaded.score(X[200:], y[200:]) > 0.7
    low, high = loaded.predict_interval(X[200:]).T
    assert 0.85 < np.mean((low < y[200:]) & (y[200:] < high)) < 0.96


def test_an_empty_row_gets_the_mean_and_the_range_of_the_outcome():
    y_pred, ends = TunedRegressor(C=100).fit(X, Y).predict_with_interval(np.zeros((1, 12)))
    assert y_pred[0] == pytest.approx(Y.mean()) and 0.88 <= np.mean((ends[0, 0] < Y) & (ends[0, 1] > Y)) <= 0.94


@pytest.mark.parametrize("shuffled", [False, True])
def test_the_features_that_matter_come_with_their_direction(shuffled):
    X, y = gradient(150, 60)
    y = np.random.default_rng(0).permutation(y) if shuffled else y
    dataset = Dataset(X, as_strings(range(150)), np.arange(60), y)
    config = config_for({"cv": {"runs": 1, "folds": 3}}, kind="table", path="-", numeric=True, kernels="cos")
    comparison = Comparison(dataset, config)
    comparison.cross_validate()
    tables = explain(comparison.refit().model, dataset, comparison.plan.tasks[0], comparison.runs)
    found = tables.importance.query("marked").set_index("feature")["higher_in"].to_dict()
    assert found == ({} if shuffled else {"0": "high outcomes", "1": "low outcomes"})
    out_of_fold = r2_score(tables.predictions["label"], tables.predictions["predicted"])
    assert out_of_fold == pytest.approx(comparison.results.score("best").value, abs=1e-3)


def test_predict_writes_intervals_and_scores_them(tmp_path, capsys):
    table = pd.DataFrame(X).add_prefix("f")
    save_model(compare_kernels(table, Y - 7, kernels=["cos"], **QUICK).model, tmp_path)
    new_X, new_y = gradient(seed=1)
    new = pd.DataFrame(new_X).add_prefix("f").assign(pH=np.where(np.arange(100) < 3, np.nan, new_y - 7))
    arguments = [
        tmp_path,
        put(tmp_path / "new.csv", new.to_csv(index=False)),
        "--label",
        "pH",
        "--out",
        tmp_path / "p.tsv",
    ]
    for _ in range(2):  # the second replaces the first
        main(["predict", *map(str, arguments)])
    written = pd.read_csv(tmp_path / "p.tsv", sep="\t")
    assert list(written) == ["id", "predicted", "low", "high"] and (written["low"] < written["predicted"]).all()
    assert (
        f"On 97 samples with an outcome: R² {r2_score(new_y[3:] - 7, written['predicted'][3:]):.2f}"
        in capsys.readouterr().out
    )


def test_classes_are_still_classes_when_they_are_floats():
    X, y = counts()
    assert compare_kernels(X, y * 1.5, kernels=["cos"], runs=1).measure == "accuracy"
