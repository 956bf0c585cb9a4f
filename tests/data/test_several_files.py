"""Several files are read as one data set."""

from pathlib import Path

import pytest
from scipy import sparse
from support import config_for, put, read, said

from heatsphere.data.read import read_dataset
from heatsphere.errors import InputError
from heatsphere.pipeline.digests import input_digests

NORTH = "id,kind,a,b\nn1,x,1,2\nn2,y,3,4\n"
SOUTH = "c,a,kind,id\n5,6,y,s1\n"


@pytest.fixture
def read_all(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read_files(files, kind="table", **options):
        paths = [str(put(Path(name), content)) for name, content in files.items()]
        settings = config_for(kind=kind, path=paths, **options).reading("d")
        return read_dataset({key: [Path(value)] for key, value in settings.inputs.items()}, settings)

    return read_files


def test_features_join_by_name_and_the_file_is_a_study(read_all):
    data = read_all({"north.csv": NORTH, "south.csv": SOUTH}, label="kind", leave_out="file", group="file")
    assert data.X.tolist() == [[1, 2, 0], [3, 4, 0], [6, 0, 5]] and list(data.features) == ["a", "b", "c"]
    assert list(data.ids) == ["n1", "n2", "s1"] and list(data.labels) == ["x", "y", "y"]
    assert list(data.studies) == list(data.groups) == ["north", "north", "south"]
    assert "a file lacks count as 0 there, in north, south (2): b, c" in said(data)
    assert [source["file"] for source in data.sources] == ["north.csv", "south.csv"]


@pytest.mark.parametrize("south, options", [(SOUTH, {"missing": "drop_features"}), (SOUTH.replace("5", "-5"), {})])
def test_only_shared_features_where_zero_would_not_mean_absent(read_all, south, options):
    data = read_all({"north.csv": NORTH, "south.csv": south}, label="kind", **options)
    assert data.X.tolist() == [[1], [3], [6]] and "some file lacks (2): b, c" in said(data)


def test_a_column_is_ignored_in_every_file_that_has_it(read_all):
    data = read_all(
        {"north.csv": NORTH, "south.csv": SOUTH, "w.csv": "id,kind,b,a\nw1,x,7,8\n"}, label="kind", ignore="b"
    )
    assert list(data.features) == ["a", "c"]


def test_ids_stay_distinct_and_patterns_see_them_as_written(read_all):
    table = "id,a,b\nx_1,1,2\ny_1,3,4\n"
    data = read_all({"p/t.csv": table, "q/t.csv": table}, label_pattern="(.*)_")
    assert list(data.ids) == ["p/t:x_1", "p/t:y_1", "q/t:x_1", "q/t:y_1"] and list(data.labels) == list("xyxy")


def test_runs_are_labelled_by_their_folders_and_stay_whole(read_all):
    files = {f"{run}/counts.csv": "gene,AAC,AAG\ng,1,2\n" for run in ("r1", "r2")}
    put(Path("l.csv"), "run,kind\nr2,y\nr1,x\n")
    data = read_all(files, labels="l.csv")
    assert list(data.labels) == list("xxyy") and list(data.groups) == ["r1", "r1", "r2", "r2"]


def test_a_file_for_each_sample_is_one_table(read_all):
    put(Path("l.csv"), "id,kind\nb,y\na,x\n")
    data = read_all({"a.txt": "g\t1\nh\t2\n", "b.txt": "h\t3\ng\t4\n"}, labels="l.csv")
    assert data.X.tolist() == [[1, 2], [4, 3]] and list(data.labels) == ["x", "y"]


def test_sparse_files_stay_sparse(read_all):
    data = read_all({"a.svm": "x 1:2 2:1\n", "b.svm": "y 3:4\n"})
    assert sparse.issparse(data.X) and data.X.toarray().tolist() == [[2, 1, 0], [0, 0, 4]]
    data = read_all({"a.csv": "text,k\nrain sun,x\n", "b.csv": "k,text\ny,fog rain\n"}, "text", label="k")
    assert list(data.features) == ["rain", "sun", "fog"] and data.X.toarray().tolist() == [[1, 1, 0], [1, 0, 1]]


@pytest.mark.parametrize(
    "first, second, options, message",
    [
        (NORTH, "id,a\ns1,5\n", {"label": "kind"}, "2.csv: no column 'kind'"),
        (NORTH, "id,kind,z\ns1,x,5\n", {"label": "kind"}, "2.csv: none of its features"),
        ("1,2,x\n", "1,2,3,y\n", {"label": -1, "header": False}, "no names to join them by"),
    ],
)
def test_files_that_do_not_fit_together(read_all, first, second, options, message):
    with pytest.raises(InputError, match=message):
        read_all({"1.csv": first, "2.csv": second}, **options)


def test_a_change_to_any_file_changes_the_stamp(tmp_path):
    first = str(put(tmp_path / "north.csv", NORTH))
    stamps = []
    for folder, content in (("p", SOUTH), ("q", NORTH)):
        second = str(put(tmp_path / folder / "south.csv", content))
        stamps.append(input_digests(config_for(kind="table", path=[first, second]), "d"))
    assert stamps[0] != stamps[1]
    with pytest.raises(InputError, match="names a file twice"):
        config_for(kind="table", path=[first, first])


def test_files_of_one_class_each_are_warned_of_unless_they_are_groups(read_all):
    files = {f"{name}.csv": "gene,AAC,AAG\ng,1,2\n" for name in ("ctl_1", "ctl_2", "ibd_1")}
    options = {"label_pattern": "ctl|ibd", "samples": "columns"}
    data = read_all(files, **options)
    assert list(data.labels) == ["ctl"] * 4 + ["ibd"] * 2 and "set `group` to file" in said(data)
    assert "`group`" not in said(read_all(files, **options, group="file"))


def test_each_arff_file_gives_its_own_class():
    paths = sorted((Path(__file__).with_name("cases") / "two_arff").iterdir())
    rows = [line.split(",") for path in paths for line in path.read_text().split("@data")[1].split()]
    data = read("table", list(map(str, paths)))
    assert data.X.shape == (40, 4) and data.X.tolist() == [list(map(float, row[:4])) for row in rows]
    assert list(data.labels) == [row[4] for row in rows]
