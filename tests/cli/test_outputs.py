"""Neither command loses a file, whether the user's or an earlier comparison's."""

import json
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest
from support import counts_csv, put

from heatsphere import load_model, storage
from heatsphere.cli import main
from heatsphere.report import plots

COMPARE = "compare t.csv --label class --kernels cos --runs 1 --folds 3 --out m"


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(put(tmp_path_factory.mktemp("outputs") / "t.csv", counts_csv()).parent)
        main(COMPARE.split())
        return Path.cwd()


@pytest.fixture
def project(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(finished, tmp_path / "project"))


def refused(arguments, capsys):
    before = contents(".")
    with pytest.raises(SystemExit):
        main(arguments.split())
    assert contents(".") == before
    return capsys.readouterr().err


def test_an_interrupt_after_the_new_model_is_fitted_leaves_the_old_one(project, monkeypatch, capsys):
    put(Path("t.csv"), counts_csv(seed=1))
    monkeypatch.setattr(plots, "save_plots", lambda *_: signal.raise_signal(signal.SIGINT))
    refused(COMPARE, capsys)


@pytest.mark.parametrize("step", range(3))
@pytest.mark.parametrize("fault", ["error", "interrupt"])
def test_files_are_replaced_all_together(tmp_path, monkeypatch, step, fault):
    for name in ("a", "gone", "mine"):
        put(tmp_path / name, "old")
    before, rename, steps = contents(tmp_path), Path.replace, iter(range(99))

    def faulty(source, target):
        if next(steps) == step:
            if fault == "error":
                raise OSError("the disk has failed")
            signal.raise_signal(signal.SIGINT)
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", faulty)
    with pytest.raises((OSError, KeyboardInterrupt)), storage.replacing(tmp_path, ["a", "gone", "b", "c"]) as folder:
        for name in "abc":
            put(folder / name, "new")
    assert contents(tmp_path) == (before if fault == "error" else dict.fromkeys("abc", b"new") | {"mine": b"old"})


@pytest.mark.parametrize(
    "name, content",
    [
        ("provenance.json", '{"tool": "another"}'),
        ("notes.tsv", "mine"),
        ("left_out.png", "mine"),
        ("recipe.py", "mine"),
    ],
)
def test_compare_replaces_no_file_that_it_did_not_write(project, capsys, name, content):
    put(Path("m", name), content)
    assert "would be overwritten" in refused(COMPARE, capsys)


def test_an_earlier_releases_comparison_is_replaced_whole(project):
    """It has no list of its files. The new comparison has no model, so the old one must go."""
    record = storage.read_json("m/provenance.json")
    del record["files"]
    storage.write_json("m/provenance.json", record)
    Path("m/left_out.tsv").unlink()
    Path("m/recipe.py").unlink()
    put(Path("m/mine.txt"), "mine")
    main(COMPARE.replace("cos", "total").split())
    assert set(contents("m")) == {*storage.read_json("m/provenance.json")["files"], "provenance.json", "mine.txt"}
    assert not Path("m/model.npz").exists()


@pytest.mark.parametrize("out", ["copy.csv", "tests.tsv", "m/predictions.tsv", "m/model.npz", "m"])
def test_predict_replaces_no_file_but_its_own(project, capsys, out):
    shutil.copy("t.csv", "copy.csv")
    put(Path("tests.tsv"), "id\tpredicted\tp_value\n")
    assert f"{out} would be overwritten" in refused(f"predict m t.csv --force --out {out}", capsys)


@pytest.mark.parametrize("out, delimiter", [("p.csv", ","), ("p.tsv", "\t"), ("p.csv.gz", ",")])
def test_predictions_follow_their_files_name_and_can_be_made_again(project, out, delimiter):
    for _ in range(2):
        main(["predict", "m", "t.csv", "--out", out])
    assert list(pd.read_csv(out, sep=delimiter)) == ["id", "predicted", "p_a", "p_b"]


def test_a_workflows_model_does_not_outlive_its_data(project, capsys):
    Path("m/models/all").mkdir(parents=True)
    Path("m/model.npz").rename("m/models/all/model.npz")
    assert list(load_model("m").classes_) == ["a", "b"]
    put(Path("m/provenance.json"), json.dumps(storage.read_json("m/provenance.json") | {"data_sha256": "other"}))
    for model in ("m", "m/models/all", "m/models/all/model.npz"):
        assert "out of date" in refused(f"predict {model} t.csv", capsys)
