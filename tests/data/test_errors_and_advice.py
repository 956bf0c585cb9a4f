"""What an error says, and what is said of an option in vain. tests/advice.py follows the advice that these meet."""

import json
import os
from pathlib import Path

import advice
import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import counts_csv, guessed, put, read, said, warned

from heatsphere.cli import main
from heatsphere.errors import InputError, Key

CASES = Path(__file__).parent / "cases"
TABLE = "id,class,a,b\ns1,x,1,2\ns2,y,3,4\ns3,x,5,7\n"


@pytest.fixture
def dry_run(monkeypatch, capsys, tmp_path):
    def run(folder, arguments, ok=False):
        """Return what the command says on the standard error."""
        monkeypatch.chdir(CASES / folder)
        try:
            main(["compare", *arguments.split(), "--dry-run", "--out", str(tmp_path / "out")])
            has_failed = False
        except SystemExit:
            has_failed = True
        text = capsys.readouterr().err
        assert has_failed != ok, text
        return text

    return run


@pytest.mark.parametrize(
    "folder, arguments, dropped, cause",
    [
        ("error_hides_unmatched_ids", "table.tsv --labels map.tsv", "no row in the label file (20)", "one class only"),
        ("error_hides_drop", "prices_wide.csv --labels sectors.csv --label Sector", "(1): AAA", "too few samples"),
        ("error_hides_drop", "zero_class.csv --label class", "on the sphere (15): s01", "every row of class a is"),
        ("error_hides_drop", "all_zero.csv --label class", "on the sphere (30): s01", "every row of class a, b is"),
    ],
)
def test_an_error_first_says_what_was_dropped(dry_run, folder, arguments, dropped, cause):
    before, _, error = dry_run(folder, arguments).partition("\nerror: ")
    assert dropped in before and cause in error


def test_what_many_files_share_is_said_once(tmp_path):
    rows = "id,class,note,a,b\n{0}1,x,café{0},1,2\n{0}2,y,tea,n.d.,4\n{0}3,y,tea,3,4\n"
    paths = [str(put(tmp_path / f"{name}.csv", rows.format(name).encode("cp1252"))) for name in "abcdef"]
    with pytest.raises(InputError) as error:
        read("table", paths, label="class")
    text = str(error.value)
    assert "2 problems" in text and text.count("The same goes for") == 2 and text.count("Windows-1252") == 1
    assert text.count("and 2 more.") == 2 and "a.csv, b.csv, c.csv and 3 more, line 2: not UTF-8" in text


@pytest.mark.parametrize("tried", ["", "--features k*"])
def test_advice_on_rows_of_text_works_at_once(dry_run, tried):
    arguments = f"table.tsv --label habitat {tried}"
    error = dry_run("advice_repeats_itself", arguments).partition("error: ")[2]
    assert "--features" not in error
    first_advice = error.partition(" Set ")[2].partition(" to leave")[0]
    assert "Read 24 samples and 30 features" in dry_run("advice_repeats_itself", f"{arguments} {first_advice}", ok=True)


@pytest.mark.parametrize(
    "parts, fault",
    [
        (("bad. Set ", Key("min_class_size", 2)), None),
        (("bad. Set ", Key("min_class_size", 1)), "does not help"),
        (("bad. Set ", Key("stem", "porter")), "cannot be set here"),
        (("bad. Set ", Key("min_class_size")), "without a value"),
    ],
)
def test_the_check_on_advice_can_fail(monkeypatch, tmp_path, parts, fault):
    def refuse(dataset, settings, log):
        if settings.min_class_size < 2:
            raise InputError(*parts)
        return dataset

    monkeypatch.setattr("heatsphere.data.read.select_labelled_samples", refuse)
    with pytest.raises(InputError):
        read("table", put(tmp_path / "t.csv", TABLE), label="class")
    assert [fault in each for each in advice.FOLLOWER.take_faults()] == ([True] if fault else [])


def test_advice_that_the_check_cannot_follow_is_a_fault():
    with pytest.raises(InputError):
        raise InputError("Set ", Key("seed", 1))
    assert "ENTRANCES" in advice.FOLLOWER.take_faults()[0]


