"""Documents in a table, and the words of pages and mail."""

import csv
import io
import json
import re

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support import put, read

from heatsphere.data.guess import guess_kind
from heatsphere.data.words import TextRecipe, count_words
from heatsphere.errors import InputError


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "page, expected",
    [
        ("<title>a</title><p>b<b>c</b>&amp;&#100;<!-- x --><script>y</script><style>z</style></html>e", "a b c d e"),
        ("<?xml version='1.0'?><page>a</page>", "a"),
        ("http://example.org", "http example org"),
        ("", ""),
    ],
)
def test_a_page_has_the_words_that_a_browser_shows(page, expected):
    assert list(count_words(page, TextRecipe(), suffix=".html").counts.elements()) == expected.split()


@given(st.lists(st.text('ab ,\t"\n').map("x {} y".format), min_size=2, max_size=5), st.sampled_from(",\t"))
def test_what_the_csv_module_writes_comes_back(tmp_path_factory, documents, delimiter):
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter).writerows([("class", "text"), *(("k", text) for text in documents)])
    # With one tab on every line, quoted line breaks cannot be told from stray quotes.
    lines = stream.getvalue().splitlines()
    assume(len(lines) == len(documents) + 1 or any(line.count("\t") != 1 for line in lines))
    data = read("text", put(tmp_path_factory.mktemp("t") / "t.csv", stream.getvalue()), label="class")
    assert data.X.sum(axis=1).tolist() == [len(re.findall(r"\w+", text)) for text in documents]


def test_stray_quotes_swallow_no_document(tmp_path):
    path = put(tmp_path / "t.txt", 'ham\t"Hi there you two\nspam\tWin a prize now"\nham\t"So" he said, and left\n')
    assert guess_kind(path, {"label": "1"}) == "text"
    with pytest.raises(InputError, match="looks like data"):
        read("text", path, label=1)
    assert list(read("text", path, label=1, header=False).labels) == ["ham", "spam", "ham"]


def test_several_columns_of_json_lines(tmp_path):
    records = [
        {"id": 7, "title": "One", "review": "a b\u2028c d e", "meta": {"stars": 5}},
        {"id": 8, "review": "a b c d"},
    ]
    path = put(tmp_path / "t", "\n".join(json.dumps(record, ensure_ascii=False) for record in records))
    data = read(guess_kind(path, {"label": "meta.stars"}), path, label="meta.stars", text=["title", "review"])
    assert (list(data.ids), list(data.labels), data.X.sum()) == (["7"], ["5"], 6)


def test_one_folder_with_a_label_file(tmp_path):
    for name in ("p1", "p2"):
        put(tmp_path / f"notes/{name}.txt", name)
    labels = put(tmp_path / "notes/labels.csv", "id,class\np2,y\np1,x\n")
    assert list(read("text", tmp_path / "notes", labels=labels).labels) == ["x", "y"]


def test_mail_may_start_with_any_field_but_prose_keeps_its_start():
    mail = "From a@example.org Mon\nX-Spam: no\nTo: b,\n\t<c>\nSubject: d\n\nbody"
    assert count_words(mail, TextRecipe()).counts == {"body": 1}
    assert count_words("Ann: hello\nBob: hi\n\nend", TextRecipe()).counts.total() == 5


@pytest.mark.parametrize(
    "content, options, kind",
    [
        ("class,a,remark\nx,1,it rained all that day\n", {"label": "class"}, "table"),
        ("class,votes,review\nx,1,it rained all that day\n", {"label": "class"}, "text"),
        ("class,评论\nx,今天下了一整天的雨水\n", {"label": "class"}, "text"),
        ("Hugo_Symbol\tTumor_Sample_Barcode\nA\tB\n", {}, "maf"),
        ("Hugo_Symbol\ts1\ts2\nA\t1\t2\n", {"labels": "ON,a"}, "table"),
        ("Date,ON\n2020-01-02,1\n", {"labels": "ON,a"}, "prices"),
        ("Date,ON\n2020-01-02,1\n", {"labels": "2020-01-02,a"}, "table"),
        ("a,b\n1,2\n", {"start": "2020-01-02"}, "prices"),
        ("a,b\n1,2\n", {"kind": "text"}, "text"),
    ],
)
def test_the_kind_is_guessed(tmp_path, content, options, kind):
    if "labels" in options:
        options = {"labels": put(tmp_path / "l", options["labels"])}
    assert guess_kind(put(tmp_path / "t", content), options) == kind


def test_a_document_on_each_line_keeps_its_commas(tmp_path):
    texts = put(tmp_path / "texts.txt", "red, green\nblue\nred, blue, green\ngreen, red\n" * 3)
    labels = put(tmp_path / "labels.txt", "a\nb\n" * 6)
    data = read("text", texts, labels=labels, header=False)
    assert data.X.sum(axis=1).tolist() == [2, 1, 3, 2] * 3 and list(data.labels) == ["a", "b"] * 6
