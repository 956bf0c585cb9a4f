"""A user's own collection through the real workflow, and the survey's statistics against SciPy."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats
from support import ROOT, Project, config_from, counts_csv, put

from heatsphere.data.read import read_dataset
from heatsphere.io.download.sources import read_sources
from heatsphere.locations import SOURCES
from heatsphere.models.methods import METHODS
from heatsphere.pipeline.overlay import load_config
from heatsphere.pipeline.published import publish
from heatsphere.pipeline.verify import mismatches
from heatsphere.storage import read_table, write_table
from heatsphere.survey.numeric_tables import _beside_published
from heatsphere.survey.study_tables import _beside_kernelbiome, _ranks, by_study, mean_of_studies, study_differences

STUDIES = {"a1": "a", "a2": "a", "b": "b", "c": "c"}
NUMERIC_STUDIES = {"swap_ph": "a", "n2": "a", "n3": "n3"}  # the first has a published error


def synthetic_outcomes(seed):
    rng = np.random.default_rng(seed)
    y = rng.normal(size=40)
    counts = rng.poisson(20 * np.exp(0.3 * np.outer(y, rng.normal(size=12))))
    return pd.DataFrame(counts).add_prefix("f").assign(pH=7 + 10 * y)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder, datasets = tmp_path_factory.mktemp("survey") / "p", {}
    for seed, (name, study) in enumerate(STUDIES.items()):
        put(folder / f"{name}.csv", counts_csv(seed=seed, contrast=0.25))
        datasets[name] = {"field": "<soil>" if study == "c" else "$gut", "study": study, "path": f"{name}.csv"}
    datasets["c"]["added"] = True
    datasets["b_few"] = datasets["b"] | {"top_features": 4}
    for seed, (name, study) in enumerate(NUMERIC_STUDIES.items()):
        put(folder / f"{name}.csv", synthetic_outcomes(seed).to_csv(index=False))
        datasets[name] = {"field": "<lake>", "study": study, "path": f"{name}.csv", "label": "pH", "numeric": True}
    defaults = {
        "kind": "table",
        "label": "class",
        "min_class_size": 2,
        "max_samples": 50,
        "kernels": ["lin", "prx", "ext", "log"],
    }
    project = Project(folder, run=None, survey={"defaults": defaults}, datasets=datasets, cv={"runs": 1, "folds": 3})
    project.output = project.run()
    return project


def test_the_statistics_count_studies(project):
    scores = read_table(project.folder / "results/survey.tsv")
    assert set(scores["kernel"]) == {"lin", "prx", "ext", "log", "flat", "sphere", "usual", "best"}
    assert set(scores["m"]) == {50} and set(scores["n"]) == {12}
    wide = scores.pivot(index="dataset", columns="kernel", values="nested").groupby(STUDIES).mean()
    test = stats.ttest_rel(wide["sphere"], wide["flat"])
    row = read_table(project.folder / "results/differences.tsv").query("field == '(all)' and b == 'flat'").iloc[0]
    low, high = test.confidence_interval()
    assert (row["studies"], row["difference"]) == pytest.approx((3, (low + high) / 2), abs=1e-8)
    leads = wide["sphere"] - wide["flat"]
    assert (row["low"], row["high"], row["median"]) == pytest.approx((low, high, leads.median()), abs=1e-7)
    groups = read_table(project.folder / "results/differences.tsv").query("a == 'sphere' and b == 'flat'")
    means = groups.query("features == 'all'").set_index("field")["difference"]
    assert (means["(first)"], means["(added)"]) == pytest.approx((leads[["a", "b"]].mean(), leads["c"]), abs=1e-8)
    ranks, methods = (
        read_table(project.folder / "results/ranks.tsv").set_index("kernel"),
        wide[["lin", "prx", "ext", "log"]].round(8),
    )
    assert ranks["mean_rank"].to_dict() == pytest.approx(methods.rank(axis=1, ascending=False).mean().to_dict())
    assert ranks["friedman_p"].iloc[0] == pytest.approx(stats.friedmanchisquare(*methods.to_numpy().T).pvalue)
    assert ranks["critical_difference"].iloc[0] == pytest.approx(2.569 * np.sqrt(20 / 18), abs=1e-3)  # Demšar's table


def test_numeric_outcomes_are_a_part_of_their_own(project):
    results = project.folder / "results"
    assert set(read_table(results / "survey.tsv")["dataset"]) == set(STUDIES)
    assert "Numeric outcomes:  3 data sets from 2 studies" in project.output
    scores = read_table(results / "numeric_scores.tsv")
    for seed, name in enumerate(NUMERIC_STUDIES):
        own, spread = scores[scores["dataset"] == name], synthetic_outcomes(seed)["pH"].std(ddof=0)
        assert len(own) == 8 and own["rmse"].to_numpy() == pytest.approx(spread * np.sqrt(1 - own["nested"]))
        assert own["chance_rmse"].to_numpy() == pytest.approx(spread, rel=0.05)
    wide = scores.pivot(index="dataset", columns="kernel", values="nested").groupby(NUMERIC_STUDIES).mean()
    low, high = stats.ttest_rel(wide["sphere"], wide["flat"]).confidence_interval()
    row = read_table(results / "numeric_differences.tsv").query("field == '(all)' and b == 'flat'").iloc[0]
    assert (row["studies"], row["difference"]) == pytest.approx((2, (low + high) / 2), abs=1e-8)
    assert (row["low"], row["high"]) == pytest.approx((low, high), abs=1e-7)
    (row,) = read_table(results / "numeric_published.tsv").to_dict("records")
    best = scores.query("dataset == 'swap_ph' and kernel == 'best'")["rmse"].item()
    assert (row["rmse"], row["published_rmse"]) == (best, 0.29)


def test_published_squared_errors_are_set_beside_ours_as_roots():
    scores = pd.DataFrame({"dataset": ["ravel_ph"], "kernel": "best", "folds": 10, "chance_rmse": 1, "rmse": 0.5})
    assert _beside_published(scores)["published_rmse"].item() ** 2 == pytest.approx(0.249)


def test_the_interval_over_studies_is_hartung_and_knapps_for_equal_weights():
    # From statsmodels' combine_effects(values, np.ones(6), method_re="dl", use_t=True).
    assert mean_of_studies(np.array([1.0, 2, 6, 3, -2, 0])) == pytest.approx((5 / 3, -1.20093742, 4.53427076))
    assert mean_of_studies(np.zeros(3)) == pytest.approx((0, np.nan, np.nan), nan_ok=True)


def test_a_study_counts_once_however_precise_it_is_and_in_however_many_fields():
    rows = {"study": ["easy", "two", "two", "hard"], "field": ["x", "x", "y", "y"], "difference": [0, 0.02, 0.04, 0.09]}
    table = pd.DataFrame(rows).assign(features="all", a="ext", b="lin", added=False)
    margins = np.array([1e-6, 0.03, 0.03, 0.1])
    table = table.assign(low=table["difference"] - margins, high=table["difference"] + margins)
    overall = study_differences(table).set_index("field").loc["(all)"]
    assert list(overall[["studies", "difference", "median"]]) == pytest.approx([3, 0.04, 0.03])


def test_methods_are_compared_by_wilcoxons_test_with_holms_correction():
    gaps = np.arange(1, 11) / 100
    wide = pd.DataFrame({"ext": 0.8, "lin": 0.8 - gaps, "log": 0.8 + gaps * ([-1, 1] * 4 + [-1, -1]) / 100})
    wide["lasso"] = (0.5 - 2 * gaps) * ([1] * 9 + [np.nan])
    scores = wide.reset_index(names="study").melt("study", var_name="kernel", value_name="nested").dropna()
    methods = {name: METHODS[name] for name in wide}
    ranks = _ranks(scores.assign(dataset=scores["study"]), methods).set_index("kernel")
    assert list(ranks.index) == ["ext", "log", "lin", "lasso"] and list(ranks["studies"]) == [10, 10, 10, 9]
    # Of the six pairs, two agree in all of ten studies, and the lasso's three in all of nine.
    assert list(ranks["holm_p"][["lin", "lasso"]]) == pytest.approx([6 * 2 / 2**10, 4 * 2 / 2**9])
    assert list(ranks["clearly_behind_first"]) == [False, False, True, True]
    assert np.isnan(ranks.at["lasso", "mean_rank"])


def test_only_hmp_sex_has_other_features_than_kernelbiomes():
    published = _beside_kernelbiome(read_table(ROOT / "results/published/survey/survey.tsv"))
    assert len(published) == 8 and list(published.query("not same_features")["dataset"]) == ["hmp_sex"]


def test_a_method_that_missed_one_of_a_studys_data_sets_has_no_mean_there():
    rows = {"dataset": ["a", "b", "a"], "kernel": ["ext", "ext", "lasso"], "nested": [0.5, 1, 0.5]}
    (means,) = by_study(pd.DataFrame(rows).assign(field="f", study="s")).to_dict("records")
    assert means["ext"] == 0.75 and pd.isna(means["lasso"])


def test_the_run_ends_with_one_verdict_and_a_page(project):
    assert "4 data sets from 3 studies" in project.output and "results/report.html" in project.output
    assert "First studies:  3 data sets from 2 studies" in project.output
    page = (project.folder / "results/report.html").read_text()
    assert "&lt;soil&gt;" in page and "<soil>" not in page and "In low dimension" in page
    assert "&lt;lake&gt;" in page and "<lake>" not in page and "Beside published errors" in page
    assert set(read_table(project.folder / "results/exact_kernel.tsv")["features"]) == {"all", "4"}


def test_it_is_published_and_verified_and_one_data_set_reruns_alone(project, tmp_path):
    publish(project.folder / "results", tmp_path)
    assert all((tmp_path / file).exists() for file in ("survey.png", "numeric.png", "n3/summary.tsv"))
    assert "numbers match" in project.run("verify", "--config", f"published={tmp_path}")
    for file, column in {"numeric_scores.tsv": "rmse", "numeric_differences.tsv": "low"}.items():
        table = read_table(tmp_path / file)
        write_table(tmp_path / file, table.assign(**{column: table[column] + 0.01}))
        (found,) = mismatches(project.folder / "results", tmp_path, list(NUMERIC_STUDIES), [Path(file)])
        assert found.startswith(f"{file}: numbers differ") and column in found
    overall = tmp_path / "c/overall.tsv"
    overall.write_text(overall.read_text().replace("best\taccuracy\t", "best\taccuracy\t-"))
    assert "c: numbers differ: best score" in mismatches(project.folder / "results", tmp_path, ["c"], [])[0]
    project.config["datasets"]["b"]["added"] = True
    project.save()
    assert {name for _, name in project.pending()} == {None}
    shutil.copy(project.folder / "a1.csv", project.folder / "c.csv")
    assert {name for _, name in project.pending()} == {"c", None}


def test_the_shipped_survey_is_pinned_credited_and_published():
    config = load_config(yaml.safe_load((ROOT / "config/survey.yaml").read_text()))
    sources, credits = {source.file: source for source in read_sources(SOURCES)}, (ROOT / "data/README.md").read_text()
    assert len(config.run) == 56 and [config.datasets[name].numeric for name in config.run] == [False] * 48 + [True] * 8
    for name in config.run:
        for value in config.reading(name).inputs.values():
            source = sources[value.removeprefix("source:")]
            assert len(source.checksum) == 64 and source.credit and source.licence
        assert f"`{name.removesuffix('_few')}`" in credits
    assert list(pd.unique(read_table(ROOT / "results/published/survey/survey.tsv")["dataset"])) == config.run[:43]


@pytest.mark.parametrize(
    "name, shape, groups, first",
    [
        ("ravel_ph", (388, 305), 0, 4),
        ("ecam_age", (126, 3117), 31, 6),
        ("central_park_ph", (580, 3379), 0, 6.93),
        ("tara_salinity", (136, 8916), 67, 37.89241),
        ("swap_ph", (167, 277), 0, 4.491),
        ("congress_votes", (529, 1000), 50, 0.79006207),
    ],
)
def test_the_numeric_tasks_are_read_from_their_own_files(mirror, name, shape, groups, first):
    reading = config_from(ROOT / "config/survey.yaml").reading(name)
    data = read_dataset({key: [mirror / path.removeprefix("source:")] for key, path in reading.inputs.items()}, reading)
    assert (data.X.shape, 0 if data.groups is None else len(set(data.groups))) == (shape, groups)
    assert data.labels[0] == pytest.approx(first)


@pytest.mark.parametrize(
    "name, samples, groups",
    [("jacobs_genera", 80, 21), ("mars", 444, 75), ("vogtmann", 100, 0), ("pbmc", 3774, 0), ("mr", 10662, 0)],
)
def test_the_added_studies_are_read_from_their_own_files(mirror, name, samples, groups):
    reading = config_from(ROOT / "config/survey.yaml").reading(name)
    data = read_dataset({key: [mirror / path.removeprefix("source:")] for key, path in reading.inputs.items()}, reading)
    assert (len(data.ids), 0 if data.groups is None else len(set(data.groups))) == (samples, groups)
    if name == "pbmc":  # the labels are joined by order, and each id ends with its sorted population
        populations = [barcode.rpartition("-")[2] for barcode in data.ids]
        assert len(set(zip(populations, data.labels, strict=True))) == len(set(data.labels)) == 10


def test_one_real_data_set_matches_the_published_survey(mirror, tmp_path):
    project = Project(tmp_path / "p", mirror=str(mirror))
    assert "numbers match" in project.run(
        "verify", "--configfile", ROOT / "config/survey.yaml", "--config", "run=[sokol]"
    )
