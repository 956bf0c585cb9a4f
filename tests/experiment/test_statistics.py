from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.spatial.distance import pdist
from sklearn.metrics import balanced_accuracy_score, roc_auc_score
from sklearn.model_selection import GridSearchCV, PredefinedSplit, cross_val_score
from sklearn.svm import SVC
from support import config_for, counts

from heatsphere import HeatKernelSVC, compare_kernels, parametrix_kernel, to_sphere
from heatsphere.checksums import seed_for
from heatsphere.comparison.tasks_and_runs import plan_tasks
from heatsphere.data.dataset import Dataset
from heatsphere.experiment import intervals
from heatsphere.experiment.folds import assign_folds
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.scores import Scores
from heatsphere.experiment.select import best_point, on_edge
from heatsphere.io.names import as_strings
from heatsphere.models.methods import METHODS
from heatsphere.paper.capacity import squared_radius, squared_weight
from heatsphere.paper.judging import judge

GRIDS = {"C": [1, 30], "ext": [0.6, 1.2], "srbf": [0.7], "rbf": [0.25], "prx": [0.5]}


@pytest.fixture(scope="module")
def problem():
    X, y = counts((45, 25, 30), contrast=0.3)
    result = compare_kernels(X, y, runs=1, grids=GRIDS, kernels=["lin", "rbf", "cos", "prx", "ext", "srbf"])
    return X, y, result, result.samples["fold"].to_numpy()


def test_every_kernel_scores_as_its_scikit_learn_model(problem):
    X, y, result, fold = problem
    models = {
        "lin": (SVC(kernel="linear", C=30 / np.median((X**2).sum(axis=1))), X),
        "rbf": (SVC(gamma=0.25 / np.median(pdist(X, "sqeuclidean")), C=30), X),
        "cos": (SVC(kernel="linear", C=30), to_sphere(X)),
        "prx": (SVC(kernel=partial(parametrix_kernel, t=0.5), C=30), X),
        "ext": (HeatKernelSVC(30, t_star=1.2), X),
        "srbf": (SVC(gamma=12**0.3 / 2, C=30), to_sphere(X)),
    }
    for name, (model, data) in models.items():
        ours = result.scores.query("kernel == @name and C == 30").tail(5)
        for column, scoring in (("accuracy", "accuracy"), ("balanced", "balanced_accuracy")):
            theirs = cross_val_score(model, data, y, cv=PredefinedSplit(fold), scoring=scoring)
            assert ours[column].tolist() == pytest.approx(theirs), name
    assert result.summary["majority"].tolist() == [0.45] * 6


def test_nested_scores_are_those_of_a_grid_search_in_each_fold(problem):
    X, y, result, fold = problem
    for k, ours in enumerate(result.fold_scores("all", "ext"), 1):
        train, grid = fold != k, {"C": GRIDS["C"], "t_star": GRIDS["ext"]}
        search = GridSearchCV(HeatKernelSVC(), grid, cv=PredefinedSplit(fold[train])).fit(X[train], y[train])
        means = search.cv_results_["mean_test_score"]
        tied = np.array(search.cv_results_["params"])[np.isclose(means, means.max())]
        theirs = [HeatKernelSVC(**params).fit(X[train], y[train]).score(X[~train], y[~train]) for params in tied]
        assert ours == pytest.approx(np.mean(theirs))


def test_with_shuffled_labels_nested_is_at_chance_and_best_of_grid_above():
    rng, rows = np.random.default_rng(0), []
    for seed in range(80):
        X, y = counts(seed=seed)
        rows.append(
            compare_kernels(X, rng.permutation(y), runs=1, seed=seed, kernels=["ext"]).summary.loc[
                0, ["nested", "best_cv"]
            ]
        )
    nested, best = np.array(rows, dtype=float).T
    assert abs(nested.mean() - 0.5) < 2.5 * stats.sem(nested)
    assert best.mean() > 0.55


def test_intervals_against_formulas():
    d, x = np.random.default_rng(0).normal(size=(2, 25))
    half = stats.t.ppf(0.975, 8) * d.std(ddof=1) * np.sqrt(1 / 25 + 1 / 4)
    assert intervals.over_folds(d, 5, 100) == pytest.approx((d.mean(), d.mean() - half, d.mean() + half))
    assert intervals.student(d)[1:] == pytest.approx(tuple(stats.ttest_1samp(d, 0).confidence_interval()))
    line = stats.linregress(x, d)
    assert intervals.slope(x, d).high == pytest.approx(line.slope + stats.t.ppf(0.975, 23) * line.stderr)
    assert intervals.over_folds(np.zeros(25), 5, 100).high > 0.01


def test_genes_that_rise_and_fall_together_count_as_one():
    rng = np.random.default_rng(0)
    shared = rng.normal(size=(400, 1, 5))
    trials = shared + 0.3 * rng.normal(size=(400, 50, 5))
    assert np.mean([intervals.over_shared_folds(y, 5).side != 0 for y in trials]) < 0.05
    assert np.mean([intervals.student(y.mean(axis=1)).side != 0 for y in trials]) > 0.8
    assert np.mean([intervals.over_shared_folds(y + 4, 5).side == 1 for y in trials]) > 0.8


@pytest.mark.parametrize(
    "low, high, sign, least, expected",
    [
        (1, 3, 1, 0, "holds"),
        (-1, 3, 1, 0, "within noise"),
        (-3, -1, 1, 0, "contradicted"),
        (-3, -1, -1, 0, "holds"),
        (10, 30, 1, 41, "contradicted"),
        (30, 45, 1, 41, "holds"),
        (-1, 1, 0, 0, "within noise"),
        (1, 2, 0, 0, "contradicted"),
        (np.nan, np.nan, 1, 0, "not testable on public data"),
    ],
)
def test_verdict_rule(low, high, sign, least, expected):
    assert judge(Interval((low + high) / 2, low, high), sign, least) == expected