@pytest.mark.parametrize("dates", ["0{}/03/2021", "0{}.03.21 16:00:00", "{}-3-2021 4:00 PM"])
def test_each_form_that_is_advised_for_dates_reads_them(tmp_path, dates):
    rows = "".join(f"{dates.format(day)},{10 + day},{20 - day}\n" for day in range(1, 6))
    options = {"path": put(tmp_path / "p.csv", "Date,A,B\n" + rows), "labels": put(tmp_path / "l.csv", "A,x\nB,y\n")}
    with pytest.raises(InputError, match="could be") as error:
        read("prices", **options)
    (key,) = (part for part in error.value.parts if isinstance(part, Key))
    assert {read("prices", **options, date_format=form).features[0] for form in key.choices} >= {
        "2021-03-02",
        "2021-02-03",
    }


# A file for each sample


@pytest.mark.parametrize("as_folder", [True, False])
def test_a_layout_of_its_own_gets_the_exact_options(monkeypatch, as_folder):
    monkeypatch.chdir(CASES / "sample_files_unknown_layout")
    path = "reports" if as_folder else sorted(map(str, Path("reports").iterdir()))
    with pytest.raises(InputError, match="set `matrix` to one of n-clade, n-stay, perc."):
        read("table", path, labels="labels.csv")
    data = read("table", path, labels="labels.csv", matrix="n-stay", ignore=["root", "unclassified"])
    first = pd.read_csv("reports/pond00.report", sep="\t")[2:]
    assert data.X.shape == (24, 30) and (data.ids[0], data.labels[0]) == ("pond00", "dry")
    assert dict(zip(data.features, data.X[0], strict=True)) == dict(
        zip(first["name"].str.strip(), first["n-stay"], strict=True)
    )


@pytest.mark.parametrize("header", ["length;reads in {};gene\n", ""])
def test_the_only_column_that_varies_is_read_and_a_model_takes_one_file(tmp_path, capsys, header):
    for n in range(12):
        rows = f"900;{5 + n % 2 * 40 + n};ga\n750;{50 - n};gb\n80;{n + 1};gc\n"
        put(tmp_path / f"d/{'ab'[n % 2]}{n}.txt", header.format(f"s{n}") + rows)
    data = guessed(tmp_path / "d", label_pattern="^(.)")
    assert list(data.features) == ["ga", "gb", "gc"] and data.X[0].tolist() == [5, 50, 1]
    model = str(tmp_path / "m")
    main(
        [
            "compare",
            str(tmp_path / "d"),
            *["--label-pattern", "^(.)", "--kernels", "cos", "--runs", "1", "--out"],
            model,
        ]
    )
    main(["predict", model, str(tmp_path / "d/b3.txt")])
    assert "\nb3\tb\t" in capsys.readouterr().out


def test_one_file_may_have_its_columns_in_another_order_and_a_total(tmp_path):
    for name in ("a1", "a2", "b1"):
        put(tmp_path / f"{name}.tsv", f"gene\treads\tlength\nga\t{name[1]}\t90\ngb\t7\t80\n")
    put(tmp_path / "b2.tsv", "length\treads\tgene\n90\t3\tga\n80\t4\tgb\n170\t7\tTotal\n")
    assert guessed(tmp_path, label_pattern="^(.)").X.tolist() == [[1, 7], [2, 7], [1, 7], [3, 4]]


# Workbooks


def test_labels_on_another_sheet(dry_run):
    text = dry_run("labels_on_second_sheet", "survey.xlsx --labels survey.xlsx --label habitat", ok=True)
    assert "24 samples and 30 features" in text and "from the sheet 'plots'" in text
    assert "set --labels survey.xlsx" in dry_run("labels_on_second_sheet", "survey.xlsx --label habitat")


def test_several_sheets_of_labels_are_not_chosen_blindly(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["What this file holds"])
    for year, classes in {"2020": "xyx", "2021": "yyx"}.items():
        page = book.create_sheet(year)
        for row in [("id", "state"), *zip(["s1", "s2", "s3"], classes, strict=True)]:
            page.append(row)
    book.save(tmp_path / "l.xlsx")
    options = {"path": put(tmp_path / "t.csv", TABLE), "labels": tmp_path / "l.xlsx", "ignore": "class"}
    with pytest.raises(InputError, match="`label_sheet` to one of 2020, 2021"):
        read("table", label="state", **options)
    assert "".join(read("table", label="state", label_sheet=2021, **options).labels) == "yyx"
    del book[book.sheetnames[0]]
    book.save(tmp_path / "l.xlsx")
    with pytest.raises(InputError, match="`sheet` is for the data.* `label_sheet: '2021'`"):
        read("table", label="state", sheet=2021, **options)


# Missing values, warnings, options in vain, and pipes


