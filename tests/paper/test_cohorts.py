"""Imputed genes are scored on two training sets, and cohorts go through the real workflow."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import yaml
from scipy import sparse
from sklearn.metrics import balanced_accuracy_score
from support import ROOT, Project, config_for

from heatsphere import HeatKernelSVC
from heatsphere.comparison.sequence import run_comparison
from heatsphere.comparison.tasks_and_runs import draw_runs, plan_tasks
from heatsphere.data.dataset import Dataset
from heatsphere.experiment.search import score_runs
from heatsphere.io.download.sources import read_sources
from heatsphere.io.names import as_strings
from heatsphere.kernels.series import diffusion_time, sharpness
from heatsphere.locations import SOURCES
from heatsphere.paper.claims import claims_table
from heatsphere.pipeline.overlay import load_config
from heatsphere.pipeline.published import publish
from heatsphere.report.answers import verdict_of
from heatsphere.report.verdict import QUESTIONS
from heatsphere.storage import read_table

rng = np.random.default_rng(0)
X = rng.poisson(rng.lognormal(-1.5, 0.9, (200, 1)) * np.ones(12)) + np.eye(12)[11]
GENES = Dataset(sparse.csr_array(X), as_strings(range(200)), as_strings(f"G{g}" for g in range(12)), None)
SHARED = {"restarts": 2, "cv": {"runs": 1, "folds": 3}, "grids": {"C": [3], "ext": [0.7], "prx": [2]}}
CONFIG = config_for(SHARED, kind="maf", path="-", cancer="a test", kernels=["cos", "prx", "ext", "total"])


@pytest.fixture(scope="module")
def results():
    return run_comparison(GENES, CONFIG)


def test_training_on_everyone_is_a_weighted_svm_on_the_same_folds(results):
    scored = results.folds.query("kernel == 'ext'")
    assert (scored["everyone"].notna() == scored["screened"]).all() and scored["screened"].sum() > 10
    for row in scored[scored["screened"]].head(8).itertuples():
        held, gene = results.outer_folds.query("task == @row.task")["fold"].to_numpy() == row.fold, int(row.task[1:])
        others, y = np.delete(X, gene, axis=1), X[:, gene] > 0
        model = HeatKernelSVC(3, t_star=0.7, class_weight="balanced").fit(others[~held], y[~held])
        assert row.everyone == pytest.approx(balanced_accuracy_score(y[held], model.predict(others[held])))
    verdict = verdict_of(results)
    assert verdict.facts["On everyone"].startswith(f"{results.on_everyone.score('best').value:.1%}")
    assert verdict.facts["Total alone"].endswith("trained on everyone")
    assert "number of mutations alone gives that score" in str(verdict)


@pytest.mark.parametrize("first, second, verdict", [(0.3, 0.3, "holds"), (0.3, 0, "depends"), (-0.3, -0.3, "contra")])
def test_a_claim_stands_only_if_both_training_sets_agree(results, first, second, verdict):
    is_ext = results.folds["kernel"] == "ext"
    folds = results.folds.assign(nested=0.5 + first * is_ext, everyone=0.5 + second * is_ext)
    invented = replace(results, folds=folds)
    claims = claims_table([("tcga_gbm", invented, None)]).set_index("claim")
    assert claims.at["ext is ahead of prx", "verdict"].startswith(verdict)
    assert claims.at["ext is ahead of prx", "change"] == pytest.approx(100 * (second - first))
    said = verdict_of(invented)
    assert said.answers[QUESTIONS["ext", "prx"]].word == {"holds": "yes", "depends": "unclear", "contra": "no"}[verdict]
    assert ("depends on the training set" in str(said)) == (verdict == "depends")


def test_two_verdicts_that_differ_by_noise_do_not_depend_on_the_training_set(results):
    is_ext = results.folds["kernel"] == "ext"
    noise = 0.2 * (results.folds["fold"] - 2)  # it leaves the mean lead as it is, and widens its interval
    folds = results.folds.assign(nested=0.4 + 0.3 * is_ext, everyone=0.4 + (0.3 + noise) * is_ext)
    invented = replace(results, folds=folds)
    claim = claims_table([("tcga_gbm", invented, None)]).set_index("claim").loc["ext is ahead of prx"]
    assert claim["low"] > 0 > claim["everyone_low"] and claim["change"] == pytest.approx(0, abs=1e-3)
    assert claim["verdict"] == "within noise" and "do not clearly differ" in claim["note"]
    assert "depends on the training set" not in str(verdict_of(invented))


def test_in_the_verdicts_prx_is_as_sharp_as_ext_unless_the_data_set_gives_its_grid():
    def grids(config):
        plan = plan_tasks(GENES, config.planning("d"))
        cv_runs = score_runs(GENES, draw_runs(GENES, plan, config.sampling("d")), config.scoring("d"))
        return {cv_run.protocols[0]: cv_run.scores["prx"].params.tolist() for cv_run in cv_runs}

    matched = [pytest.approx(1 / (2 * sharpness(11, diffusion_time(11, 0.7))))]
    data = {"kind": "maf", "path": "-", "kernels": ["prx"], "tasks": ["G0", "G1"]}
    assert grids(config_for(SHARED, **data)) == {"best_cv": [2], "nested": matched, "everyone": matched}
    assert grids(config_for(SHARED, **data, grids={"prx": 1}))["nested"] == [1]


def test_cohorts_go_from_their_files_to_a_verified_report_and_one_reruns_alone(tmp_path):
    defaults = {"kind": "maf", "threads": 1, "kernels": ["lin", "cos", "total"], "grids": {"C": [1]}}
    datasets = {"one": {"path": "one.maf", "cancer": "<a> cancer"}, "two": {"path": "two.maf"}}
    project = Project(tmp_path / "p", run=["one", "two"], cohorts={"defaults": defaults}, datasets=datasets, **SHARED)
    for name, counts in (("one", X), ("two", X[::-1, ::-1])):
        calls = [f"G{gene}\tp{patient}\n" for patient, gene in np.argwhere(counts)]
        (project.folder / f"{name}.maf").write_text("Hugo_Symbol\tTumor_Sample_Barcode\n" + "".join(calls))
    project.run()
    out = project.folder / "results"
    assert read_table(out / "claims.tsv")["dataset"].value_counts().to_dict() == {"one": 22, "two": 22}
    page = (out / "report.html").read_text()
    assert "<strong>one:</strong> This is &lt;a&gt; cancer, another cancer than the paper" in page
    assert "<strong>one, two:</strong> None of the usual methods was run" in page
    assert "another cancer" in (out / "two/table3.md").read_text() and (out / "two/figure3.pdf").exists()
    publish(out, tmp_path / "published")
    assert (tmp_path / "published/claims.png").exists()
    assert "numbers match" in project.run("verify", "--config", f"published={tmp_path / 'published'}")
    shutil.copy(project.folder / "one.maf", project.folder / "two.maf")
    assert {name for _, name in project.pending()} == {"two", None}


def test_the_shipped_cohorts_are_pinned_and_published_and_one_line_adds_another():
    given = yaml.safe_load((ROOT / "config/cohorts.yaml").read_text())
    config, sources = load_config(given), {source.file: source for source in read_sources(SOURCES)}
    assert set(config.run) == set(read_table(ROOT / "results/published/cohorts/claims.tsv")["dataset"])
    assert all(len(sources[config.reading(name).path.removeprefix("source:")].checksum) == 64 for name in config.run)
    assert [name for name in config.run if not config.datasets[name].cancer] == ["tcga_gbm"]
    given["datasets"]["brca"] = {"path": "gdc:TCGA-BRCA"}
    assert "brca" in load_config(given).run and load_config(given).datasets["brca"].cutoffs == [0.1]
