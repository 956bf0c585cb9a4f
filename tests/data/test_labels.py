"""Labels join by id, and never by luck."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import put, read, said

from heatsphere.data.ids import match_ids
from heatsphere.data.read import read_dataset
from heatsphere.errors import InputError
from heatsphere.settings.reading import TableReading


def by_columns(folder, ids, labels, **options):
    """The only feature of the nth sample is n."""
    table = "gene\t" + "\t".join(ids) + "\ng\t" + "\t".join(str(number + 1) for number in range(len(ids)))
    return read("table", put(folder / "t.tsv", table), labels=put(folder / "l.csv", labels), **options)


@given(st.permutations(range(6)), st.booleans(), st.booleans(), st.sampled_from(["s{}", "{}.50", "00{}", "1{}a-1"]))
def test_the_order_of_a_label_file_never_matters(tmp_path_factory, order, turned, header, form):
    folder, ids = tmp_path_factory.mktemp("t"), [form.format(number) for number in range(6)]
    frame = pd.DataFrame({"a": range(6), "b": 2.5}, ids)
    labels = pd.Series([f"class{number}" for number in range(6)], pd.Index(ids, name="name"), name="kind")
    put(folder / "l.csv", labels.iloc[list(order)].to_csv(header=header))
    data = read("table", put(folder / "t.csv", (frame.T if turned else frame).to_csv()), labels=folder / "l.csv")
    assert list(data.labels) == [f"class{number:g}" for number in data.X[:, 0]] and list(data.ids) == ids


@pytest.mark.parametrize(
    "ids, listed, rows",
    [
        (["a.1", "a-1"], ["a-1"], [[], [0]]),  # the equal id takes the row
        (["a.1"], ["a-1", "a 1"], [[]]),  # it could be either
        (["7", "", "7"], ["007", "", "007"], [[0, 2], [], [0, 2]]),
        (["s1.bam", "s1.sam"], ["s1"], [[], []]),
        (["bam/s1.sorted.bam", "s10.bam"], ["s10", "s1"], [[1], [0]]),
        (["AAACCTGAGAAG-1"], ["AAACCTGAGAAG"], [[0]]),
        (["TCGA.AB.0001.01A.11R"], ["TCGA-AB-0001", "TCGA-AB-0001-01", "TCGA-AB-0001-11"], [[1]]),
        (["TCGA-AB-0001-01"], ["tcga-ab-0001-01a-11d", "TCGA-AB-0001-11A", "TCGA-AB-0002"], [[0]]),
    ],
)
def test_ids_that_tools_rewrote(ids, listed, rows):
    assert match_ids(ids, listed).rows == rows


def test_samples_that_share_a_patients_label_share_a_fold(tmp_path):
    ids = ["TCGA-AB-0001-01A", "TCGA-AB-0002-01A", "TCGA-AB-0001-11A"]
    data = by_columns(tmp_path, ids, "patient,stage\nTCGA-AB-0002,b\nTCGA-AB-0001,a\n")
    assert list(data.labels) == ["a", "b", "a"] and data.groups[0] == data.groups[2] != data.groups[1]
    assert "normal tissue took their patient's label (1): TCGA-AB-0001-11A" in said(data)


def test_a_patient_with_two_labels_is_refused(tmp_path):
    with pytest.raises(InputError, match="listed twice.*0001-01, TCGA-AB-0001-11"):
        by_columns(tmp_path, ["TCGA-AB-0001"], "id,kind\nTCGA-AB-0001-01,tumour\nTCGA-AB-0001-11,normal\n")


def test_labels_through_the_group(tmp_path):
    data = by_columns(tmp_path, ["p1_a", "p2_a", "p1_b"], "p,kind\np2,y\np1,x\n", group_pattern="(.*)_")
    assert list(data.labels) == ["x", "y", "x"] and list(data.groups) == ["p1", "p2", "p1"]


def test_a_numeric_id_is_found_by_the_label_files_name_for_it(tmp_path):
    labels = put(tmp_path / "l.csv", "mrn,kind\n31,y\n52,x\n")
    data = read("table", put(tmp_path / "t.csv", "a,mrn\n1,52\n2,31\n"), labels=labels)
    assert list(data.labels) == ["x", "y"] and list(data.features) == ["a"]


def test_order_is_used_only_without_ids(tmp_path):
    labels = put(tmp_path / "l.csv", "kind\nx\ny\n")
    data = read("table", put(tmp_path / "t.csv", "a,b\n1,5\n1,7\n"), labels=labels)
    assert list(data.labels) == ["x", "y"] and "by order" in said(data)
    with pytest.raises(InputError, match="needs a column of ids"):
        read("table", put(tmp_path / "t.csv", "id,a\ns1,5\ns2,7\n"), labels=labels)


def test_numbers_that_fit_both_ways_are_not_guessed(tmp_path):
    path = put(tmp_path / "t.csv", pd.DataFrame(np.arange(48).reshape(8, 6) % 5).to_csv())
    labels = put(tmp_path / "l.csv", pd.Series(list("xyxy"), name="kind").to_csv())
    with pytest.raises(InputError, match="rows or its columns. Set `samples: 'rows'` or"):
        read("table", path, labels=labels)
    assert read("table", path, labels=labels, samples="rows").X.shape == (4, 6)


def test_label_and_group_by_pattern_with_several_name_columns(tmp_path):
    rows = "kind,size,A::p1-1,B::p2-1,A::p1-2,total\nDEL,1,1,2,3,6\nDEL,5+,4,5,6,15\nINS,5+,7,8,9,24\n"
    options = {"label_pattern": "(.*)::", "group_pattern": r"p\d"}
    for stated in ({}, {"samples": "columns", "name_columns": [1, "size"]}):
        data = read("table", put(tmp_path / "t.csv", rows), **options, **stated)
        assert list(data.features) == ["DEL:1", "DEL:5+", "INS:5+"] and data.X[1].tolist() == [2, 5, 8]
        assert (list(data.labels), list(data.groups)) == (["A", "B", "A"], ["p1", "p2", "p1"])
        assert "blank label (1): total" in said(data)
    with pytest.raises(InputError, match="`label_pattern` matches no id"):
        read("table", tmp_path / "t.csv", label_pattern="x(y)", samples="columns")


def test_small_classes_are_listed_with_the_other_problems(tmp_path):
    path = put(tmp_path / "t.csv", "a,class\n1,x\n,x\n3,x\n4,y\n")
    settings = TableReading(kind="table", path=str(path), label="class")
    with pytest.raises(InputError, match=r"(?s)`missing: 'fill'`.*3 folds in class 'y' \(1\)\.$"):
        read_dataset({"path": [path]}, settings, folds=3)
    with pytest.raises(InputError, match="`min_class_size` is 3, but the largest class has 2"):
        read("table", path, label="class", missing="drop_samples", min_class_size=3)


@pytest.mark.parametrize("group", [None, "site"])
def test_studies_follow_their_samples_and_are_no_feature(tmp_path, group):
    path = put(tmp_path / "t.csv", "id,site,a,kind\ns1,7,1,x\ns2,8,2,\ns3,9,3,y\n")
    data = read("table", path, label="kind", leave_out="site", group=group)
    assert list(data.studies) == ["7", "9"] and list(data.features) == ["a"]
    assert data.digest() != read("table", path, label="kind", ignore="site", group=group).digest()


def test_studies_from_a_label_file(tmp_path):
    options = {"label": "kind", "leave_out": "site"}
    assert list(by_columns(tmp_path, ["a", "b"], "id,kind,site\nb,x,B\na,y,A\n", **options).studies) == ["A", "B"]
    with pytest.raises(InputError, match="the study is missing for a; check `leave_out`"):
        by_columns(tmp_path, ["a", "b"], "id,kind,site\nb,x,B\na,y,\n", **options)
    with pytest.raises(InputError, match="no column 'site', which `leave_out` names"):
        by_columns(tmp_path, ["a", "b"], "id,kind\nb,x\na,y\n", **options)
    with pytest.raises(InputError, match="where genes are imputed"):
        read("maf", "calls.maf", leave_out="site")


@pytest.mark.parametrize(
    "ours, theirs",
    [
        ("s{}_counts.tsv", "s{}"),
        ("Xs{}", "Xs{}.fastq.gz"),
        ("s{}_counts", "s{}.fastq.gz"),
        ("GSM{0}{0}_d{0}", "d{}"),
        ("ID10{}", "10{}"),
    ],
)
@pytest.mark.parametrize("header", ["sample,kind\n", ""])
def test_ids_that_hold_each_other(tmp_path, ours, theirs, header):
    listed = header + "".join(f"{theirs.format(number)},class{number}\n" for number in (10, 2, 1, 11))
    data = by_columns(tmp_path, [ours.format(number) for number in (1, 2, 10, 11)], listed, samples="columns")
    assert list(data.labels) == ["class1", "class2", "class10", "class11"] and "matched by a part (4)" in said(data)


@pytest.mark.parametrize(
    "ids, listed, message",
    [
        ("S_1 S_2 S_3 S_4", "0 1 2 3", "none of its ids"),
        ("A_1 A_2 A_3 A_4", "B_1 B_2 B_3 B_4", "none of its ids"),
        ("s10 s20 s30 s40", "s1 s2 s3 s4", "none of its ids"),
        ("a_b b_c c_d d_a", "a b c d", "fits several"),
        ("a_R1 a_R2 b_R1 b_R2", "a b", "fits several.*`group_pattern`"),
        ("a b", "a_pre a_post b_pre b_post", "none of its ids"),
    ],
)
def test_a_part_that_could_mislead_joins_nothing(tmp_path, ids, listed, message):
    labels = "id,kind\n" + "".join(f"{name},{'xy'[row % 2]}\n" for row, name in enumerate(listed.split()))
    with pytest.raises(InputError, match=message):
        by_columns(tmp_path, ids.split(), labels, samples="columns")


@pytest.mark.parametrize("ids", [["a", "b"], ["71", "52"]])
def test_any_column_can_hold_the_ids(tmp_path, ids):
    rows = [
        [*(f"{start}{column}" for column in range(12)), *rest]
        for start, *rest in zip("hpq", ["run", *ids[::-1]], ["kind", "y", "x"], strict=True)
    ]
    data = by_columns(tmp_path, ids, "\n".join(map(",".join, rows)), label="kind", samples="columns")
    assert list(data.labels) == ["x", "y"] and "matched with 'run'" in said(data)


def test_two_columns_of_ids_that_disagree(tmp_path):
    labels = "tube,child,twin,kind\nt1,a,b,x\nt2,b,a,y\n"
    with pytest.raises(InputError, match="two columns name the samples.* one of child, twin"):
        by_columns(tmp_path, ["a", "b"], labels, label="kind")
    assert list(by_columns(tmp_path, ["a", "b"], labels, label="kind", id="twin").labels) == ["y", "x"]


@pytest.mark.parametrize(
    "labels, options", [("id,d,c,b,a\nkind,y,y,x,x\n", {}), ("kind,y,y,x,x\nid,d,c,b,a\n", {"label": "kind"})]
)
def test_a_label_file_with_a_column_for_each_sample(tmp_path, labels, options):
    assert list(by_columns(tmp_path, list("abcd"), labels, **options).labels) == list("xxyy")


def test_a_marker_of_a_missing_value_is_no_class_unless_asked_for(tmp_path):
    labels = "id,kind\na,x\nb,[Not Available]\nc,y\n"
    assert list(by_columns(tmp_path, list("abc"), labels).ids) == ["a", "c"]
    assert list(by_columns(tmp_path, list("abc"), labels, classes=["x", "[Not Available]"]).ids) == ["a", "b"]
