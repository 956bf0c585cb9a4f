"""The model that a comparison hands over, and its file."""

import io
import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.calibration import calibration_curve
from sklearn.metrics import recall_score
from sklearn.model_selection import cross_val_score
from support import counts

from heatsphere import compare_kernels
from heatsphere.errors import InputError
from heatsphere.prediction.classifier import TunedClassifier
from heatsphere.prediction.model_file import SavedModel, load_model, save_model


def test_it_is_a_scikit_learn_classifier_of_the_users_own_labels_and_columns():
    X, y = counts((30, 30, 30), contrast=0.6)
    frame, labels = pd.DataFrame(X).add_prefix("gene"), np.array([2, 10, 33])[y]
    model = compare_kernels(frame, labels, runs=1, kernels=["ext", "log"]).model
    assert model.classes_.tolist() == [2, 10, 33] and model.score(frame, labels) > 0.9
    assert cross_val_score(clone(model), frame, labels, cv=3).mean() > 0.85
    assert (
        pickle.loads(pickle.dumps(model)).predict(frame) == model.classes_[model.predict_proba(frame).argmax(axis=1)]
    ).all()
    with pytest.raises(ValueError, match="feature names"):
        model.predict(frame.iloc[:, ::-1])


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
    save_model(tmp_path / "m.npz", SavedModel(model, list("abcdefghijkl"), "accuracy", {}))
    return dict(np.load(tmp_path / "m.npz"))


def header_with(arrays, **changes):
    return {"header": np.frombuffer(json.dumps(json.loads(arrays["header"].tobytes()) | changes).encode(), np.uint8)}


def test_a_pickle_in_the_file_is_never_run(arrays, tmp_path):
    np.savez(tmp_path / "m.npz", **arrays | {"priors": np.array([Payload(tmp_path / "ran")])})
    (tmp_path / "p.npz").write_bytes(pickle.dumps(Payload(tmp_path / "ran")))
    for name in ("m.npz", "p.npz"):
        with pytest.raises(InputError, match=f"{name}: not a heatsphere model"):
            load_model(tmp_path / name)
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
        load_model(tmp_path / "m.npz")


def test_the_file_holds_plain_arrays_only(arrays, tmp_path):
    with zipfile.ZipFile(tmp_path / "m.npz") as archive:
        kinds = {np.load(io.BytesIO(archive.read(name)), allow_pickle=False).dtype.kind for name in archive.namelist()}
    assert kinds <= set("fiubU")
