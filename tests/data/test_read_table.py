import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from support import put, read, said

from heatsphere import limits
from heatsphere.data.apply import apply
from heatsphere.data.clues import Clues, ReadingLog
from heatsphere.data.infer import infer
from heatsphere.data.kinds.table import read_tables
from heatsphere.errors import InputError
from heatsphere.notes import Notes
from heatsphere.settings.reading import TableReading

CLEAN = "sample,class,a,b\ns1,NA,1.5,1200\ns2,None,0,3\ns#3,é,2.25,40000\n"
VALUES, LABELS, IDS = [[1.5, 1200], [0, 3], [2.25, 40000]], ["NA", "None", "é"], ["s1", "s2", "s#3"]
FRAME = pd.DataFrame(VALUES, columns=["a", "b"]).assign(**{"class": LABELS}).set_axis(pd.Index(IDS, name="sample"))


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**options):
    FRAME.to_excel(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(**{"t.csv": CLEAN, "__MACOSX/._t.csv": "x"}),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "sep hint": "sep=|\n" + CLEAN.replace(",", "|"),
    "thousands": CLEAN.replace("1200", '"$1,200"').replace("40000", "40 000"),
    "title": "Counts, as exported\n,,,\n" + CLEAN.replace("\ns2", "\n\n,,,\ns2"),
    "comments": "# one\n# two, three\n" + CLEAN + "# end\n",
    "header case": CLEAN.replace("class,", " Class ,").replace(",0,", " , 0 , "),
    "unnamed index": FRAME.reset_index().to_csv(),
    "R index": CLEAN.replace("sample,", ""),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "id last": FRAME.reset_index().iloc[:, [1, 2, 3, 0]].to_csv(index=False),
    "xlsx": workbook(),
    "xlsx, offset": workbook(startrow=2, startcol=1),
    "parquet": FRAME.to_parquet(),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_reads_alike(tmp_path, form):
    data = read("table", put(tmp_path / "t", SAME[form]), label="class")
    assert (data.X.tolist(), list(data.labels), list(data.ids), list(data.features)) == (
        VALUES,
        LABELS,
        IDS,
        ["a", "b"],
    )


@given(
    st.lists(st.text("ab ,;\"\n#é'", min_size=1).map(lambda text: f"x{text}x"), min_size=3, max_size=6),
    st.sampled_from(",;\t"),
    st.floats(allow_nan=False, allow_infinity=False),
)
def test_what_pandas_writes_comes_back(tmp_path_factory, labels, delimiter, value):
    frame = pd.DataFrame({"a": value, "class": labels, "b": 0.5})
    data = read("table", put(tmp_path_factory.mktemp("t") / "t.csv", frame.to_csv(sep=delimiter)), label="class")
    assert list(data.labels) == labels and data.X.tolist() == [[value, 0.5]] * len(labels)


@pytest.mark.parametrize("first, second", [('"x', "y"), ('"x', 'y"'), ('5" x', "y")])
def test_a_stray_quote_swallows_no_row(tmp_path, first, second):
    data = read("table", put(tmp_path / "t.csv", f"a,class,b\n1,{first},2\n3,z,4\n5,{second},6\n"), label="class")
    assert data.X.tolist() == [[1, 2], [3, 4], [5, 6]]


@pytest.mark.parametrize(
    "content, message",
    [
        (CLEAN.replace(",0,", ",,"), r"missing or infinite values \(1\), in line 3 \(a\)"),
        (CLEAN.replace(",0,", ",inf,"), "infinite.*line 3"),
        (CLEAN.replace(",0,3", ",0"), r"missing.*line 3 \(b\)"),
        (CLEAN.replace(",0,3", ",0,3,9"), "line 3: 5 fields, but the header has 4"),
        (CLEAN.replace(",0,", ",1_0,"), r"line 3 \(a\): '1_0' is not a number"),
        (CLEAN.replace("s2", "s1"), r"duplicate ids.*'s1' \(lines 2, 3\)"),
        (CLEAN.replace("class", "clas"), "no column 'class'.*Did you mean 'clas'"),
        (CLEAN.replace(",a,", ",class,"), "2 columns are named 'class'"),
        ("class;a;b\nx;1.234;5\ny;7;8\n", "'1.234' could hold.*`decimal: "),
        ('class,a,b\nx,"1,234",5\ny,7,8\n', "'1,234' could hold.*`decimal: "),
        ("class;a;b\nx;1,5;2.25\n", "does not fit the decimal mark"),
        ("class,a,batch_id\nx,1,5\ny,7,5\n", "'batch_id' looks like an id"),
        ("class,a,n\n" + "".join(f"x,1,{100 + i}\n" for i in range(12)), "'n' looks like an id"),
        ("", "empty"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged or cut short"),
        (zipped(a=CLEAN, b=CLEAN), "expected one file, and found 2"),
        (b"\xd0\xcf\x11\xe0" + bytes(500), r"an old Excel workbook \(.xls\).*save it as .xlsx"),
        (bytes(range(256)) * 3, "not a text file"),
        (b"PAR1 and no more", "not a readable Parquet"),
        ("1 1:2\n2 3:x\n", "line 2"),
        ("1 1:2 2000000000:1\n", "features is over the limit"),
        ("%%MatrixMarket matrix coordinate real general\n9000000000 2 1\n1 1 1\n", "rows is over the limit"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 1,5\n", "line 3"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,  # archives hold the time, and ids must not
)
def test_refusals_name_file_place_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        read("table", put(tmp_path / "t.csv", content), label="class")


def test_options_settle_what_is_ambiguous(tmp_path):
    path = put(tmp_path / "t.csv", "class;a;batch_id\nЖ;1.234;5\n".encode("cp1251"))
    assert read("table", path, label="class", decimal=",", keep="batch_id").X.tolist() == [[1234, 5]]
    data = read("table", path, label="class", decimal=".", group="batch_id", encoding="cp1251")
    assert (data.X.tolist(), data.labels[0], data.groups[0]) == ([[1.234]], "Ж", "5")
    assert "set `encoding`" in said(read("table", path, label="class", decimal=".", ignore="batch_id"))


def test_a_numeric_id_is_never_a_feature_in_silence(tmp_path):
    rows = "".join(f"{i * 7919 % 1000},1,2,x\n" for i in range(20))
    named = read("table", put(tmp_path / "t.csv", "Patient ID,a,b,class\n" + rows), label="class")
    assert list(named.features) == ["a", "b"] and "Patient ID" in said(named)
    assert "Is it an id?" in said(read("table", put(tmp_path / "t.csv", "mrn,a,b,class\n" + rows), label="class"))


def test_samples_in_columns_with_labels_joined_by_id(tmp_path):
    path = put(tmp_path / "t.tsv", "gene\tnote\t007\t8\t9\nNA\tx\t1\t2\t3\n1-Mar\ty\t4\t5\t6\n")
    labels = put(tmp_path / "l.csv", "site,id,class\np,8,u\nq,007,v\nr,10,v\n")
    data = read("table", path, samples="columns", labels=labels, label="class", group="site", ignore="note")
    assert (data.X.tolist(), list(data.labels), list(data.groups)) == ([[1, 4], [2, 5]], ["v", "u"], ["q", "p"])
    assert all(text in said(data) for text in ("label file (1): 9", "not in the data (1): 10", "Excel"))


def test_sparse_formats_stay_sparse(tmp_path):
    svm = read("table", put(tmp_path / "t.txt", "# note\n+1 1:2 1000000:1.5 # x\ncat 2:1\n1\n"))
    assert sparse.issparse(svm.X) and svm.X.shape == (3, 10**6) and list(svm.labels) == ["1", "cat", "1"]
    path = put(tmp_path / "t.mtx", "%%MatrixMarket matrix coordinate integer general\n2 3 2\n1 1 5\n2 3 7\n")
    for text in ("u\nv\nu\n", "class\nu\nv\nu\n", "id,class\n2,v\n1,u\n3,u\n"):
        data = read("table", path, samples="columns", labels=put(tmp_path / "l.csv", text))
        assert np.array_equal(data.X.toarray(), [[5, 0], [0, 0], [0, 7]]) and list(data.labels) == ["u", "v", "u"]
    with pytest.raises(InputError, match="3 labels for 2 samples"):
        read("table", path, labels=tmp_path / "l.csv", samples="rows")


@pytest.mark.parametrize(
    "content", [zipped(a="0" * 10**5), gzip.compress(b"0" * 10**5), "0" * 10**5], ids=["zip", "gz", "plain"]
)
def test_unpacked_size_is_limited(tmp_path, monkeypatch, content):
    monkeypatch.setattr(limits, "MAX_BYTES", 10**4)
    with pytest.raises(InputError, match="bytes unpacked is over the limit"):
        read("table", put(tmp_path / "t", content), label="class")


def test_apply_follows_the_schema_where_a_guess_would_differ(tmp_path):
    """Alone, the second file's 1.500 could be one and a half, and its first column a feature."""

    def tables_and_clues(name, text):
        path = put(tmp_path / name, text)
        clues = Clues(TableReading(kind="table", path=str(path), label="class"), {"path": [path]})
        return read_tables(clues, ReadingLog(), threads=1), clues

    tables, clues = tables_and_clues("a.csv", "tube;a;class\np;2,5;x\nq;1.500;y\n")
    schema = infer(tables, clues, ReadingLog())
    others, _ = tables_and_clues("b.csv", "tube;a;class\n7;1.500;y\n9;3;x\n")
    data = apply(others, schema, Notes())
    assert (data.X.tolist(), list(data.ids), list(data.labels)) == ([[1500], [3]], ["7", "9"], ["y", "x"])


@pytest.mark.parametrize("odd", ["0", "007", "999999999999999", "12345678901234567890", "-3", "2.5", "1e3", " 4"])
def test_counts_of_every_length_and_one_odd_cell_in_a_later_block(tmp_path, monkeypatch, odd):
    monkeypatch.setattr("heatsphere.io.numbers.BLOCK", 6)
    cells = [[str(7 ** (row + 5 * column)) for column in range(3)] for row in range(7)]
    cells[-1][0] = odd
    lines = [",".join([*row, "ab"[number % 2]]) for number, row in enumerate(cells)]
    (tmp_path / "t.csv").write_text("\n".join(["f,g,h,class", *lines]))
    assert read("table", tmp_path / "t.csv", label="class").X.tolist() == [list(map(float, row)) for row in cells]
