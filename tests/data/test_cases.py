"""The small invented files in cases/, each in the shape of a tool's output, and their right readings."""

from pathlib import Path

import pandas as pd
import pytest
import yaml
from scipy import sparse
from support import read, said, warned

from heatsphere.cli import main
from heatsphere.cli.options import as_flag
from heatsphere.data.guess import guess_kind
from heatsphere.errors import InputError

CASES = Path(__file__).parent / "cases"
BY_COLUMNS = {"labels": "labels.csv", "samples": "columns"}
WET_AND_DRY = ["wet", "dry"] * 6


@pytest.fixture
def case(monkeypatch):
    def read_case(folder, path=None, **options):
        """With the kind that the command would guess. Without a path, by the case's config."""
        monkeypatch.chdir(CASES / folder)
        kind = None
        if path is None:
            options = yaml.safe_load(Path("config/config.yaml").read_text())["datasets"]["mine"] | options
            path, kind = options.pop("path"), options.pop("kind")
        guessed = guess_kind(path, options)
        assert guessed == (kind or guessed)
        return read(guessed, path, **options)

    return read_case


@pytest.mark.parametrize("stated", [True, False], ids=["stated", "detected"])
@pytest.mark.parametrize(
    "folder, path, options, note",
    [
        ("htseq_summary_rows", "c.tsv", BY_COLUMNS, "__no_feature"),
        ("mothur_shared", "a.shared", {"labels": "labels.csv", "id": "Group"}, "numOtus"),
        ("biom_json", "t.biom", BY_COLUMNS, ""),
        ("geo_series_matrix", "g.txt", BY_COLUMNS, ""),
        ("geo_series_matrix", "g.txt", {"label": "source_name_ch1"}, ""),
        ("gct_cls", "g.gct", {"labels": "g.cls"}, ""),
        ("featurecounts_annotation", "c.txt", BY_COLUMNS, "Length"),
        ("space_delimited", "c.txt", BY_COLUMNS, ""),
        ("samples_in_columns_hint", "o.txt", {"labels": "labels.csv"}, ""),
        ("r_mangled_ids", "c.tsv", BY_COLUMNS, "X10a = 10a"),
    ],
)
def test_one_matrix_as_many_tools_write_it(case, folder, path, options, note, stated):
    data = case(folder, path, **{key: v for key, v in options.items() if stated or key.startswith("label")})
    assert (data.X.shape, data.X.sum(), list(data.labels)) == ((12, 10), 2195, WET_AND_DRY)
    assert data.X[0].tolist() == [30, 7, 34, 5, 25, 8, 22, 6, 32, 8]
    is_in_vain = stated and "samples" in options and folder in ("biom_json", "geo_series_matrix")
    assert note in said(data) and warned(data).startswith("`samples` has no effect") == is_in_vain == bool(warned(data))


def test_keep_brings_bookkeeping_back(case):
    assert case("htseq_summary_rows", "c.tsv", **BY_COLUMNS, keep="__ambiguous").features[-1] == "__ambiguous"
    assert case("htseq_summary_rows", "c.tsv", **BY_COLUMNS, keep="__*").X.shape == (12, 15)
    assert case("mothur_shared", "a.shared", labels="labels.csv", keep="numOtus").features[0] == "numOtus"
    assert case("metaphlan_ranks", "m.txt", **BY_COLUMNS, keep="k__Ka").X.shape == (12, 7)
    assert case("maf_duplicate_calls", keep="repeats").X.sum() == 30


def test_10x_labels_join_on_the_barcodes(case):
    data = case("tenx_label_order", "tenx/matrix.mtx", **BY_COLUMNS, id="Barcode", label="Cluster")
    truth = pd.read_csv("labels.csv", index_col="Barcode")["Cluster"]
    assert list(data.ids) == sorted(truth.index) and list(data.labels) == list(truth[data.ids])
    assert {source["file"] for source in data.sources} == {"matrix.mtx", "labels.csv", "barcodes.tsv", "features.tsv"}


def test_10x_folder(case):
    data = case("tenx_folder", "tenx", **BY_COLUMNS)
    assert sparse.issparse(data.X) and data.X.shape == (10, 3) and list(data.features) == ["ZQ0", "ZQ1", "ZQ2"]
    assert "label file (2): CELL10-1, CELL11-1" in said(data)


