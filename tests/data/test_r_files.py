"""Files that R itself wrote. The scripts in cases/r_containers say what each holds."""

import re
from pathlib import Path

import numpy as np
import pytest
from support import guessed, said, warned

from heatsphere.compute.matrices import dense
from heatsphere.errors import InputError

CASES = Path(__file__).parent / "cases"
COUNTS = 10 * np.arange(1, 5) + np.arange(1, 6)[:, None]  # of the five samples that have a label
STATES = list("ababb")
BIOCONDUCTOR = ["summarized", "ranged", "deseq", "single_cell", "expression_set", "taxa_in_rows", "taxa_in_columns"]


def container(name, **options):
    return guessed(CASES / f"r_containers/{name}.rds", **options)


@pytest.mark.parametrize("name", [*BIOCONDUCTOR, "seurat4", "seurat5", "seurat5_split"])
def test_a_container_gives_its_names_and_its_labels(name):
    with pytest.raises(InputError, match=r"Set `label.*state.*, from its table of samples"):
        container(name)
    for labels in ({}, {"labels": CASES / f"r_containers/{name}.rds"}):
        data = container(name, label="state", **labels)
        assert np.array_equal(dense(data.X), COUNTS) and list(data.labels) == STATES
        assert list(data.ids) == ["s1", "s2", "s3", "s4", "s5"] and list(data.features) == ["g1", "g2", "g3", "g4"]
        assert "blank label (1): s6" in said(data) and not warned(data)


def test_seurats_layers_with_other_features_are_joined_by_name():
    data = container("seurat5_merged", label="state")
    expected = COUNTS.copy()
    expected[:3, 2] = 0
    assert np.array_equal(dense(data.X)[:, np.argsort(data.features)], expected)
    assert "Features that a layer lacks (1) count as 0" in said(data)


@pytest.mark.parametrize(
    "name, matrix, expected",
    [
        ("seurat4", "ADT/counts", 2 * COUNTS[:, :2]),
        ("seurat5", "ADT/counts", 2 * COUNTS[:, :2]),
        ("seurat5_split", "assays/RNA/layers/counts.one", COUNTS[::2]),
        ("seurat5_split", "data", np.log1p(COUNTS)),
        ("single_cell", "logcounts", np.log1p(COUNTS)),
    ],
)
def test_another_assay_is_picked_by_a_short_name(name, matrix, expected):
    assert dense(container(name, label="state", matrix=matrix).X) == pytest.approx(expected)


def test_identities_and_compressed_columns_describe_the_samples():
    assert list(container("seurat4", label="ident").labels) == ["early"] * 3 + ["late"] * 3
    assert list(container("summarized", label="state", group="site").groups) == list("xxxyy")


@pytest.mark.parametrize(
    "name, code",
    [
        ("delayed", 'SummarizedExperiment::assay(FILE, "counts")'),
        ("muddled", 'Biobase::assayDataElement(FILE, "exprs")'),
        ("unknown", "FILE@values"),
        ("triplet_list", "FILE"),
    ],
)
def test_what_is_not_certain_is_refused_with_a_line_of_r(name, code):
    line = code.replace("FILE", f'readRDS("{CASES}/r_containers/{name}.rds")')
    with pytest.raises(InputError, match=re.escape(f'saveRDS(as.matrix({line}), "counts.rds")')):
        container(name, label="state")


def test_a_matrix_in_an_unknown_object_is_read_if_it_is_named():
    data = container("unknown", label_pattern="s([1-6])", matrix="values")
    assert data.X.shape == (6, 4) and "just as it is stored" in said(data)


def test_an_assays_stale_names_are_not_used():
    data = guessed(CASES / "se_stale_names/se_swapped.rds", labels=CASES / "se_stale_names/labels.csv")
    assert (data.X.shape, data.ids[0], data.labels[0], data.X[0, 0]) == ((40, 12), "s40", "b", 47)


@pytest.mark.parametrize("name", ["phyloseq_refseq.rds", "ws_basefun.RData", "ws_glm.RData"])
def test_functions_and_raw_bytes_are_passed_over(name):
    data = guessed(CASES / "r_unparsed_types" / name, label="class")
    assert data.X.shape == (40, 12) and data.X[0, :4].tolist() == [47, 43, 46, 17]


def test_vectors_that_r_stores_in_a_short_form():
    data = guessed(CASES / "r_unparsed_types/deferred_na.rds", label="class")
    assert set(data.labels) == {"1", "2"} and "blank label (6)" in said(data)
    data = guessed(CASES / "r_unparsed_types/descending.rds", label="class", keep="g1")
    assert data.X[:, 0].tolist() == list(range(40, 0, -1))
