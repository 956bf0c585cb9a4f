"""Scores that come from repeated subjects, depth, a stray feature or another column. All the data is synthetic."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import sparse, stats
from support import ROOT, compared_files, config_for, read, said, warned

from heatsphere import compare_kernels, storage
from heatsphere.cli import main
from heatsphere.experiment.associations import association
from heatsphere.experiment.prepare import prepare_samples
from heatsphere.report.answers import verdict_of
from heatsphere.settings.protocol import Subsampling

CASES = ROOT / "tests/data/cases"
REPLICATES = CASES / "replicates_split_across_folds/reps.csv"
QUICK = {"kernels": ["cos"], "runs": 1, "folds": 3, "grids": {"C": [1, 100]}}
SUBJECT = np.arange(90) // 3
Y = SUBJECT % 2


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def noise(correlation=0.0, ids="s{2}"):
    """Counts that say nothing of any label. `correlation` is that of a subject's three samples."""
    rng = np.random.default_rng(0)
    logs = correlation**0.5 * rng.normal(size=(30, 60))[SUBJECT] + (1 - correlation) ** 0.5 * rng.normal(size=(90, 60))
    index = pd.Index([ids.format(row // 3, row % 3, row) for row in range(90)], name="id")
    return pd.DataFrame(rng.poisson(20 * np.exp(logs)), index).add_prefix("g")


def prepared(table, columns=None, y=Y, group_duplicates=True, **keys):
    """From a table and a label file, which holds the further `columns`."""
    table.to_csv("t.csv")
    pd.DataFrame({"y": y, **(columns or {})}, table.index).to_csv("labels.csv")
    dataset = read("table", "t.csv", labels="labels.csv", label="y", **keys)
    return prepare_samples(dataset, Subsampling(name="d", group_duplicates=group_duplicates, cap=None))


def are_subjects(groups):
    return groups is not None and len(set(groups)) == len(set(zip(groups, SUBJECT, strict=True))) == 30


def command(capsys, path, arguments):
    main(["compare", str(path), *shlex.split(arguments), "--runs", "1", "--out", "out"])
    return capsys.readouterr()


def test_the_case_of_replicates_scores_as_noise_and_can_be_declined():
    table = pd.read_csv(REPLICATES, index_col="id")
    X, y = table.drop(columns="status"), table["status"]
    grouped = compare_kernels(X, y, **QUICK)
    assert grouped.score("best").value < 0.65 and "(P00 in P00_rep1, P00_rep2)" in str(verdict_of(grouped))
    assert "30 groups. To treat them as independent, use `group_duplicates=False`." in repr(grouped)
    declined = compare_kernels(X, y, group_duplicates=False, **QUICK)
    assert declined.score("best").value > 0.9
    advice = re.search(r"add `groups=(.*)` to keep", repr(declined))[1]
    assert compare_kernels(X, y, groups=eval(advice), **QUICK).summary.equals(grouped.summary)


@pytest.mark.parametrize("names", [["cage", "day", "class"], None])
def test_subjects_are_found_in_a_multiindex(names):
    X = noise(0.5).set_axis(pd.MultiIndex.from_arrays([SUBJECT, np.arange(90) % 3, Y], names=names))
    grouped = compare_kernels(X, Y, **QUICK)
    assert grouped.tasks["groups"].item() == 30 and "Other columns" not in repr(grouped)
    advice = re.search(r"add `groups=(.*)` to keep", repr(compare_kernels(X, Y, group_duplicates=False, **QUICK)))[1]
    assert compare_kernels(X, Y, groups=eval(advice), **QUICK).summary.equals(grouped.summary)


def test_the_command_speaks_of_subjects_once(capsys):
    assert "".join(command(capsys, REPLICATES, "--label status --kernels cos --folds 3")).count("one subject") == 1


def test_a_config_only_warns_and_its_advice_works():
    keys = {"kind": "table", "path": str(REPLICATES), "label": "status", "kernels": ["cos"], "cv": {"runs": 1}}
    plain = compared_files(config_for(**keys))
    advice = yaml.safe_load(re.search(r"add `(.*)` to keep", str(verdict_of(plain)))[1])
    advised = compared_files(config_for(**keys, **advice))
    assert advised.score("best").value < 0.65 < 0.9 < plain.score("best").value and not advised.remarks


@pytest.mark.parametrize("source", ["ids", "column"])
def test_weaker_evidence_gets_the_option_that_groups_the_subjects(source, capsys):
    table = noise(0.2, "P{0}-{1}" if source == "ids" else "s{2}")
    assert prepared(table, {"cage no": SUBJECT} if source == "column" else {}).groups is None
    arguments = "--labels labels.csv --label y --dry-run "
    advice = re.search(r"add (--group.*) to keep", "".join(command(capsys, "t.csv", arguments)))[1]
    printed = "".join(command(capsys, "t.csv", arguments + advice))
    assert "Groups (30)" in printed and "more alike" not in printed


@pytest.mark.parametrize("ids", ["P{0}_rep{1}", "day{1}.P{0}", "P{0}T{1}", "TCGA-AB-{0}-0{1}A-{2}"])
@pytest.mark.parametrize("y", [Y, np.arange(90) % 3, np.sin(SUBJECT)], ids=["by subject", "by sample", "numeric"])
def test_subjects_are_found_in_ids(ids, y):
    assert are_subjects(prepared(noise(0.5, ids), y=y, numeric=y.dtype.kind == "f").groups)


def test_subjects_are_found_in_a_column_of_the_label_file_or_of_the_table():
    age = np.random.default_rng(0).integers(30, 60, 30)[SUBJECT]  # subjects share it, and it joins some of them
    dataset = prepared(noise(0.5), {"age": age, "code": SUBJECT + 100})
    assert are_subjects(dataset.groups) and "the same 'code'" in said(dataset) and "'age'" not in said(dataset)
    assert are_subjects(prepared(noise(0.5).assign(subject_id=[f"P{number}" for number in SUBJECT])).groups)


def test_the_finest_grouping_does_not_hide_a_coarser_one():
    dataset = prepared(
        noise(0.5), {"subject_visit": [f"v{row // 3}-{row % 3 // 2}" for row in range(90)], "of": SUBJECT}
    )
    assert are_subjects(dataset.groups)


def test_subjects_with_blanks_are_grouped_and_those_that_would_leave_few_groups_are_not():
    assert len(set(prepared(noise(0.5), {"subject": np.where(SUBJECT < 2, np.nan, SUBJECT)}).groups)) == 28 + 6
    dataset = prepared(noise(0.5), {"subject": SUBJECT, "run": np.arange(90) % 6}, group="run")
    assert len(set(dataset.groups)) == 6 and "`group: 'subject'`" in warned(dataset)


def test_clean_data_gets_no_note_however_its_ids_and_columns_look():
    rng = np.random.default_rng(0)
    columns = {f"c{number}": rng.permutation(90) // (2 + number) for number in range(40)}
    table = noise(ids="P{0}_{1}") * (1 + 3 * np.outer(Y, np.arange(60) < 20))  # the classes differ
    dataset = prepared(table, columns)
    assert dataset.groups is None and not warned(dataset) and not any(note.is_beside_score for note in dataset.notes)


def test_samples_that_are_alike_only_as_members_of_a_class_are_no_subject():
    y = SUBJECT % 5
    table = noise(ids="P{0}_{1}") * np.random.default_rng(1).integers(1, 50, (5, 60))[y] ** 2
    dataset = prepared(table, y=y)
    assert dataset.groups is None and "alike" not in said(dataset)


def test_the_case_of_a_leaking_row_names_it_beside_the_score(capsys):
    path = CASES / "leak_row_unflagged/table.tsv"
    verdict = command(capsys, path, "--label label --kernels ext").out
    advice = re.search(r"The feature 'stage' gives the label away.* with (.*)\.", verdict)[1]
    assert "gives the label away" in Path("out/report.html").read_text().partition("<img")[0]
    assert "label away" not in "".join(command(capsys, path, f"--label label --dry-run {advice}"))


@pytest.mark.parametrize("form", [pd.DataFrame, sparse.csr_array])
@pytest.mark.parametrize("numeric", [False, True])
def test_a_code_among_counts_is_named_and_a_true_marker_is_not(form, numeric):
    rng = np.random.default_rng(0)
    y = Y + rng.normal(0, 0.1, 90) if numeric else Y
    X = noise().assign(g7=rng.poisson(10 + 200 * Y), stage=Y * rng.integers(1, 4, 90), sex=rng.integers(0, 2, 90))
    (remark,) = [text for text in compare_kernels(form(X), y, numeric=numeric, **QUICK).remarks if "away" in text]
    assert "goes for" not in remark
    assert "X.drop(columns='stage')" in remark if form is pd.DataFrame else "feature '61'" in remark


def test_the_case_of_depth_in_shares_shows_that_depth_alone_does_as_well(capsys):
    verdict = command(capsys, CASES / "depth_in_shares/depth_shares.csv.gz", "--label cls --kernels ext pow").out
    score, control = (float(re.search(rf"{name}: +([\d.]+)%", verdict)[1]) for name in ("Score", "Non-zeros alone"))
    assert control >= score > 75 and "The model is not clearly better" in verdict
    assert "Non-zeros alone" in Path("out/report.html").read_text()
    assert list(storage.read_table("out/summary.tsv")["kernel"]) == ["ext", "pow"]


def test_depth_is_scored_for_a_numeric_outcome_as_the_control_scores_it():
    rng = np.random.default_rng(0)
    y = rng.normal(size=90)
    X = rng.poisson(np.outer(np.exp(y), rng.lognormal(0, 1, 60)))
    depth = compare_kernels(X, y, numeric=True, **QUICK).provenance["depth"]
    for measure, values in {"total": X, "nonzero": X > 0}.items():
        options = QUICK | {"kernels": ["total"], "group_duplicates": False}
        assert depth[measure] == pytest.approx(list(compare_kernels(values, y, numeric=True, **options).score("total")))
    assert "depth" not in compare_kernels(X, rng.permutation(y), numeric=True, **QUICK).provenance


@pytest.mark.parametrize("numeric", [False, True])
def test_the_columns_that_go_with_the_outcome_are_listed(numeric):
    rng = np.random.default_rng(0)
    columns = {"bmi": rng.normal(25, 3, 90), "sex": rng.choice(["f", "m"], 90), "empty": ""}
    columns["age"] = np.where(rng.random(90) < 0.1, np.nan, rng.normal(50 + 15 * Y, 8))
    columns["site"] = np.where(rng.random(90) < 0.9, Y, 1 - Y)
    dataset = prepared(noise(), columns, y=Y + rng.normal(0, 0.2, 90) if numeric else Y, numeric=numeric)
    listed = re.search(r"may explain the score: (.*)\. Use `covariates`", said(dataset))[1]
    assert set(listed.split(", ")) == {"age", "site"}


def test_a_column_counts_once_for_each_group():
    diet = np.where(SUBJECT < 22, Y, 1 - Y)
    assert "diet" in said(prepared(noise(), {"diet": diet}))
    assert "diet" not in said(prepared(noise(), {"diet": diet, "who": SUBJECT}, group="who"))


def test_the_association_is_the_g_test():
    a, b = np.random.default_rng(0).choice(list("xyz"), (2, 3000)).astype(object)
    expected = stats.chi2_contingency(pd.crosstab(a, b), lambda_="log-likelihood")
    assert association(a, b) == pytest.approx((expected.statistic / 6000, expected.pvalue), rel=0.01)
