"""The contract that every format meets, and what is special to each format."""

import pickle

import numpy as np
import pandas as pd
import pytest
from format_examples import EXAMPLES, FRAME, GCT, GENES, GEO, IDS, LABELS, X, as_bytes, h5ad, tenx
from scipy import io as scipy_io
from scipy import sparse
from support import put, read, read_new, said

from heatsphere.compute.matrices import dense
from heatsphere.data.guess import guess_kind
from heatsphere.errors import InputError
from heatsphere.io.files import walk
from heatsphere.io.format import ReadOptions
from heatsphere.io.recognise import FORMATS, format_of
from heatsphere.notes import Notes


@pytest.fixture(params=EXAMPLES)
def example(request, tmp_path):
    module, write, traits = EXAMPLES[request.param]
    return module, write(tmp_path / "data"), traits


def format_at(path):
    return format_of(list(walk(path.parent if path.suffix == ".gz" else path, Notes())), ReadOptions(path=str(path)))


def label_options(path, traits):
    if "l" in traits:
        return {"label": "state"}
    if "d" in traits:
        return {}
    listed = "sample,state\ns4,2\ns3,1\ns1,1\ns2,2\n" if "i" in traits else "\n".join(LABELS)
    return {"labels": put(path.parent / "labels.csv", listed)}


def test_every_format_has_an_example(tmp_path):
    paths = [write(tmp_path / f"data{number}") for number, (_, write, _) in enumerate(EXAMPLES.values())]
    assert {format_at(path) for path in paths} == set(FORMATS)


def test_a_format_recognises_its_files_and_gives_the_matrix(example):
    module, path, traits = example
    form = format_at(path)
    options = label_options(path, traits)
    data = read(guess_kind(path, options), path, **options)
    assert form.recognises.__module__.endswith(f".{module}") and form.name in data.recognised
    assert data.X.dtype == np.float64 and np.array_equal(dense(data.X), X) and list(data.labels) == LABELS
    assert isinstance(data.X, sparse.csr_array) == ("s" in traits)
    assert (list(data.ids) == IDS, list(data.features) == GENES) == ("i" in traits, "n" in traits)
    assert ("by order" in said(data)) == ("labels" in options and "i" not in traits)


def test_labels_and_classes_are_settled_alike(example):
    _, path, traits = example
    listed = (
        "id,kind,site\ns4,b,q\ns2,,p\ns3,c,q\ns1,b,p\n"
        if "i" in traits
        else "id,kind,site\n4,b,q\n2,,p\n3,c,q\n1,b,p\n"
    )
    options = {"labels": put(path.parent / "l.csv", listed), "label": "kind", "group": "site", "min_class_size": 2}
    if traits in ("inl", "nd", "nds") and example[0] in (
        "delimited",
        "workbook",
        "parquet",
        "json_lines",
        "arff",
        "rds",
    ):
        options["ignore"] = "state"
    data = read("table", path, **options)
    assert np.array_equal(dense(data.X), X[[0, 3]]) and list(data.groups) == ["p", "q"]
    assert "blank label (1)" in said(data) and "too small (1)" in said(data)


def test_new_samples_need_no_labels_and_keep_the_features_names(example):
    _, path, traits = example
    options = label_options(path, traits)
    known = read("table", path, **options).features
    data = read_new("table", path, known, label=options.get("label"), classes=["1"], min_class_size=9)
    assert np.array_equal(dense(data.X), X) and list(data.features) == list(known)
    assert (data.labels is None) == ("labels" in options)


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_a_file_cut_short_never_gives_a_traceback(example, share):
    _, path, traits = example
    options = label_options(path, traits)
    victim = path if path.is_file() else max(file for file in path.rglob("*") if file.is_file())
    content = victim.read_bytes()
    victim.write_bytes(content[: int(share * len(content))])
    try:
        data = read(guess_kind(path, options), path, **options)
    except InputError as error:
        assert str(path.parent) in str(error)
    else:  # plain text that ends at a row cannot be told from a whole file
        assert b"\0" not in content and len(data.ids) == data.X.shape[0]


def test_10x_keeps_genes_alone_unless_asked(tmp_path):
    folder = tenx(tmp_path / "x", ["Gene Expression", "Antibody Capture", "Gene Expression"])
    options = label_options(folder, "i")
    assert list(read("table", folder, **options).features) == ["ga", "gc"]
    assert list(read("table", folder, **options, keep="Antibody Capture", ignore="MT-*a").features) == ["gb", "gc"]


