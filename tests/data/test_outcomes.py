"""Numeric outcomes, from a file or from Python. All the data is synthetic."""

import numpy as np
import pandas as pd
import pytest
import rdata
from support import config_for, put, read, read_new, said, warned

from heatsphere import compare_kernels
from heatsphere.cli.command import main
from heatsphere.comparison.arguments import dataset_of, given_samples
from heatsphere.compute.matrices import dense
from heatsphere.data.copies import with_copies_grouped
from heatsphere.errors import InputError

COUNTS = pd.DataFrame({"a": [3, 0, 5, 1], "b": [1, 4, 1, 1], "c": [2, 2, 0, 7]}, index=["s1", "s2", "s3", "s4"])
PH = [4.5, 7.125, -1.0, 6.0]


def table(path, cells, sep=",", name="pH"):
    return put(path, COUNTS.assign(**{name: cells}).to_csv(sep=sep, index_label="id"))


def label_file(path, cells, sep=",", header=True):
    frame = pd.DataFrame({"pH": cells}, index=COUNTS.index)[::-1]
    return put(path, frame.to_csv(sep=sep, index_label="id", header=header))


def outcomes(path, **keys):
    data = read("table", path, numeric=True, **keys)
    assert data.labels.dtype == np.float64 and list(data.features) == ["a", "b", "c"]
    return data.labels.tolist()


@pytest.mark.parametrize(
    "cells, sep, expected",
    [
        (["4.5", "7.125", "-1", "6e0"], ",", PH),
        (["4,5", "7,125", "\u22121", " 6 "], ";", PH),
        (["1.234,5", "2.000", "3", "4"], ";", [1234.5, 2000, 3, 4]),
        (["$1,234.50", "2,000", "3", "4"], "\t", [1234.5, 2000, 3, 4]),
    ],
)
def test_outcomes_are_read_as_cells_are(tmp_path, cells, sep, expected):
    assert outcomes(table(tmp_path / "t", cells, sep), label="pH") == expected
    counts = put(tmp_path / "c.csv", COUNTS.to_csv())
    for header in (True, False):
        assert outcomes(counts, labels=label_file(tmp_path / "l", cells, sep, header)) == expected


def test_each_file_has_its_own_decimal_mark(tmp_path):
    points, commas = ["4.125", "7.125", "1.125", "6.125"], ["4,125", "7,125", "1,125", "6,125"]
    expected = list(map(float, points))
    counts = put(tmp_path / "c", (COUNTS + 0.5).to_csv(sep=";", decimal=","))
    assert outcomes(counts, labels=label_file(tmp_path / "l.csv", points), decimal=",") == expected
    unclear = label_file(tmp_path / "unclear", commas, ";")
    with pytest.raises(InputError, match=r"unclear, line 5 \(pH\): '4,125' could hold .* Set `decimal: "):
        outcomes(counts, labels=unclear)
    assert outcomes(counts, labels=unclear, decimal=",") == expected
    beside = put(tmp_path / "t", (COUNTS + 0.5).assign(pH=expected).to_csv(sep=";", decimal=",", index_label="id"))
    assert outcomes([str(beside), str(table(tmp_path / "u.csv", points))], label="pH") == expected * 2


@pytest.mark.parametrize("suffix", ["parquet", "xlsx", "npz"])
def test_typed_outcomes_keep_their_digits(tmp_path, suffix):
    path = tmp_path / f"t.{suffix}"
    values = [1 / 3, 1e-20, 2.0**60, 7.125] if suffix != "xlsx" else [1.125, 2.125, 3.125, 7.125]
    if suffix == "npz":
        np.savez(path, X=COUNTS.to_numpy(), pH=values, features=["a", "b", "c"])
    else:
        getattr(COUNTS.assign(pH=values), "to_excel" if suffix == "xlsx" else "to_parquet")(path)
    assert outcomes(path, label="pH", decimal=",") == values


