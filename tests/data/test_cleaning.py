"""Bookkeeping is not data, and missing cells have a way through."""

import numpy as np
import pytest
from scipy import sparse
from support import counts, put, read, said

from heatsphere.errors import InputError

LABELS = "#SampleID\tstate\n#q2:types\tcategorical\ns1\tx\ns2\ty\n"
CLADES = ["k__B\t90\t100", "k__B|g__G\t90\t100", "k__B|g__G|s__a\t60\t30", "k__B|g__G|s__b\t30\t70"]
STRAINS = ["k__B|g__G|s__a|t__1\t60\t30", "k__B|g__G|s__b|t__2\t30\t70"]
TOOLS = {
    "MetaPhlAn 2": ["ID\ts1\ts2", "#SampleID\tMetaphlan2_Analysis\tMetaphlan2_Analysis", *CLADES, STRAINS[0]],
    "MetaPhlAn 3": [
        "#mpa_v30",
        "clade_name\tNCBI_tax_id\ts1_profile\ts2_profile",
        *(row.replace("\t", "\t2|5\t", 1) for row in ["UNKNOWN\t10\t0", *CLADES]),
    ],
    "MetaPhlAn 4": ["#mpa_vJan21", "clade_name\ts1\ts2", "UNCLASSIFIED\t10\t0", *CLADES, *STRAINS],
    "Kraken": [
        "#Classification\ts1\ts2",
        "d__B\t150\t200",
        "d__B|g__G\t99\t120",
        "d__B|g__G|s__a\t60\t30",
        "d__B|s__b\t30\t70",
    ],
    "STAR": ["\ts1\ts2", "N_unmapped\t900\t800", "N_noFeature\t70\t50", "a\t60\t30", "b\t30\t70"],
    "QIIME": [
        "# Constructed from biom file",
        "#OTU ID\ts1\ts2\ttaxonomy",
        "7\t60.0\t30.0\tk__B; p__",
        "9\t30.0\t70.0\tk__B",
    ],
    "cBioPortal": ["Hugo_Symbol\tEntrez_Gene_Id\ts1\ts2", "a\t7157\t60\t30", "b\t672\t30\t70"],
    "HUMAnN": [
        "# Pathway\ts1_Abundance\ts2_Abundance",
        "UNMAPPED\t900\t800",
        "a\t60\t30",
        "a|g__G.s__a\t50\t30",
        "b\t30\t70",
    ],
    "mothur": [
        "label\tGroup\tnumOtus\tOtu1\tOtu2",
        "unique\ts1\t2\t60\t30",
        "unique\ts2\t2\t30\t70",
        "0.03\ts1\t1\t90",
    ],
    "a spreadsheet": ["s1\ts2\tgene", "60\t30\ta", "30\t70\tb", "90\t100\tTotal"],
    "reads assigned once": ["taxon\ts1\ts2", "k__B;g__G\t60\t30", "k__B;g__G;s__a\t30\t70"],
}


@pytest.mark.parametrize("tool", TOOLS)
def test_what_the_tools_write(tmp_path, tool):
    data = read("table", put(tmp_path / "t", "\n".join(TOOLS[tool])), labels=put(tmp_path / "l", LABELS))
    assert data.X.tolist() == [[60, 30], [30, 70]] and list(data.labels) == ["x", "y"]


def test_a_profile_for_each_sample(tmp_path):
    header = (
        "#mpa_v30\n#SampleID\tMetaphlan_Analysis\n#clade_name\tNCBI_tax_id\trelative_abundance\tadditional_species\n"
    )
    put(tmp_path / "p/s1_profile.txt", header + "k__B\t2\t100.0\t\nk__B|s__a\t2|5\t100.0\tk__B|s__c\n")
    put(tmp_path / "p/s2_profile.txt", header + "k__B\t2\t100.0\t\nk__B|s__b\t2|6\t70.0\t\nk__B|s__a\t2|5\t30.0\t\n")
    data = read("table", tmp_path / "p", labels=put(tmp_path / "l", LABELS))
    assert data.X.tolist() == [[100, 0], [30, 70]] and list(data.ids) == ["s1", "s2"]


@pytest.mark.parametrize(
    "extra, warning",
    [
        (lambda X: np.full(len(X), 3), "the same in every sample"),
        (lambda X: 50 * X.sum(axis=1), "hold 98% of all the counts"),
        (lambda X: X.sum(axis=1), "the sum of all the others"),
    ],
)
def test_bookkeeping_of_unknown_tools_is_suspected(tmp_path, extra, warning):
    X, y = counts()
    rows = [[*(f"f{column}" for column in range(X.shape[1])), "odd", "class"], *np.column_stack([X, extra(X), y])]
    path = put(tmp_path / "t.csv", "".join(",".join(map(str, row)) + "\n" for row in rows))
    assert f"{warning}; if they are not measurements, list them under `ignore` (1): odd" in said(
        read("table", path, label="class")
    )
    assert not read("table", path, label="class", keep="odd").notes
    assert not read("table", path, label="class", ignore="odd").notes


