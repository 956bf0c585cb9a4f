"""Leaving one study out, and the control that sees only totals."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import get_scorer
from support import Project, config_for, counts, put

from heatsphere import HeatKernelSVC, compare_kernels
from heatsphere.comparison.tasks_and_runs import draw_runs, plan_tasks
from heatsphere.data.dataset import Dataset
from heatsphere.experiment.split import with_protocol
from heatsphere.io.names import as_strings
from heatsphere.report import plots
from heatsphere.report.answers import verdict_of
from heatsphere.storage import read_table

QUICK = {"kernels": ["ext"], "grids": {"C": [1, 30], "ext": [0.7, 1.2]}, "runs": 1, "folds": 3}
X, Y = counts((60, 45), contrast=0.25)
STUDY = np.array(list("pqr"))[np.arange(105) % 3]


def rows(result, kernel="best"):
    return result.left_out.query("kernel == @kernel").set_index("left_out")


@pytest.mark.parametrize("metric", ["accuracy", "balanced_accuracy", "roc_auc"])
def test_each_study_scores_as_a_model_fitted_on_the_others_does(metric):
    result = compare_kernels(X, Y, leave_out=STUDY, metric=metric, **QUICK)
    assert list(rows(result).index) == list("pqr") and set(result.left_out["kernel"]) == {"ext", "sphere", "best"}
    for study, row in rows(result).iterrows():
        held, weights = study == STUDY, None if metric == "accuracy" else "balanced"
        model = HeatKernelSVC(row["C"], t_star=row["param"], class_weight=weights).fit(X[~held], Y[~held])
        assert row["nested"] == pytest.approx(get_scorer(metric)(model, X[held], Y[held]), abs=0.004)
        assert row["low"] < row["nested"] < row["high"] and row["ordinary"] == result.score("best").value


@pytest.mark.parametrize("m_r", [None, 20])
def test_a_study_has_no_say_in_its_own_model(m_r):
    options = QUICK | {"kernels": ["rbf", "pow", "clr"], "m_r": m_r, "leave_out": STUDY}
    flipped = np.where(STUDY == "p", 1 - Y, Y)
    before, after = (compare_kernels(X, y, **options).left_out.query("left_out == 'p'") for y in (Y, flipped))
    pd.testing.assert_frame_equal(*(table[["chosen", "mapping", "param", "C"]] for table in (before, after)))
    assert before["nested"].to_numpy() == pytest.approx(1 - after["nested"].to_numpy())


def test_a_signal_that_belongs_to_the_site_costs_all():
    site = np.arange(160) // 40
    y, X = np.arange(160) % 2, np.random.default_rng(0).poisson(5, (160, 12))
    X[np.arange(160), 2 * site + y] += 30
    frame = pd.DataFrame(X).add_prefix("f").assign(site=site)
    result = compare_kernels(frame, y, leave_out="site", **QUICK)
    assert result.score("best").value > 0.95 and rows(result)["nested"].mean() < 0.65
    assert result.model.n_features_in_ == 12 and "when left out" in verdict_of(result).facts["New study"]
    assert len(plots.left_out(result).axes[0].get_yticks()) == 4


def test_groups_hold_inside_and_one_that_reaches_into_the_study_stays_out():
    study, groups = as_strings(np.arange(105) % 35 // 18), as_strings(np.arange(105) // 4)
    dataset = Dataset(X, as_strings(range(105)), np.arange(12), as_strings(Y), groups, studies=study)
    config = config_for({"cv": {"runs": 1}}, kind="table", path="-")
    cv_runs = with_protocol(
        "left_out", draw_runs(dataset, plan_tasks(dataset, config.planning("d")), config.sampling("d"))
    )
    assert len(cv_runs) == 2
    for cv_run in cv_runs:
        assert not set(groups[cv_run.positions]) & set(groups[cv_run.holdout_rows]) and set(
            study[cv_run.holdout_rows]
        ) == {cv_run.study}
        assert len(set(zip(groups[cv_run.positions], cv_run.fold, strict=True))) == len(set(groups[cv_run.positions]))


def test_a_study_may_lack_a_class_or_be_the_only_one_with_it():
    X, y = counts((40, 40, 20), contrast=1)
    study = np.where(y == 2, "r", np.array(list("pqr"))[np.arange(100) % 3])
    study[:6] = "s"
    result = compare_kernels(X, y, leave_out=study, metric="roc_auc", **QUICK)
    table, notes = rows(result), "\n".join(result.notes["text"])
    assert np.isnan(table.at["s", "nested"]) and table.at["s", "balanced"] > 0.8 and table.at["p", "nested"] > 0.95
    assert table.at["r", "balanced"] == pytest.approx(2 / 3, abs=0.05)
    assert "s (no 1, 2)" in notes and "to learn, so its samples count as wrong (1): r (2)" in notes


def test_studies_that_are_the_classes_get_no_score_and_one_study_is_refused():
    result = compare_kernels(X, Y, leave_out=Y, **QUICK)
    assert result.left_out.empty and result.notes["text"].str.contains("Studies with no score").any()
    with pytest.raises(ValueError, match="needs two studies or more"):
        compare_kernels(X, Y, leave_out=np.zeros(105), **QUICK)


@pytest.mark.parametrize("depths", [(1, 8), (3, (1, 9))], ids=["deeper", "more varied"])
def test_total_finds_what_depth_alone_gives_and_is_never_chosen(depths):
    rng, y = np.random.default_rng(0), np.arange(120) % 2
    depth = np.where(y, rng.choice(np.atleast_1d(depths[1]), 120), depths[0])
    X = rng.dirichlet(np.ones(8), 120) * 100 * (depth * rng.lognormal(0, 0.1, 120))[:, None]
    result = compare_kernels(X, y, kernels=["cos", "total"], runs=1)
    assert result.score("total").value > 0.95 and result.model.kernel == "cos"
    assert result.score("best") == result.score("cos")
    assert "depth, length or number of mutations alone gives that score" in str(verdict_of(result))


def test_total_is_silent_where_depth_says_nothing_and_alone_gives_no_model():
    assert "load" not in str(verdict_of(compare_kernels(*counts(contrast=0), kernels=["cos", "total"], runs=2)))
    alone = compare_kernels(X, Y, kernels=["total"], runs=1)
    assert alone.model is None and "Total alone" in str(verdict_of(alone))


def test_the_workflow_writes_the_table_and_the_plot(tmp_path):
    table = pd.DataFrame(X).add_prefix("f").assign(label=Y, site=np.char.add("<", STUDY))
    put(tmp_path / "p/t.csv", table.to_csv(index=False))
    data = {"kind": "table", "path": "t.csv", "label": "label", "leave_out": "site", "kernels": "cos"}
    project = Project(tmp_path / "p", run="t", datasets={"t": data}, cv={"runs": 1})
    assert "on average when left out" in project.run("t")
    out = project.folder / "results/t"
    assert set(read_table(out / "left_out.tsv")["left_out"]) == {"<p", "<q", "<r"} and (out / "left_out.png").exists()
    assert "<td>&lt;p</td>" in (out / "report.html").read_text()
