"""The contract that every entry of the table of methods keeps."""

import pickle
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from sklearn.model_selection import PredefinedSplit, cross_val_score
from sklearn.pipeline import Pipeline
from support import ROOT, counts, counts_csv, is_pinned, put, run

from heatsphere import compare_kernels, select_representatives
from heatsphere.checksums import seed_for
from heatsphere.cli import main
from heatsphere.models.methods import FAMILIES, METHODS
from heatsphere.models.methods.recipes import Choice
from heatsphere.prediction.classifier import TunedClassifier
from heatsphere.prediction.model_file import SavedModel, read_model_file, write_model_file
from heatsphere.prediction.recipe import recipe

X, Y = counts((36, 21, 27), contrast=0.3)
SMALL = {"C": [3], "rbf": [0.25], "prx": [0.5], "ext": [0.7], "srbf": [0.7], "pow": [0.5], "lasso": [0.5]}
USUAL_SVMS = ("tfidf", "log", "clr", "std")
CASES = [(name, None) for name in METHODS if name not in (*USUAL_SVMS, "total")]
CASES += [(name, gamma) for name in USUAL_SVMS for gamma in (0, 0.5)]


def compared(name, gamma, data=X, **options):
    grids = SMALL | ({} if gamma is None else {name: [gamma]})
    return compare_kernels(data, Y, kernels=[name], grids=grids, runs=1, folds=3, nested=False, **options)


@pytest.fixture(scope="module", params=CASES, ids=str)
def case(request):
    return *request.param, compared(*request.param)


def model_of(result):
    scope = {}
    exec(recipe(result, "all"), scope)
    return pickle.loads(pickle.dumps(scope["model"]))


def recipe_of(result):
    """The recipe's classifier, and the samples after its transform, which is fitted on all of them as ours is."""
    model = model_of(result)
    points, last = (model[:-1].fit_transform(X), model[-1]) if isinstance(model, Pipeline) else (X, model)
    return last.set_params(
        **{"random_state": seed_for(0, "data", "all", 1, "forest")} if "random_state" in last.get_params() else {}
    ), points


@pytest.mark.parametrize("metric", ["accuracy", "balanced_accuracy"])
def test_it_scores_as_the_scikit_learn_model_that_it_prints(case, metric):
    name, gamma, result = case
    if metric != "accuracy":
        if name == "forest" and not is_pinned("scikit-learn"):
            pytest.skip("earlier versions weight a forest's samples, where ours draws them by their weights")
        result = compared(name, gamma, metric=metric)
    model, points = recipe_of(result)
    if name == "lasso":  # the recipe's C is for all the samples, and a training set has two thirds of them
        model.estimator.C *= np.sqrt(3 / 2)
    fold = result.samples["fold"].to_numpy()
    order = np.lexsort((fold, Y))  # a forest depends on the order of its samples
    theirs = cross_val_score(model, points[order], Y[order], cv=PredefinedSplit(fold[order]), scoring=metric)
    assert result.fold_scores("all", name).tolist() == pytest.approx(theirs)


@pytest.fixture(scope="module", params=["accuracy", "roc_auc"])
def together(request):
    return compare_kernels(X, Y, kernels=list(METHODS), grids=SMALL, runs=1, folds=3, metric=request.param)


@pytest.mark.parametrize("name", METHODS)
def test_it_scores_the_same_alone_and_beside_all_the_others(together, name):
    alone = compare_kernels(X, Y, kernels=[name], grids=SMALL, runs=1, folds=3, metric=together.measure)
    for column in ("best_cv", "nested"):
        assert np.array_equal(alone.by_task(name, column), together.by_task(name, column))


def test_filling_only_the_rows_of_representatives_changes_no_score(monkeypatch):
    results = []
    for share in (0, 2):
        monkeypatch.setattr("heatsphere.models.methods.kernel_svm.FEW_ROWS", share)
        results.append(compare_kernels(X, Y, kernels=["prx", "clr"], m_r=4, runs=1, folds=3))
    assert results[0].folds.equals(results[1].folds)


def test_threads_change_no_score(monkeypatch, small_forests):
    """Fits of fewer than 400 samples may not use threads at all."""
    data, results = counts((330, 300), contrast=0.2), []
    for threads in (1, 3):
        monkeypatch.setattr("heatsphere.comparison.sequence.available_threads", lambda threads=threads: threads)
        results.append(compare_kernels(*data, kernels=["ext", "forest"], grids=SMALL, runs=1, folds=3))
    assert results[0].scores.equals(results[1].scores) and results[0].folds.equals(results[1].folds)


def test_a_method_on_anothers_transform_keeps_its_own_learner(monkeypatch):
    monkeypatch.setitem(METHODS, "lin", replace(METHODS["lin"], transform=METHODS["forest"].transform))
    alone, both = (compare_kernels(X, Y, kernels=names, runs=1, folds=3) for names in (["forest"], ["lin", "forest"]))
    assert np.array_equal(alone.by_task("forest", "nested"), both.by_task("forest", "nested"))
    assert not np.array_equal(both.by_task("lin", "nested"), both.by_task("forest", "nested"))


def test_a_new_learner_is_one_entry_and_one_small_class(tmp_path):
    put(tmp_path / "t.csv", counts_csv(list("abc"), sizes=(36, 21, 27), contrast=0.5))
    run([sys.executable, ROOT / "tests/models/logistic.py"], tmp_path, {"PYTHONPATH": str(ROOT / "src")})


