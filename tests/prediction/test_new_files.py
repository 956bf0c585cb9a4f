"""What `heatsphere predict` makes of the files that arrive after training."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from quick_models import predict, trained
from support import counts, put, read

from heatsphere.cli import main
from heatsphere.errors import InputError

CASES = Path(__file__).with_name("cases")
CLASS, LISTED = {"label": "class"}, {"labels": "labels.csv"}
CATEGORIES = CLASS | {"categorical": ["colour", "site", "grade"]}
X, Y = counts((20, 20), n=30, contrast=1.5)
TABLE = pd.DataFrame(10 * X + 1, pd.Index([f"s{i}" for i in range(40)], name="id")).add_prefix("f")
LABELLED = TABLE.assign(state=np.array(["dry", "wet"])[Y])


@pytest.fixture
def case(tmp_path, monkeypatch):
    """Trains in a case's folder, and returns the command."""

    def case(path, **options):
        path = CASES / path
        monkeypatch.chdir(path.parent)
        options |= {"labels": path.parent / options["labels"]} if "labels" in options else {}
        trained(tmp_path / "m", path, **options)
        return lambda arguments: predict(tmp_path / "m", *arguments.split())

    return case


@pytest.fixture
def pair(tmp_path):
    """Trains on one text and predicts another. Returns the training samples' probabilities, and the answer."""

    def pair(training, new, *arguments, **options):
        expected = trained(tmp_path / "m", put(tmp_path / "t.csv", training), **{"label": "state"} | options)
        return expected, predict(tmp_path / "m", put(tmp_path / "new.csv", new), *arguments)

    return pair


@pytest.mark.parametrize(
    "training, options, new, phrases",
    [
        ("predict_gene_ids/train.tsv", LISTED, "new_bare.tsv", ["without their versions (60)", "hold 100.0%"]),
        ("predict_gene_ids/train.tsv", LISTED, "new_bumped.tsv", ["without their versions (24)", "up 100.0%"]),
        ("predict_gene_ids/train.h5ad", {"label": "status"}, "new_ids.h5ad", ["gene symbols or ids (60)"]),
        ("predict_gene_ids/train.h5ad", {"label": "status"}, "new_bumped.tsv", ["gene symbols or ids (60)"]),
        (
            "predict_fills_silently/train.csv",
            CLASS,
            "new.csv",
            ["medians (1): n01", "n02 (oak), n03 (oak), n04 (oak), n06 (elm, ash, fir, yew)", "cut off (1): line 7"],
        ),
        ("text_column_reguessed/train.csv", {"label": "topic"}, "new.csv", ["(column 'remark')", "accuracy 100.0%"]),
        ("text_one_row_csv/train.csv", {"label": "topic"}, "new.csv", ["Read 1 sample and 4 features"]),
        (
            "predict_class_names/train.tsv",
            {"labels": "train_labels.csv"},
            "new.tsv --labels new_labels.csv",
            ["Case = case", "without a label are left out of the score (6)", "covers case (7), control (7)"],
        ),
        ("predict_names_rewritten_by_r/train.csv", {"label": "status"}, "new.csv", ["them (15)", "hold 100.0%"]),
        ("predict_names_other_case/train.csv", {"label": "type"}, "new.csv", ["in another case (77)", "up 100.0%"]),
        ("label_hint_names_wrong_class/train.csv", {"label": "size"}, "new.csv", ["<=10K. = <=10K", "On 24 labelled"]),
        ("seurat5_names/seurat5.rds", CLASS, "seurat5_new.rds", ["accuracy 100.0%"]),
        ("numbers_spelt_two_ways/mixed.csv", CLASS, "new_float_labels.csv", ["The score covers 0 (3), 1 (3)."]),
        ("numbers_spelt_two_ways/train_int.csv", CLASS, "new_float_labels.csv", ["On 6 labelled samples"]),
        ("numbers_spelt_two_ways/train.csv", CATEGORIES, "new_float_codes.csv", ["2.0 = 2", "hold 100.0%"]),
        ("total_row_predicted/train.csv", CLASS, "new.csv", ["Read 6 samples", "were left out (1): Total"]),
        ("misleading_advice/train.csv", CLASS, "repeated_id.csv --ignore id", ["Read 7 samples"]),
        ("predict_logged_values/train.tsv", LISTED, "new_log2.tsv --force", ["Warning: new_log2.tsv: its values"]),
    ],
)
def test_files_that_are_predicted(case, training, options, new, phrases):
    table, said = case(training, **options)(new)
    assert table is not None and all(phrase in said for phrase in phrases), said


