from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, PredefinedSplit, StratifiedKFold
from sklearn.svm import SVC
from support import config_for, counts

from heatsphere import compare_kernels, exact_kernel
from heatsphere.comparison.sequence import run_comparison
from heatsphere.comparison.tasks_and_runs import plan_tasks
from heatsphere.data.dataset import Dataset
from heatsphere.experiment.folds import assign_folds, multilabel_folds
from heatsphere.experiment.metrics import roc_auc
from heatsphere.experiment.prepare import prepare_samples
from heatsphere.io.names import as_strings


@given(st.integers(0, 999), st.integers(2, 4))
def test_the_area_is_scikit_learns_over_pairs_of_classes_with_ties(seed, classes):
    rng = np.random.default_rng(seed)
    truth, scores = np.arange(30) % classes, rng.integers(0, 4, (30, classes)).astype(float)
    areas = []
    for a, b in combinations(range(classes), 2):
        pair = np.isin(truth, (a, b))
        areas.append(roc_auc_score(truth[pair] == a, scores[pair, a] - scores[pair, b]))
    assert roc_auc((scores[np.arange(30), truth, None] - scores)[None], truth)[0] == pytest.approx(np.mean(areas))


@pytest.mark.parametrize("engine", ["fast", "sklearn"])
@pytest.mark.parametrize("metric", ["balanced_accuracy", "roc_auc"])
def test_a_metric_tunes_and_scores_as_a_weighted_grid_search_does(metric, engine):
    X, y = counts((100, 25), contrast=0.2)
    data = {"kind": "table", "path": "-", "kernels": "ext", "grids": {"C": [0.3, 100], "ext": 0.7}, "metric": metric}
    config = config_for({"engine": engine, "cv": {"runs": 1}}, **data)
    results = run_comparison(Dataset(X, as_strings(range(125)), np.arange(12), as_strings(y)), config)
    fold, gram, theirs = results.samples["fold"].to_numpy(), exact_kernel(X, t_star=0.7), []
    for k in range(1, 6):
        train, svc = fold != k, SVC(kernel="precomputed", class_weight="balanced")
        search = GridSearchCV(svc, {"C": [0.3, 100]}, scoring=metric, cv=PredefinedSplit(fold[train]))
        means = search.fit(gram[train][:, train], y[train]).cv_results_["mean_test_score"]
        tied = []
        for C in np.array([0.3, 100])[np.isclose(means, means.max())]:
            svc.set_params(C=C).fit(gram[train][:, train], y[train])
            tied.append(search.scorer_(svc, gram[~train][:, train], y[~train]))
        theirs.append(np.mean(tied))
    assert results.fold_scores("all", "ext").tolist() == pytest.approx(theirs, abs=0.011)
    assert results.summary.loc[0, ["metric", "chance"]].tolist() == [metric, 0.5]


def test_both_engines_give_one_area_for_many_classes():
    X, y = counts((30, 20, 25), contrast=0.2)
    dataset, data = (
        Dataset(X, as_strings(range(75)), np.arange(12), as_strings(y)),
        {"kind": "table", "path": "-", "kernels": "cos"},
    )
    shared = {"metric": "auc", "cv": {"runs": 1, "nested": False}, "grids": {"C": 10}}
    fast, slow = (
        run_comparison(dataset, config_for(shared | {"engine": e}, **data)).summary for e in ("fast", "sklearn")
    )
    assert 0.6 < fast["best_cv"][0] == pytest.approx(slow["best_cv"][0], abs=0.005)


def test_no_interval_passes_100_points():
    X, y = counts((5, 5), contrast=2)
    X[:, 1] = np.tile([1e6, 0], 5)
    result = compare_kernels(X, y, runs=1, folds=3, kernels=["lin", "log"])
    assert result.summary[["low", "high"]].stack().between(0, 1).all()
    assert result.differences[["low", "high"]].abs().max(axis=None) <= 1


@given(st.integers(0, 2**32 - 1), st.integers(2, 7), st.lists(st.integers(0, 30), min_size=2, max_size=6))
def test_folds_without_groups_are_scikit_learns(seed, folds, spare):
    y = np.random.default_rng(seed).permutation(np.repeat(np.arange(len(spare)), folds + np.array(spare)))
    fold = assign_folds(y, None, folds, seed)
    for number, (_, test) in enumerate(StratifiedKFold(folds, shuffle=True, random_state=seed).split(y, y)):
        assert np.array_equal(np.flatnonzero(fold == number), test)


@given(st.integers(0, 999))
def test_complete_folds_hold_every_class_and_keep_groups(seed):
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(18), rng.integers(1, 12, 18))
    fold = assign_folds(groups % 3, groups, 5, seed, complete=True)
    assert len(set(zip(fold, groups % 3, strict=True))) == 15 and len(set(zip(fold, groups, strict=True))) == 18


def test_shared_folds_spread_every_rare_label():
    marks = np.random.default_rng(0).random((370, 200)).argsort(axis=0) < 10
    fold = multilabel_folds(np.column_stack([np.ones(370), marks]), None, 5, 0)
    assert min(marks[fold == k].sum(axis=0).min() for k in range(5)) >= 1 and np.ptp(np.bincount(fold)) < 8


def capped(labels, groups=None, X=None, seed=0, **keys):
    X = np.arange(2.0 * len(labels)).reshape(-1, 2) if X is None else X
    dataset = Dataset(X, as_strings(range(len(labels))), np.arange(2), as_strings(labels), groups)
    return prepare_samples(dataset, config_for({"seed": seed}, kind="table", path="-", **keys).subsampling("d"))


def test_the_cap_is_seeded_stratified_and_spares_small_classes():
    labels = np.repeat(list("abc"), [600, 300, 20])
    kept = capped(labels, max_samples=195, min_class_size=15)
    assert np.unique(kept.labels, return_counts=True)[1].tolist() == [120, 60, 15] and len(kept.notes[0].items) == 725
    assert list(kept.ids) == list(capped(labels, max_samples=195, min_class_size=15).ids)
    assert list(kept.ids) != list(capped(labels, seed=1, max_samples=195, min_class_size=15).ids)
    with pytest.raises(ValueError, match="`max_samples: 15` or more"):
        capped(labels, max_samples=10)


def test_the_cap_keeps_groups_whole():
    kept = capped(np.arange(300) % 2, as_strings(np.arange(300) // 3), max_samples=100)
    assert 94 <= len(kept.ids) <= 100 and set(np.unique(kept.groups, return_counts=True)[1]) == {3}


def test_identical_rows_tie_their_groups_together():
    X = np.array([[1, 2], [3, 4], [1, 2], [5, 6], [0, 0], [0, 0], [7, 8]], dtype=float)
    groups = capped(list("abababa"), as_strings("ppqqrst"), X, group_duplicates=True).groups
    assert len(set(groups[:4])) == 1 and len(set(groups)) == 4


def test_the_commonest_features_are_a_task_of_their_own():
    X, y = counts(contrast=0.6)
    data = {"kind": "table", "path": "-", "kernels": "cos", "cv": {"runs": 1}}
    dataset = Dataset(X, as_strings(range(60)), np.arange(12), as_strings(y))
    results = run_comparison(dataset, config_for(**data, top_features=[4, 8]))
    assert results.tasks["n"].to_dict() == {"top4": 4, "top8": 8}
    task = plan_tasks(dataset, config_for(**data, top_features=4).planning("d")).tasks[0]
    assert set(task.columns) == set(np.argsort(X.sum(axis=0))[-4:])