def test_sparse_data_stays_sparse_and_scores_the_same(case):
    name, gamma, result = case
    transform = METHODS[name].transform.fit(sparse.csr_array(X), result.model.mapping)
    assert sparse.issparse(transform(sparse.csr_array(X)))
    model = result.model
    refitted = type(model)(**model.get_params()).fit(sparse.csr_array(X), Y)
    assert refitted.predict_proba(sparse.csr_array(X)) == pytest.approx(model.predict_proba(X), abs=0.01)


def test_its_model_decides_as_the_recipe_does_and_survives_saving(case, tmp_path):
    name, _, result = case
    model = model_of(result)
    if name == "forest":
        model[-1].set_params(random_state=result.model.random_state)
    new = counts((36, 21, 27), contrast=0.3)[0] + np.random.default_rng(1).poisson(1, X.shape)
    assert (result.model.predict(new) == model.fit(X, Y).predict(new)).mean() > 0.98
    write_model_file(tmp_path / "m.npz", SavedModel(result.model, list("abcdefghijkl"), "accuracy", {}))
    assert np.array_equal(read_model_file(tmp_path / "m.npz").model.predict_proba(X), result.model.predict_proba(X))


@pytest.mark.parametrize("name", METHODS)
def test_it_is_named_everywhere_and_has_a_fair_grid(name, capsys):
    method = METHODS[name]
    with pytest.raises(SystemExit):
        main(["compare", "--help"])
    assert name in capsys.readouterr().out.split() and method.family in (*FAMILIES, None)
    assert pickle.loads(pickle.dumps(method)).name == name  # as the workflow's jobs hand it on
    assert f"`{name}`" in (ROOT / "docs/method.md").read_text()
    for n in (3, 10_000):
        assert method.parameter is None or len(set(method.parameter.automatic(n))) >= 7


@pytest.mark.parametrize("name", METHODS)
def test_it_says_truly_whether_it_takes_proportions_for_counts(name):
    transform = METHODS[name].transform.fit(X, "sqrt")
    shares = X / X.sum(axis=1, keepdims=True)
    assert np.allclose(transform(X), transform(shares)) == transform.ignores_units
    assert not transform.ignores_units or np.allclose(transform(X), type(transform).fit(shares, "sqrt")(shares))


@pytest.mark.parametrize("mapping", METHODS["pow"].mappings)
def test_each_map_of_pow_decides_as_its_recipe_does(mapping):
    model, scope = TunedClassifier("pow", param=1, C=10, mapping=mapping).fit(X, Y), {}
    exec(METHODS["pow"].recipe(Choice(1, 10, model.estimator_.scale, np.nan, 12, mapping, False)), scope)
    assert (model.predict(X + 1) == scope["model"].fit(X, Y).predict(X + 1)).all()


def test_the_recipe_says_how_to_train_on_representatives():
    code = recipe(compare_kernels(X, Y, kernels=["cos"], m_r=9, runs=1, folds=3), "all_m9")
    scope = {"X": X, "y": Y, "numpy": np, "select_representatives": select_representatives}
    exec("\n".join(line[2:] for line in code.splitlines() if line.startswith(("# members", "# rows"))), scope)
    assert np.bincount(Y[scope["rows"]]).tolist() == [9, 9, 9]


def test_the_transforms_follow_their_definitions():
    shares, present = X / X.sum(axis=1, keepdims=True), X > 0
    weights = np.where(present, 1 + np.log(np.maximum(X, 1)), 0) * (1 + np.log(85 / (1 + present.sum(axis=0))))
    logs = np.log(shares + shares[present].min() / 2)
    expected = {
        "tfidf": weights / np.linalg.norm(weights, axis=1, keepdims=True),
        "log": np.log1p(shares * np.median(X.sum(axis=1) / X.min(axis=1, where=present, initial=np.inf))),
        "clr": logs - logs.mean(axis=1, keepdims=True),
        "std": X / X.std(axis=0),
        "lasso": (logs - logs.min()) / logs.std(axis=0),
        "forest": shares,
    }
    for name, values in expected.items():
        points = METHODS[name].transform.fit(X, "sqrt")(X)
        assert points - (name == "clr") * points.mean(axis=1, keepdims=True) == pytest.approx(values), name


def test_the_methods_that_suit_the_data_run_by_default():
    options = {"runs": 1, "folds": 2, "nested": False, "grids": {"C": [1]}}
    paper = ["lin", "rbf", "cos", "prx", "ext", "srbf"]
    usual = ["tfidf", "log", "clr", "lasso", "forest"]
    assert compare_kernels(X[Y < 2], Y[Y < 2], **options).kernels == [*paper, "pow", *usual, "total"]
    assert "total" not in compare_kernels(X / X.sum(axis=1, keepdims=True), Y, **options).kernels
    assert compare_kernels(X - 2, Y, **options).kernels == [*paper, "std", "forest"]
    with pytest.raises(ValueError, match="tfidf cannot take the negative values"):
        compare_kernels(X - 2, Y, kernels=["tfidf"])


def test_the_parametrix_grid_spans_the_exact_kernels_widths():
    from heatsphere.kernels.series import diffusion_time, sharpness

    exact = [sharpness(50, diffusion_time(50, t_star)) for t_star in METHODS["ext"].parameter.automatic(50)]
    assert [1 / (2 * t) for t in METHODS["prx"].parameter.automatic(50)] == pytest.approx(exact, rel=0.01)


def test_a_forest_refuses_what_single_precision_cannot_hold():
    with pytest.raises(ValueError, match="too large for a forest"):
        compared("forest", None, data=(X - 2) * 1e60)
