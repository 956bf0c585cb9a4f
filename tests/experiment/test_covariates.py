"""Covariates, from the file to `predict`. All the data is synthetic, but for Baxter's."""

import json

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import r2_score
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.naive_bayes import MultinomialNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from support import config_for, put, read

from heatsphere import compare_kernels, load_model, save_model, storage
from heatsphere.cli.command import main
from heatsphere.comparison.sequence import Comparison, run_comparison
from heatsphere.covariates import Covariates
from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError
from heatsphere.experiment.select import COVARIATES_ALONE
from heatsphere.io.names import as_strings
from heatsphere.models.methods.covariate_curves import AdditiveRegressor
from heatsphere.models.methods.learner import FitSettings
from heatsphere.prediction.model_file import write_model_file

QUICK = {"runs": 1, "folds": 3, "grids": {"C": [1]}}


def people(m=60, seed=0):
    """Return counts, covariates and an outcome, to which age, sex and the first count all contribute."""
    rng = np.random.default_rng(seed)
    hidden, age, sex = rng.normal(size=m), rng.normal(50, 10, m), rng.choice(["f", "m"], m)
    X = pd.DataFrame(rng.poisson(20, (m, 8)) + 1.0).add_prefix("otu")
    X["otu0"] = rng.poisson(20 * np.exp(hidden / 2)) + 1.0
    covariates = pd.DataFrame({"age": np.where(np.arange(m) % 11, age, np.nan), "sex": sex})
    return X, covariates, hidden + (age - 50) / 7 + (sex == "m") / 2


def classes(y):
    return np.where(y > np.median(y), "ill", "well")


def test_the_sum_of_kernels_is_that_of_scikit_learn_with_each_training_sets_own_scaling():
    X, covariates, y = people()
    Z, y = covariates[["age"]], classes(y)
    result = compare_kernels(X, y, covariates=Z, kernels=["cos"], metric="roc_auc", **QUICK)
    fold = result.samples.set_index("id").loc[X.index.astype(str), "fold"].to_numpy()
    roots = np.sqrt(X.div(X.sum(axis=1), axis=0)).to_numpy()
    for row in result.scores.itertuples():
        train, test = fold != row.fold, fold == row.fold
        z = make_pipeline(SimpleImputer(strategy="median"), StandardScaler()).fit(Z[train]).transform(Z)
        grams = [roots @ roots.T, z @ z.T / 2 + rbf_kernel(z, gamma=0.5)]
        first, second = (K[train][:, train].diagonal().mean() - K[train][:, train].mean() for K in grams)
        K = (1 - row.weight) * grams[0] + row.weight * first / second * grams[1]
        svm = SVC(kernel="precomputed", class_weight="balanced").fit(K[train][:, train], y[train])
        assert row.accuracy == pytest.approx(svm.score(K[test][:, train], y[test]))
    assert len(result.scores) == 9


def test_an_estimator_gets_columns_that_are_learnt_from_its_training_set():
    X, covariates, y = people()
    table, y = X.assign(age=covariates["age"] ** 4), classes(y)
    methods = {"mine": {"estimator": LogisticRegression(C=0.05, max_iter=5000)}}
    result = compare_kernels(table, y, covariates=["age"], kernels=["mine"], methods=methods, **QUICK)
    fold = result.samples.set_index("id").loc[X.index.astype(str), "fold"].to_numpy()
    scaled = (make_pipeline(SimpleImputer(strategy="median"), StandardScaler()), ["age"])
    truth = make_pipeline(make_column_transformer(scaled, remainder="passthrough"), methods["mine"]["estimator"])
    for row in result.scores.itertuples():
        train, test = fold != row.fold, fold == row.fold
        assert row.accuracy == pytest.approx(truth.fit(table[train], y[train]).score(table[test], y[test]))


@pytest.mark.parametrize("numeric", [False, True])
def test_the_unit_changes_no_score_and_the_counts_alone_score_as_without_covariates(numeric):
    X, covariates, y = people()
    options = {"numeric": numeric, "kernels": ["ext", "lasso", "total"], **QUICK}
    y = y if numeric else classes(y)
    years = compare_kernels(X, y, covariates=covariates, **options)
    other = compare_kernels(X, y, covariates=covariates.assign(age=covariates["age"] / 365.25 + 1000), **options)
    plain = compare_kernels(X, y, **options)
    pd.testing.assert_frame_equal(years.folds, other.folds, check_exact=True)
    scores = years.covariates.set_index("inputs")
    assert tuple(scores.loc["counts"]) == plain.score("best") and years.score("total") == plain.score("total")
    assert tuple(scores.loc["both"]) == years.score("best")
    assert scores.at["both", "score"] > scores.at["counts", "score"] + 0.1
    assert plain.covariates.empty and "weight" not in plain.summary


