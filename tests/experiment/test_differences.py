"""A difference's standard error over the samples, the answer "the same", and the floor under a score's interval."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from differences import SETTINGS, simulate
from scipy import stats
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.svm import SVC
from support import config_for, counts

from heatsphere import to_sphere
from heatsphere.comparison.sequence import run_comparison
from heatsphere.data.dataset import Dataset
from heatsphere.experiment import intervals
from heatsphere.experiment.effective_size import EffectiveSize
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import Results
from heatsphere.io.names import as_strings
from heatsphere.report.answers import verdict_of

M = 120
table_config = partial(config_for, kind="table", path="-")


def compared(groups=None, **keys):
    """Return the results of `lin` and `cos` at one C, with each sample's decision by scikit-learn's same models."""
    rng = np.random.default_rng(0)
    y = (np.arange(M) % 3 == 0).astype(int)
    X = rng.poisson(rng.lognormal(1.5, 0.8, (M, 1)) * (1 + 0.5 * y[:, None] * (np.arange(8) < 3))) + 1.0
    dataset = Dataset(X, as_strings(range(M)), np.arange(8), as_strings(y), groups)
    config = table_config({"engine": "sklearn"}, kernels=["lin", "cos"], grids={"C": [30]}, cv={"runs": 1}, **keys)
    results = run_comparison(dataset, config)
    folds = PredefinedSplit(results.outer_folds["fold"])
    model = SVC(kernel="linear", C=30, class_weight="balanced" if "metric" in keys else None)
    inputs = X / np.sqrt(np.median((X**2).sum(axis=1))), to_sphere(X)
    return results, y, [cross_val_predict(model, X, y, cv=folds, method="decision_function") for X in inputs]


def standard_error(results):
    return results.standard_errors.set_index(["a", "b"]).at[("lin", "cos"), "standard_error"]


def test_for_accuracy_it_is_that_of_a_paired_t_test():
    results, y, (lin, cos) = compared()
    gaps = 1.0 * ((lin > 0) == y) - ((cos > 0) == y)
    assert gaps.any() and standard_error(results) == pytest.approx(stats.sem(gaps))
    half_width = stats.t.ppf(0.975, M - 1) * np.sqrt(1.7 * stats.sem(gaps) ** 2 + 4 / M**2)
    assert results.difference("cos", "lin") == pytest.approx(-gaps.mean() + np.array([0, -1, 1]) * half_width)


def test_a_group_counts_as_one_sample():
    group = np.arange(M) // 3
    results, y, (lin, cos) = compared(as_strings(group))
    gaps = pd.Series(1.0 * ((lin > 0) == y) - ((cos > 0) == y)).groupby(group).mean()
    assert standard_error(results) == pytest.approx(stats.sem(gaps))


def test_for_the_area_it_is_delongs():
    results, y, (lin, cos) = compared(metric="roc_auc")
    variances = []
    for fold in range(1, 6):
        ill, well = (np.flatnonzero((results.outer_folds["fold"] == fold) & (y == label)) for label in (1, 0))
        gaps = 1.0 * (lin[ill, None] > lin[well]) - (cos[ill, None] > cos[well])
        variances.append(stats.sem(gaps.mean(axis=0)) ** 2 + stats.sem(gaps.mean(axis=1)) ** 2)
    assert standard_error(results) == pytest.approx(np.sqrt(sum(variances)) / 5, rel=0.15)


def test_few_groups_and_representatives_keep_the_interval_over_the_folds():
    on_few_groups = compared(as_strings(np.arange(M) // 12))[0]
    without = replace(on_few_groups, standard_errors=pd.DataFrame())
    assert on_few_groups.difference("lin", "cos") == without.difference("lin", "cos")
    X, y = counts()
    dataset = Dataset(X, as_strings(range(len(y))), np.arange(X.shape[1]), as_strings(y))
    assert run_comparison(dataset, table_config(kernels=["lin", "cos"], m_r=10, cv={"runs": 1})).standard_errors.empty


def test_stored_results_give_the_same_intervals(tmp_path):
    results = compared()[0]
    results.save(tmp_path)
    assert Results.load(tmp_path).difference("lin", "cos") == pytest.approx(results.difference("lin", "cos"))


def test_equal_methods_on_noise_seldom_differ_though_the_plain_standard_error_says_they_do():
    setting = next(setting for setting in SETTINGS if setting[:3] == (30, 0, 100))
    one_run = simulate(setting, share=0.5, seed=0).loc[1]
    assert one_run["wrong"] <= 5 < one_run["wrong if not enlarged"]


@pytest.mark.parametrize(
    ("low", "high", "word"),
    [
        (-0.001, 0.001, "the same"),
        (-0.001, 0.011, "unclear"),
        (-0.011, 0.001, "unclear"),
        (0.001, 0.002, "yes"),
        (-0.002, -0.001, "no"),
        (np.nan, np.nan, "unclear"),
    ],
)
def test_the_answer(low, high, word):
    assert Interval((low + high) / 2, low, high).answer == word


@pytest.mark.parametrize(("m", "word"), [(100, "unclear"), (600, "the same")])
def test_methods_that_never_disagree_are_the_same_only_on_enough_samples(m, word):
    y = np.arange(m) % 2
    X = np.random.default_rng(0).poisson(3 + 30 * (np.arange(10) % 2 == y[:, None])).astype(float)
    dataset = Dataset(X, as_strings(range(m)), np.arange(10), as_strings(y))
    results = run_comparison(dataset, table_config(kernels=["ext", "srbf"], grids={"C": [1]}, cv={"runs": 1}))
    verdict = verdict_of(results)
    assert set(results.differences["answer"]) == {answer.word for answer in verdict.answers.values()} == {word}
    assert ("within one point" in str(verdict)) == (word == "the same")


@pytest.mark.parametrize(("m", "hits"), [(30, 15), (130, 110), (2000, 1990), (50, 50)])
def test_folds_that_agree_still_give_the_binomial_interval(m, hits):
    binomial = stats.binomtest(hits, m).proportion_ci(method="wilson")
    assert intervals.wilson(hits / m, m)[1:] == pytest.approx(binomial)
    ours = intervals.of_score(np.full(25, hits / m), 5, EffectiveSize(m_effective=m, m_independent=m))
    assert ours.low <= binomial.low + 1e-12 and ours.high >= binomial.high - 1e-12