def test_outcomes_from_a_row_a_pattern_and_folders(tmp_path):
    assert outcomes(put(tmp_path / "t.csv", COUNTS.assign(pH=PH).T.to_csv()), label="pH", samples="columns") == PH
    named = put(tmp_path / "n.csv", COUNTS.set_axis([f"soil_{value}" for value in PH]).to_csv())
    assert outcomes(named, label_pattern="_(.*)") == PH
    for stars in ("1", "2.5"):
        put(tmp_path / "reviews" / stars / "a.txt", "some words")
    assert read("text", tmp_path / "reviews", numeric=True).labels.tolist() == [1, 2.5]


@pytest.mark.parametrize("name", ["age", "index", "total", "id_score"])
def test_an_outcome_that_counts_up_is_no_id_and_no_feature(tmp_path, name):
    frame = pd.concat([COUNTS] * 3, ignore_index=True)
    frame.insert(0, name, range(1, 13))
    assert outcomes(put(tmp_path / "t.csv", frame.to_csv(index=False)), label=name) == list(range(1, 13))


@pytest.mark.parametrize("gap", ["", "NA", "nan", "not collected", "[Not Available]"])
def test_a_missing_outcome_drops_its_sample(tmp_path, gap):
    data = read("table", table(tmp_path / "t.csv", ["1.5", gap, "2", "3"]), label="pH", numeric=True)
    assert data.labels.tolist() == [1.5, 2, 3] and dense(data.X)[:, 0].tolist() == [3, 5, 1]
    assert "Samples with a missing outcome (1): s2" in said(data)


@pytest.mark.parametrize("summary", ["sum", "mean"])
def test_a_row_of_totals_is_no_sample(tmp_path, summary):
    frame = COUNTS.assign(pH=[1.5, np.nan, 2, 3])
    path = put(tmp_path / "t.csv", pd.concat([frame, frame.agg([summary])]).to_csv())
    assert outcomes(path, label="pH") == [1.5, 2, 3]


@pytest.mark.parametrize(
    "cells, message",
    [
        (["1", "<5", "2", "-inf"], r"not a finite number for 2 samples: s2 \('<5'\), s4 \('-inf'\)"),
        (["7", "7.0", "", "7"], r"is 7 for every sample \(s1, s2, s4\)"),
        (["", "NA", "", ""], "every outcome is missing"),
    ],
)
def test_unusable_outcomes_are_refused_by_name(tmp_path, cells, message):
    with pytest.raises(InputError, match=f"t.csv: .*{message}"):
        outcomes(table(tmp_path / "t.csv", cells), label="pH")
    with pytest.raises(InputError, match=f"y: .*{message}"):
        compare_kernels(COUNTS, cells, numeric=True)


def test_python_drops_and_counts_missing_outcomes():
    X, config = pd.concat([COUNTS] * 2, ignore_index=True), config_for(kind="table", path="x", numeric=True)
    y = [1 / 3, None, "2,5", pd.NA, 7.125, np.nan, 4, np.float32(0.5)]
    data = dataset_of(given_samples(X, y, None, None, None), config)
    assert data.labels.tolist() == [1 / 3, 2.5, 7.125, 4, 0.5] and "missing outcome (3): 1, 3, 5" in said(data)
    with pytest.raises(InputError, match="only 4 samples have an outcome"):
        dataset_of(given_samples(COUNTS, PH, None, None, None), config)


def test_no_outcome_stops_a_prediction(tmp_path):
    data = read_new("table", table(tmp_path / "t.csv", ["1.5", "<5", "", "inf"]), "abc", label="pH", numeric=True)
    assert np.array_equal(data.labels, [1.5, np.nan, np.nan, np.nan], equal_nan=True)
    assert "(2): s2 ('<5'), s4 ('inf')" in warned(data)
    for path in (table(tmp_path / "u.csv", ["", "NA", "", ""]), put(tmp_path / "c.csv", COUNTS.to_csv())):
        assert read_new("table", path, "abc", label="pH", numeric=True).labels is None
    mixed = read_new("table", table(tmp_path / "m", ["1.5", "2,5", "3", ""], ";"), "abc", label="pH", numeric=True)
    assert len(mixed.ids) == 4 and mixed.labels is None and "does not fit the decimal mark" in warned(mixed)


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"kind": "table", "classes": ["4"]}, "classes does not apply with numeric"),
        ({"kind": "text", "min_class_size": 5}, "min_class_size does not apply with numeric"),
        ({"kind": "maf"}, "numeric needs a `labels` file"),
    ],
)
def test_keys_about_classes_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        config_for(path="x", numeric=True, **keys)


