"""What the tools really leave behind: side files, second channels, objects, and the corners of their formats."""

import gzip
import sys
import zipfile

import numpy as np
import pytest
from format_examples import CASES, FRAME, GENES, GEO, IDS, LABELS, X, as_bytes, lines, per_sample, qza, tenx, tenx_h5
from scipy import io as scipy_io
from scipy import sparse
from support import put, read, said

from heatsphere.data.guess import guess_kind
from heatsphere.data.read import read_dataset
from heatsphere.errors import InputError
from heatsphere.kernels.matrices import dense
from heatsphere.settings.reading import TableReading

SALMON = "Name\tLength\tEffectiveLength\tTPM\tNumReads\n"
BRACKEN = "name\ttaxonomy_id\ttaxonomy_lvl\tkraken_assigned_reads\tadded_reads\tnew_est_reads\n"
ROOT = "100.00\t50\t0\tR\t1\troot\n"


def guessed(path, **options):
    return read(options.pop("kind", None) or guess_kind(path, options), path, **options)


def warned(data):
    return "\n".join(str(note) for note in data.notes if note.level == "warning")


@pytest.fixture
def labels(tmp_path):
    return put(tmp_path / "labels.csv", "sample,state\ns4,2\ns3,1\ns1,1\ns2,2\n")


def write(folder, name, head, row):
    """A file for each sample, with a line like `row` for each gene."""
    return per_sample(lambda counts: head + lines(row, counts), name)(folder)


def report(rows):
    return ROOT + "".join(f"  1.00\t50\t{count}\tS\t{taxon}\t    {name}\n" for name, taxon, count in rows)


# A file for each sample


def test_side_files_are_passed_over_and_counted(tmp_path, labels):
    folder = write(tmp_path / "q", "{}/salmon/quant.sf", SALMON, "{}\t9\t8\t7\t{}")
    for sample in IDS:
        put(folder / sample / "salmon/aux_info/ambig_info.tsv", "UniqueCount\tAmbigCount\n3\t4\n5\t6\n")
        put(folder / sample / "reads.bam", gzip.compress(b"BAM\1")[:-4])
        for number in range(20):
            put(folder / sample / f"salmon/logs/step{number}.txt", "all went well")
    data = guessed(folder, labels=labels)
    assert np.array_equal(data.X, X) and list(data.ids) == IDS and not warned(data)
    assert "side files were passed over (84)" in said(data) and "reads were passed over (4)" in said(data)


@pytest.mark.parametrize(
    "first, second, ending",
    [
        (("{}/quant.sf", SALMON, "tx_{}\t9\t8\t7\t{}"), ("{}/quant.genes.sf", SALMON, "{}\t9\t8\t7\t{}0"), "genes.sf"),
        (("{}.counts.txt", "", "{}\t{}"), ("{}.tpm.txt", "", "{}\t{}0.01"), "tpm.txt"),
        (("{}.S.txt", BRACKEN, "{} sp.\t1\tS\t0\t0\t{}"), ("{}.G.txt", BRACKEN, "{}\t2\tG\t0\t0\t{}0"), "*.G.*"),
        (("{}.bracken", BRACKEN, "{}\t1\tS\t0\t0\t{}"), ("{}.kreport", ROOT, "1.00\t5\t{1}0\tS\t7\t{0}"), ".kreport"),
        (
            ("{}_4_pathabundance.tsv", "# Pathway HUMAnN v4.0.0.alpha.1\ts\n", "{}\t{}"),
            ("{}_pathcoverage.tsv", "# Pathway\ts_Coverage\n", "{}\t{}0"),
            "pathcoverage.tsv",
        ),
    ],
    ids=["salmon", "units", "ranks", "bracken", "humann"],
)
def test_of_two_kinds_of_counts_one_is_read_and_the_other_can_be(tmp_path, labels, first, second, ending):
    folder = write(write(tmp_path / "d", *second), *first)
    data = guessed(folder, labels=labels)
    assert np.array_equal(data.X, X) and "several files of counts" in warned(data)
    other = guessed(folder, labels=labels, matrix=ending)
    assert np.array_equal(other.X[:, -3:].round(), 10 * X) and "several files" not in said(other)