def test_h5ad_layers_and_missing_labels(tmp_path):
    data = read("table", h5ad(tmp_path / "t.h5ad", [0, -1, 0, 1]), label="state", matrix="doubled")
    assert np.array_equal(data.X, 2 * X[[0, 2, 3]]) and "blank label (1): s2" in said(data)
    with pytest.raises(InputError, match="no matrix 'counts'.*X, doubled"):
        read("table", tmp_path / "t.h5ad", label="state", matrix="counts")


def test_a_matrix_among_several_is_never_guessed(tmp_path):
    path = put(tmp_path / "t.npz", as_bytes(np.savez, a=X, b=X + 1, y=LABELS))
    with pytest.raises(InputError, match="several matrices. Set `matrix` to one of a, b"):
        read("table", path)
    assert np.array_equal(read("table", path, matrix="b").X, X + 1)


@pytest.mark.parametrize("matrix, place", [(X, 144), (X, 176), (sparse.csc_array(X * 1.0), 186)])
def test_one_wrong_byte_in_a_matlab_file_is_an_error_and_no_crash(tmp_path, matrix, place):
    content = bytearray(as_bytes(scipy_io.savemat, {"X": matrix, "y": [1, 2, 1, 2]}))
    content[place] = 100
    with pytest.raises(InputError, match="t.mat: cannot be read; it may be damaged"):
        read("table", put(tmp_path / "t.mat", content))


def test_python_objects_are_never_loaded(tmp_path):
    with pytest.raises(InputError, match=r"y.npy holds Python objects.*astype\(str\)"):
        read("table", put(tmp_path / "t.npz", as_bytes(np.savez, X=X, y=np.array(LABELS, dtype=object))))


def test_svmlight_features_are_the_indices_as_written(tmp_path):
    from_zero = read("table", put(tmp_path / "a", "1,2 0:4 2:5\n2,1 2:6\n"))
    from_one = read("table", put(tmp_path / "b", "1 2:5\n"))
    assert (from_zero.features.tolist(), from_zero.X[0, 2]) == ([0, 1, 2], 5)
    assert (from_one.features.tolist(), from_one.X[0, 1]) == ([1, 2], 5)
    assert list(from_zero.labels) == ["1,2", "1,2"] and "several labels" in said(from_zero)


def test_parquet_booleans_and_bytes(tmp_path):
    frame = pd.DataFrame({"a": [True, False], "b": pd.array([2, None], "Int8"), "class": [b"x", b"y"]})
    data = read("table", put(tmp_path / "t", frame.to_parquet()), label="class", missing="fill")
    assert data.X.tolist() == [[1, 2], [0, 2]] and list(data.labels) == ["x", "y"]


@pytest.mark.parametrize("codes", ["0 1 1 0", "u v v u", "p q q p"])
def test_cls_codes(tmp_path, codes):
    path = put(tmp_path / "t.gct", "#1.3\n3\t4\t1\t1\n" + GCT)
    assert list(read("table", path, labels=put(tmp_path / "c", f"4 2 1\n# u v\n{codes}\n")).labels) == list("uvvu")


def test_a_series_matrix_labels_a_supplementary_table(tmp_path):
    data = read("table", put(tmp_path / "t.csv", FRAME.T.to_csv()), labels=put(tmp_path / "g", GEO), label="state")
    assert np.array_equal(data.X, X) and list(data.labels) == LABELS


@pytest.mark.parametrize(
    "name, content, message",
    [("t.pkl", pickle.dumps(X), "pickle.*could run code"), ("t.loom", b"\x89HDF\r\n\x1a\n\0", "Loom.*write_h5ad")],
    ids=["pickle", "loom"],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read("table", put(tmp_path / name, content), label="class")


def test_shared_ids_matter_only_to_a_join(tmp_path):
    path = put(tmp_path / "t.npz", as_bytes(np.savez, X=X, y=LABELS, ids=["a", "b", "a", "c"]))
    assert list(read("table", path).ids) == ["a", "b", "a (2)", "c"]
    with pytest.raises(InputError, match="duplicate ids"):
        read("table", path, labels=put(tmp_path / "l.csv", "id,class\na,x\nb,y\n"))