def test_an_optimum_is_on_the_edge_only_if_no_tie_is_inside():
    def best(means):
        scores = Scores.empty(METHODS["ext"], ["sqrt"], *map(range, means.shape), "accuracy", ("accuracy",), 2)
        point = best_point(scores, means.ravel())
        return point, on_edge(scores, point)

    means = np.zeros((3, 3))
    means[1, 2] = 1
    assert best(means) == (5, True)
    means[1, 1] = 1
    assert best(means) == (4, False)
    assert best(means[1:2]) == (1, False)


def test_holdout_is_balanced_accuracy_on_the_samples_not_chosen():
    X, y = counts((70, 40), contrast=0.25)
    result = compare_kernels(X, y, m_r=20, runs=1, kernels=["ext"], grids=GRIDS)
    chosen, row = np.isin(np.arange(110), result.samples["id"].astype(int)), result.summary.iloc[0]
    model = HeatKernelSVC(row["C"], t_star=row["param"]).fit(X[chosen], y[chosen])
    assert row["holdout"] == pytest.approx(balanced_accuracy_score(y[~chosen], model.predict(X[~chosen])))
    whole = compare_kernels(X, y, m_r="smallest", runs=1, kernels=["cos"])
    assert (
        whole.summary["holdout"].isna().all()
        and whole.notes["text"].str.contains("chooses genes or representatives").any()
    )


def test_groups_stop_copies_from_inflating_scores():
    X, y = counts((25, 25), contrast=0)
    X, y, groups = np.repeat(X, 3, axis=0), np.repeat(y, 3), np.repeat(np.arange(50), 3)
    options = {"runs": 2, "kernels": ["ext"], "group_duplicates": False}
    leaky, grouped = (compare_kernels(X, y, groups=g, **options) for g in (None, groups))
    assert leaky.summary["nested"][0] > 0.9 and leaky.notes["text"].str.contains("near copies can be in").any()
    assert grouped.summary["nested"][0] < 0.7 and not grouped.notes["text"].str.contains("near copies can be in").any()


def test_zero_rows_are_dropped_for_all_and_caps_are_recorded():
    X, y = counts()
    X[7] = 0
    result = compare_kernels(X, y, runs=1, grids={"C": [1]}, kernels=["lin", "ext", "log"])
    assert set(result.summary["m"]) == {59} and result.notes.query("level == 'dropped'")["items"].tolist() == ["7"]
    assert result.scores["converged"].all() and not result.summary["unconverged"].any()


@pytest.mark.parametrize(
    "change, options, message",
    [
        (lambda X, y: (X, y * 0), {}, "one class only"),
        (lambda X, y: (X[:33], y[:33]), {}, r"too few samples for 5 folds in class '1' \(3\).*`folds=3`"),
        (lambda X, y: (X, y), {"m_r": 31}, "m_r = 31 is above the 30"),
        (lambda X, y: (X - 1, y), {"mapping": "sqrt"}, "negative values of samples .*l2"),
        (lambda X, y: (X, np.where(np.arange(60) == 4, None, y)), {}, "missing for rows 4"),
        (lambda X, y: (X * 1e200, y), {}, "too large"),
        (lambda X, y: (X[:, :1], y), {}, "at least 2 are needed"),
        (lambda X, y: (np.ones((40_000, 2)), np.arange(40_000) % 2), {}, "30,000. Set `max_samples=10000`"),
    ],
)
@pytest.mark.filterwarnings("ignore:overflow")
def test_bad_problems_are_named(change, options, message):
    with pytest.raises(ValueError, match=message):
        compare_kernels(*change(*counts()), **options)


def test_screening_is_the_auc_of_a_linear_svm():
    from scipy import sparse

    X = np.random.default_rng(0).poisson(0.4, (100, 8)).astype(float)
    X[:, 1], X[:, 7] = X[:, 0] + (X[:, 1] > 1), 1
    dataset = Dataset(sparse.csr_array(X), as_strings(range(100)), as_strings("ABCDEFGH"), None)
    plan = plan_tasks(dataset, config_for(kind="maf", path="-").planning("d"))
    y = X[:, 0] > 0
    fold = assign_folds(np.where(y, "mutant", "wild type"), None, 5, seed_for(0, "d", "A"))
    models = [SVC(kernel="linear").fit(X[fold != k, 1:], y[fold != k]) for k in range(5)]
    areas = [roc_auc_score(y[fold == k], m.decision_function(X[fold == k, 1:])) for k, m in enumerate(models)]
    assert plan.screening[0]["auc"] == pytest.approx(np.mean(areas), abs=0.01)
    assert (plan.tasks[0].name, plan.tasks[0].n, plan.tasks[0].m_r) == ("A", 7, y.sum())
    assert plan.screening[7]["status"] == "fewer than 10 usable wild types"


def test_enclosing_ball_and_margin():
    obtuse = np.array([[0.0, 0], [4, 0], [1, 0.5]])
    assert squared_radius(obtuse @ obtuse.T) == pytest.approx(4)
    assert squared_radius(np.eye(5)) == pytest.approx(0.8)
    X = np.random.default_rng(0).lognormal(size=(30, 4))
    inside = {"type": "ineq", "fun": lambda v: v[0] - ((X - v[1:]) ** 2).sum(axis=1)}
    ball = optimize.minimize(lambda v: v[0], [100, *X.mean(axis=0)], constraints=inside)
    assert squared_radius(X @ X.T) == pytest.approx(ball.fun, rel=1e-5)
    assert squared_weight(obtuse[:2] @ obtuse[:2].T, np.array([0, 1])) == pytest.approx(1 / 2**2)