def test_the_score_of_depth_alone_owes_nothing_to_the_covariates():
    X, covariates, y = people()
    X, y = X.mul(np.exp(y / 3), axis=0), classes(y)
    both, plain = (compare_kernels(X, y, covariates=each, kernels=["cos"], **QUICK) for each in (covariates, None))
    assert both.provenance["depth"] == plain.provenance["depth"]


def test_counts_add_only_if_they_know_more_than_the_covariates():
    from covariate_answers import DESIGNS, says_yes

    assert says_yes(DESIGNS["counts do add"], numeric=True, seed=0)
    assert not says_yes(DESIGNS["U"], numeric=True, seed=0)


@pytest.mark.parametrize("kernel, numeric", [("clr", False), ("lasso", False), ("ext", True), ("own", False)])
def test_a_saved_model_asks_for_its_covariates_by_name(tmp_path, kernel, numeric):
    X, covariates, y = people()
    covariates["age"] = covariates["age"].fillna(50)
    methods = {"own": {"kernel": rbf_kernel, "input": "sphere"}}
    options = {"numeric": numeric, "kernels": [kernel], "methods": methods, **QUICK, "grids": {}}
    counts = sparse.csr_array(X) if kernel == "lasso" else X
    model = compare_kernels(counts, y if numeric else classes(y), covariates=covariates, **options).model
    loaded = load_model(save_model(model, tmp_path), methods)
    answer = "predict" if numeric else "predict_proba"
    expected = getattr(model, answer)(counts, covariates)
    np.testing.assert_allclose(getattr(loaded, answer)(counts, covariates[["sex", "age"]]), expected)
    assert not np.allclose(getattr(loaded, answer)(counts, covariates.assign(age=50)), expected, atol=0.05)
    if kernel != "lasso":
        assert loaded.score(covariates.join(X), y if numeric else classes(y)) > 0.75
    with pytest.raises(InputError, match="lacks 'sex'"):
        loaded.predict(counts, covariates[["age"]])
    with pytest.raises(InputError, match="'sex' holds 'x', and the model knows only 'f', 'm'"):
        loaded.predict(counts, covariates.replace("m", "x"))
    with pytest.warns(UserWarning) as caught:
        loaded.predict(counts, covariates.assign(age=12 * covariates["age"]))
    assert "same unit" in str(caught[0].message)
    assert json.loads(np.load(tmp_path / "model.npz")["header"].tobytes())["format"] > 2