def test_stacked_ranks(case):
    data = case("metaphlan_ranks", "m.txt", **BY_COLUMNS)
    assert data.X.shape == (12, 6) and data.X.sum(axis=1) == pytest.approx(100, abs=0.01)
    assert case("metaphlan_ranks", "m.txt", **BY_COLUMNS, rank="phylum").X.shape == (12, 3)
    assert case("metaphlan_ranks", "m.txt", **BY_COLUMNS, rank="all").X.shape == (12, 10)


@pytest.mark.parametrize("label", ["a", "b", 5, -1])
def test_a_first_row_of_data_is_no_header(case, label):
    with pytest.raises(InputError, match="looks like data.*`header: false`"):
        case("headerless_first_row", "t.data", label=label)
    data = case("headerless_first_row", "t.data", label=-1, header=False)
    assert data.X.shape == (12, 4) and data.X[0, 0] == 30.1 and list(data.labels) == ["a", "b"] * 6


def test_folded_mail_headers(case):
    data = case("folded_header_leak")
    assert "12 documents were removed" in said(data) and not {"wet", "dry", "references"} & set(data.features)


def test_train_and_test_are_no_classes(case):
    data = case("train_test_folders")
    assert sorted(data.labels) == ["dry"] * 10 + ["wet"] * 10 and "(2): test, train" in said(data)


def test_repeated_calls(case):
    data = case("maf_duplicate_calls")
    assert data.X.sum() == 24 and "count them all (6)" in said(data)


@pytest.mark.parametrize("folder, path, label", [("h5ad", "t.h5ad", "state"), ("arff", "t.arff", "class")])
def test_labels_inside_the_file(case, folder, path, label):
    data = case(folder, path, label=label)
    assert data.X.shape == (12, 4) and list(data.labels) == WET_AND_DRY
    assert data.X.sum() == 1128 if folder == "h5ad" else data.X[0].tolist() == [30, 7, 34, 5]


def test_a_column_of_text(case):
    data = case("text_column", "r.csv", label="state")
    assert list(data.labels) == WET_AND_DRY and data.X[0, list(data.features).index("pond")] == 3


def test_a_blank_label(case):
    data = case("blank_label_with_classes", "c.tsv", **BY_COLUMNS, classes=["wet", "dry"])
    assert data.X.shape == (11, 10) and "blank label (1)" in said(data)


def test_one_error_names_all_that_is_wrong(case):
    with pytest.raises(
        InputError, match=r"(?s)2 problems.*'soil'.*`ignore: .*`categorical: .*line 5 \(b\).*`missing: "
    ):
        case("missing_and_categorical", "t.csv", label="state")
    data = case("missing_and_categorical", "t.csv", label="state", categorical="soil", missing="fill")
    assert list(data.features) == ["a", "b", "c", "soil=clay", "soil=loam", "soil=peat"]
    assert data.X[3].tolist() == [5, 7, 5, 1, 0, 0] and data.filled.sum() == 1 and data.filled[3, 1]


def test_cbioportal_clinical_files(case):
    data = case("cbio_clinical_header")
    assert (len(data.ids), data.X.sum(), len(set(data.groups)), list(data.labels)) == (12, 24, 12, WET_AND_DRY)
    assert list(case("cbio_patient_labels").labels) == WET_AND_DRY


def test_mafs_with_one_barcode_are_named_by_file(case):
    assert list(case("maf_one_barcode").ids) == [f"pond{number:02}" for number in range(12)]


def test_notes_can_name_the_commands_options(case):
    (note,) = case("htseq_summary_rows", "c.tsv", **BY_COLUMNS).notes
    assert "`keep` brings" in str(note) and "--keep brings" in note.spelled(as_flag)


@pytest.mark.parametrize(
    "arguments, named",
    [
        ("missing_and_categorical/t.csv --label state --folds 7", "--categorical --missing --folds"),
        ("headerless_first_row/t.data --label -1", "--no-header"),
        ("text_column/r.csv --label state --kind text --missing fill", "--missing --kind"),
    ],
)
def test_the_command_names_every_option_that_is_needed(monkeypatch, capsys, tmp_path, arguments, named):
    monkeypatch.chdir(CASES)
    with pytest.raises(SystemExit):
        main(["compare", *arguments.split(), "--out", str(tmp_path)])
    error = capsys.readouterr().err
    assert all(option in error for option in named.split())


