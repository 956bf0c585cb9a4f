"""`load_model`, `save_model`, and what `compare_kernels` hands to them."""

import copy
import warnings

import numpy as np
import pandas as pd
import pytest
from quick_models import predict, trained
from scipy import sparse
from support import counts, put

from heatsphere import HeatKernelSVC, compare_kernels, load_model, save_model
from heatsphere.cli import main

X, Y = counts((15, 15), contrast=0.6)
FRAME, CODES = pd.DataFrame(X).add_prefix("f"), np.array([2, 10])[Y]  # as text, these sort the other way
QUICK = {"kernels": ["cos"], "runs": 1, "folds": 3}


@pytest.fixture(scope="module")
def model():
    return compare_kernels(FRAME, CODES, metric="roc_auc", **QUICK).model


def test_a_saved_model_answers_the_same_by_name_and_in_the_command(model, tmp_path):
    save_model(model, tmp_path / "m")
    save_model(load_model(tmp_path / "m"), tmp_path / "again")
    loaded, expected = load_model(tmp_path / "again/model.npz"), model.predict_proba(FRAME)
    shuffled = FRAME.iloc[:, ::-1].assign(note="a word")
    for form in (shuffled, X, sparse.csr_array(X), X.tolist()):
        assert loaded.predict_proba(form) == pytest.approx(expected, abs=1e-12)
    assert loaded.predict(shuffled).tolist() == model.predict(FRAME).tolist()
    assert loaded.score(shuffled, CODES * 1.0) == model.score(FRAME, CODES)
    answer = predict(tmp_path / "m", put(tmp_path / "new.csv", shuffled.assign(y=CODES).to_csv()), "--label", "y")
    assert answer.probabilities == pytest.approx(expected) and f"AUC {model.roc_auc(FRAME, CODES):.1%}" in answer.said


def test_python_warns_and_refuses_where_the_command_does(model, tmp_path):
    loaded = load_model(save_model(model, tmp_path))
    gaps = FRAME.astype("Int64").mask(FRAME.index.to_series() == 4, axis=0)
    with pytest.warns(UserWarning, match=r"no value at all.*\(1\): 4"):
        assert loaded.predict_proba(gaps)[4] == pytest.approx(model.predict_proba(FRAME.median().to_frame().T)[0])
    for wrong, message in ((FRAME[["f1"]], "11 of the model's 12"), (X[:, 1:], "11 features"), (np.log1p(X), "logar")):
        with pytest.raises(ValueError, match=message):
            loaded.predict(wrong)


def test_features_without_names_go_by_their_order(model, tmp_path):
    refitted = copy.deepcopy(model).fit(X[:, :8], Y)
    save_model(refitted, tmp_path)
    answer = predict(tmp_path, put(tmp_path / "new.csv", pd.DataFrame(X[:, :8]).to_csv(index=False)))
    assert (
        answer.probabilities == pytest.approx(refitted.predict_proba(X[:, :8])) and "matched by position" in answer.said
    )
    assert "12 features, not 8" in predict(tmp_path, put(tmp_path / "wide.csv", FRAME.to_csv())).said


def test_documents_and_categories_are_taken_raw(tmp_path):
    table = pd.DataFrame({"remark": ["Rain and " * k + "sun" for k in X[:, 0].astype(int)], "y": Y, "n": X[:, 1]})
    path = put(tmp_path / "t.csv", table.to_csv(index=False))
    words = trained(tmp_path / "text", path, label="y", text="remark")
    categories = trained(tmp_path / "table", path, label="y", categorical=["remark", "n"])
    with warnings.catch_warnings(action="ignore"):  # these models learn little
        for documents in (list(table["remark"]), table["remark"], table):
            assert load_model(tmp_path / "text").predict_proba(documents) == pytest.approx(words)
        assert load_model(tmp_path / "table").predict_proba(table[:1]) == pytest.approx(categories[:1])
        with pytest.raises(ValueError, match="list of documents"):
            load_model(tmp_path / "text").predict("rain")


def test_a_frame_without_a_header_is_read_as_its_file(tmp_path):
    table = pd.DataFrame([[y, "ab"[y], *row] for y, row in zip(Y, X, strict=True)])
    path = put(tmp_path / "t.csv", table.to_csv(header=False, index=False))
    expected = trained(tmp_path / "m", path, header=False, label="1", categorical="2")
    for frame in (table, table.iloc[:, 1:].set_axis(range(13), axis=1)):
        assert load_model(tmp_path / "m").predict_proba(frame) == pytest.approx(expected)


def test_save_model_replaces_only_a_model(model, tmp_path):
    own = put(tmp_path / "model.npz", "mine")
    with pytest.raises(ValueError, match="would be overwritten"):
        save_model(model, tmp_path)
    with pytest.raises(TypeError, match="not HeatKernelSVC"):
        save_model(HeatKernelSVC(), tmp_path / "other")
    assert own.read_text() == "mine"


def test_missing_cells_score_as_in_the_command(tmp_path):
    gaps = FRAME.mask(np.random.default_rng(0).random(X.shape) < 0.2)
    path = put(tmp_path / "t.csv", gaps.assign(y=Y).to_csv(index=False))
    main(f"compare {path} --label y --missing fill --kernels cos --runs 1 --folds 3 --out {tmp_path}/m".split())
    result = compare_kernels(gaps.astype("Float64"), Y, **QUICK)
    assert result.summary["nested"][0] == pytest.approx(pd.read_csv(tmp_path / "m/summary.tsv", sep="\t")["nested"][0])
    assert result.model.predict_proba(gaps) == pytest.approx(predict(tmp_path / "m", path).probabilities)
    with pytest.raises(ValueError, match="holds a comparison"):
        save_model(result.model, tmp_path / "m")


def test_labels_are_classes_however_spelt_and_never_measurements():
    spelt = [f"{y}.0" if row % 2 else str(y) for row, y in enumerate(Y)]
    assert list(compare_kernels(X, spelt, **QUICK).model.classes_) == ["0", "1"]
    with pytest.raises(ValueError, match="y: the labels are measurements"):
        compare_kernels(X, np.arange(30) / 7)