def test_copies_are_grouped_though_their_outcomes_differ(tmp_path):
    X = pd.DataFrame(np.random.default_rng(0).poisson(20, (30, 40))).add_prefix("f")
    X.iloc[1] = X.iloc[0]
    path = put(tmp_path / "t.csv", X.assign(y=np.arange(30) / 7).to_csv(index=False))
    groups = with_copies_grouped(read("table", path, label="y", numeric=True)).groups
    assert groups[0] == groups[1] and len(set(groups)) == 29


# Without the key


def repeated(path, values):
    frame = pd.DataFrame(np.random.default_rng(0).poisson(5, (len(values), 4))).add_prefix("f")
    return put(path, frame.assign(y=values).to_csv(index=False))


@pytest.mark.parametrize(
    "values, level",
    [
        ([4, 4.4, 4.7, 5], "warning"),
        ([20, 30, 40, 50, 60], "warning"),
        (range(10), "info"),
        ([1.0, 2.0, 3.0], None),
        ([0.5, 1], None),
    ],
)
def test_numbers_are_not_taken_as_classes_in_silence(tmp_path, values, level):
    data = read("table", repeated(tmp_path / "t.csv", list(values) * 5), label="y")
    assert [note.level for note in data.notes if "`numeric: true`" in str(note)] == ([level] if level else [])


@pytest.mark.parametrize("options", [[], ["--min-class-size", "50"]])
def test_the_first_advice_for_ph_is_numeric(tmp_path, capsys, options):
    path = repeated(tmp_path / "t.csv", [4, 4.4, 4.7, 5, 5.3, 5.5, 5.8] * 6 + [6.5, 7])
    with pytest.raises(SystemExit):
        main(["compare", str(path), "--label", "y", "--out", str(tmp_path / "out"), *options])
    error = capsys.readouterr().err
    assert "look like measurements" in error and error.index("--numeric") < error.index("--min-class-size")


# R


def r_list(path, **parts):
    """rdata writes a frame's texts only if they are Python's own strings."""
    for name, part in parts.items():
        if isinstance(part, pd.DataFrame):
            part = part.astype(dict.fromkeys(part.select_dtypes(exclude="number"), object))
            parts[name] = part if isinstance(part.index, pd.RangeIndex) else part.set_axis(part.index.astype(object))
    rdata.write_rds(path, parts)
    return path


@pytest.mark.parametrize("counts", [COUNTS, COUNTS.T])
def test_a_vector_beside_the_counts_is_joined_by_order(tmp_path, counts):
    path = r_list(tmp_path / "t.rds", x=counts, y=np.array(PH))
    assert outcomes(path, label="y") == PH
    assert "y is matched to the samples by order" in warned(read("table", path, label="y", numeric=True))


@pytest.mark.parametrize("in_column", [True, False])
def test_a_data_frame_beside_the_counts_is_joined_by_name(tmp_path, in_column):
    samples = pd.DataFrame({"pH": PH, "site": list("uuvw")}, index=COUNTS.index).iloc[[3, 0, 2]]
    path = r_list(tmp_path / "t.rds", x=COUNTS, samples=samples.reset_index() if in_column else samples)
    data = read("table", path, label="pH", group="site", numeric=True)
    assert (data.labels.tolist(), list(data.groups)) == ([4.5, -1, 6], list("uvw"))
    assert "by order" not in said(data)


@pytest.mark.parametrize(
    "beside",
    [
        {"pH": np.array(PH * 2)},
        {"samples": pd.DataFrame({"pH": PH}, index=list("wxyz"))},
        {"pH": np.array(PH), "samples": pd.DataFrame({"pH": PH[::-1]})},
    ],
)
def test_outcomes_that_fit_no_samples_are_not_guessed(tmp_path, beside):
    with pytest.raises(InputError, match="'pH' is in .*unclear which value is whose"):
        outcomes(r_list(tmp_path / "t.rds", x=COUNTS, **beside), label="pH")
