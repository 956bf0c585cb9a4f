"""From `heatsphere compare` to `heatsphere predict`."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import dump_svmlight_file
from support import counts, put

from heatsphere import compare_kernels
from heatsphere.cli import main

X, Y = counts((45, 45), contrast=0.35)
TABLE = pd.DataFrame(X.astype(int)).add_prefix("f").assign(kind=np.array(["=dry", "wet"])[Y])
TABLE.insert(0, "sample", [f"s{i}" for i in range(90)])
TRAIN, NEW = TABLE[TABLE.index % 3 > 0], TABLE[TABLE.index % 3 == 0]
QUICK = ["--runs", "1", "--folds", "3", "--kernels", "ext", "tfidf"]


def compare(path, *options):
    main(["compare", str(path), *QUICK, "--out", str(path.parent / "model"), *options])
    return path.parent / "model"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return compare(put(tmp_path_factory.mktemp("m") / "t.csv", TRAIN.to_csv(index=False)), "--label", "kind")


@pytest.fixture
def no_report(monkeypatch):
    """Its figures take most of the time of so small a comparison."""
    monkeypatch.setattr("heatsphere.comparison.output_folder._write_report", lambda *_, **__: None)


@pytest.fixture
def predict(capsys):
    def predict(model, path, *options):
        capsys.readouterr()
        main(["predict", str(model), str(path), *map(str, options)])
        printed = capsys.readouterr()
        return pd.read_csv(io.StringIO(printed.out), sep="\t"), printed.err

    return predict


@pytest.fixture(scope="module")
def expected():
    library = compare_kernels(TRAIN.iloc[:, 1:13].to_numpy(), TRAIN["kind"], runs=1, folds=3, kernels=["ext", "tfidf"])
    return library.model.predict_proba(NEW.iloc[:, 1:13].to_numpy())


FILES = {
    "as trained": NEW.to_csv(index=False),
    "no labels": NEW.drop(columns="kind").to_csv(index=False),
    "shuffled columns": NEW.iloc[:, ::-1].to_csv(index=False, sep="\t"),
    "samples in columns": NEW.drop(columns="kind").set_index("sample").T.to_csv(),
    "parquet": NEW.to_parquet(index=False),
    "a further feature": NEW.assign(extra=np.arange(30) % 7).to_csv(index=False),
}


@pytest.mark.parametrize("form", FILES)
def test_features_are_matched_by_name_in_any_layout(model, predict, expected, tmp_path, form):
    table, said = predict(model, put(tmp_path / "new", FILES[form]))
    assert list(table.columns) == ["id", "predicted", "p_=dry", "p_wet"] and list(table["id"]) == list(NEW["sample"])
    assert table.iloc[:, 2:].to_numpy() == pytest.approx(expected, abs=1e-8)
    assert list(table["predicted"]) == list(np.array(["'=dry", "wet"])[expected.argmax(axis=1)])
    accuracy = (expected.argmax(axis=1) == Y[::3]).mean()
    assert (f"On 30 labelled samples: accuracy {accuracy:.1%}" in said) == (
        form not in ("no labels", "samples in columns")
    )
    assert ("does not know (1): extra" in said) == (form == "a further feature")


def test_one_sample_absent_features_missing_cells_and_strange_labels(model, predict, expected, tmp_path):
    table, _ = predict(model, put(tmp_path / "one.csv", NEW[:1].to_csv(index=False)))
    assert table.iloc[0, 2:].tolist() == pytest.approx(expected[0])
    _, said = predict(
        model, put(tmp_path / "less.csv", NEW.drop(columns=["f2", "f5"]).assign(kind="damp").to_csv(index=False))
    )
    assert "absent, and so are taken as 0 (2): f2, f5" in said and "no class of the model (30)" in said
    gap, _ = predict(model, put(tmp_path / "gap.csv", NEW.assign(f3=None).to_csv(index=False)))
    median, _ = predict(model, put(tmp_path / "median.csv", NEW.assign(f3=TRAIN["f3"].median()).to_csv(index=False)))
    assert gap.equals(median)


@pytest.mark.parametrize(
    "content, arguments, message",
    [
        (NEW.iloc[:, :6], "{model} {new}", "7 of the model's 12 features are absent"),
        (NEW.assign(f1=-1), "{model} {new}", "negative values: s0, s3"),
        (NEW, "{model} {new} --out {new}", "would be overwritten"),
        (NEW, "{model}/.. {new}", "no model.npz here"),
        (NEW, "{new} {new}", "not a heatsphere model"),
        (NEW, "{new} {model}", "folder comes first"),
        (NEW, "{model}s {new}", "models: no such file or folder"),
    ],
    ids=["absent", "negative", "overwrite", "no model", "no model file", "swapped", "misspelt"],
)
def test_refusals(model, tmp_path, capsys, content, arguments, message):
    path = put(tmp_path / "new.csv", content.to_csv(index=False))
    with pytest.raises(SystemExit, match="1"):
        main(["predict", *arguments.format(model=model, new=path).split()])
    assert message in capsys.readouterr().err and path.read_text() == content.to_csv(index=False)


def in_units(table, total):
    """As it is, or scaled so that each sample adds up to `total`."""
    values = table.iloc[:, 1:13]
    return table.assign(**values.div(values.sum(axis=1), axis=0) * total) if total else table


@pytest.mark.parametrize(
    "kernel, trained, given", [("tfidf", None, 1), ("lin", None, 10**6), ("rbf", 1, None), ("std", 1, 100)]
)
@pytest.mark.usefixtures("no_report")
def test_other_units_are_refused_where_they_would_give_wrong_answers(predict, tmp_path, capsys, kernel, trained, given):
    training = put(tmp_path / "t.csv", in_units(TRAIN, trained).to_csv(index=False))
    folder = compare(training, "--label", "kind", "--kernels", kernel)
    for number, rows in enumerate([NEW, *(NEW[k : k + 1] for k in range(len(NEW)))]):
        _, said = predict(folder, put(tmp_path / f"{number}.csv", in_units(rows, trained).to_csv(index=False)))
        assert "depend on a sample's total" not in said
    with pytest.raises(SystemExit, match="1"):
        predict(folder, put(tmp_path / "other.csv", in_units(NEW, given).to_csv(index=False)))
    printed = capsys.readouterr()
    assert "other.csv: its units differ" in printed.err and "--kernels cos prx" in printed.err and not printed.out


def test_much_deeper_counts_get_a_warning_and_the_sphere_takes_any_units(predict, tmp_path, no_report):
    training = put(tmp_path / "t.csv", TRAIN.to_csv(index=False))
    deep = put(tmp_path / "deep.csv", NEW.assign(**NEW.iloc[:, 1:13] * 100).to_csv(index=False))
    shares = put(tmp_path / "shares.csv", in_units(NEW, 1).to_csv(index=False))
    assert "Warning: The answers of lin" in predict(compare(training, "--label", "kind", "--kernels", "lin"), deep)[1]
    folder = compare(training, "--label", "kind", "--kernels", "ext")
    (first, said), (second, _) = predict(folder, deep), predict(folder, shares)
    assert first["p_wet"].to_numpy() == pytest.approx(second["p_wet"], abs=1e-6) and "The answers of" not in said


def test_text_goes_through_the_saved_vocabulary(predict, tmp_path):
    rng, words = np.random.default_rng(0), {"wet": ["rain", "pond", "the", "a"], "dry": ["sand", "dust", "the", "a"]}
    for i in range(24):
        label = list(words)[i % 2]
        put(tmp_path / f"corpus/{label}/{i}.txt", " ".join(rng.choice(words[label], 20 + i)))
    for name, text in {"1.txt": "The rain, the RAIN and a zebra", "2.txt": "dust", "3.txt": "zebra"}.items():
        put(tmp_path / "new" / name, text)
    table, said = predict(compare(tmp_path / "corpus"), tmp_path / "new")
    assert list(table["predicted"][:2]) == ["wet", "dry"] and table["p_wet"][2] == 0.5
    assert "does not know (2): and, zebra" in said and "classes' shares (1): 3.txt" in said


def test_svmlight_indices_keep_their_meaning(predict, tmp_path):
    dump_svmlight_file(X, Y, str(tmp_path / "train.svm"), zero_based=True)
    folder, new = compare(tmp_path / "train.svm"), X * ((np.arange(12) > 0) & (np.arange(12) < 5))
    dump_svmlight_file(new, Y, str(tmp_path / "new.svm"), zero_based=True)
    library = compare_kernels(sparse.csr_array(X), Y, runs=1, folds=3, kernels=["ext", "tfidf"]).model
    assert predict(folder, tmp_path / "new.svm")[0].iloc[:, 2:].to_numpy() == pytest.approx(
        library.predict_proba(new), abs=1e-6
    )


def test_a_file_without_a_header_is_never_read_a_column_off(predict, tmp_path, capsys):
    columns = ["kind", *TABLE.columns[1:13]]
    folder = compare(
        put(tmp_path / "t.csv", TRAIN[columns].to_csv(index=False, header=False)), "--no-header", "--label", "1"
    )
    labelled, said = predict(folder, put(tmp_path / "a.csv", NEW[columns].to_csv(index=False, header=False)))
    bare, _ = predict(folder, put(tmp_path / "b.csv", NEW[columns[1:]].to_csv(index=False, header=False)))
    assert "On 30 labelled" in said and bare.equals(labelled)
    with pytest.raises(SystemExit):
        predict(folder, put(tmp_path / "c.csv", NEW[columns[2:]].to_csv(index=False, header=False)))
    assert "by position" in capsys.readouterr().err


def test_the_report_explains_the_model(model):
    page = (model / "report.html").read_text()
    assert all(
        text in page
        for text in ("Out-of-fold predictions", "Right answers lie on the diagonal", "features that matter most")
    )
    assert len(pd.read_csv(model / "predictions.tsv", sep="\t")) == 60