def test_a_model_picks_the_kind_that_has_its_features(tmp_path):
    folder = write(write(tmp_path / "d", "{}.a.txt", "", "{}\t{}"), "{}.b.txt", "", "longer_{}\t{}0")
    data = read_dataset({"path": [folder]}, TableReading(kind="table", path="-"), known_features=GENES)
    assert np.array_equal(data.X, X)


def test_two_endings_with_the_same_features_are_two_samples(tmp_path):
    folder = write(write(tmp_path / "d", "{}_normal.txt", "", "{}\t{}"), "{}_tumour.txt", "", "{}\t{}0")
    assert list(guessed(folder, label_pattern="_(.*)").labels) == ["normal", "tumour"] * 4


def test_a_summary_of_the_samples_is_no_sample(tmp_path, labels):
    folder = write(tmp_path / "d", "{}.counts.txt", "", "{}\t{}")
    put(folder / "depths.txt", "s1\t7\ns2\t8\n")
    assert np.array_equal(guessed(folder, labels=labels).X, X)


def test_no_sample_is_lost_among_the_side_files(tmp_path, labels):
    folder = write(tmp_path / "d", "{}.txt", "", "{}\t{}")
    put(folder / "s5.txt", "")
    assert "were left out (1): s5.txt" in warned(guessed(folder, labels=labels))
    with pytest.raises(InputError, match="not laid out as HTSeq.*s5.txt"):
        guessed(folder, labels=put(tmp_path / "l", "s1,a\ns2,b\ns5,a\n"))
    put(folder / "s6.sf", SALMON + "ga\t9\t8\t7\t6\n")
    with pytest.raises(InputError, match="of other samples than s6.sf.*s1.txt.*`matrix`"):
        guessed(folder, labels=labels)


def test_a_download_from_the_gdc_joins_its_sample_sheet(tmp_path):
    head = "# gene-model: v36\ngene_id\tgene_name\tgene_type\tunstranded\tstranded_first\nN_unmapped\t\t\t9\t9\n"
    folder = write(tmp_path / "d", "folder-{0}/file-{0}.counts.tsv", head, "{}\tG\tcoding\t{}\t0")
    put(folder / "MANIFEST.txt", "id\tfilename\n")
    rows = "".join(f"folder-{s}\tfile-{s}.counts.tsv\t{label}\n" for s, label in zip(IDS, LABELS, strict=True))
    data = guessed(folder, labels=put(tmp_path / "l", "File ID\tFile Name\tSample Type\n" + rows), label="Sample Type")
    assert np.array_equal(data.X, X) and list(data.labels) == LABELS


@pytest.mark.parametrize(
    "head, row",
    [
        ("\tx.bam\n", "{}\t{}"),
        ("\t\t\tx.bam\n", "{}\tsymbol\tcoding\t{}"),
        (
            "# KrakenUniq\n%\treads\ttaxReads\tkmers\tdup\tcov\ttaxID\trank\ttaxName\n",
            "1\t9\t{1}\t5\t1\tNA\t7\tx\t {0}",
        ),
        ("percent\tclade\town\trank\tid\tname\n", "1.5\t50\t{1}\tS1\t7\t  {0}"),
        ("", "1.5\t50\t{1}\tS\t7\t  {0}"),
    ],
    ids=["htseq", "htseq with attributes", "krakenuniq", "kraken with a header", "kraken without its root"],
)
def test_other_first_lines(tmp_path, labels, head, row):
    data = guessed(write(tmp_path / "d", "{}.report", head, row), labels=labels)
    assert np.array_equal(data.X, X) and list(data.features) == GENES


def test_two_taxa_of_one_name_stay_apart(tmp_path, labels):
    put(tmp_path / "d/s1.txt", report([("Bacillus", 1386, 5), ("Other", 3, 1)]))
    new = put(tmp_path / "d/s2.txt", report([("Bacillus", 55087, 7)]))
    data = guessed(tmp_path / "d", labels=labels)
    assert list(data.features) == ["root", "Bacillus (1386)", "Other", "Bacillus (55087)"]
    assert data.X.tolist() == [[0, 5, 1, 0], [0, 0, 0, 7]]
    alone = read_dataset({"path": [new]}, TableReading(kind="table", path="-"), known_features=data.features)
    assert list(alone.features) == ["root", "Bacillus (55087)"]