def test_gct_s_mark_for_a_missing_value_is_no_class_and_no_number(tmp_path):
    lines = ["#1.3", "2 4 0 2", "id s1 s2 s3 s4", "dose 1 -666 2 -666.0", "cell x y -666 na", "g 1 2 3 4", "h 5 6 7 9"]
    path = put(tmp_path / "t.gct", "\n".join(lines).replace(" ", "\t"))
    by_cell = read("table", path, label="cell")
    assert list(by_cell.labels) == ["x", "y"] and "blank label (2): s3, s4" in said(by_cell)
    assert list(read("table", path, label="dose", numeric=True).labels) == [1, 2]


@pytest.mark.parametrize("suffix", ["parquet", "jsonl", "biom", "npz", "xlsx", "arff"])
def test_no_format_s_mark_for_a_missing_value_is_a_class(tmp_path, suffix):
    path, labels = tmp_path / f"t.{suffix}", ["x", None, "y"]
    frame = pd.DataFrame({"a": [1, 2, 5], "b": [4, 3, 7], "y": labels})
    biom = {
        "format": "Biological Observation Matrix 1.0.0",
        "matrix_type": "dense",
        "shape": [2, 3],
        "data": frame[["a", "b"]].T.to_numpy().tolist(),
        "rows": [{"id": name, "metadata": None} for name in "ab"],
        "columns": [{"id": f"s{n}", "metadata": {"y": label}} for n, label in enumerate(labels)],
    }
    arff = "@relation r\n@attribute a real\n@attribute b real\n@attribute y {x,y}\n@data\n1,4,x\n2,3,?\n5,7,y\n"
    writers = {
        "parquet": lambda: frame.to_parquet(path),
        "jsonl": lambda: frame.to_json(path, orient="records", lines=True),
        "biom": lambda: put(path, json.dumps(biom)),
        "npz": lambda: np.savez(path, X=frame[["a", "b"]].to_numpy(), y=[0, np.nan, 1]),
        "xlsx": lambda: frame.fillna("#VALUE!").to_excel(path, index=False),
        "arff": lambda: put(path, arff),
    }
    writers[suffix]()
    assert read("table", path, label="y").X.tolist() == [[1, 4], [5, 7]]


def test_remarks_among_prices_and_genes_in_two_spellings(tmp_path):
    rows = "".join(f"2021-03-0{day},{10 + day},{20 - day},checked\n" for day in range(1, 6))
    labels = put(tmp_path / "l.csv", "A,x\nB,y\n")
    assert list(read("prices", put(tmp_path / "p.csv", "Date,A,B,Remarks\n" + rows), labels=labels).ids) == ["A", "B"]
    calls = put(tmp_path / "t.maf", "Hugo_Symbol\tTumor_Sample_Barcode\nTP53\tA\ntp53\tB\n")
    assert "only in spelling are counted apart (2): TP53, tp53" in warned(read("maf", calls, labels=labels))


@pytest.mark.parametrize("first_line", ["ga\t", "ga"])
def test_a_blank_count_on_a_samples_first_line_is_missing_and_not_zero(tmp_path, first_line):
    for name in ("a1", "a2", "b1", "b2"):
        first = first_line if name == "b2" else "ga\t4"
        put(tmp_path / f"{name}.txt", f"{first}\ngb\t7\ngc\t{name[1]}\n__no_feature\t9\n")
    with pytest.raises(InputError, match=r"missing or infinite values \(1\), in b2 \(ga\)"):
        guessed(tmp_path, label_pattern="^(.)")


def test_no_sample_names_the_features_when_their_names_come_last(tmp_path):
    path = put(tmp_path / "t.tsv", "a1\ta2\tb1\tgene\n1\t2\t3\tga\n4\t5\t7\tgb\n")
    data = guessed(path, label_pattern="^(.)", samples="columns")
    assert list(data.ids) == ["a1", "a2", "b1"] and list(data.features) == ["ga", "gb"]


def test_a_markdown_fence_is_no_document(tmp_path):
    path = put(tmp_path / "t.csv", "```csv\nstate,text\nwet,frog pond\ndry,sand dune\n```\n")
    assert list(read("text", path, label="state").labels) == ["wet", "dry"]