@pytest.mark.parametrize(
    "training, options, new, phrase",
    [
        ("predict_most_counts_unknown/train.tsv", LISTED, "new.tsv", "new.tsv: 82% of its counts are of features"),
        ("predict_logged_values/train.tsv", LISTED, "new_log2.tsv", "look like logarithms"),
        ("misleading_advice/train.csv", CLASS, "repeated_id.csv", "8). Make them distinct, or set --ignore id"),
        ("misleading_advice/train.csv", CLASS, "train.csv --label klass", "no column 'klass', which --label names"),
        ("misleading_advice/train.csv", CLASS, "train.csv --id name", "no column 'name', which --id names"),
        ("misleading_advice/train.csv", CLASS, "train.csv --ignore pine", "no column 'pine', which --ignore names"),
        ("misleading_advice/train.csv", CLASS, "train.csv --label-pattern z", "--label-pattern matches no id"),
        ("misleading_advice/train.csv", CLASS, "train.csv --rank genus", "--rank is set"),
        ("misleading_advice/train.csv", CLASS, "train.csv --matrix raw", "--matrix does not apply"),
        ("misleading_advice/train.csv", CLASS, "train.csv --sheet two", "--sheet does not apply"),
        ("misleading_advice/train.csv", CLASS, "train.csv --text oak", "--text does not apply"),
        ("text_one_row_csv/train.csv", {"label": "topic"}, "new.csv --text reply", "no column 'reply'"),
    ],
)
def test_files_and_options_that_are_refused(case, training, options, new, phrase):
    table, said = case(training, **options)(new)
    assert table is None and phrase in said, said


def test_one_profile_is_answered_as_in_a_batch(case):
    command = case("predict_one_profile/profiles", **LISTED)
    alone, batch = command("new_patient.txt"), command("new_patient.txt profiles/s01.txt profiles/s02.txt")
    assert alone.probabilities == pytest.approx(batch.probabilities[:1]) and "Warning" not in alone.said


def test_one_row_has_the_categories_of_the_whole(case):
    command = case("categorical_small_batch/train.csv", **CATEGORIES)
    one = command("one.csv")
    assert one.probabilities == pytest.approx(command("eight.csv").probabilities[:1]) and "Warning" not in one.said


def test_a_label_given_by_position_never_takes_a_feature(case):
    table, said = case("label_by_position/train.csv", label="-1")("new.csv")
    assert table["predicted"][1] == "wet" and "5 features" in said and "labelled" not in said


def test_only_spellings_of_one_number_are_one_class(tmp_path):
    labels = ["1", "1.0", "+1", "01", "001", "2.0", "1.10", "1.1"]
    data = read("table", put(tmp_path / "t.csv", "a,y\n" + "".join(f"5,{y}\n" for y in labels)), label="y")
    assert list(data.labels) == ["1", "1", "1", *labels[3:]]


def test_measurements_are_no_labels(capsys):
    path = CASES / "misleading_advice/continuous.csv"
    with pytest.raises(SystemExit):
        main(["compare", str(path), "--label", "class", "--dry-run"])
    assert "the labels are measurements" in capsys.readouterr().err
    with pytest.raises(InputError, match="the labels are measurements"):
        read("table", path, label="class", min_class_size=5)


LOGS = np.log2(TABLE + 1)
CENTRED = LOGS - LOGS.mean()


@pytest.mark.parametrize(
    "training, new, phrase",
    [
        (TABLE, np.log10(TABLE), "its values look like logarithms"),
        (TABLE, LOGS[:1], "its values look like logarithms"),
        (LOGS, TABLE, "the training data's values look like logarithms"),
        (TABLE, CENTRED, "values are negative"),
        (CENTRED, TABLE, "its values look like counts"),
    ],
)
def test_another_scale_is_refused(pair, training, new, phrase):
    _, (table, said) = pair(training.assign(state=LABELLED["state"]).to_csv(), new.to_csv(), kernel="std")
    assert table is None and phrase in said and "--force" in said


@pytest.mark.parametrize("total", [1, 100, 10**4, 10**6])
def test_shares_of_any_total_are_no_logarithms(pair, total):
    expected, answer = pair(LABELLED.to_csv(), (TABLE.div(TABLE.sum(axis=1), axis=0) * total).to_csv())
    assert answer.probabilities == pytest.approx(expected, abs=1e-6) and "Warning" not in answer.said


def test_a_match_is_judged_by_counts_not_names(pair):
    order = TABLE.sum().sort_values().index
    _, (table, said) = pair(LABELLED.to_csv(), TABLE[order[-10:]].to_csv())
    share = TABLE[order[-10:]].sum().sum() / TABLE.sum().sum()
    assert table is not None and f"make up {share:.1%} of its training counts" in said
    _, (table, said) = pair(LABELLED.to_csv(), TABLE[order[:-10]].to_csv())
    assert table is None and f"10 of the model's 30 features are absent, which are {share:.0%}" in said