@pytest.mark.parametrize("head", ["UNCLASSIFIED\t-1\t12.5\t\n", ""])
def test_a_profile_of_one_rank(tmp_path, labels, head):
    data = guessed(write(tmp_path / "d", "{}.txt", "#mpa\n" + head, "s__{}\t2|5\t{}.0\t"), labels=labels)
    assert np.array_equal(data.X, X) and ("did not classify" in said(data)) == bool(head)


@pytest.mark.parametrize("row", ["{} 3 {} 0.5", "Some {} sp.\t7\t{}\tS"])
def test_files_of_numbers_are_documents_only_on_request(tmp_path, labels, row):
    folder = write(tmp_path / "d", "{}.txt", "a title\n", row)
    with pytest.raises(InputError, match="one file of counts for each sample"):
        guessed(folder, labels=labels)
    assert "ga" in guessed(folder, labels=labels, kind="text").features


def test_documents_with_some_numbers_stay_documents(tmp_path):
    assert guess_kind(write(tmp_path / "d", "{}.txt", "", "{1}\tthe {0} rose by 3 in 2020"), {}) == "text"


# 10x


def test_several_10x_runs_are_labelled_and_grouped_by_run():
    data = guessed(CASES / "several_10x_runs/runs", labels=CASES / "several_10x_runs/labels.csv")
    assert data.X.shape == (60, 60) and sparse.issparse(data.X) and "same cells" not in said(data)
    assert list(data.labels[::10]) == ["case", "control"] * 3 and len(set(data.groups)) == 6
    first = scipy_io.mmread(CASES / "several_10x_runs/runs/GSM0_d0_matrix.mtx.gz")
    assert np.array_equal(dense(data.X[:10]), first.toarray().T)


def test_10x_runs_are_joined_by_feature_name(tmp_path):
    tenx_h5(put(tmp_path / "d/wet/outs/filtered_feature_bc_matrix.h5", b""))
    tenx(tmp_path / "d/wet/outs/raw_feature_bc_matrix")
    dry = tenx(tmp_path / "d/dry/outs/filtered_feature_bc_matrix")
    put(dry / "features.tsv", "gc\tC\tGene Expression\nab\tD\tAntibody Capture\nga\tA\tGene Expression\n")
    put(dry / "barcodes.tsv.gz", "s1\ns2\ns3\ns9\n")
    data = guessed(tmp_path / "d", label_pattern="wet|dry")
    assert list(data.features) == ["gc", "ga", "gb"] and list(data.groups) == ["dry"] * 4 + ["wet"] * 4
    assert np.array_equal(dense(data.X), np.vstack([X[:, [0, 2, 1]] * [1, 1, 0], X[:, [2, 0, 1]]]))
    assert data.ids[0] == "dry_s1" and "raw_feature_bc_matrix/matrix.mtx" in said(data)


def test_the_same_cells_counted_twice(tmp_path):
    counts = np.outer([1, 2, 3], np.arange(1, 13))
    for name, more in (("Gene", 0), ("GeneFull", 1)):
        put(tenx(tmp_path / name) / "matrix.mtx.gz", as_bytes(scipy_io.mmwrite, sparse.coo_array(counts + more)))
        put(tmp_path / name / "barcodes.tsv.gz", "\n".join("abcdefghijkl"))
    assert "same cells were read as different runs (1): Gene and GeneFull" in warned(
        guessed(tmp_path, label_pattern=".$")
    )
    put(tmp_path / "Gene/spliced.mtx", (tmp_path / "Gene/matrix.mtx.gz").read_bytes())
    with pytest.raises(InputError, match="spliced.mtx has no barcodes of its own"):
        guessed(tmp_path, label_pattern=".$")


# Single files


def test_humann_strata_may_exceed_their_pathway():
    data = guessed(CASES / "humann_strata_kept/pathabundance.tsv", labels=CASES / "humann_strata_kept/labels.csv")
    assert data.X.shape == (12, 10) and data.X[0, :3].tolist() == [21, 11, 139]


