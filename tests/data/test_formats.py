"""The contract that every format meets, on one small matrix written in each, and what is special to each format."""

import bz2
import gzip
import io
import json
import pickle
import zipfile

import arff
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import io as scipy_io
from scipy import sparse
from sklearn.datasets import dump_svmlight_file
from support import put, read, said

from heatsphere.data.files import walk
from heatsphere.data.formats.recognise import FORMATS, format_of
from heatsphere.data.guess import guess_kind
from heatsphere.data.read import read_dataset
from heatsphere.errors import InputError
from heatsphere.kernels.matrices import dense
from heatsphere.notes import Notes
from heatsphere.settings.reading import TableReading

X = np.array([[5, 0, 2], [0, 7, 1], [4, 0, 0], [1, 9, 3]])
IDS, GENES, LABELS = ["s1", "s2", "s3", "s4"], ["ga", "gb", "gc"], ["1", "2", "1", "2"]
FRAME = pd.DataFrame(X, pd.Index(IDS, name="sample"), GENES)
LABELLED = FRAME.assign(state=LABELS)


def as_bytes(write, *arguments, **options):
    buffer = io.BytesIO()
    write(buffer, *arguments, **options)
    return buffer.getvalue()


def hdf5(path, members, attributes=None, **options):
    with h5py.File(path, "w", **options) as root:
        for name, values in members.items():
            root[name] = np.array(values, dtype="S") if np.asarray(values).dtype.kind == "U" else values
        for name, values in (attributes or {}).items():
            root[name].attrs.update(values)
    return path


def parts(prefix, matrix):
    return {f"{prefix}/{name}": getattr(matrix, name) for name in ("data", "indices", "indptr")}


def tenx(folder, types=("Gene Expression",) * 3, prefix=""):
    put(folder / f"{prefix}matrix.mtx.gz", gzip.compress(as_bytes(scipy_io.mmwrite, sparse.coo_array(X.T))))
    put(folder / f"{prefix}barcodes.tsv.gz", gzip.compress("\n".join(IDS).encode()))
    put(folder / f"{prefix}features.tsv", "".join(f"{g}\tMT-{g}\t{t}\n" for g, t in zip(GENES, types, strict=True)))
    return folder


def tenx_h5(path):
    names = {"barcodes": IDS, "features/id": GENES, "features/name": GENES, "features/feature_type": ["Peaks"] * 3}
    members = {f"matrix/{name}": values for name, values in (names | {"shape": [3, 4]}).items()}
    return hdf5(path, members | parts("matrix", sparse.csc_array(X.T)))


def tenx_h5_version_2(path):
    names = {"barcodes": IDS, "genes": GENES, "gene_names": GENES, "shape": [3, 4]}
    return hdf5(path, {f"mm10/{name}": values for name, values in names.items()} | parts("mm10", sparse.csc_array(X.T)))


def h5ad(path, codes=(0, 1, 0, 1)):
    members = {"obs/cell": IDS, "obs/state/codes": codes, "obs/state/categories": ["1", "2"], "var/_index": GENES}
    attributes = {
        "X": {"encoding-type": "csc_matrix", "shape": X.shape},
        "obs": {"_index": "cell", "column-order": ["state"]},
    }
    return hdf5(path, members | parts("X", sparse.csc_array(X)) | {"layers/doubled": 2 * X}, attributes)


def h5ad_version_06(path):
    obs = np.array(list(zip(IDS, [0, 1, 0, 1], strict=True)), dtype=[("index", "S2"), ("state", "i1")])
    var = np.array([(gene,) for gene in GENES], dtype=[("index", "S2")])
    return hdf5(path, {"X": X, "obs": obs, "var": var, "uns/state_categories": ["1", "2"]})


def biom_1(path):
    table = {
        "format": "Biological Observation Matrix 1.0.0",
        "matrix_type": "sparse",
        "rows": [{"id": gene, "metadata": {"taxonomy": ["k__K"]}} for gene in GENES],
        "columns": [{"id": name, "metadata": {"state": label}} for name, label in zip(IDS, LABELS, strict=True)],
        "data": [[int(c), int(r), int(X[r, c])] for r, c in np.argwhere(X)],
    }
    return put(path, json.dumps(table))


def biom_2(path):
    members = {"observation/ids": GENES, "sample/ids": IDS, "sample/metadata/state": LABELS}
    return hdf5(path, members | parts("sample/matrix", sparse.csr_array(X)))


