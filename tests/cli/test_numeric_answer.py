"""What people read when the outcome is a number. The data is synthetic."""

import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import counts

from heatsphere import compare_kernels, storage
from heatsphere.cli import main
from heatsphere.data.dataset import Dataset
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import Results
from heatsphere.pipeline.exports import sample_table
from heatsphere.report import plots
from heatsphere.report.answers import verdict_of
from heatsphere.report.overview import overview_figure
from heatsphere.report.page import render_report
from heatsphere.report.score_format import R_SQUARED, error_text
from heatsphere.report.style import png_bytes

OF_CLASSES = re.compile(r"(?i)\bclass|svm|probabilit|percent|accuracy|\bpoints\b|\bnan\b|(?<!9[05])%")


def visible_text(page):
    return html.unescape(re.sub(r"(?s)<style>.*?</style>|<pre>.*?</pre>|<[^>]*>", " ", page))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A comparison of an outcome that rises with the share of f0."""
    root, (X, _) = tmp_path_factory.mktemp("numeric"), counts(sizes=(60,), n=6)
    y = 100 * np.sqrt(X[:, 0] / X.sum(axis=1)) + np.random.default_rng(0).normal(size=60)
    pd.DataFrame(X).add_prefix("f").assign(age=y, site=np.repeat(["a", "b", "c"], 20)).to_csv(root / "t.csv")
    options = "--label age --numeric --leave-out site --kernels lin ext total --runs 1 --folds 3"
    main(["compare", str(root / "t.csv"), *options.split(), "--out", str(root / "out")])
    return root / "out"


def test_the_verdict_and_the_page_give_the_errors_of_the_predictions(folder):
    table = pd.read_csv(folder / "predictions.tsv", sep="\t")
    errors = table["label"] - table["predicted"]
    guesses = [table["label"][table["fold"] != fold].mean() for fold in table["fold"]]
    verdict, page = str(verdict_of(Results.load(folder))), visible_text((folder / "report.html").read_text())
    for text in (verdict, page):
        assert f"R² {1 - (errors**2).mean() / table['label'].var(ddof=0):.2f} on new samples" in text
        assert f"RMSE {(errors**2).mean() ** 0.5:#.3g} and MAE {errors.abs().mean():#.3g}" in text
        assert f"and MAE {(table['label'] - guesses).abs().mean():#.3g}" in text.partition("training mean")[2]
    assert not OF_CLASSES.findall(verdict + page + (folder / "recipe.py").read_text())
    assert "calibrat" not in page + (folder / "recipe.py").read_text()
    assert re.search(r"Drop\s+95% interval\s+f0\s[^f]+high outcomes", page)
    worst = re.search(r"90% prediction interval\s+(\d+)\s", page)[1]
    assert int(worst) == table["id"][errors.abs().idxmax()]


def test_beating_a_poor_guess_is_not_enough(folder):
    results = Results.load(folder)
    assert not verdict_of(results).remarks[0].startswith("The score is not")
    poor = replace(
        results, summary=results.summary.assign(chance=-2.0), folds=results.folds.assign(nested=-0.2, chance=-2.0)
    )
    assert poor.score("best").low > -2
    assert "The score is not clearly better than guessing." in verdict_of(poor).remarks
    assert "total beats guessing" not in str(verdict_of(poor))


def test_a_score_far_below_zero_wrecks_no_axis_and_no_colour_scale(folder):
    results = Results.load(folder)
    results.differences.loc[:, ["difference", "low"]] = [-500.0, -1e6]
    results.left_out.loc[:, ["nested", "low", "chance"]] = [-500.0, -1e6, -700.0]
    results.scores.loc[results.scores["C"] == results.scores["C"].max(), "r2"] = -1e6
    for figure in (plots.differences(results), plots.left_out(results)):
        assert figure.axes[0].get_xlim()[0] > -1.2
        assert "-500.00" in [text.get_text() for text in figure.axes[0].texts]
    assert plots.heatmaps(results).axes[0].images[0].get_clim()[0] == 0


def test_beside_classes_each_data_set_keeps_its_own_scale(folder, tmp_path):
    numbers, classes = Results.load(folder), compare_kernels(*counts(), kernels=["lin", "cos"], runs=1)
    plots.save_plots(classes, tmp_path)
    page = render_report(
        {tmp_path: classes, folder: numbers}, png_bytes(overview_figure([numbers, classes])), models={}
    )
    assert "holds a linear SVM on raw values" in page and "each SVM becomes kernel ridge regression" in page
    assert f"R², with its 95% interval</td><td>{numbers.score('best').value:.2f} " in page
    assert f"Score in percent, with its 95% interval</td><td>{100 * classes.score('best').value:.1f} " in page


@pytest.mark.parametrize(
    ("gap", "shown"),
    [
        ((0.031, -0.004, 0.07), "+0.03 (+0.00 to +0.07)"),
        ((0.0021, 0.0003, 0.004), "+0.0021 (+0.0003 to +0.0040)"),
        ((-3.0, -2e7, -0.5), "-3.00 (-2.0e+07 to -0.50)"),
    ],
)
def test_a_lead_in_r2_shows_on_which_side_of_zero_it_lies(gap, shown):
    assert R_SQUARED.difference(Interval(*gap)) == shown


def test_errors_have_three_digits_in_any_unit():
    assert list(map(error_text, [0.00022, 0.3, 99.96, 12345.6])) == ["0.000220", "0.300", "100", "12,346"]


def test_exported_outcomes_read_back_exactly(tmp_path):
    y = np.array([-1.5e-7, 1 / 3, 1766611200123.0, 5.0])
    dataset = Dataset(np.ones((4, 2)), np.array(list("abcd")), np.array(["f", "g"]), y)
    storage.write_table(tmp_path / "samples.tsv", sample_table(dataset, [], synthetic=True))
    written = pd.read_csv(tmp_path / "samples.tsv", sep="\t", dtype=str)["label"]
    assert list(map(float, written)) == list(y)
