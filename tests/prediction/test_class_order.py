"""Integer labels are modelled as cross-validation saw them, which is in the order of their names as text."""

import numpy as np
import pytest

from heatsphere import load_model, save_model
from heatsphere.prediction.classifier import TunedClassifier


@pytest.mark.parametrize("kernel", ["lin", "forest"])
def test_a_tied_vote_among_integer_labels_goes_as_among_their_names(kernel, tmp_path):
    rng = np.random.default_rng(0)
    y = np.repeat(np.arange(-1, 12), np.arange(5, 18))
    X, X_new = rng.poisson(3, (len(y), 20)), rng.poisson(3, (300, 20))  # noise, so many votes are tied
    by_name = TunedClassifier(kernel).fit(X, y.astype(str))
    columns = np.argsort(by_name.classes_.astype(int))
    fitted = TunedClassifier(kernel).fit(X, y)
    for model in (fitted, load_model(save_model(fitted, tmp_path)).classifier):
        assert model.classes_.tolist() == list(range(-1, 12))
        assert model.predict(X_new).astype(str).tolist() == by_name.predict(X_new).tolist()
        np.testing.assert_allclose(model.predict_proba(X_new), by_name.predict_proba(X_new)[:, columns])
        np.testing.assert_allclose(model.predict_proba(0 * X_new[:1])[0], np.arange(5, 18) / len(y))
        assert model.roc_auc(X, y) == pytest.approx(by_name.roc_auc(X, y.astype(str)))
