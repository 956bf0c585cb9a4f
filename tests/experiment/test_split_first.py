"""Nested scores are estimates for new samples: nothing that looks at labels sees the fold that is scored."""

import numpy as np
import pandas as pd
import pytest
from false_positives import across_genes, within_a_task
from scipy import sparse
from sklearn.metrics import balanced_accuracy_score
from sklearn.svm import SVC
from support import config_for, counts

from heatsphere import compare_kernels, exact_kernel
from heatsphere.comparison.sequence import run_comparison
from heatsphere.comparison.tasks_and_runs import draw_runs, plan_tasks
from heatsphere.data.dataset import Dataset
from heatsphere.experiment.plan import task_data
from heatsphere.experiment.split import Splitter, with_protocol
from heatsphere.io.names import as_strings
from heatsphere.models.methods import METHODS, learner
from heatsphere.paper.imputation import GenePlan, GeneRuns, GeneTask
from heatsphere.report.answers import verdict_of

SVMS = [name for name in METHODS if name not in ("lasso", "forest", "pow", "total")]
FEW = {"C": [1, 100], "rbf": [0.25, 4], "prx": [0.25], "ext": [0.7], "srbf": [0.7]}
FEW |= {name: [0, 1] for name in ("tfidf", "log", "clr", "std")} | {"pow": [1]}


def noise(rng, m, n=20):
    """Poisson counts at log-normal depths."""
    return rng.poisson(rng.lognormal(0.5, 1, (m, 1)), (m, n)) + np.eye(n)[0]


def compared(dataset, seed=0, **data):
    shared = {"seed": seed, "restarts": 2, "cv": {"runs": 1, "folds": 3}, "grids": FEW}
    return run_comparison(dataset, config_for(shared, **{"kind": "table", "path": "-"} | data))


def null_table(rng):
    return Dataset(noise(rng, 600), as_strings(range(600)), np.arange(20), as_strings(np.arange(600) < 120)), {
        "m_r": "smallest"
    }


def null_text(rng):
    X = sparse.csr_array(rng.poisson(rng.lognormal(0, 1, (500, 1)) / np.arange(1, 81)) + np.eye(80)[0])
    return Dataset(X, as_strings(range(500)), np.arange(80), as_strings(np.arange(500) % 5 < 2)), {
        "kind": "text",
        "m_r": 40,
    }


def null_returns(rng):
    X = rng.normal(size=(400, 30)) * rng.lognormal(0, 0.5, (400, 1))
    data = {"kind": "prices", "labels": "-", "m_r": 60}
    return Dataset(X, as_strings(range(400)), np.arange(30), as_strings(np.arange(400) % 3 == 0)), data


def null_groups(rng):
    """Each patient gives two near copies."""
    X, patient = np.repeat(noise(rng, 300), 2, axis=0) + rng.poisson(0.1, (600, 20)), np.arange(600) // 2
    return Dataset(X, as_strings(range(600)), np.arange(20), as_strings(patient < 100), as_strings(patient)), {
        "m_r": "smallest"
    }


@pytest.mark.parametrize("make", [null_table, null_text, null_returns, null_groups])
def test_with_labels_independent_of_the_data_every_method_is_at_chance(make, small_forests):
    rng, scores = np.random.default_rng(0), []
    for seed in range(6):
        dataset, data = make(rng)
        results = compared(dataset, seed, **data)
        scores.append(results.overall.set_index("kernel")["score"])
    assert results.measure == "balanced_accuracy" and len(scores[0]) >= 12
    assert abs(pd.concat(scores, axis=1).mean(axis=1) - 0.5).max() < 0.03


def test_the_papers_protocol_leaks_where_nested_cv_does_not():
    X, y = noise(np.random.default_rng(0), 600), np.arange(600) < 50
    results = compare_kernels(X, y, m_r="smallest", kernels=["rbf"], runs=2)
    assert results.summary["best_cv"][0] > 0.65 and results.summary["low"][0] < 0.5 < results.summary["high"][0]
    assert "not clearly better than guessing" in str(verdict_of(results))
    blind = compare_kernels(X, y, m_r="smallest", kernels=["lin", "ext"], runs=1, nested=False)
    assert "no verdict" in str(verdict_of(blind))


def genes(rng, m=300, n=60):
    X = sparse.csr_array(rng.poisson(0.12, (m, n)).astype(float))
    return Dataset(X, as_strings(range(m)), as_strings(f"G{g}" for g in range(n)), None)


def test_screening_inside_the_folds_finds_nothing_in_independent_genes():
    rng = np.random.default_rng(0)
    runs = [compared(genes(rng), seed, kind="maf", min_auc=0.53, kernels=SVMS) for seed in range(2)]
    overall = pd.concat([run.overall.set_index("kernel")["score"] for run in runs], axis=1).mean(axis=1)
    assert abs(overall - 0.5).max() < 0.03
    summary = pd.concat([run.summary for run in runs])
    assert abs(summary.groupby("kernel")["nested"].mean() - 0.5).max() < 0.03
    assert 0 < summary["best_cv"].notna().mean() < 0.6 and summary["best_cv"].mean() > 0.53


