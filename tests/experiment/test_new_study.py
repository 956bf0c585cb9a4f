"""The score on a new study, what a study's name alone scores, and classes that are confounded with a group."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import r2_score, roc_auc_score
from support import counts

from heatsphere import compare_kernels
from heatsphere.cli import main
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.new_study import mean_over_studies
from heatsphere.report.answers import verdict_of
from heatsphere.report.studies import study_alone

ONE_GROUP = Path(__file__).with_name("cases") / "class_in_one_group/onegroup.csv"
QUICK = {"kernels": ["cos"], "grids": {"C": [1, 30]}, "runs": 1, "folds": 3}
SITE = np.arange(160) // 40


@pytest.mark.parametrize("metric", ["accuracy", "roc_auc", "r2"])
def test_a_batch_that_goes_with_the_outcome_is_shown_beside_the_score(metric):
    rng, is_numeric = np.random.default_rng(0), metric == "r2"
    X = rng.poisson(5, (160, 12))
    X[np.arange(160), SITE] += 30
    y = 3 * (SITE % 2) + rng.normal(size=160) if is_numeric else (SITE + (rng.random(160) < 0.15)) % 2
    with pytest.warns(UserWarning, match="is far above the .* on a new study"):
        result = compare_kernels(X, y, leave_out=SITE, numeric=is_numeric, metric=metric, **QUICK | {"folds": 5})
    fold, by_name = result.outer_folds["fold"].to_numpy(), np.empty(160)
    for k in set(fold):
        by_name[fold == k] = pd.Series(y[fold != k]).groupby(SITE[fold != k]).mean()[SITE[fold == k]]
    score = {"accuracy": lambda y, p: np.mean(y == (p > 0.5)), "roc_auc": roc_auc_score}.get(metric)
    expected = np.mean([score(y[fold == k], by_name[fold == k]) for k in set(fold)]) if score else r2_score(y, by_name)
    assert study_alone(result).value == pytest.approx(expected, abs=0.005)
    verdict = verdict_of(result)
    assert "95% interval" in verdict.facts["New study"] and "95% interval" in verdict.facts["Study alone"]
    assert "name alone beats guessing" in str(verdict) and "Warning: The score of" in str(verdict)


def test_studies_that_are_alike_get_no_warning():
    with warnings.catch_warnings(action="error", category=UserWarning):
        result = compare_kernels(*counts((80, 80)), leave_out=np.arange(160) % 4, **QUICK)
    assert "Study alone" in verdict_of(result).facts and "study" not in " ".join(verdict_of(result).remarks)


def test_the_interval_is_over_the_studies_and_never_narrower_than_their_samples_allow():
    values = [0.6, 0.7, 0.65, 0.8, 0.55]
    half_width = stats.t.ppf(0.975, 4) * np.std(values, ddof=1) * np.sqrt(1 / 5 + 1 / 4)
    precise = mean_over_studies([Interval(value, value - 0.001, value + 0.001) for value in values], 0)
    assert precise == pytest.approx((0.66, 0.66 - half_width, 0.66 + half_width))
    assert mean_over_studies([Interval(0.7, 0.6, 0.8)] * 4, 0) == pytest.approx((0.7, 0.65, 0.75))


@pytest.mark.parametrize("dry_run", [[], ["--dry-run"]])
def test_the_command_says_that_a_class_is_confounded_with_the_site(tmp_path, capsys, dry_run):
    options = "--label status --group site --runs 1 --kernels ext --out"
    with pytest.raises(SystemExit, match="1"):
        main(["compare", str(ONE_GROUP), *options.split(), str(tmp_path / "m"), *dry_run])
    said = capsys.readouterr().err
    assert "the class 'case' is confounded with the group (site)" in said and "folds" not in said


def test_python_says_so_too_and_advises_fewer_folds_only_where_they_help():
    table = pd.read_csv(ONE_GROUP)
    X, y = table.filter(regex=r"g\d"), table["status"]
    with pytest.raises(ValueError, match=r"'case' is confounded with the group: .* 1 group \(A\)") as error:
        compare_kernels(X, y, groups=table["site"])
    assert "folds" not in str(error.value)
    with pytest.raises(ValueError, match="the outcome is confounded with the group"):
        compare_kernels(X, np.arange(60.0), groups=y, numeric=True)
    three = table["site"].where(y == "ctl", np.arange(60) % 3)
    with pytest.raises(ValueError, match="Set `folds=3`"):
        compare_kernels(X, y, groups=three)
    result = compare_kernels(X, y, groups=three, leave_out=table["site"], **QUICK)
    assert result.notes["text"].str.contains(r"confounded with a study.*case \(only in A\)").any()
