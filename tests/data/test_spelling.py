"""Names match in another spelling only where that is one to one."""

import numpy as np
import pandas as pd
import pytest
from support import counts, read, said

from heatsphere import compare_kernels, load_model, save_model
from heatsphere.io.spelling import as_r_writes, match_names, one_spelling

# What R 4.2 gives for make.names(NAMES, unique = TRUE).
NAMES = ["10a", "a-b c", "_a", ".5", ".a", "-a", "g-1", "g 1", "g.1", "HLA-A", "HLA-A", "if", "CD4+", "CD4-", "CD4"]
BY_R = [
    "X10a",
    "a.b.c",
    "X_a",
    "X.5",
    ".a",
    "X.a",
    "g.1.1",
    "g.1.2",
    "g.1",
    "HLA.A",
    "HLA.A.1",
    "if.",
    "CD4.",
    "CD4..1",
    "CD4",
]


def test_names_as_r_writes_them():
    assert list(map(as_r_writes, NAMES[:6])) == BY_R[:6]
    assert match_names(BY_R, NAMES).places.tolist() == match_names(NAMES, BY_R).places.tolist() == list(range(15))


def test_names_that_r_made_alike_are_not_guessed_in_another_order():
    places = match_names(BY_R, NAMES[::-1]).places
    assert [name for name, place in zip(BY_R, places, strict=True) if place < 0] == ["g.1.1", "g.1.2", "CD4.", "CD4..1"]


@pytest.mark.parametrize(
    "ours, theirs, how",
    [
        ("se\u0301ve\u0300re", "s\xe9v\xe8re", "Unicode"),
        ("\ufb01n\xa05\xb5m\u200b", "fin 5\u03bcm", "Unicode"),
        ("k__A; p__B", "k__A;p__B", "spaces"),
        ("<=10K.", "<=10K", "full stop"),
        ("990", "000990", "zeros"),
        ("10.0", "010", "zeros"),
        ("Actb", "ACTB", "case"),
        ("E\u0301 ; b.", "\xe9;B", "case"),
        ("X007", "7", "R rewrites"),
        ("hla.a", "HLA-A", "R rewrites"),
    ],
)
def test_another_spelling_matches_and_is_reported(ours, theirs, how):
    for one, other in ((ours, theirs), (theirs, ours)):
        matches = match_names(["same", one], [other, "spare", "same"])
        [(said, pairs)] = matches.loose.items()
        assert matches.places.tolist() == [2, 0] and how in said and pairs == [f"{one} = {other}"]


@pytest.mark.parametrize(
    "ours, theirs, places",
    [
        (["CD4+", "<=10K", "-1", "1.5", "a b", "m\xb2"], ["CD4-", ">10K", "1", "15", "ab", "m2"], [-1] * 6),
        (["CD4+", "S01", "X02", "10"], ["CD4", "S1", "X2", "1"], [-1] * 4),
        (["007", "7"], ["7", "007"], [1, 0]),
        (["007", "7"], ["07", "7"], [-1, 1]),
        (["Abc", "ABC"], ["abc"], [-1, -1]),
        (["abc", "ABC"], ["ABC", "Abc"], [-1, 0]),
        (["a", "b", "a"], ["A", "A", "B"], [0, 2, 1]),
    ],
)
def test_names_that_may_differ_stay_apart(ours, theirs, places):
    assert match_names(ours, theirs).places.tolist() == places


def test_classes_in_one_file_merge_only_as_unicode_forms_or_numbers():
    labels = np.array(["e\u0301", "\xe9", "1.0", "1", "01", "a", "A", ""], dtype=object)
    assert one_spelling(labels).tolist() == ["\xe9", "\xe9", "1", "1", "01", "a", "A", ""]
    assert one_spelling(labels[[0, 4, 6]], ["\xc9", "1", "a"]).tolist() == ["\xc9", "1", "a"]


def test_row_numbers_do_not_pass_for_ids_without_their_zeros(tmp_path):
    (tmp_path / "t.csv").write_text("gene,001,002,003,004\na,1,2,3,4\nb,5,5,6,6\n")
    (tmp_path / "l.csv").write_text("no,subject,state\n1,004,d\n2,003,c\n3,002,b\n4,001,a\n")
    data = read("table", tmp_path / "t.csv", labels=tmp_path / "l.csv", label="state", samples="columns")
    assert list(data.labels) == list("abcd")


def test_features_and_classes_are_matched_between_the_files_of_a_data_set(tmp_path):
    (tmp_path / "a.csv").write_text("id,HLA-A,Actb,size\na,1,2,<=10K\nb,3,4,>10K\n")
    (tmp_path / "b.csv").write_text("id,ACTB,HLA.A,size\nc,6,5,>10K.\nd,8,7,<=10K.\n")
    data = read("table", [str(tmp_path / "a.csv"), str(tmp_path / "b.csv")], label="size")
    assert data.X.tolist() == [[1, 2], [3, 4], [5, 6], [7, 8]] and list(data.labels) == [
        "<=10K",
        ">10K",
        ">10K",
        "<=10K",
    ]
    assert "HLA.A = HLA-A" in said(data) and ">10K. = >10K" in said(data)


def test_python_reports_features_and_classes_in_another_spelling(tmp_path):
    X, y = counts(sizes=(10, 10), n=4)
    frame, labels = pd.DataFrame(X, columns=["a-1", "b", "c", "d"]), np.array(["dry", "wet"])[y]
    model = load_model(save_model(compare_kernels(frame, labels, kernels=["cos"], runs=1).model, tmp_path))
    with pytest.warns(UserWarning) as caught:
        score = model.score(frame.rename(columns={"a-1": "a.1"}).iloc[:, ::-1], np.char.upper(labels))
    messages = " ".join(str(warning.message) for warning in caught)
    assert score == model.score(frame, labels) > 0.5 and "a.1 = a-1" in messages and "DRY = dry" in messages
