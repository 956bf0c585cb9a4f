"""The command, `compare_kernels` and a config take the same steps."""

import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import compared_files, config_for, counts

from heatsphere import compare_kernels, load_model
from heatsphere.cli import main
from heatsphere.storage import read_table

NEAR_COPIES = Path(__file__).parent / "cases/near_copies/reps.csv"


@pytest.mark.parametrize(
    "options, arguments",
    [("--runs 1", {"runs": 1}), ("--max-samples 60 --folds 3", {"max_samples": 60, "folds": 3, "runs": "auto"})],
)
@pytest.mark.filterwarnings("ignore:The model")
def test_near_copies_of_noise_get_the_same_answer_from_the_command_and_from_python(tmp_path, options, arguments):
    main(["compare", str(NEAR_COPIES), "--label", "y", "--kernels", "ext", "--out", str(tmp_path), *options.split()])
    table = pd.read_csv(NEAR_COPIES)
    X = table.drop(columns="y").select_dtypes("number")
    result = compare_kernels(X, table["y"], kernels=["ext"], **arguments)
    assert result.score("best").value < 0.65
    pd.testing.assert_frame_equal(result.overall, read_table(tmp_path / "overall.tsv"), check_dtype=False)
    assert result.model.predict_proba(X) == pytest.approx(load_model(tmp_path).classifier.predict_proba(X.to_numpy()))


def test_a_config_that_leaves_near_copies_ungrouped_gets_a_warning():
    data = {"kind": "table", "path": str(NEAR_COPIES), "label": "y", "kernels": "cos", "cv": {"runs": 1}}
    ungrouped, grouped = (compared_files(config_for(**data, group_duplicates=value)) for value in (False, True))
    assert "Turn on `group_duplicates`" in ungrouped.notes.query("level == 'warning'")["text"].item()
    assert grouped.notes.query("level == 'warning'").empty


def test_classes_are_chosen_and_the_model_predicts_the_users_own_labels():
    X, y = counts((20, 20, 20, 3), contrast=1)
    options = {"kernels": ["cos"], "runs": 1}
    assert compare_kernels(X, y * 5, min_class_size=5, **options).model.classes_.tolist() == [0, 5, 10]
    chosen = compare_kernels(X, y * 5.0, classes=[10, 5], **options)
    assert chosen.model.classes_.tolist() == [5.0, 10.0] and chosen.summary["m"].tolist() == [40]


@pytest.mark.parametrize(
    "sizes, arguments",
    [
        ((20, 3), {}),
        ((20, 20), {"groups": np.arange(40) // 5}),
        ((20, 20), {"max_samples": 4}),
        ((20, 20), {"min_class_size": 30}),
        ((20, 20), {"classes": [7]}),
        ((20, 20), {"leave_out": np.zeros(40)}),
    ],
)
def test_every_setting_that_an_error_names_is_an_argument(sizes, arguments):
    with pytest.raises(ValueError) as error:
        compare_kernels(*counts(sizes), **arguments)
    named = set(re.findall(r"`([\w.]+)[`=]", str(error.value)))
    assert named and named <= set(inspect.signature(compare_kernels).parameters)


def test_a_note_names_the_argument_too():
    result = compare_kernels(*counts(), kernels=["ext"], runs=1, max_iter=2)
    assert result.notes["text"].str.contains("stopped at `max_iter` = 2").any()
