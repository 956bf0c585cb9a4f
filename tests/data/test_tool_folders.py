"""The folders that tools really leave behind: a file for each sample among side files, and 10x runs."""

import gzip

import numpy as np
import pytest
from format_examples import CASES, GENES, IDS, LABELS, X, as_bytes, lines, per_sample, tenx, tenx_h5
from scipy import io as scipy_io
from scipy import sparse
from support import guessed, put, read_new, said, warned

from heatsphere.compute.matrices import dense
from heatsphere.data.guess import guess_kind
from heatsphere.errors import InputError

SALMON = "Name\tLength\tEffectiveLength\tTPM\tNumReads\n"
BRACKEN = "name\ttaxonomy_id\ttaxonomy_lvl\tkraken_assigned_reads\tadded_reads\tnew_est_reads\n"
ROOT = "100.00\t50\t0\tR\t1\troot\n"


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
    data = read_new("table", folder, GENES)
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
    with pytest.raises(InputError, match="of other samples than s6.sf.*s1.txt.*`matrix` to one of [*]s6.sf, [*].txt"):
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
        ("Counts\t\n\n", "{}\t{}"),
        ("\t\t\tx.bam\n", "{}\tsymbol\tcoding\t{}"),
        (
            "# KrakenUniq\n%\treads\ttaxReads\tkmers\tdup\tcov\ttaxID\trank\ttaxName\n",
            "1\t9\t{1}\t5\t1\tNA\t7\tx\t {0}",
        ),
        ("percent\tclade\town\trank\tid\tname\n", "1.5\t50\t{1}\tS1\t7\t  {0}"),
        ("", "1.5\t50\t{1}\tS\t7\t  {0}"),
    ],
    ids=["htseq", "title", "htseq with attributes", "krakenuniq", "kraken with a header", "kraken without its root"],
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
    alone = read_new("table", new, data.features)
    assert list(alone.features) == ["root", "Bacillus (55087)"]


@pytest.mark.parametrize("head", ["UNCLASSIFIED\t-1\t12.5\t\n", ""])
def test_a_profile_of_one_rank(tmp_path, labels, head):
    data = guessed(write(tmp_path / "d", "{}.txt", "#mpa\n" + head, "s__{}\t2|5\t{}.0\t"), labels=labels)
    assert np.array_equal(data.X, X) and ("did not classify" in said(data)) == bool(head)


@pytest.mark.parametrize("row", ["{} 3 {} 0.5", "Some {} sp.\t7\t{}\tS"])
def test_files_of_numbers_are_documents_only_on_request(tmp_path, labels, row):
    folder = write(tmp_path / "d", "{}.txt", "a title\n", row)
    assert np.array_equal(guessed(folder, labels=labels).X, X)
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
