"""The permutation test that marks features. All the data is synthetic."""

import numpy as np
import pandas as pd
import pytest
from marked_features import marked
from scipy import sparse, stats

from heatsphere import storage
from heatsphere.cli.command import main
from heatsphere.covariates import Covariates
from heatsphere.experiment.plan import TaskData
from heatsphere.io.names import as_strings
from heatsphere.prediction.feature_tests import LEVEL, permutation_tests


def run_tests(X, y, groups=None, covariates=None):
    labels = y if y.dtype.kind == "f" else as_strings(y)
    samples = TaskData(X, labels, groups, np.arange(len(y)), covariates=covariates)
    return permutation_tests(X, samples, np.random.default_rng(0))


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_the_p_values_are_those_of_scipys_exact_test_of_the_largest_t(paired, form):
    y = np.arange(14) // 7
    X = np.random.default_rng(0).lognormal(-4 + np.outer(y, [2.5, 1.5, 1, 0, 0, 0]))
    X[[0, 3, 9], 4] = 0
    values = np.arcsinh(X / [stats.gmean(column[column > 0]) for column in X.T])

    def t(a, b):
        return abs((stats.ttest_rel if paired else stats.ttest_ind)(values[a], values[b], axis=-2).statistic)

    rows, kind = (np.arange(7), np.arange(7, 14)), "samples" if paired else "independent"
    largest = stats.permutation_test(rows, lambda a, b, axis: t(a, b).max(axis=-1), permutation_type=kind)
    expected = (largest.null_distribution >= t(*rows)[:, None] - 1e-9).mean(axis=1)
    found = run_tests(form(X), y, np.arange(14) % 7 if paired else None)
    np.testing.assert_allclose(found.p_value, expected, atol=0.02)
    assert np.array_equal(found.p_value <= LEVEL, found.correlation > found.needed)
    assert found.higher_in[0] == "1"


@pytest.mark.parametrize(
    "y, groups",
    [
        (np.arange(6) % 2, None),
        (np.arange(10) % 2, np.arange(10) // 2),  # five pairs have 32 arrangements
        (np.arange(120) // 60, np.arange(120) // 20),  # many samples of six patients
    ],
)
def test_too_few_independent_samples_give_a_ranking_and_no_p_value(y, groups):
    X = np.random.default_rng(0).normal(size=(len(y), 4)) + np.outer(y, [0, 0, 30, 0])
    found = run_tests(X, y, groups)
    assert np.isnan(found.p_value).all() and found.needed == 1 and found.correlation.argmax() == 2


def test_a_number_is_tested_both_between_and_within_groups():
    rng, groups = np.random.default_rng(0), np.arange(90) // 3
    between, within = rng.normal(size=30)[groups], np.tile([-0.1, 0, 0.1], 30)
    X = np.column_stack([between, -10 * within, rng.normal(size=30)[groups], np.ones(90)])
    X[:, :3] += rng.normal(scale=0.3, size=(90, 3))
    found = run_tests(X, between + within, groups)
    assert list(found.p_value <= LEVEL) == [True, True, False, False]
    assert list(found.higher_in[[0, 1, 3]]) == ["high outcomes", "low outcomes", ""]


def test_a_feature_that_only_reflects_a_covariate_is_not_marked():
    rng = np.random.default_rng(0)
    age, hidden = rng.normal(size=(2, 100))
    X, y = np.column_stack([age**2, hidden]) + rng.normal(scale=0.5, size=(100, 2)), age**2 + hidden
    assert list(run_tests(X, y).p_value <= LEVEL) == [True, True]
    assert list(run_tests(X, y, covariates=Covariates({"age": age})).p_value <= LEVEL) == [False, True]


def test_groups_whose_size_goes_with_their_class_rarely_mark_noise():
    assert sum(marked("8 groups of 2 + 24 of 8", seed).any() for seed in range(60)) <= 3


def test_a_small_study_lists_its_raised_genes_first_and_marks_them(tmp_path):
    y = np.arange(24) % 2
    X = np.random.default_rng(0).poisson(
        20 * np.where(np.isin(np.arange(2000), range(700, 705)), 1 + 4 * y[:, None], 1)
    )
    pd.DataFrame(X).add_prefix("g").assign(cls=np.where(y, "ill", "well")).to_csv(tmp_path / "small.csv", index=False)
    main(f"compare {tmp_path}/small.csv --label cls --runs 1 --folds 3 --kernels cos --out {tmp_path}/out".split())
    ranking = storage.read_table(tmp_path / "out" / "importance.tsv")
    assert len(ranking) == 2000 and set(ranking["feature"][:5]) == {f"g{number}" for number in range(700, 705)}
    assert "Of 2,000 features, 5 are <mark>marked</mark>" in (tmp_path / "out" / "report.html").read_text()