@pytest.mark.parametrize("around", ["// exported\n{}\n", "# exported\n\n{}\n  // end", "```json\n{}\n```\n"])
def test_json_with_comment_lines_or_a_fence(tmp_path, around):
    records = put(tmp_path / "t.jsonl", around.format('{"a": 1, "b": 4, "y": "x"}\n{"a": 2, "b": 3, "y": "z"}'))
    data = guessed(records, label="y")
    assert data.X.tolist() == [[1, 4], [2, 3]] and ("comment lines" in said(data)) == ("exported" in around)
    clean, labels = CASES / "biom_json/t.biom", CASES / "biom_json/labels.csv"
    biom = put(tmp_path / "t.biom", around.format(clean.read_text()))
    assert guessed(biom, labels=labels).digest() == guessed(clean, labels=labels).digest()


@pytest.mark.parametrize("head", [None, "", "Geneid\tChr\tStart\tEnd\tStrand\tLength\tx.bam\n"])
def test_a_dot_among_whole_counts_may_separate_thousands(tmp_path, head):
    """The counts are in one table, or in a file for each sample from HTSeq or featureCounts."""
    if head is None:
        path = put(tmp_path / "t.tsv", "gene\ta1\tb1\nga\t1.778\t5\ngb\t3\t3\ngc\t40\t40\n")
    else:
        path, place = tmp_path, "\t1\t1\t9\t+\t9" if head else ""
        for name, count in (("a1", "1.778"), ("b1", "5")):
            put(path / f"{name}.txt", f"{head}ga{place}\t{count}\ngb{place}\t3\ngc{place}\t40\n")
    options = {"label_pattern": "^(.)"} | ({"samples": "columns"} if head is None else {})
    with pytest.raises(InputError, match=r"'1\.778' could hold a decimal mark or a thousands separator"):
        guessed(path, **options)
    assert guessed(path, decimal=",", **options).X.tolist() == [[1778, 3, 40], [5, 3, 40]]


def test_a_warning_is_marked(dry_run):
    lines = dry_run("unmarked_warnings", "cell_sentinel.csv --label class", ok=True).splitlines()
    assert [line.startswith("Warning: ") for line in lines] == ["negative" in line for line in lines]
    assert any("gene2" in line for line in lines)


@pytest.mark.parametrize(
    "suffix, option",
    [
        ("csv", {"sheet": "counts"}),
        ("csv", {"matrix": "raw"}),
        ("csv", {"name_columns": "id"}),
        ("csv", {"label_sheet": "plots"}),
        ("parquet", {"encoding": "cp1251"}),
        ("parquet", {"header": True}),
        ("svm", {"decimal": ","}),
        ("svm", {"samples": "rows"}),
        ("svm", {"label": "class"}),
        ("svm", {"id": "name"}),
    ],
)
def test_an_option_in_vain_is_named_and_changes_nothing(tmp_path, suffix, option):
    put(tmp_path / "t.svm", "1 1:1 2:2\n2 1:3 2:4\n1 1:5 2:7\n")
    pd.read_csv(put(tmp_path / "t.csv", TABLE)).to_parquet(tmp_path / "t.parquet")
    path, needed = tmp_path / f"t.{suffix}", {} if suffix == "svm" else {"label": "class"}
    plain, data = read("table", path, **needed), read("table", path, **needed, **option)
    assert not warned(plain) and warned(data).startswith(f"`{next(iter(option))}` has no effect on {path}")
    assert data.digest() == plain.digest()


def test_groups_that_are_nowhere_are_not_replaced_by_the_format_s_own(tmp_path):
    calls = "Hugo_Symbol\tTumor_Sample_Barcode\nTP53\ta1\nEGFR\tb1\n"
    with pytest.raises(InputError, match="no column 'patient'"):
        read("maf", put(tmp_path / "t.maf", calls), label_pattern="(.)", group_by_patient=True, group="patient")


def test_a_pipe_is_refused_as_one_and_is_never_opened(tmp_path, capsys):
    pipe, table = str(tmp_path / "pipe"), str(put(tmp_path / "t.csv", counts_csv()))
    os.mkfifo(pipe)  # with no writer, opening it would block
    for arguments in ([pipe], ["-"], [str(tmp_path)], [table, "--labels", pipe], [table, "--labels", "-"]):
        with pytest.raises(SystemExit):
            main(["compare", *arguments, "--out", str(tmp_path / "out")])
        assert "input from a pipe" in capsys.readouterr().err


def test_zeros_among_decimals_do_not_make_them_counts(tmp_path):
    path = put(tmp_path / "t.tsv", "gene\ta1\tb1\nga\t1.778\t0\ngb\t0\t3.250\ngc\t0\t0\n")
    assert guessed(path, samples="columns", label_pattern="^(.)").X.tolist() == [[1.778, 0, 0], [0, 3.25, 0]]
