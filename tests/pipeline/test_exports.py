"""The files of features give other tools the data as it was read."""

import gzip
import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import mmread

from heatsphere import storage
from heatsphere.data.dataset import Dataset
from heatsphere.experiment.plan import Task
from heatsphere.pipeline.exports import feature_table, matrix_market, sample_table

NAMES = ["NA", '5" disk', "#OTU 1", "it's", "a\tb", "two\nlines", "007", "née 細胞", "back\\", "=1+1"]
AS_WRITTEN = [*NAMES[:-1], "'=1+1"]  # so that no spreadsheet runs it
TASKS = [Task("all", np.arange(10)), Task("top2", np.array([0, 1]))]


def dataset_of(X, **fields):
    names = np.array(NAMES, dtype=object)
    return Dataset(X, ids=names, features=names, labels=names, **fields)


def written(dataset, folder):
    storage.write(folder / "matrix.mtx.gz", matrix_market(dataset, synthetic=False))
    storage.write_table(folder / "features.tsv", feature_table(dataset, TASKS))
    storage.write_table(folder / "samples.tsv", sample_table(dataset, TASKS, synthetic=False))
    return folder


def with_gaps():
    """One missing cell holds a median of 0, which a sparse matrix does not store."""
    X = np.eye(10) / 3 - np.eye(10, k=1) * 1e-300
    missing = np.zeros((10, 10), dtype=bool)
    missing[[4, 9], [4, 2]] = True
    return dataset_of(sparse.csr_array(X), filled=sparse.csr_array(missing)), np.where(missing, np.nan, X)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("value, field", [(10.0, b"integer"), (0.1, b"real"), (1e30, b"real")])
def test_every_value_comes_back_exactly_and_a_symmetric_matrix_is_written_whole(tmp_path, form, value, field):
    X = value * (1 - np.eye(10))
    path = written(dataset_of(form(X)), tmp_path) / "matrix.mtx.gz"
    assert np.array_equal(mmread(path).toarray(), X)
    assert gzip.decompress(path.read_bytes()).startswith(b"%%MatrixMarket matrix coordinate " + field + b" general")


def test_a_missing_cell_is_nan_and_not_the_median_of_all_the_samples(tmp_path):
    dataset, expected = with_gaps()
    assert np.array_equal(mmread(written(dataset, tmp_path) / "matrix.mtx.gz").toarray(), expected, equal_nan=True)
    assert not np.isnan(dataset.X.data).any()


def test_the_bytes_hold_no_time_and_synthetic_data_says_so():
    content = matrix_market(dataset_of(np.eye(10)), synthetic=True)
    assert content[4:8] == bytes(4) and b"synthetic" in gzip.decompress(content)


def test_pandas_gets_the_names_the_tasks_and_the_dropped_rows(tmp_path):
    written(dataset_of(np.eye(10), groups=np.arange(10) // 5), tmp_path)
    options = {"sep": "\t", "dtype": str, "keep_default_na": False}
    features, samples = (pd.read_csv(tmp_path / file, **options) for file in ("features.tsv", "samples.tsv"))
    assert features["feature"].tolist() == samples["id"].tolist() == samples["label"].tolist() == AS_WRITTEN
    assert features["tasks"].tolist() == ["all top2"] * 2 + ["all"] * 8
    assert samples["dropped_from"].tolist() == [""] * 2 + ["top2"] * 8
    assert samples["group"].tolist() == ["0"] * 5 + ["1"] * 5 and set(samples["study"]) == {""}


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R, with its package Matrix")
def test_r_gets_the_same(tmp_path):
    dataset, expected = with_gaps()
    program = """
        read <- function(file) read.delim(file, colClasses = "character", na.strings = "", encoding = "UTF-8")
        names <- c(read("features.tsv")$feature, read("samples.tsv")$id)
        for (name in names) cat("[", toString(utf8ToInt(name)), "]\\n")
        writeLines(sprintf("%.17g", t(as.matrix(Matrix::readMM("matrix.mtx.gz")))))
    """
    (tmp_path / "read.R").write_text(program)
    lines = subprocess.check_output(["Rscript", "read.R"], cwd=written(dataset, tmp_path), text=True).splitlines()
    assert ["".join(map(chr, json.loads(line))) for line in lines[:20]] == AS_WRITTEN * 2
    assert np.array(lines[20:], dtype=float) == pytest.approx(expected.ravel(), rel=1e-14, abs=0, nan_ok=True)


def test_features_without_names_are_written_as_their_numbers():
    dataset = Dataset(np.eye(3), np.array(["a", "b", "c"], dtype=object), np.arange(1, 4), None)
    assert storage.table_text(feature_table(dataset, [])).splitlines()[1:] == ["1\t1\t", "2\t2\t", "3\t3\t"]