@pytest.mark.parametrize("stratum", ["s__Alpha_one.t__SGB1", "unclassified"])
def test_humann_4(tmp_path, labels, stratum):
    table = FRAME.assign(READS_UNMAPPED=900, **{f"{gene}|{stratum}": 50 for gene in GENES})
    text = table.T.rename_axis("# Gene Family HUMAnN v4.0.0.alpha.1 Adjusted CPMs").to_csv(sep="\t")
    assert np.array_equal(guessed(put(tmp_path / "t", text), labels=labels).X, X)


@pytest.mark.parametrize(
    "folder, label, first, last, count",
    [
        ("geo_channels", "tissue", "liver", "kidney", 12),
        ("geo_channels", "tissue_ch2", "pool A", "pool B", 12),
        ("geo_repeated_key", "treatment", "drug; 6h", "vehicle; 24h", 12),
        ("geo_repeated_key", "treatment_2", "6h", "24h", 12),
        ("geo_status", "status", "case", "control", 10),
    ],
)
def test_no_line_of_a_series_matrix_overwrites_another(folder, label, first, last, count):
    labels = guessed(CASES / folder / "series_matrix.txt", label=label).labels
    assert (labels[0], labels[-1], len(labels)) == (first, last, count)


def test_a_characteristic_in_another_case_still_comes_first(tmp_path):
    text = GEO.replace("state:", "Status:").replace("!Sample_char", "!Sample_status\ta\ta\ta\ta\n!Sample_char")
    assert list(guessed(put(tmp_path / "t", text), label="status").labels) == LABELS


@pytest.mark.parametrize(
    "name, first, doubt", [("x", "normal", True), ("one_based", "tumour", True), ("named", "normal", False)]
)
def test_cls_codes_that_could_mean_two_things(name, first, doubt):
    data = guessed(CASES / "cls_order/x.gct", labels=CASES / f"cls_order/{name}.cls")
    assert (data.labels[0], "could mean" in warned(data)) == (first, doubt)


def test_cls_names_with_spaces(tmp_path):
    table, codes = CASES / "cls_order/x.gct", "0 1 " * 6
    data = guessed(table, labels=put(tmp_path / "c", f"12 2 1\n# wild type\tmutant\n{codes}"))
    assert list(data.labels[:2]) == ["wild type", "mutant"] and "could mean" not in said(data)
    with pytest.raises(InputError, match="names 3 classes, but uses 2"):
        guessed(table, labels=put(tmp_path / "c", f"12 2 1\n# wild type mutant\n{codes}"))
    with pytest.raises(InputError, match="measurements"):
        guessed(table, labels=CASES / "cls_order/numeric.cls")


@pytest.mark.parametrize("name, matrix", [("layer_only", "raw"), ("layer_and_raw", "layers/raw")])
def test_a_layer_named_raw(name, matrix):
    assert guessed(CASES / f"h5ad_raw_layer/{name}.h5ad", label="state", matrix=matrix).X.sum() == 1939


def test_raw_says_that_a_layer_shares_its_name():
    assert "layers/raw" in warned(guessed(CASES / "h5ad_raw_layer/layer_and_raw.h5ad", label="state", matrix="raw"))


def test_a_compression_that_needs_a_plugin_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "hdf5plugin", None)
    with pytest.raises(InputError, match="compressed with zstd.*pip install hdf5plugin"):
        guessed(CASES / "h5ad_zstd/zstd.h5ad", label="state")


@pytest.mark.parametrize("version", ["7", "7.3"])
def test_matlab_objects(version):
    data = guessed(CASES / f"mat_objects/note_v{version}.mat")
    assert data.X.sum() == 1939 and "note (string)" in warned(data)
    with pytest.raises(InputError, match="y is a MATLAB categorical"):
        guessed(CASES / f"mat_objects/categorical_v{version}.mat")


def test_an_artifact_with_a_long_history(tmp_path, labels):
    with zipfile.ZipFile(qza(tmp_path / "short")) as short, zipfile.ZipFile(tmp_path / "long", "w") as long:
        for folder in ["", *(f"artifacts/{number}/" for number in range(70))]:
            long.writestr(f"uuid/provenance/{folder}metadata.yaml", "type: a step")
        long.writestr("uuid/data/feature-table.biom", short.read("uuid/data/feature-table.biom"))
    assert np.array_equal(dense(guessed(tmp_path / "long", labels=labels).X), X)