def qza(path):
    table = biom_2(path).read_bytes()
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("uuid/metadata.yaml", "type: FeatureTable[Frequency]")
        archive.writestr("uuid/data/feature-table.biom", table)
    return path


def matlab_73(path):
    hdf5(path, {"fea": X.T, "gnd": [[1.0, 2, 1, 2]]}, {"fea": {"MATLAB_class": "double"}}, userblock_size=512)
    return put(path, b"MATLAB 7.3 MAT-file" + path.read_bytes()[19:])


def arff_text(rows):
    attributes = [*((gene, "INTEGER") for gene in GENES), ("state", ["1", "2"])]
    return arff.dumps({"relation": "r", "attributes": attributes, "data": rows})


def per_sample(render, name="{}.counts.txt"):
    def write(folder):
        for sample, row in FRAME.iterrows():
            put(folder / name.format(sample), render(row))
        return folder

    return write


def lines(template, row):
    return "".join(template.format(gene, count) + "\n" for gene, count in row.items())


def holding(content):
    return lambda path: put(path, content)


GCT = "id\tsymbol\ts1\ts2\ts3\ts4\nstate\tna\t1\t2\t1\t2\n" + FRAME.T.set_index([GENES, GENES]).to_csv(
    sep="\t", header=False
)
GEO = '!Series_title\t"t"\n!Sample_geo_accession\t"s1"\t"s2"\t"s3"\t"s4"\n!Sample_characteristics_ch1'
GEO += "".join(f'\t"state: {label}"' for label in LABELS)
GEO += "\n!series_matrix_table_begin\n" + FRAME.T.rename_axis("ID_REF").to_csv(sep="\t") + "!series_matrix_table_end\n"
STAR = "".join(f"N_{name}\t90\t90\t90\n" for name in ("unmapped", "multimapping", "noFeature", "ambiguous"))
KRAKEN = " 10.00\t5\t5\tU\t0\tunclassified\n"
SPARSE_ROWS = [{c: v for c, v in enumerate(row) if v not in (0, "1")} for row in LABELLED.to_numpy().tolist()]

# For each example: its format, how it is written, and what it holds. The traits are
# i: ids; n: the features' names; l: labels, under `state`; d: labels that need no key; s: sparse.
EXAMPLES = {
    "csv": ("delimited", holding(LABELLED.to_csv()), "inl"),
    "bzip2 at level 1": ("delimited", holding(bz2.compress(LABELLED.to_csv().encode(), 1)), "inl"),
    "turned": ("delimited", holding(LABELLED.T.to_csv(sep="\t")), "inl"),
    "spaces": ("delimited", holding(FRAME.rename_axis(None).to_string()), "in"),
    "xlsx": ("workbook", holding(as_bytes(LABELLED.to_excel)), "inl"),
    "parquet": ("parquet", holding(LABELLED.to_parquet()), "inl"),
    "parquet, turned": ("parquet", holding(FRAME.T.to_parquet()), "in"),
    "jsonl": ("json_lines", holding(LABELLED.reset_index().to_json(orient="records", lines=True)), "inl"),
    "json": ("json_lines", holding(LABELLED.reset_index().to_json(orient="records", indent=1)), "inl"),
    "arff": ("arff", holding(arff_text(LABELLED.to_numpy().tolist())), "nd"),
    "arff, sparse": ("arff", holding(arff_text(SPARSE_ROWS)), "nds"),
    "svmlight": ("svmlight", holding(as_bytes(lambda f: dump_svmlight_file(X, [1, 2, 1, 2], f))), "ds"),
    "mtx": ("matrix_market", holding(as_bytes(scipy_io.mmwrite, sparse.coo_array(X.T))), "s"),
    "10x": ("tenx", tenx, "ins"),
    "10x from GEO": ("tenx", lambda path: tenx(path, prefix="GSM1_") / "GSM1_matrix.mtx.gz", "ins"),
    "10x h5": ("tenx_h5", tenx_h5, "ins"),
    "10x h5, version 2": ("tenx_h5", tenx_h5_version_2, "ins"),
    "h5ad": ("h5ad", h5ad, "inls"),
    "h5ad, 0.6": ("h5ad", h5ad_version_06, "inl"),
    "biom 1": ("biom", biom_1, "inls"),
    "biom 2": ("biom", biom_2, "inls"),
    "qza": ("biom", qza, "inls"),
    "npz": ("arrays", holding(as_bytes(np.savez, X, np.array(LABELS))), "d"),
    "npz with names": ("arrays", holding(as_bytes(np.savez, a=X.T, state=LABELS, ids=IDS, genes=GENES)), "inl"),
    "npz, sparse": ("arrays", holding(as_bytes(sparse.save_npz, sparse.csc_array(X))), "s"),
    "mat": ("arrays", holding(as_bytes(scipy_io.savemat, {"A": sparse.csc_array(X * 1.0), "b": [1, 2, 1, 2]})), "ds"),
    "mat, struct": ("arrays", holding(as_bytes(scipy_io.savemat, {"s": {"X": X, "y": np.array(LABELS, object)}})), "d"),
    "mat 7.3": ("arrays", matlab_73, "d"),
    "hdf5": ("arrays", lambda path: hdf5(path, {"X": X, "Y": [1.0, 2, 1, 2]}), "d"),
    "gct 1.3": ("gct", holding("#1.3\n3\t4\t1\t1\n" + GCT), "inl"),
    "geo": ("geo", holding(GEO), "inl"),
    "htseq": ("per_sample", per_sample(lambda row: lines("{}\t{}", row) + "__no_feature\t99\n"), "in"),
    "star": ("per_sample", per_sample(lambda row: STAR + lines("{}\t{}\t0\t0", row), "{}ReadsPerGene.out.tab"), "in"),
    "salmon": (
        "per_sample",
        per_sample(
            lambda r: "Name\tLength\tEffectiveLength\tTPM\tNumReads\n" + lines("{}\t9\t8\t7\t{}.0", r), "{}/q.sf"
        ),
        "in",
    ),
    "kraken": ("per_sample", per_sample(lambda row: KRAKEN + lines("  1.00\t50\t{1}\tS\t7\t    {0}", row)), "in"),
}


