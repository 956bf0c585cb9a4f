"""What goes into a user's paper: methods.md, the figures, and the ROC curve of two classes."""

import re
from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score, roc_curve
from support import config_for

from heatsphere.comparison.output_folder import ExplainedModel, check_free_folder, write_folder
from heatsphere.comparison.sequence import Comparison, run_comparison
from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError
from heatsphere.io.names import as_strings
from heatsphere.notes import Notes
from heatsphere.prediction.explain import explain
from heatsphere.prediction.roc import FALSE_POSITIVE_RATES, curve_of, positive_class
from heatsphere.report.diagnostics import model_figure
from heatsphere.report.methods_text import REFERENCES, methods_text

rng = np.random.default_rng(0)
IS_SICK = np.arange(60) < 36
X = rng.poisson(20 * np.exp(0.1 * np.outer(IS_SICK, rng.normal(size=8)))).astype(float)
SYNTHETIC = Dataset(
    X, as_strings(range(60)), as_strings("abcdefgh"), as_strings(np.where(IS_SICK, "*sick*", "healthy"))
)
SHARED = {"cv": {"runs": 2, "folds": 3}, "grids": {"C": [0.1, 1, 10, 100], "ext": [0.5, 2, 3]}}


def config(shared=None, **keys):
    return config_for(SHARED | (shared or {}), **{"kind": "table", "path": "-", "kernels": ["lin", "ext"]} | keys)


def explained(**keys):
    comparison = Comparison(SYNTHETIC, config(**keys))
    results, saved = comparison.cross_validate(), comparison.refit()
    tables = explain(saved.model, comparison.dataset, comparison.plan.tasks[0], comparison.runs)
    return results, ExplainedModel(saved, tables)


@pytest.fixture(scope="module")
def by_auc():
    return explained(metric="roc_auc")


@pytest.mark.parametrize("n_values", [1, 3, 8, 1000])
def test_a_curve_from_placements_is_scikit_learns_however_many_scores_tie(n_values):
    is_positive = np.arange(40) < 17
    scores = np.random.default_rng(n_values).integers(n_values, size=40) + is_positive * (n_values // 3)
    wins = (np.sign(scores[is_positive, None] - scores[~is_positive]) + 1) / 2
    curve = curve_of(np.concatenate([wins.mean(axis=1), wins.mean(axis=0)]).astype(np.float32), is_positive)
    assert curve == pytest.approx(np.interp(FALSE_POSITIVE_RATES, *roc_curve(is_positive, scores)[:2]))
    assert curve.mean() == pytest.approx(roc_auc_score(is_positive, scores), abs=1e-3)


def test_two_classes_get_one_curve_whose_area_is_the_headline(by_auc):
    results, model = by_auc
    curve, score = model.tables.roc, results.score("best").value
    assert abs(model.tables.model["roc_auc"].item() - score) > 0.003  # the first run alone would differ
    assert curve["true_positive_rate"].mean() == pytest.approx(score, abs=1e-3)
    assert (curve["low"] < curve["high"]).all() and set(curve["label"]) == {"*sick*"}
    (axes,) = model_figure("roc", model.tables, results, "all").axes
    assert f"ROC AUC {score:.1%} (95%" in axes.get_title()
    assert len(axes.lines) == 2 and len(axes.collections) == 1  # the diagonal, the curve and its band


def test_the_curve_of_models_trained_on_representatives_has_the_headlines_area_too():
    results, model = explained(metric="roc_auc", m_r=[10])
    assert model.tables.roc["true_positive_rate"].mean() == pytest.approx(results.score("best").value, abs=1e-3)


def test_with_another_metric_the_curve_and_its_area_are_of_the_first_run():
    results, model = explained()
    auc = model.tables.model["roc_auc"].item()
    assert model.tables.roc["true_positive_rate"].mean() == pytest.approx(auc, abs=1e-3)
    assert (
        model_figure("roc", model.tables, results, "all").axes[0].get_title() == f"ROC AUC {auc:.1%}, in the first run"
    )


@pytest.mark.parametrize(
    "labels, sought", [("CRC CRC normal_control", "CRC"), ("1 1 0", "1"), ("ham ham spam", "spam")]
)
def test_the_class_that_is_sought_is_no_control_or_else_the_rarer(labels, sought):
    assert positive_class(np.array(labels.split())) == sought


def test_each_figure_is_a_pdf_and_a_png_and_a_users_own_is_safe(by_auc, tmp_path):
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures/mine.pdf").write_text("mine")
    write_folder(tmp_path, *by_auc)
    names = {"overview", "differences", "heatmaps", "roc", "precision_recall", "confusion", "components"}
    assert {path.stem for path in tmp_path.glob("figures/*.png")} == names
    assert all((tmp_path / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF") for name in names)
    assert (tmp_path / "report.html").read_text().count("<img") == len(names)
    assert (tmp_path / "figures/mine.pdf").read_text() == "mine"
    check_free_folder(tmp_path, [])
    for file in ("methods.md", "figures/roc.pdf"):
        (tmp_path / file).write_text("edited")
        with pytest.raises(InputError, match=file):
            check_free_folder(tmp_path, [])


def test_the_paragraph_says_what_ran_and_cites_only_that(by_auc):
    text = methods_text(by_auc[0])
    for words in (
        r"60 samples into 2 classes: \*sick\* (n = 36) and healthy (n = 24)",
        "8 features",
        r"t\* at 0.5, 2 or 3",
        "4 log-spaced values from 0.1 to 100",
        "area under the ROC curve, from nested 3-fold cross-validation, repeated 2 times",
        "treated as independent",
        f"NumPy {np.__version__}",
    ):
        assert words in text
    paragraph, references = text.split("## References")
    cited = set(re.findall(r"[A-Z]\w+(?: and \w+| et al\.)? \d{4}(?=\))", paragraph))
    assert cited == {name for name, reference in REFERENCES.items() if reference in references}
    assert "forest" not in text and "parametrix" not in text


def test_the_file_names_the_final_model_and_repeats_the_cautions_beside_the_score(by_auc):
    results = by_auc[0]
    text = methods_text(replace(results, provenance=results.provenance | {"remarks": ["The site may explain it."]}))
    paragraph, cautions = text.split("## Before you paste it")
    assert f"picked {results.methods[results.chosen].title} for the final model" in paragraph
    assert "- The site may explain it." in cautions


def test_the_paragraph_follows_the_outcome_the_groups_and_the_protocol():
    numbers = replace(SYNTHETIC, labels=X[:, 0] / 2, groups=as_strings(np.arange(60) // 3), notes=Notes())
    text = methods_text(run_comparison(numbers, config(numeric=True, group="cage", max_samples=45)))
    assert "kernel ridge regression" in text and "SVM" not in text.split("## References")[0]
    assert "same value of cage were kept in one fold, which made 13 independent groups" in text
    assert "in 39 samples" in text and "at most 45 samples" in text and "paired by fold" in text and "Bayle" not in text
    text = methods_text(run_comparison(SYNTHETIC, config({"cv": {"nested": False, "runs": 1}})))
    assert "optimistic" in text and "nested" not in text and "repeated" not in text
