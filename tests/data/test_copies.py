"""Copies stay in one fold, and samples that are merely alike do not."""

from collections import Counter

import numpy as np
import pytest
from scipy import sparse
from support import counts, said

from heatsphere.data.copies import with_copies_grouped
from heatsphere.data.dataset import Dataset
from heatsphere.io.names import as_strings

COPIES = {
    "the same": lambda X, rng: X,
    "multiples": lambda X, rng: X * rng.uniform(0.1, 9, (len(X), 1)),
    "rounded shares": lambda X, rng: (X / X.sum(axis=1, keepdims=True)).round(4),
    "with 5% noise": lambda X, rng: X * rng.lognormal(0, 0.05, X.shape),
}


def grouped(X, y=None, **fields):
    m, n = X.shape
    y = np.arange(m) % 2 if y is None else y
    fields = {key: as_strings(values) for key, values in fields.items()}
    return with_copies_grouped(Dataset(X, as_strings(range(m)), np.arange(n), as_strings(y), **fields))


def largest_group(data):
    return 1 if data.groups is None else max(Counter(data.groups).values())


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("samples, copied", [(12, 12), (60, 60), (60, 1), (1500, 1500)])
@pytest.mark.parametrize("how", COPIES)
def test_each_copy_joins_its_original_and_no_other(how, samples, copied, form):
    X, _ = counts([samples], n=60)
    data = grouped(form(np.vstack([X, COPIES[how](X[:copied], np.random.default_rng(1))])))
    assert list(data.groups[samples:]) == list(data.groups[:copied]) and len(set(data.groups)) == samples
    assert f"stay in one fold ({2 * copied:,}): 0, {samples}" in said(data)


def test_copies_bring_their_groups_and_empty_rows_are_no_copies():
    X, _ = counts([12], n=30)
    X[2], X[[4, 6]] = 3 * X[0], 0
    data = grouped(X, groups="aabbccddeeff", studies="xxyyyyyyyyyy")
    assert len(set(data.groups[:4])) == 1 and len(set(data.groups)) == 5
    assert "Copies in different studies" in said(data)


@pytest.mark.parametrize("features", [2, 3, 5])
def test_few_features_form_no_chains(features):
    assert largest_group(grouped(np.random.default_rng(0).gamma(2, size=(2500, features)))) <= 2


def test_short_texts_form_no_chains():
    rng = np.random.default_rng(0)
    frequencies = 1 / np.arange(1, 201)
    X = rng.multinomial(rng.integers(2, 6, 2500), frequencies / frequencies.sum())
    data = grouped(sparse.csr_array(X.astype(float)))
    assert largest_group(data) <= 25 and len(set(data.groups)) > 0.95 * len(np.unique(X, axis=0))


def test_small_counts_that_are_alike_by_chance_make_no_giant_group():
    data = grouped(np.random.default_rng(0).poisson(3, (2000, 2)).astype(float))
    assert largest_group(data) <= 20 and "too many to keep in one fold" in said(data)


@pytest.mark.parametrize("size", [3, 6, 40])
def test_a_class_that_stands_apart_is_no_set_of_copies(size):
    rng = np.random.default_rng(0)
    y = np.repeat(range(4), size)
    data = grouped(rng.poisson(rng.lognormal(8, 2, (4, 50))[y]).astype(float), y)
    assert data.groups is None and not data.notes


def test_copies_that_make_up_a_class_are_only_warned_of():
    X, y = counts([10, 10])
    X[:8] = X[0]
    data = grouped(X, y)
    assert data.groups is None and "used to predict the others (8)" in said(data)