GAPS = "id,a,b,c,class\np,1,10,,x\nq,NA,20,,x\nr,3,<LOD,,y\ns,8,40,,y\n"


def test_missing_cells(tmp_path):
    path = put(tmp_path / "t.csv", GAPS)
    with pytest.raises(InputError, match=r"(?s)line 4 \(b\): '<LOD' is not a number.*values \(5\)"):
        read("table", path, label="class")
    assert list(read("table", path, label="class", missing="drop_samples", ignore="c").ids) == ["p", "s"]
    assert list(read("table", path, label="class", missing="drop_features", classes="y").features) == ["a"]
    data = read("table", path, label="class", missing="fill")
    assert data.X.tolist() == [[1, 10], [3, 20], [3, 20], [8, 40]] and "no value at all (1): c" in said(data)
    assert np.argwhere(data.filled.toarray()).tolist() == [[1, 0], [2, 1]]
    assert np.argwhere(data.keeping(data.labels == "y", "").filled.toarray()).tolist() == [[0, 1]]


def test_filling_keeps_a_matrix_sparse(tmp_path):
    data = read("table", put(tmp_path / "t.svm", "x 1:nan 2:nan\nx 1:4\ny 1:6\ny 2:1\n"), missing="fill")
    assert sparse.issparse(data.X) and data.X.toarray()[0].tolist() == [4, 0] and data.filled.sum() == 2


def test_every_column_of_text_can_be_expanded(tmp_path):
    path = put(tmp_path / "t.csv", "name,site,dose,class\np,n,1,x\nq,,2,y\nr,n,1,x\n")
    assert list(read("table", path, label="class", categorical="*").features) == ["dose", "site=n"]
    assert read("table", path, label="class", categorical=["*", "dose"]).X.tolist() == [[1, 1, 0], [0, 0, 1], [1, 1, 0]]
    with pytest.raises(InputError, match="(?s)'site'.*no column 'sight', which `ignore` names. Did you mean 'site'"):
        read("table", path, label="class", ignore="sight")


def test_many_rows_about_the_samples_above_the_counts(tmp_path):
    ids = range(12)
    rows = [["sample", *(f"s{i}" for i in ids)], ["state", *("xy"[i % 2] for i in ids)]]
    rows += [["note", *(f"about {i}" if i else "3" for i in ids)] for _ in range(40)]
    rows += [[f"g{gene}", *(str(gene * i % 7) for i in ids)] for gene in range(1, 200)]
    path = put(tmp_path / "t.tsv", "\n".join(map("\t".join, rows)))
    with pytest.raises(InputError, match="all_text"):
        read("table", path, label="state")
    data = read("table", path, label="state", ignore="all_text")
    assert np.array_equal(data.X, np.outer(ids, range(1, 200)) % 7) and list(data.labels) == ["x", "y"] * 6


def with_extra(folder, name, values):
    X, y = counts()
    rows = [[*(f"Otu{column}" for column in range(X.shape[1])), name, "class"]]
    rows += [[*row, value, label] for row, value, label in zip(X, np.resize(values, len(y)), y, strict=True)]
    return put(folder / "t.csv", "".join(",".join(map(str, row)) + "\n" for row in rows))


@pytest.mark.parametrize(
    "name, values, warning",
    [
        ("age", [3, 9, 5], "named unlike the rest"),
        ("Otu99", [2019, 2021], "hardly vary"),
        ("Otu99", [2.5, 3], "fractions among counts"),
        ("Otu99", [-2, 3], "are negative"),
    ],
)
def test_a_feature_that_is_unlike_the_rest(tmp_path, name, values, warning):
    path = with_extra(tmp_path, name, values)
    assert any(warning in note.text and note.items == (name,) for note in read("table", path, label="class").notes)
    assert not read("table", path, label="class", features=["Otu*", name]).notes


@pytest.mark.parametrize("pattern", ["Otu*", "^Otu", r"Otu\d+", "Otu.*"])
def test_a_pattern_chooses_the_features(tmp_path, pattern):
    path = with_extra(tmp_path, "site", ["north", "south"])
    with pytest.raises(InputError, match=r"set `features: \['Otu\*'\]`"):
        read("table", path, label="class")
    assert read("table", path, label="class", features=pattern).X.shape == (60, 12)
    assert read("table", path, label="class", features=pattern, categorical="site", ignore="Otu1*").X.shape == (60, 11)


def test_a_pattern_that_fits_nothing_is_a_slip(tmp_path):
    with pytest.raises(InputError, match="nothing fits `features`.*There are Otu0, Otu1"):
        read("table", with_extra(tmp_path, "site", ["north"]), label="class", features="otu")
    assert read("table", put(tmp_path / "t.svm", "x 1:2 2:3 12:4\n"), features="*2").X.sum() == 7
