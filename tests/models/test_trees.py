"""Our trees against scikit-learn's, on synthetic data."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy import sparse
from sklearn.ensemble import RandomForestRegressor

from heatsphere.models.methods import forest
from heatsphere.models.methods.learner import FitSettings

RNG = np.random.default_rng(0)
COUNTS = RNG.poisson(0.05, (120, 300)).astype(float)
TABLES = {
    "sparse counts": sparse.csr_array(COUNTS),
    "signed with zeros": RNG.poisson(1, (120, 20)) - 1.0,
    "dense": RNG.normal(size=(120, 7)),
    "repeated rows": np.tile(RNG.normal(size=(10, 3)), (12, 1)),
    "constant": np.ones((120, 4)),
}


@pytest.fixture(autouse=True)
def few_trees(monkeypatch):
    monkeypatch.setattr(forest, "TREES", 10)


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("n_classes", [2, 5])
def test_a_tree_for_classes_is_the_very_one_that_scikit_learn_grows(name, n_classes):
    y = np.random.default_rng(1).integers(n_classes, size=120)
    fits = [forest.Forest.fit(TABLES[name], y, 0, 0, FitSettings(engine=engine)) for engine in ("fast", "sklearn")]
    for ours, theirs in zip(*map(astuple, fits), strict=True):
        assert np.array_equal(ours, theirs)


@pytest.mark.parametrize("name", TABLES)
def test_a_regression_forest_is_scikit_learns_where_no_sum_is_rounded(name):
    """Several features often make the same split, and rounding then chooses among them."""
    X, y = TABLES[name], np.random.default_rng(1).integers(2**15, size=120).astype(float)
    ours = forest.RegressionForest.fit(X, y, 0, 0, FitSettings(seed=3))
    theirs = RandomForestRegressor(10, max_features="sqrt", min_samples_split=6, random_state=3).fit(X, y)
    assert ours.predict(X) == pytest.approx(theirs.predict(X), rel=1e-12)