@pytest.mark.parametrize(
    "options",
    [{"m_r": 12}, {"max_samples": 45}, {"groups": np.arange(90) // 2}, {"leave_out": np.arange(90) % 3}, {"gap": 1}],
)
def test_other_settings_keep_each_sample_with_its_covariates(options):
    X, covariates, _ = people(90)
    X[:], age = np.random.default_rng(1).poisson(20, X.shape), covariates["age"].fillna(30)
    X.iloc[3] = 0
    if "gap" in options:  # each training set then has a trainer of its own
        X.iloc[5, 2], options = np.nan, {}
    y = classes(age)
    result = compare_kernels(X, y, covariates=age + 10 * (y == "ill"), kernels=["cos"], runs=1, folds=3, **options)
    counts, alone, both = result.covariates["score"]
    assert counts < 0.75 and min(alone, both) > 0.85
    assert (result.left_out["nested"] > 0.85).all() and len(result.left_out) == 9 * ("leave_out" in options)


@pytest.mark.parametrize(
    "name, message",
    [
        ("class", "is the label itself"),
        ("coded", "is the label itself"),
        ("patient", "is the group"),
        ("same", "only columns that are constant"),
        ("stray", "is a number, but holds '>89'"),
        ("agee", "no column 'agee'.*age"),
    ],
)
def test_a_column_that_cannot_be_a_covariate_is_refused(tmp_path, name, message):
    X, covariates, y = people()
    table = pd.DataFrame({"class": classes(y), "coded": (y > np.median(y)) * 1, "patient": np.arange(60) // 2})
    table = table.assign(same=1, stray=[">89", *range(59)], age=covariates["age"], id=X.index.map("s{}".format))
    files = {"path": put(tmp_path / "X.csv", X.assign(id=table["id"]).to_csv(index=False))}
    files["labels"] = put(tmp_path / "labels.csv", table.to_csv(index=False))
    with pytest.raises(InputError, match=message):
        read("table", **files, label="class", group="patient", covariates=[name])


def test_the_command_reads_covariates_from_either_file_and_predict_needs_no_labels(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    X, covariates, y = people()
    ids = X.index.map("s{}".format).rename("id")
    X.assign(age=covariates["age"]).set_axis(ids).to_csv("counts.csv")
    labels = covariates[["sex"]].assign(dx=classes(y)).set_axis(ids)[::-1]
    labels.to_csv("labels.csv")
    labels[["sex"]].to_csv("sex.csv")
    labels[["sex"]].replace("m", "x").to_csv("odd.csv")
    compare = "compare counts.csv --labels labels.csv --label dx --kernels cos --runs 1 --folds 3 --out out"
    main(f"{compare} --covariates age sex".split())
    said = "".join(capsys.readouterr())
    assert "8 features" in said and "Do the counts add to the covariates?" in said and "Covariates alone:" in said
    in_python = compare_kernels(X, classes(y), covariates=covariates, kernels=["cos"], runs=1, folds=3)
    pd.testing.assert_frame_equal(storage.read_table("out/covariates.tsv"), in_python.covariates)

    main(["predict", "out", "counts.csv", "--labels", "sex.csv", "--out", "new.tsv"])
    with pytest.warns(UserWarning, match="lack the covariate 'age'"):
        expected = in_python.model.predict_proba(X.join(covariates))[:, 0]
    np.testing.assert_allclose(storage.read_table("new.tsv")["p_ill"], expected, atol=1e-6)
    for labels, message in [("", "no column 'sex', which the model takes"), ("--labels odd.csv", "'sex' holds 'x'")]:
        with pytest.raises(SystemExit) as stop:
            main(f"predict out counts.csv {labels}".split())
        assert message in str(stop.value) + "".join(capsys.readouterr())


def test_baxters_counts_and_covariates_together_beat_either(mirror):
    folder, names = mirror / "numeric" / "baxter", ["Age", "BMI", "Gender"]
    keys = {"label": "dx", "classes": ["cancer", "normal"], "covariates": names}
    dataset = read("table", next(folder.glob("*.shared")), labels=folder / "metadata.tsv", **keys)
    shared = {"kernels": ["ext"], "metric": "roc_auc", "cv": {"runs": 1}, "grids": {"C": [0.1, 1, 10]}}
    results = run_comparison(dataset, config_for(shared, kind="table", path="-", **keys))
    counts, covariates, both = results.covariates["score"]
    assert dataset.X.shape == (292, 335)
    assert 0.68 < counts < 0.8 and 0.7 < covariates < 0.82 and both > max(counts, covariates) + 0.02
    assert results.difference("best", COVARIATES_ALONE).value == pytest.approx(both - covariates)


def test_the_additive_model_learns_a_wave_or_a_step_in_one_covariate_of_many():
    rng = np.random.default_rng(0)
    z = np.column_stack([rng.normal(size=(700, 6)), np.ones(700), np.arange(700) % 2])
    truth = np.sin(3 * z[:, 0]) + z[:, 1] * z[:, 2] / 2 + z[:, -1]
    y = truth + rng.normal(scale=0.3, size=700)
    fitted = AdditiveRegressor.fit(z[:200], y[:200], 1, np.nan, FitSettings())
    assert r2_score(truth[200:], fitted.predict(z[200:])) > 0.92
    step = AdditiveRegressor.fit(z[:200], (z[:200, 0] > 0.5) + (y - truth)[:200], 1, np.nan, FitSettings())
    assert r2_score(z[200:, 0] > 0.5, step.predict(z[200:])) > 0.95
    constant = AdditiveRegressor.fit(np.ones((9, 2)), np.arange(9.0), 1, np.nan, FitSettings())
    assert constant.predict(z[:3, :2]) == pytest.approx(4)


def test_a_ridge_regression_with_covariates_agrees_with_the_direct_solution():
    X, covariates, y = people()
    dataset = Dataset(X.to_numpy(), as_strings(X.index), X.columns.to_numpy(), y)
    dataset.covariates = Covariates({"age": covariates["age"].to_numpy()})
    shared = {"kernels": ["cos"], "cv": {"runs": 1, "folds": 3}, "grids": {"C": [1, 1000]}}
    keys = {"kind": "table", "path": "-", "numeric": True, "covariates": ["age"]}
    fast, direct = (run_comparison(dataset, config_for(shared | {"engine": e}, **keys)) for e in ("fast", "sklearn"))
    np.testing.assert_allclose(fast.folds["nested"], direct.folds["nested"], atol=1e-5)


def test_a_declared_estimator_is_also_fitted_on_the_covariates_alone_if_it_can_be():
    X, _, _ = people(120)
    code = pd.DataFrame({"code": np.arange(120.0) % 30})
    y = np.where(code["code"] % 2, "odd", "even")  # only a model that learns each value by heart can tell
    methods = {"tree": {"estimator": DecisionTreeClassifier()}, "pca": {"estimator": make_pipeline(PCA(5), SVC())}}
    result = compare_kernels(X, y, covariates=code, kernels=list(methods), methods=methods, **QUICK)
    assert result.score(COVARIATES_ALONE).value > 0.85
    assert list(result.notes.query("text.str.contains('fail on the covariates alone')")["items"]) == ["pca"]


def test_an_estimator_that_cannot_take_the_covariates_fails_before_the_search(monkeypatch):
    monkeypatch.delattr(Comparison, "cross_validate")
    X, covariates, y = people()
    with pytest.raises(InputError, match="method bayes.*Negative values"):
        compare_kernels(X, classes(y), covariates=covariates, methods={"bayes": {"estimator": MultinomialNB()}})


def test_categories_that_differ_only_in_their_spelling_are_named(tmp_path):
    X, _, y = people()
    table = X.assign(dx=classes(y), sex=["Male.", *["male", "female"] * 29, "male"], blood=["A+", "A-", "B+"] * 20)
    dataset = read("table", put(tmp_path / "X.csv", table.to_csv(index=False)), label="dx", covariates=["sex", "blood"])
    assert [note.items for note in dataset.notes if note.level == "warning"] == [("sex ('Male.' and 'male')",)]


def files_of_kind(kind, folder, ids, X):
    """Write the counts as documents, mutation calls or an AnnData file, and return the path."""
    if kind == "text":
        words = ["apple", "birch", "cedar", "daisy", "elder", "fern", "grape", "hazel"]
        documents = [" ".join(np.repeat(words, row)) for row in X]
        return put(folder / "documents.csv", pd.DataFrame({"id": ids, "text": documents}).to_csv(index=False))
    if kind == "maf":
        calls = [f"GENE{j}\t{name}\n" for name, row in zip(ids, X, strict=True) for j in np.argsort(row)[-4:]]
        return put(folder / "calls.maf", "Hugo_Symbol\tTumor_Sample_Barcode\n" + "".join(calls))
    with h5py.File(folder / "cells.h5ad", "w") as file:
        file["X"] = X.astype(float)
        for axis, names in {"obs": ids, "var": [f"g{j}" for j in range(X.shape[1])]}.items():
            file[f"{axis}/_index"] = np.array(names, dtype="S")
            file[axis].attrs["_index"] = "_index"
        file["obs/Site"] = np.arange(len(ids)) % 3
        file["obs"].attrs["column-order"] = ["Site"]
    return folder / "cells.h5ad"


@pytest.mark.parametrize("kind", ["text", "maf", "table"])
def test_every_kind_of_data_takes_covariates_with_codes_and_a_decimal_mark(tmp_path, kind):
    X, _, y = people()
    ids, dose = [f"s{i}x" for i in range(60)], (1.5 + y / 10).round(3)
    path = files_of_kind(kind, tmp_path, ids, X.to_numpy(int))
    table = pd.DataFrame({"id": ids, "size": (dose + np.arange(60) % 3 / 50), "Dose": dose, "Site": np.arange(60) % 3})
    table = table.drop(columns="Site") if kind == "table" else table
    labels = put(tmp_path / "labels.csv", table[::-1].to_csv(index=False, sep=";", decimal=",", float_format="%.3f"))
    keys = {"label": "size", "numeric": True, "covariates": ["Dose", "Site"], "categorical": ["Site"], "decimal": ","}
    dataset = read(kind, path, labels=labels, **keys)
    rows = pd.Index(ids).get_indexer(dataset.ids)
    np.testing.assert_allclose(dataset.labels, table["size"][rows])
    np.testing.assert_allclose(dataset.covariates.columns["Dose"], dose[rows])
    assert dataset.covariates.columns["Site"].tolist() == list(map(str, rows % 3))

    comparison = Comparison(
        dataset,
        config_for(
            {"kernels": ["cos"], "cv": {"runs": 1, "folds": 3}}, kind=kind, path=str(path), labels=str(labels), **keys
        ),
    )
    assert comparison.cross_validate().score(COVARIATES_ALONE).value > 0.99
    write_model_file(tmp_path / "model.npz", comparison.refit())
    main(f"predict {tmp_path}/model.npz {path} --labels {labels} --out {tmp_path}/new.tsv".split())
    predicted = storage.read_table(tmp_path / "new.tsv").set_index("id")["predicted"].astype(float)
    assert r2_score(table["size"], predicted[ids]) > 0.95


@pytest.mark.parametrize(
    "shared, keys, message",
    [
        ({"cv": {"nested": False}}, {"kind": "table"}, "covariates needs nested CV"),
        ({}, {"kind": "maf"}, "genes are imputed from the other genes alone"),
        ({}, {"kind": "text", "categorical": ["site"]}, "applies only to covariates, and not to 'site'"),
    ],
)
def test_settings_that_do_not_fit_covariates_are_refused(shared, keys, message):
    with pytest.raises(InputError, match=message):
        config_for(shared, path="-", covariates=["age"], **keys)
