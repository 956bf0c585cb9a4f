"""`compare_kernels` takes what a notebook holds, and its result gives all that the command does."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from scipy import sparse
from support import counts, put

from heatsphere import compare_kernels, load_model, storage
from heatsphere.cli import main
from heatsphere.comparison.arguments import given_samples

QUICK = {"kernels": ["cos"], "runs": 1, "folds": 3}
VALUES, CLASSES = counts(contrast=0.8)
X = pd.DataFrame(VALUES).add_prefix("gene").rename(index="s{}".format)
Y = pd.Series(np.array(["a", "b"])[CLASSES], X.index, name="class")
SHUFFLED = np.random.default_rng(0).permutation(len(X))


class Annotated:
    """The parts of an AnnData object. Like one, it has a length and items, which NumPy must never follow."""

    def __init__(self, frame, obs):
        self.X, self.obs, self.var_names, self.shape = sparse.csr_matrix(frame), obs, frame.columns, frame.shape

    def __len__(self):
        return self.shape[0]

    def __getitem__(self, row):
        pytest.fail("it was taken apart")


@pytest.fixture(scope="module")
def result():
    return compare_kernels(X, Y, **QUICK)


def test_save_writes_the_commands_folder_even_after_the_data_and_the_model_change(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    X.join(Y).to_csv("t.csv", index_label="id")
    main(["compare", "t.csv", "--label", "class", "--kernels", "cos", "--runs", "1", "--folds", "3", "--out", "cmd"])
    values = VALUES.copy()
    result = compare_kernels(pd.DataFrame(values, X.index, X.columns, copy=False), Y, **QUICK)
    values[:] = values[SHUFFLED]
    result.model.fit(values, Y)
    result = pickle.loads(pickle.dumps(result))
    result.save("py")

    assert {path.relative_to("py") for path in Path("py").rglob("*")} == {
        path.relative_to("cmd") for path in Path("cmd").rglob("*")
    }
    for name in ("predictions", "importance", "summary"):
        assert len(getattr(result, name)) > 0
        assert storage.table_text(getattr(result, name)) == Path(f"cmd/{name}.tsv").read_text()
        assert Path(f"py/{name}.tsv").read_text() == Path(f"cmd/{name}.tsv").read_text()
    np.testing.assert_allclose(load_model("py").predict_proba(X), load_model("cmd").predict_proba(X))
    capsys.readouterr()
    main(["predict", "py", "t.csv", "--label", "class"])
    assert capsys.readouterr().out.count("\n") == 1 + len(X)

    put(Path("py/summary.tsv"), "mine")
    with pytest.raises(ValueError, match=r"summary.tsv would be overwritten; choose another folder"):
        result.save("py")


def test_a_notebook_shows_users_text_as_text_and_fits_nothing():
    name = {"s0": "<script>$x$</script><b>"}
    y = Y.mask(Y.index == "s0", "rare").rename(index=name)
    result = compare_kernels(X.rename(index=name), y, min_class_size=2, **QUICK)
    page = BeautifulSoup(result._repr_html_(), "lxml")
    assert name["s0"] in page.text and not page.find(["script", "b", "style"])
    assert page.img["src"].startswith("data:image")
    assert f"{100 * result.score('best').value:.1f}" in page.text and "_model_tables" not in vars(result)


def test_anndata_gives_what_its_parts_give():
    obs = pd.DataFrame({"class": pd.Categorical(Y), "donor": np.arange(60) // 2, "age": SHUFFLED}, X.index)
    ours = compare_kernels(Annotated(X, obs), "class", groups="donor", covariates=["age"], **QUICK)
    plain = compare_kernels(X, Y, groups=obs["donor"], covariates=obs[["age"]], **QUICK)
    pd.testing.assert_frame_equal(ours.summary, plain.summary)
    reversed_genes = Annotated(X.iloc[:, ::-1], obs)
    np.testing.assert_allclose(ours.model.predict_proba(reversed_genes), plain.model.predict_proba(X, obs), atol=1e-6)
    with pytest.raises(ValueError, match=r"y: X.obs has no column 'clas'. Did you mean 'class'\?"):
        compare_kernels(Annotated(X, obs), "clas")


def test_a_subject_in_obs_is_kept_in_one_fold_as_the_command_keeps_it():
    obs = pd.DataFrame({"class": Y, "patient": [f"P{row // 3}" for row in range(60)]}, X.index)
    rng = np.random.default_rng(0)
    repeats = pd.DataFrame(rng.poisson(np.repeat(rng.lognormal(0.5, 0.6, (20, 80)), 3, axis=0))).add_prefix("gene")
    folds = compare_kernels(Annotated(repeats, obs), "class", **QUICK).samples.set_index("id")["fold"]
    assert folds.groupby(obs["patient"]).nunique().max() == 1


@pytest.mark.parametrize("thing", [{"a": [1]}, "t.csv", None, iter([[1]]), [Annotated(X, X)], Annotated(X, None)])
def test_what_is_no_matrix_is_refused_in_one_line(thing, result):
    for call in (lambda: compare_kernels(thing, Y), lambda: result.model.predict(thing)):
        with pytest.raises(ValueError, match=r"\AX must be a matrix.*\Z"):
            call()


def test_text_ids_are_aligned(result):
    with pytest.warns(UserWarning, match="rows of y were put in the order of X"):
        shuffled = compare_kernels(X, Y.iloc[SHUFFLED], **QUICK)
    pd.testing.assert_frame_equal(shuffled.summary, result.summary)
    assert shuffled.notes["text"].str.contains("order of X").any()

    other = pd.concat([Y.iloc[SHUFFLED].rename(index=str.upper), pd.Series({"extra": "a"})])
    given = given_samples(X, other, other, other, other.to_frame("site"))
    for values in (given.y, given.groups, given.leave_out, given.covariates["site"]):
        assert values.tolist() == Y.tolist()


@pytest.mark.parametrize(
    "ids, listed, warning",
    [(range(60), SHUFFLED, "paired by position. If they are ids"), (X.index, X.index + "b", "lacks some of X's ids")],
)
def test_other_indexes_keep_their_positions_with_a_warning(ids, listed, warning):
    given = given_samples(X.set_axis(ids), Y.set_axis(listed), None, None, None)
    assert given.y.tolist() == Y.tolist() and warning in str(given.notes[0])


@pytest.mark.parametrize(
    "y, problem", [(Y.iloc[:0:-1], "no row for these ids of X: s0"), (pd.concat([Y, Y]), "several")]
)
def test_ids_that_cannot_be_aligned_are_refused(y, problem):
    with pytest.raises(ValueError, match=problem):
        compare_kernels(X, y)


def test_the_model_matches_another_cohorts_columns_by_name(result):
    cohort = X.drop(columns="gene3").assign(other=1).iloc[:, ::-1].rename(columns=str.upper)
    with pytest.warns(UserWarning, match="absent, and so are taken as 0.*gene3"):
        probabilities = result.model.predict_proba(cohort)
    np.testing.assert_allclose(probabilities, result.model.predict_proba(X.assign(gene3=0)))
    with pytest.raises(ValueError, match="none of the model's features"):
        result.model.predict(X.add_prefix("new_"))