def nested_run(dataset, **data):
    config = config_for({"restarts": 2, "cv": {"runs": 1}}, path="-", **data)
    plan = plan_tasks(dataset, config.planning("d"))
    return with_protocol("nested", draw_runs(dataset, plan, config.sampling("d")))[0]


def test_outer_folds_cover_every_sample_and_representatives_come_from_the_others():
    dataset, data = null_groups(np.random.default_rng(0))
    outer = nested_run(dataset, kind="table", **data)
    assert len(outer.fold) == 600 and (outer.fold[::2] == outer.fold[1::2]).all()
    for (a, b), rows in outer.representatives.items():
        assert not {a, b} & set(outer.fold[rows])
        smallest = (~np.isin(outer.fold, (a, b)))[:200].sum()
        assert np.unique(dataset.labels[rows], return_counts=True)[1].tolist() == [smallest] * 2


def test_changing_a_folds_samples_moves_neither_its_screening_nor_its_representatives():
    dataset = genes(np.random.default_rng(1), n=30)
    task = GeneTask("G0", np.arange(1, 30), m_r=30, has_paper_protocol=False, gene_column=0)
    settings = config_for({"restarts": 2}, kind="maf", path="-").sampling("d")
    gene_runs = GeneRuns(dataset, GenePlan([task], stratified_genes=[0]), settings)
    shared = gene_runs.outer_folds(1)
    before, after = task_data(dataset, task), task_data(dataset, task)
    held = shared[after.rows] == 0
    X = after.X.toarray()
    X[held, 1] = 9 * (after.labels[held] == "mutant")  # a perfect marker, in this fold alone
    after.X = sparse.csr_array(X)
    a, b = (next(gene_runs.draw(Splitter(samples, settings, 1), task, 1)) for samples in (before, after))
    assert a.screened[0] == b.screened[0] and np.array_equal(a.representatives[0, 0], b.representatives[0, 0])
    assert not np.array_equal(a.representatives[1, 1], b.representatives[1, 1])


@pytest.mark.parametrize("shared_gram", [True, False])
def test_nested_scores_with_representatives_are_those_of_svc(monkeypatch, shared_gram):
    monkeypatch.setattr(learner, "MAX_SHARED", 8000 if shared_gram else 0)
    X, y = counts((90, 40), contrast=0.25)
    dataset = Dataset(X, as_strings(range(130)), np.arange(12), as_strings(y))
    data = {"kind": "table", "m_r": 15, "kernels": ["ext"], "grids": {"C": [0.3, 30], "ext": [0.7]}}
    outer, gram = nested_run(dataset, **data), exact_kernel(X, t_star=0.7)

    def score(C, left_out, scored):
        train, test = outer.representatives[tuple(sorted((left_out, scored)))], outer.fold == scored
        model = SVC(kernel="precomputed", C=C).fit(gram[np.ix_(train, train)], y[train])
        return balanced_accuracy_score(y[test], model.predict(gram[test][:, train]))

    expected = []
    for k in range(5):
        inner = np.array([sum(score(C, k, j) for j in range(5) if j != k) for C in (0.3, 30)])
        expected.append(np.mean([score(C, k, k) for C in np.array([0.3, 30])[np.isclose(inner, inner.max())]]))
    results = run_comparison(dataset, config_for({"restarts": 2, "cv": {"runs": 1}}, path="-", **data))
    assert results.fold_scores("all_m15", "ext").tolist() == pytest.approx(expected)


def test_missing_cells_are_filled_from_each_training_set():
    from sklearn.impute import SimpleImputer
    from sklearn.model_selection import PredefinedSplit, cross_val_score
    from sklearn.pipeline import make_pipeline

    from heatsphere import HeatKernelSVC

    X, y = counts((40, 40), contrast=0.25)
    missing = np.random.default_rng(0).random(X.shape) < 0.3
    dataset = Dataset(
        np.where(missing, 1000, X),
        as_strings(range(80)),
        np.arange(12),
        as_strings(y),
        filled=sparse.csr_array(missing),
    )
    results = compared(dataset, kernels=["ext"], grids={"C": [10]})
    model, folds = (
        make_pipeline(SimpleImputer(strategy="median"), HeatKernelSVC(10, t_star=0.7)),
        results.samples["fold"],
    )
    theirs = cross_val_score(model, np.where(missing, np.nan, X), y, cv=PredefinedSplit(folds))
    assert results.fold_scores("all", "ext").tolist() == pytest.approx(theirs)


def test_best_pays_for_its_choice():
    rng, gaps = np.random.default_rng(0), []
    for seed in range(25):
        dataset = Dataset(noise(rng, 60), as_strings(range(60)), np.arange(20), as_strings(np.arange(60) % 2))
        results = compared(dataset, seed, kernels=SVMS)
        gaps.append([results.score("best").value - 0.5, results.summary["nested"].max() - 0.5])
    paid, picked_afterwards = np.mean(gaps, axis=0)
    assert abs(paid) < 0.03 < picked_afterwards


def test_equally_good_methods_seldom_differ_within_a_task():
    ours, naive = within_a_task(m=60, runs=3, trials=80)
    assert ours <= 0.05 and naive > 0.15


def test_equally_good_methods_seldom_differ_across_genes():
    ours, _, slope = across_genes(genes=6, runs=1, trials=20)
    assert ours <= 0.05 and slope <= 0.05