@pytest.fixture(params=EXAMPLES)
def example(request, tmp_path):
    module, write, traits = EXAMPLES[request.param]
    return module, write(tmp_path / "data"), traits


def label_options(path, traits):
    if "l" in traits:
        return {"label": "state"}
    if "d" in traits:
        return {}
    listed = "sample,state\ns4,2\ns3,1\ns1,1\ns2,2\n" if "i" in traits else "\n".join(LABELS)
    return {"labels": put(path.parent / "labels.csv", listed)}


def test_every_format_has_an_example():
    assert {module for module, _, _ in EXAMPLES.values()} == {form.__name__.split(".")[-1] for form in FORMATS}


def test_a_format_recognises_its_files_and_gives_the_matrix(example):
    module, path, traits = example
    form = format_of(list(walk(path.parent if path.suffix == ".gz" else path, Notes())), path)
    options = label_options(path, traits)
    data = read(guess_kind(path, options), path, **options)
    assert form.__name__.endswith(f".{module}") and form.NAME in data.recognised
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
    if traits in ("inl", "nd", "nds") and example[0] in ("delimited", "workbook", "parquet", "json_lines", "arff"):
        options["ignore"] = "state"
    data = read("table", path, **options)
    assert np.array_equal(dense(data.X), X[[0, 3]]) and list(data.groups) == ["p", "q"]
    assert "blank label (1)" in said(data) and "too small (1)" in said(data)


def test_new_samples_need_no_labels_and_keep_the_features_names(example):
    _, path, traits = example
    options = label_options(path, traits)
    known = read("table", path, **options).features
    settings = TableReading(kind="table", path=str(path), label=options.get("label"), classes=["1"], min_class_size=9)
    data = read_dataset({"path": [path]}, settings, known_features=known)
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
    [
        ("t.rds", gzip.compress(b"X\n\0\0\0\3\0\4"), r"an R object \(.rds\).*write.csv"),
        ("t", gzip.compress(b"RDX3\nX\n\0\0\0\3"), "an R workspace"),
        ("t.pkl", pickle.dumps(X), "pickle.*could run code"),
        ("t.loom", b"\x89HDF\r\n\x1a\n\0", "Loom.*write_h5ad"),
    ],
    ids=["rds", "rdata", "pickle", "loom"],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read("table", put(tmp_path / name, content), label="class")


def test_shared_ids_matter_only_to_a_join(tmp_path):
    path = put(tmp_path / "t.npz", as_bytes(np.savez, X=X, y=LABELS, ids=["a", "b", "a", "c"]))
    assert list(read("table", path).ids) == ["a", "b", "a (2)", "c"]
    with pytest.raises(InputError, match="duplicate ids"):
        read("table", path, labels=put(tmp_path / "l.csv", "id,class\na,x\nb,y\n"))
