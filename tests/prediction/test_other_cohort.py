"""What `predict` and a loaded model say of a cohort as a whole. The counts are synthetic."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from quick_models import predict, trained
from scipy.stats import binomtest
from sklearn.metrics import r2_score, recall_score
from support import counts, put

from heatsphere import load_model, save_model
from heatsphere.cli import main
from heatsphere.prediction.classifier import TunedClassifier
from heatsphere.prediction.regressor import TunedRegressor

CASES = Path(__file__).with_name("cases")
X, Y = counts((200, 200), contrast=0.8)
TABLE = pd.DataFrame(X).add_prefix("f")
STATE = np.array(["dry", "wet"])[Y]


@pytest.fixture
def case(tmp_path, monkeypatch):
    """Runs `compare` in a case's folder, without its report, and returns the model's folder."""
    monkeypatch.setattr("heatsphere.comparison.output_folder._write_report", lambda *_, **__: None)

    def case(name, arguments):
        monkeypatch.chdir(CASES / name)
        main(["compare", *arguments.split(), "--runs", "1", "--kernels", "ext", "--out", str(tmp_path / "m")])
        return tmp_path / "m"

    return case


def answer_for(model, table, folder):
    return predict(save_model(model, folder / "m"), put(folder / "new.csv", table.to_csv(index=False)))


def test_a_cohort_that_goes_to_one_class_is_counted_and_warned_of(case, tmp_path):
    model = case("predict_one_class_unsaid", "train.csv --label habitat")
    table, said = predict(model, "new.csv")
    assert len(table) == 60 and "Predicted: wet (60), dry (0)." in said
    assert "Warning: The model calls 60 of 60 samples 'wet' (100%), against 50%" in said
    assert "Warning" not in predict(model, "train.csv").said
    new = pd.read_csv("new.csv")
    for method in ("predict", "predict_proba", "predict_log_proba"):
        with pytest.warns(UserWarning, match="calls 60 of 60") as caught:
            getattr(load_model(model), method)(new)
        assert {warning.filename for warning in caught} == {__file__}
    for labels, warns in (("wet", False), (["wet", "dry"] * 30, True)):
        labelled = put(tmp_path / "labelled.csv", new.assign(habitat=labels).to_csv(index=False))
        assert ("The model calls" in predict(model, labelled).said) == warns


def test_renumbered_asvs_are_warned_of_and_samples_of_the_same_run_are_not(case, tmp_path):
    model = case("predict_renumbered_asvs", "run1.csv --label status")
    assert "Warning: Names like ASV1 are given anew in each run" in predict(model, "run2.csv").said
    for size in (1, 10, 30, 60):
        part = put(tmp_path / "part.csv", pd.read_csv("run1.csv")[:size].to_csv(index=False))
        assert "Warning" not in predict(model, part).said
    longer = put(tmp_path / "longer.csv", pd.read_csv("run1.csv")[:10].copy().assign(ASV151=1).to_csv(index=False))
    assert "numbers 151 of them" in predict(model, longer).said


def test_a_header_above_documents_is_warned_of(case, tmp_path):
    model = case("predict_header_as_sample", "train.tsv --no-header --label 1")
    assert re.search(r"Warning: The first row \(Category, Message\).*--header", predict(model, "new.csv").said)
    bare = put(tmp_path / "bare.csv", Path("new.csv").read_text().partition("\n")[2])
    for table, said in (predict(model, "new.csv", "--header"), predict(model, bare)):
        assert len(table) == 6 and "Warning" not in said and "On 6 labelled samples" in said


def test_the_scores_have_exact_intervals_and_each_class_its_sensitivity_and_specificity(tmp_path):
    X, y = counts((60, 40, 30), contrast=0.3)
    frame = pd.DataFrame(X).add_prefix("f")
    trained(tmp_path / "m", put(tmp_path / "t.csv", frame.assign(y=y)[::2].to_csv(index=False)), label="y")
    table, said = predict(tmp_path / "m", put(tmp_path / "new.csv", frame.assign(y=y)[1::2].to_csv(index=False)))
    truth, called = y[1::2], table["predicted"].astype(int).to_numpy()

    def exact(is_right, title=""):
        low, high = binomtest(int(is_right.sum()), len(is_right)).proportion_ci()
        return f"{is_right.mean():.1%} ({title}{low:.1%} to {high:.1%})"

    assert 0.5 < np.mean(called == truth) < 1 and f"accuracy {exact(called == truth, '95% interval ')}" in said
    assert f"balanced accuracy {recall_score(truth, called, average='macro'):.1%} (95% interval" in said
    for k in range(3):
        assert f"{k} {exact(called[truth == k] == k)} {exact(called[truth != k] != k)}" in " ".join(said.split())


@pytest.mark.filterwarnings("ignore:The model.s probabilities are constant")
@pytest.mark.parametrize("is_earlier_release", [False, True])
def test_a_model_s_own_leaning_is_no_shift(tmp_path, is_earlier_release):
    """With class weights, a weak model calls far more samples rare than are."""
    X, y = counts((1600, 50), contrast=0.02)
    model = TunedClassifier("cos", balanced=True).fit(X[::2], y[::2])
    if is_earlier_release:
        model._predicted_shares, model._n_units = None, 0
    loaded = load_model(save_model(model, tmp_path))
    with warnings.catch_warnings(action="error"):
        assert loaded.predict(X[1::2]).mean() > 0.2  # against 3% that are


def test_a_model_of_an_earlier_release_warns_and_a_few_samples_never_do(tmp_path):
    model = TunedClassifier("cos", C=10).fit(TABLE[::2], STATE[::2])
    assert "The model calls" not in answer_for(model, TABLE[1:12:2], tmp_path).said
    model._predicted_shares, model._n_units = None, 0
    assert "Warning: The model calls" in answer_for(model, TABLE[1:200:2], tmp_path).said
    assert "Warning" not in answer_for(model, TABLE[1::2], tmp_path).said


def test_a_numeric_model_warns_of_another_level_and_gives_r2_an_interval(tmp_path):
    age = 30 + 20 * Y + np.random.default_rng(0).normal(0, 2, len(Y))
    model = TunedRegressor("cos", C=10).fit(TABLE[::2], age[::2])
    assert "Warning: The predictions average 3" in answer_for(model, TABLE[1:200:2], tmp_path).said
    with pytest.warns(UserWarning, match="The predictions average"):
        load_model(tmp_path / "m").predict_interval(TABLE[1:200:2])
    with warnings.catch_warnings(action="error"):  # the outcomes bear the level out
        load_model(tmp_path / "m").score(TABLE[1:200:2], age[1:200:2])
    new = put(tmp_path / "new.csv", TABLE.assign(age=age)[1::2].to_csv(index=False))
    table, said = predict(tmp_path / "m", new, "--label", "age")
    value, low, high = map(float, re.search(r"R² (\S+) \(95% interval (\S+) to (\S+)\)", said).groups())
    assert value == pytest.approx(r2_score(age[1::2], table["predicted"].astype(float)), abs=0.005)
    assert low < value < high and "Warning" not in said and "Predicted: " in said


@pytest.mark.parametrize("options", ["--label stage --id who", "--label age --numeric"])
def test_a_model_of_mutation_calls_predicts_a_maf_without_labels(tmp_path, monkeypatch, options):
    monkeypatch.setattr("heatsphere.comparison.output_folder._write_report", lambda *_, **__: None)
    calls = [(f"G{gene}", f"s{row}") for row in range(0, 400, 16) for gene in np.flatnonzero(X[row] > 1)]
    maf = pd.DataFrame(calls, columns=["Hugo_Symbol", "Tumor_Sample_Barcode"])
    path = put(tmp_path / "calls.maf", maf.to_csv(sep="\t", index=False))
    labels = pd.DataFrame({"who": [f"s{row}" for row in range(400)], "stage": STATE, "age": np.arange(400.0)})
    put(tmp_path / "labels.csv", labels.to_csv(index=False))
    monkeypatch.chdir(tmp_path)
    main(f"compare calls.maf --labels labels.csv {options} --runs 1 --folds 3 --kernels cos --out m".split())
    bare, labelled = predict("m", path), predict("m", path, "--labels", "labels.csv")
    assert bare.table is not None, bare.said
    assert bare.table.equals(labelled.table) and "95% interval" in labelled.said and "95% interval" not in bare.said
