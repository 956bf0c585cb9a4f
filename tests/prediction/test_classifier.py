"""The model that a comparison hands over, and its file."""

import io
import json
import pickle
import zipfile
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.calibration import calibration_curve
from sklearn.metrics import recall_score, roc_auc_score
from sklearn.model_selection import cross_val_score
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator
from support import config_for, counts

from heatsphere import compare_kernels, exact_kernel
from heatsphere.comparison.sequence import run_comparison
from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError
from heatsphere.experiment import search, split
from heatsphere.io.names import as_strings
from heatsphere.models.methods import METHODS, forest
from heatsphere.prediction.classifier import TunedClassifier
from heatsphere.prediction.model_file import SavedModel, read_model_file, write_model_file


def test_it_is_a_scikit_learn_classifier_of_the_users_own_labels_and_columns():
    X, y = counts((30, 30, 30), contrast=0.6)
    frame, labels = pd.DataFrame(X).add_prefix("gene"), np.array([2, 10, 33])[y]
    model = compare_kernels(frame, labels, runs=1, kernels=["ext", "log"]).model
    assert model.classes_.tolist() == [2, 10, 33] and model.score(frame, labels) > 0.9
    assert cross_val_score(clone(model), frame, labels, cv=3).mean() > 0.85
    assert (
        pickle.loads(pickle.dumps(model)).predict(frame) == model.classes_[model.predict_proba(frame).argmax(axis=1)]
    ).all()
    assert (model.predict(frame.iloc[:, ::-1]) == model.predict(frame)).all()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "options", [{}, {"kernel": "cos", "C": 0.01, "balanced": True}, {"kernel": "clr", "m_r": 40}], ids=str
)
def test_it_passes_scikit_learns_checks(options):
    check_estimator(TunedClassifier(**options, restarts=2))


@pytest.mark.parametrize("metric, m_r", [("accuracy", None), ("roc_auc", None), ("balanced_accuracy", 15)])
@pytest.mark.parametrize("kernel", [name for name, method in METHODS.items() if not method.is_control])
@pytest.mark.usefixtures("small_forests")
def test_on_held_out_samples_it_gives_the_classes_that_cross_validation_scored(kernel, metric, m_r, monkeypatch):
    """A left-out study is scored by the search's own code, here with the seeds of the saved model."""
    monkeypatch.setattr(split.Splitter, "seed", lambda *_: 0)
    monkeypatch.setattr(search, "seed_for", lambda *_: 0)
    monkeypatch.setattr(forest, "_grow_trees", on_sorted_rows)
    X, y = counts((120, 40, 60), contrast=0.25)
    held, grids = np.arange(220) % 2 == 1, {"C": [3]} | ({kernel: [1]} if METHODS[kernel].parameter else {})
    dataset = Dataset(X, as_strings(range(220)), np.arange(12), as_strings(y), studies=as_strings(held))
    data = {"kind": "table", "path": "-", "kernels": kernel, "metric": metric, "m_r": m_r}
    config = config_for({"cv": {"runs": 1, "folds": 2, "nested": False}, "grids": grids, "restarts": 2}, **data)
    row = run_comparison(dataset, config).left_out.query("left_out == 'True'").iloc[0]
    options = {"param": 1, "C": 3, "mapping": row["mapping"], "balanced": metric != "accuracy", "restarts": 2}
    model = TunedClassifier(kernel, m_r=m_r, **options).fit(X[~held], y[~held])
    assert recall_score(y[held], model.predict(X[held]), average="macro") == pytest.approx(row["balanced"])
    assert metric != "roc_auc" or model.roc_auc(X[held], y[held]) == pytest.approx(row["nested"], abs=0.002)


def on_sorted_rows(points, y, settings, chances=None, grown=forest._grow_trees):
    """A forest depends on the order of its samples."""
    order = np.lexsort(points.T)
    return grown(points[order], y[order], settings, None if chances is None else chances[order])


def test_probabilities_keep_the_ranking_of_the_margins_where_the_intercepts_drown_them():
    X, y = counts((400, 200, 100, 100, 60, 60), n=20, contrast=0.3)
    train = np.arange(len(y)) % 2 == 0
    model = TunedClassifier(C=0.01).fit(X[train], y[train])
    svc = SVC(kernel="precomputed", C=0.01, decision_function_shape="ovo").fit(exact_kernel(X[train]), y[train])
    decisions, truth = svc.decision_function(exact_kernel(X[~train], X[train])), y[~train]
    pairs = [(np.isin(truth, pair), pair[0]) for pair in combinations(range(6), 2)]
    area = np.mean([roc_auc_score(truth[rows] == a, decisions[rows, k]) for k, (rows, a) in enumerate(pairs)])
    assert model.roc_auc(X[~train], truth) == pytest.approx(area, abs=0.003)
    logs = model.predict_log_proba(X[~train])
    odds = [logs[:, a] - logs[:, b] for a, b in combinations(range(6), 2)]
    assert np.mean([roc_auc_score(truth[rows] == a, odds[k][rows]) for k, (rows, a) in enumerate(pairs)]) > area - 0.01
    assert "The model is constant: it gives the class '0'" in model.caution and not TunedClassifier().fit(X, y).caution