CASE_AND_CONTROL = ["case", "control"] * 6


def test_a_pattern_chooses_among_the_measures_of_each_sample(case):
    with pytest.raises(InputError, match=r"`features` to one of 'Intensity \*', 'LFQ intensity \*'"):
        case("maxquant_protein_groups", "proteinGroups.txt", labels="labels.csv")
    data = case("maxquant_protein_groups", "proteinGroups.txt", labels="labels.csv", features="LFQ intensity *")
    assert data.X.shape == (12, 18) and data.X[0, 0] == 20000 and list(data.labels) == CASE_AND_CONTROL
    both = case("maxquant_protein_groups", "proteinGroups.txt", labels="labels.csv", features=["LFQ*", "Z0000*"])
    assert both.X.shape == (12, 10)


@pytest.mark.parametrize(
    "folder, path, options, shape",
    [
        ("id_suffix_dead_end", "merged_counts.txt", {"labels": "labels.csv"}, (12, 60)),
        ("wide_label_file", "counts.tsv", {"labels": "wide.tsv", "label": "status"}, (40, 60)),
        ("lefse_table", "lefse.tsv", {"label": "status"}, (12, 15)),
    ],
)
def test_labels_in_unusual_places(case, folder, path, options, shape):
    data = case(folder, path, **options)
    assert data.X.shape == shape and list(data.X[:3, 0]) == [20, 22, 30] and data.ids[1].startswith("s02")
    assert list(data.labels[:12]) == CASE_AND_CONTROL


def test_qiime_metadata(case):
    data = case("qiime_missing", "table.tsv", labels="metadata.tsv", label="diet")
    assert set(data.labels) == {"meat", "plant"} and "blank label (4)" in said(data)
    assert len(case("qiime_missing", "table.tsv", labels="comments.tsv", label="diet").ids) == 12


def test_metadata_and_codes_among_the_features(case):
    assert "`ignore` (2): year, days-on-drug" in said(case("qiime_barplot_metadata", "level-6.csv", label="status"))
    assert case("qiime_barplot_metadata", "level-6.csv", label="status", features="d__*").X.shape == (40, 60)
    assert "100 times the size" in said(case("headerless_id_as_feature", "train.csv", label=-1, header=False))


def test_counts_beside_their_fractions(case):
    data = case("bracken_num_frac", "combined.tsv", samples="columns", label_pattern="^(case|control)")
    assert data.X.shape == (60, 60) and list(data.X[:2, 0]) == [10, 13] and list(data.labels[:12]) == CASE_AND_CONTROL


@pytest.mark.parametrize("name", ["data_same_line", "double_comma", "relation_quote", "tight_comment"])
def test_arff_as_weka_reads_it(case, name):
    data = case("arff_weka", f"{name}.arff")
    assert data.X.tolist() == [[1, 2], [3, 4], [5, 6], [7, 8]] and list(data.labels) == list("xyxy")


def test_a_row_of_labels_without_a_name_keeps_its_first_sample(case):
    data = case("wide_labels_no_row_name", "counts.tsv", labels="labels.tsv")
    assert data.ids[0] == "pond00" and list(data.labels) == ["-1", "1"] * 12


def test_two_unicode_forms_of_a_word_are_one_class(case):
    assert set(case("accents_two_classes", "nfd.csv", label="class").labels) == {"s\xe9v\xe8re", "y"}


def test_ids_that_lost_their_leading_zeros(case):
    data = case("ids_lost_leading_zeros", "table2.tsv", labels="map2.tsv")
    assert data.X.shape == (40, 60) and list(data.labels[:2]) == ["ctl", "case"] and "000000990 = 990" in said(data)


def test_maxquants_decoys_are_left_out(case, tmp_path):
    with pytest.raises(InputError, match=r"'LFQ intensity \*'"):
        case("maxquant_decoys_kept", "proteinGroups.txt", labels="design.csv")
    renamed = tmp_path / "renamed.txt"  # so that only the columns of flags show them
    renamed.write_text(Path("proteinGroups.txt").read_text().replace("REV__", "").replace("CON__", ""))
    for path in ("proteinGroups.txt", renamed):
        data = case("maxquant_decoys_kept", path, labels="design.csv", features="LFQ intensity *")
        assert list(data.features) == [f"Q9X{number:03}" for number in range(26)] and "MaxQuant's decoys" in said(data)