def test_a_model_of_a_few_features_takes_its_whole_file(pair):
    expected, answer = pair(LABELLED.to_csv(), TABLE.to_csv(), columns=[0, 1, 2])
    assert answer.probabilities == pytest.approx(expected) and "Warning: The model knows" not in answer.said


def test_odd_samples_in_a_batch_are_named(pair):
    new = TABLE.assign(stranger=0.0)
    new.iloc[3, :30] = new.iloc[3, :30].to_numpy()[::-1]
    new.loc["s5", "stranger"] = 2 * new.loc["s5"].sum()
    _, (_, said) = pair(LABELLED.to_csv(), new.to_csv())
    assert "less trust (1): s3" in said and "in unknown features (1): s5" in said


def test_another_layout_is_welcome_and_told(pair):
    new = (TABLE + 0.5).T.to_csv(sep=";", decimal=",")
    expected, answer = pair((TABLE + 0.5).assign(state=LABELLED["state"]).to_csv(), new, decimal=".")
    assert answer.probabilities == pytest.approx(expected)
    assert "its samples are columns, not rows; its delimiter is ';', not ','" in answer.said
    assert "The training data's --decimal (.) does not fit" in answer.said


def test_another_column_of_text_is_never_read_in_silence(case, tmp_path):
    command = case("text_one_row_csv/train.csv", label="topic")
    said = command(str(put(tmp_path / "new.csv", "reply\nthe text on rain, and wind\n"))).said
    assert "Warning: The file differs from the training data: its text is from the column 'reply', not 'remark'" in said


def test_a_title_above_a_lone_column_is_no_header(case, tmp_path):
    command = case("text_one_row_csv/train.csv", label="topic")
    titled = put(tmp_path / "new.csv", "Remarks, by day\n\nremark\nrain and wind today\n")
    assert command(str(titled)).probabilities == pytest.approx(command("new.csv").probabilities)


def test_the_features_names_may_move_to_another_column(pair):
    turned = TABLE.T.rename_axis("gene").reset_index()
    expected, answer = pair(LABELLED.T.rename_axis("gene").to_csv(), turned.iloc[:, ::-1].to_csv(index=False))
    assert answer.probabilities == pytest.approx(expected[::-1])


def test_a_total_has_no_category_and_a_blank_one_is_named(case, tmp_path):
    new = put(tmp_path / "new.csv", "id,colour,site,grade,oak,elm\na,,east,2,6,6\nb,pink,east,4,6,5\nSum,,,,12,11\n")
    table, said = case("categorical_small_batch/train.csv", **CATEGORIES)(str(new))
    assert list(table["id"]) == ["a", "b"] and "none of the categories (1): line 2 (colour)" in said


def test_a_census_without_a_header(pair):
    """Its test file has a title, lacks one category and brings another, and may lack the label."""
    rows = LABELLED.iloc[:, 26:].copy()
    rows.insert(1, "land", ["Peru", "Mali"] * 19 + ["Fiji"] * 2)
    lines = rows.to_csv(header=False, index=False).replace(",", ", ")
    options = {"header": False, "label": "-1", "categorical": "*"}
    expected, answer = pair(lines, "|1x3 title\n" + lines.replace("Fiji", "Chad").replace("\n", ".\n"), **options)
    assert answer.probabilities[:38] == pytest.approx(expected[:38])
    assert "blank cell (1): 2=Chad" in answer.said and "dry. = dry" in answer.said
    for new in (rows.iloc[:, :-1].to_csv(header=False, index=False), rows.to_csv(index=False)):
        assert pair(lines, new, **options)[1].probabilities == pytest.approx(expected)
    assert "it has 7 columns, not 6" in pair(lines, rows.to_csv(header=False), **options)[1].said


def test_a_model_of_several_files_predicts_one(tmp_path):
    """The last file lacks most of the counts, and the study's number would outweigh them all."""
    parts = [LABELLED[::2], LABELLED[1::2].drop(columns=TABLE.sum().nlargest(10).index)]
    paths = [put(tmp_path / f"{k}.csv", part.assign(site=10**6 + k).to_csv()) for k, part in enumerate(parts)]
    expected = trained(tmp_path / "m", *paths, label="state", leave_out="site", group="file")
    assert predict(tmp_path / "m", paths[1]).probabilities == pytest.approx(expected[20:])
    assert predict(tmp_path / "m", *paths).probabilities == pytest.approx(expected)
