"""The demo, end to end, checked by its numbers."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.io import mmread
from sklearn.datasets import load_digits
from sklearn.model_selection import PredefinedSplit, cross_val_score
from sklearn.preprocessing import normalize
from sklearn.svm import SVC
from support import ROOT, Project

from heatsphere import HeatKernelSVC
from heatsphere.cli import main
from heatsphere.errors import InputError
from heatsphere.experiment.results import Results
from heatsphere.paper.claims import claims_table
from heatsphere.pipeline.published import publish

DEMO = ("--configfile", ROOT / "config/demo.yaml")


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("demo") / "p", seed=0)
    project.output = project.run(*DEMO)
    return project


@pytest.fixture
def out(project):
    return project.folder / "results/demo"


def test_every_working_rule_runs_once_and_declares_its_needs(project):
    text = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*"))
    rules = re.findall(r"(?m)^rule (\w+):\n(?:    .*\n|\n)*?    script:", text)
    record = min(project.folder.glob(".snakemake/log/*.log")).read_text()
    not_in_the_demo = {"report_survey", "cohort_parts", "plot_left_out", "write_covariate_table", "verify"}
    not_in_the_demo |= {"try_method", "cross_validate_method"}
    for rule in set(rules) - not_in_the_demo:
        assert re.search(rf"rule {rule}:\n(    .*\n)*    resources: (?=.*mem_mb=\d).*runtime=\d", record), rule
    assert len(rules) > 10


def test_the_output_is_short_keeps_warnings_and_ends_with_the_verdicts_even_with_nothing_to_do(project, out):
    names = ["digits", "synthetic_pages", "synthetic_mutations", "synthetic_prices"]
    verdicts = [(out / name / "verdict.txt").read_text() for name in names]
    ending = "\n".join([*verdicts, f"Report: {out.resolve()}/report.html\n"])
    assert project.output.endswith(ending) and len(project.output.splitlines()) < 150
    warnings = Results.load(out / "synthetic_mutations").notes.query("level == 'warning'")["text"]
    assert len(warnings) and all(text[:30] in project.output for text in warnings)
    assert not any(routine in project.output for routine in ("The map is", "grid's edge", "indefinite"))
    again = project.run(*DEMO)
    assert "Nothing to be done" in again and again.endswith(ending)


def test_digits_agree_with_scikit_learn(out):
    results, (X, y) = Results.load(out / "digits"), load_digits(return_X_y=True)
    chosen = results.samples.query("run == 1")
    rows = chosen["id"].str.removeprefix("line ").astype(int) - 2
    theirs = cross_val_score(HeatKernelSVC(10), X[rows], y[rows], cv=PredefinedSplit(chosen["fold"]))
    ours = results.scores.query("run == 1 and kernel == 'ext' and param == 1 and C == 10")["accuracy"]
    scores = results.summary.query("kernel != 'total'")[["nested", "holdout"]]
    assert ours.tolist() == pytest.approx(theirs) and scores.min(axis=None) > 0.9
    assert np.bincount(y[rows]).tolist() == [40] * 10 and not results.synthetic


@pytest.mark.parametrize("name", ["digits", "synthetic_pages", "synthetic_mutations", "synthetic_prices"])
def test_scikit_learn_alone_recomputes_a_cos_score_from_the_open_files(out, name):
    def read(file):
        return pd.read_csv(out / name / file, sep="\t", keep_default_na=False)

    features, samples = read("features/features.tsv"), read("features/samples.tsv")
    representatives = read("representatives.tsv.gz")
    task = representatives["task"].iloc[-1]
    chosen = representatives.query("task == @task and run == 2")
    matrix = mmread(out / name / "features/matrix.mtx.gz").toarray()
    rows = pd.Index(samples["id"]).get_indexer(chosen["id"])
    X = matrix[rows][:, [task in tasks.split() for tasks in features["tasks"]]]
    if name == "synthetic_mutations":
        y = matrix[rows, features["feature"].tolist().index(task)] > 0
    else:
        y = samples["label"].to_numpy()[rows]
    points = normalize(X if name == "synthetic_prices" else np.sqrt(X))

    grid = read("scores.tsv.gz").query("task == @task and run == 2 and kernel == 'cos'")
    best = 0
    for C, ours in grid.groupby("C")["accuracy"]:
        theirs = cross_val_score(SVC(kernel="linear", C=float(C)), points, y, cv=PredefinedSplit(chosen["fold"]))
        assert ours.tolist() == pytest.approx(theirs), C
        best = max(best, theirs.mean())
    folds = read("folds.tsv.gz").query("task == @task and run == 2 and kernel == 'cos'")
    assert folds["best_cv"].astype(float).mean() == pytest.approx(best)
    assert representatives.drop(columns="row").equals(read("samples.tsv.gz"))
    assert (chosen["row"] == rows + 1).all() and (samples["synthetic"] == (name != "digits")).all()


def test_the_heavy_jobs_record_their_time_and_a_target_says_where_its_files_are(project, out):
    assert pd.read_csv(out / "logs/digits/cross_validate.0.benchmark.tsv", sep="\t")["s"].item() > 0
    output = project.run("table4", "digits_representatives", *DEMO)
    where = out.resolve()
    assert f"The files of digits_representatives:\n  {where}/digits/representatives.tsv.gz\n" in output
    assert f"The files of table4:\n  {where}/tables/: table4.tsv, " in output.split("\n\n")[-1]


def test_tables_follow_from_the_fold_scores(out):
    scores = pd.read_csv(out / "synthetic_prices/scores.tsv.gz", sep="\t").fillna({"param": 0})
    means = scores.groupby(["task", "kernel", "run", "param", "C"])["accuracy"].mean()
    best = means.groupby(["task", "kernel", "run"]).max().groupby(["task", "kernel"]).mean().unstack()
    table, kernels = pd.read_csv(out / "tables/table4.tsv", sep="\t"), ["lin", "rbf", "cos", "prx", "ext"]
    assert list(table.columns) == ["n", "m", *kernels, "data"]
    assert table[kernels].to_numpy() == pytest.approx(100 * best[kernels].to_numpy(), abs=0.006)
    assert f"\\textbf{{{table[kernels].iloc[0].max():.2f}\\%}}" in (out / "tables/table4.tex").read_text()
    assert pd.read_csv(out / "tables/table2.tsv", sep="\t")["m_r"].tolist() == [40, 40]


def test_the_planted_genes_are_found(out):
    genes = pd.read_csv(out / "tables/table3.tsv", sep="\t")
    assert genes["note"][:5].tolist() == ["no mutations in this data"] * 5
    assert genes["gene"][5:].isin([f"SYN{i}G" for i in range(1, 11)]).sum() >= 4
    vc = pd.read_csv(out / "synthetic_mutations/vc.tsv", sep="\t")
    assert vc.query("kernel == 'cos'")["R2"].between(0.3, 1).all() and vc["vc_bound"].between(2, 40).all()


def test_synthetic_data_says_so_and_is_never_published(out, tmp_path):
    for path in [*out.glob("tables/*"), *out.glob("synthetic_*/report.html"), out / "report.html"]:
        assert "synthetic" in path.read_text().lower().replace("synthetic_", "").replace("synthetic\\_", "")
    assert set(pd.read_csv(out / "claims.tsv", sep="\t").query("dataset != 'theory'")["verdict"]) == {
        "not testable on public data"
    }
    with pytest.raises(InputError, match="synthetic"):
        publish(out, tmp_path)


def test_a_claims_interval_follows_from_the_folds(out):
    results = Results.load(out / "synthetic_prices")
    claim = claims_table([("sp500", results, None)]).iloc[0]
    rows = results.wide("nested").loc[["step1", "step2"]]  # where n > m
    assert claim["ours"] == pytest.approx(100 * (1 - (1 - rows["ext"].mean()) / (1 - rows["rbf"].mean())), abs=1e-3)
    assert claim["low"] < claim["ours"] < claim["high"]


def test_the_report_is_self_contained_and_snakemakes_has_captions(project, out):
    page = (out / "report.html").read_text()
    assert page.count('src="data:image/png') == 17 and not re.search(r'(src|href)="(?!data:|#)', page)
    places = [page.index(f'<h2 id="{part}"') for part in ("tables", "figures", "claims")]
    assert page.index("Does the sphere beat raw values?") < page.index("<img") < places[0] < places[1] < places[2]
    assert "Table 1" not in (out / "digits/report.html").read_text()
    project.run("--report", "report.zip", *DEMO)
    assert b"ratios of accuracies" in zipfile.ZipFile(project.folder / "report.zip").read("report/report.html")


def test_the_workflow_saves_a_model_on_request(out, tmp_path, capsys):
    X, y = load_digits(return_X_y=True)
    pd.DataFrame(X).add_prefix("block").assign(digit=y).to_csv(tmp_path / "new.csv", index=False)
    main(["predict", str(out / "digits"), str(tmp_path / "new.csv"), "--out", str(tmp_path / "predicted.tsv")])
    accuracy = (pd.read_csv(tmp_path / "predicted.tsv", sep="\t")["predicted"] == y).mean()
    assert accuracy > 0.95 and f"On 1,797 labelled samples: accuracy {accuracy:.1%}" in capsys.readouterr().out
    assert "Out-of-fold predictions" in (out / "digits/report.html").read_text()
    assert not (out / "synthetic_prices/models").exists()
