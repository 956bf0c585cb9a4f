"""With groups, chance and intervals rest on the groups."""

import numpy as np
import pytest
from scipy import stats
from score_coverage import Cohort, simulate
from support import counts

from heatsphere import compare_kernels
from heatsphere.experiment import intervals
from heatsphere.experiment.outcome import Classes
from heatsphere.report.answers import verdict_of

QUICK = {"kernels": ["cos"], "grids": {"C": [1, 30]}}


@pytest.mark.parametrize("cohort", [Cohort(10, 10, False, True, 1.1, 2), Cohort(5, 20, True, False, 1.1)], ids=str)
def test_the_interval_seldom_lies_above_the_truth_where_one_that_counts_samples_does(cohort):
    rates = simulate(cohort, 40)
    assert rates["above"] <= 5 < rates["plain above"] and rates["differ"] <= 5


def test_ten_patients_without_an_error_prove_what_ten_samples_would():
    X, y = counts((5, 5), contrast=2)
    patients = np.repeat(np.arange(10), 30)
    result = compare_kernels(X[patients], y[patients], groups=patients, **QUICK)
    exact = stats.binomtest(10, 10).proportion_ci().low
    assert result.score("best") == pytest.approx((1, exact, 1), abs=0.002)


def test_a_partition_that_comes_again_adds_no_evidence_and_few_groups_are_named():
    X, y = counts((100, 100), contrast=0.15)
    once, often = (compare_kernels(X, y, groups=np.arange(200) % 5, runs=runs, **QUICK) for runs in (1, 5))
    assert list(often.score("best")) == pytest.approx(list(once.score("best")), abs=0.005)
    assert "only 5 groups, which are too few" in str(verdict_of(often))
    assert "too few" not in str(verdict_of(compare_kernels(X, y, groups=np.arange(200) % 20, runs=1, **QUICK)))


def test_a_constant_classifier_scores_chance_however_uneven_the_sites():
    sites = np.repeat(np.arange(5), [200, 40, 40, 40, 40])
    y = np.where(sites == 0, np.arange(360) % 10 < 6, np.arange(360) % 10 < 1)
    X = counts((360,), contrast=0)[0]
    with pytest.warns(UserWarning, match="The model is constant"):
        result = compare_kernels(X, y, groups=sites, kernels=["cos"], grids={"C": [1e-3]}, runs=2)
    assert result.summary["nested"][0] == pytest.approx(0.8) == result.summary["chance"][0]
    assert "not clearly better than guessing" in str(verdict_of(result))
    assert result.notes["text"].str.contains("constant").any()


@pytest.mark.parametrize("metric", ["accuracy", "balanced_accuracy"])
def test_groups_of_one_sample_change_nothing_but_near_100_percent(metric):
    y, runs = np.arange(103) % 3 == 0, [np.random.default_rng(seed).permutation(103) % 5 for seed in range(5)]
    measures = Classes(y).effective_size(np.arange(103), runs, metric)
    assert measures.m_independent == pytest.approx(measures.m_effective) and measures.distinct_folds == 25
    scores = np.random.default_rng(0).normal(0.75, 0.08, 25)
    plain = intervals.over_folds(scores, 5, 103)
    binomial = intervals.wilson(plain.value, measures.m_effective)
    expected = (plain.value, min(plain.low, binomial.low), max(plain.high, binomial.high))
    assert tuple(intervals.of_score(scores, 5, measures)) == pytest.approx(expected)
    assert intervals.of_score(np.ones(25), 5, measures).low < stats.binomtest(103, 103).proportion_ci().low


def test_one_run_on_independent_samples_is_widened_near_100_percent_only_to_the_binomial():
    scores = [1, 1, 1, 1, 0.95]
    measures = Classes(np.arange(100) % 2).effective_size(np.arange(100), [np.arange(100) % 5], "accuracy")
    binomial = stats.binomtest(99, 100).proportion_ci(method="wilson")
    assert intervals.of_score(scores, 5, measures)[1:] == pytest.approx((binomial.low, 1))


def test_the_interval_of_one_test_is_clopper_and_pearsons():
    measures = Classes(np.arange(40) % 2).effective_size(np.arange(40), [np.zeros(40, dtype=int)], "accuracy")
    assert intervals.of_one_test(0.75, measures)[1:] == pytest.approx(stats.binomtest(30, 40).proportion_ci())