def test_with_two_classes_the_probability_ranks_exactly_as_the_margin_does():
    X, y = counts((150, 50), contrast=0.1)
    model = TunedClassifier(C=100, balanced=True).fit(X[::2], y[::2])
    assert roc_auc_score(y[1::2], model.predict_proba(X[1::2])[:, 1]) == pytest.approx(model.roc_auc(X[1::2], y[1::2]))


def test_its_transform_is_frozen():
    X, y = counts()
    model = TunedClassifier("tfidf", param=0.5).fit(X, y)
    assert np.vstack([model.predict_proba(row[None]) for row in X[:9]]) == pytest.approx(model.predict_proba(X)[:9])


@pytest.mark.parametrize(
    "options", [{"kernel": "ext"}, {"kernel": "forest"}, {"kernel": "log", "balanced": True}], ids=str
)
@pytest.mark.parametrize("sizes", [(4500, 1500), (2000, 2000, 2000)], ids=str)
def test_probabilities_are_calibrated_on_new_samples(options, sizes):
    X, y = counts(sizes, contrast=0.2)
    train = np.arange(len(y)) % 10 == 0
    model = TunedClassifier(**options).fit(X[train], y[train])
    observed, promised = calibration_curve(y[~train] == 1, model.predict_proba(X[~train])[:, 1], strategy="quantile")
    assert abs(observed - promised).max() < 0.08 and np.ptp(observed) > 0.3
    if options.get("balanced"):
        assert np.ptp(recall_score(y[~train], model.predict(X[~train]), average=None)) < 0.2


def test_noise_gives_no_confidence_and_an_empty_row_gives_the_shares():
    X, y = counts((150, 50), contrast=0)
    model = TunedClassifier("ext", param=0.3, C=1000).fit(X, y)
    assert abs(model.predict_proba(counts(seed=5, contrast=0)[0])[:, 1] - 0.25).mean() < 0.08
    assert model.predict_proba(np.zeros((1, 12)))[0] == pytest.approx([0.75, 0.25])


def test_a_missing_value_becomes_the_training_median():
    X, y = counts()
    model, gap, filled = TunedClassifier().fit(X, y), X[:1].copy(), X[:1].copy()
    gap[0, 3], filled[0, 3] = np.nan, np.median(X[:, 3])
    assert np.array_equal(model.predict_proba(gap), model.predict_proba(filled))


class Payload:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


@pytest.fixture
def arrays(tmp_path):
    from scipy import sparse

    X, y = counts()
    model = TunedClassifier().fit(sparse.csr_array(X), y)
    write_model_file(tmp_path / "m.npz", SavedModel(model, list("abcdefghijkl"), "accuracy", {}))
    return dict(np.load(tmp_path / "m.npz"))


def header_with(arrays, **changes):
    return {"header": np.frombuffer(json.dumps(json.loads(arrays["header"].tobytes()) | changes).encode(), np.uint8)}


def test_a_pickle_in_the_file_is_never_run(arrays, tmp_path):
    np.savez(tmp_path / "m.npz", **arrays | {"priors": np.array([Payload(tmp_path / "ran")])})
    (tmp_path / "p.npz").write_bytes(pickle.dumps(Payload(tmp_path / "ran")))
    for name in ("m.npz", "p.npz"):
        with pytest.raises(InputError, match=f"{name}: not a heatsphere model"):
            read_model_file(tmp_path / name)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda a: header_with(a, format=99), "format 99.*Upgrade"),
        (lambda a: header_with(a, features=["a"]), "damaged"),
        (lambda a: header_with(a, parameters={"kernel": "os.system"}), "damaged"),
        (lambda a: {"frozen.support.indices": a["frozen.support.indices"] + 10**6}, "damaged"),
        (lambda a: {"frozen.coefficients": a["frozen.coefficients"][:3]}, "damaged"),
    ],
)
def test_a_newer_or_damaged_file_is_named(arrays, tmp_path, change, message):
    np.savez(tmp_path / "m.npz", **arrays | change(arrays))
    with pytest.raises(InputError, match=message):
        read_model_file(tmp_path / "m.npz")


def test_the_file_holds_plain_arrays_only(arrays, tmp_path):
    with zipfile.ZipFile(tmp_path / "m.npz") as archive:
        kinds = {np.load(io.BytesIO(archive.read(name)), allow_pickle=False).dtype.kind for name in archive.namelist()}
    assert kinds <= set("fiubU")