def test_svmlight_may_start_with_a_sample_of_zeros():
    data = guessed(CASES / "svmlight_empty_row/first_row_empty.txt")
    assert dense(data.X[:2]).tolist() == [[0, 0, 0], [129, 0, 270]]


# ARFF


@pytest.mark.parametrize(
    "name, features, first",
    [
        ("names/class", "x y z", [44.5, 117.5, 313.5]),
        ("names/renamed", "candidate cereal end date", [348.5, 201.5, 222.5]),
        ("names/words_sparse", "up update z", [230, 57, 0]),
        ("spec/comment", "x y z", [311.5, 357.5, 32.5]),
        ("spec/nominal_comment", "x y z", [64.5, 254.5, 360.5]),
        ("spec/ok_sparse", "x y z", [0, 0, 0]),
        ("spec/space_before_brace", "x y z", [21.5, 231.5, 322.5]),
        ("spec/sparse_weights", "x y z", [122, 0, 166]),
        ("spec/tabs", "x y z", [200.5, 74.5, 374.5]),
        ("spec/weights", "x y z", [327.5, 254.5, 234.5]),
    ],
)
def test_wekas_grammar(name, features, first):
    data = guessed(CASES / f"arff_{name}.arff")
    assert (" ".join(data.features), dense(data.X)[0].tolist(), list(data.labels)) == (features, first, ["a", "b"] * 6)
    assert ("weights of instances are not used (12)" in said(data)) == ("weights" in name)


def test_arff_dates_and_gaps():
    data = guessed(CASES / "arff_spec/ok.arff", ignore="when", missing="drop_samples")
    assert list(data.features) == ["a b", "y"] and data.X.shape == (11, 2) and data.X[0].tolist() == [134, 2.5]


def arff(tmp_path, *rows):
    declared = r"""@attribute k {10%, 'it\'s, {1} %', "?"}"""
    return put(tmp_path / "t", "\n".join(["@relation r", "@attribute 5'UTR real", declared, "@data", *rows]))


@pytest.mark.parametrize("first", ["1.0,10%", "{0 1}"])
def test_arff_quotes(tmp_path, first):
    data = guessed(arff(tmp_path, first, r"2 'it\'s, {1} %' % a 'remark", "3,'?',{1}", "4,?"))
    assert list(data.labels) == ["10%", "it's, {1} %", "?"] and dense(data.X).ravel().tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "row, cause",
    [
        ("1", "1 value for 2 attributes"),
        ("1,z", "'z' is not among the values"),
        ("one,10%", "not a number"),
        ("{0 one}", "not a number"),
        ("{0 1, 0 2}", "must differ"),
        ("{2 1}", "from 0 to 1"),
        ("{0 1", "closing brace"),
    ],
)
def test_a_bad_arff_row_is_named(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"t, line 6.*{cause}"):
        guessed(arff(tmp_path, "1,10%", row))


# R


def test_a_workspace_gives_its_own_labels():
    path = CASES / "r_files/workspace.RData"
    with pytest.raises(InputError, match="'state' is in samples.*`labels` too"):
        guessed(path, label="state")
    data = guessed(path, labels=path, label="state", matrix="logged")
    assert np.allclose(data.X, np.log1p(X)) and list(data.labels) == LABELS


def test_rs_missing_values_and_numbered_rows():
    data = guessed(CASES / "r_files/gaps.rds", label="k", missing="fill")
    assert (list(data.ids), list(data.labels), data.X.tolist()) == (["70", "50"], ["ñ", "x"], [[1, 1], [1, 0]])


def test_a_maftools_object_counts_its_silent_calls():
    path = CASES / "r_files/maftools.rds"
    data = guessed(path, labels=path, label="stage")
    assert dense(data.X).tolist() == [[2, 0], [1, 1], [0, 1]] and list(data.labels) == ["early", "late", "late"]


@pytest.mark.parametrize("name", ["frame.rds", "workspace.RData"])
def test_an_r_file_cut_short_before_it_was_packed(tmp_path, labels, name):
    whole = gzip.decompress((CASES / "r_files" / name).read_bytes())
    for size in range(20, len(whole), 37):
        with pytest.raises(InputError, match="cut short"):
            read("table", put(tmp_path / "t", whole[:size]), labels=labels)
