"""Neither command loses a file, whether the user's or an earlier comparison's."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, counts_csv, offline, put, run

from heatsphere import load_model, storage, transactions
from heatsphere.cli import main
from heatsphere.cli.default_folder import default_folder, record_of_inputs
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


@pytest.mark.parametrize("step", range(5))
@pytest.mark.parametrize("fault", ["error", "interrupt"])
def test_files_are_replaced_all_together(tmp_path, monkeypatch, step, fault):
    for name in ("a", "gone", "mine"):
        put(tmp_path / name, "old")
    before, rename, steps = contents(tmp_path), Path.replace, iter(range(99))

    def faulty(source, target):
        if source.suffix != ".part" and next(steps) == step:
            if fault == "error":
                raise OSError("the disk has failed")
            signal.raise_signal(signal.SIGINT)
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", faulty)
    with (
        pytest.raises((OSError, KeyboardInterrupt)),
        transactions.replacing(tmp_path, ["a", "gone", "b", "c"]) as folder,
    ):
        for name in "abc":
            put(folder / name, "new")
    assert contents(tmp_path) == (before if fault == "error" else dict.fromkeys("abc", b"new") | {"mine": b"old"})


KILLED_AT_EACH_STEP = """
import itertools, os, signal, sys
from pathlib import Path
from heatsphere import storage, transactions

NAMES = ["model", "gone", "sub/table", "list"]

def replace(folder, version, names):
    with transactions.locked(folder, wait=False), transactions.replacing(folder, NAMES) as new:
        for name in names:
            storage.write(new / name, version)

def state(folder):
    return {name: (folder / name).read_text() for name in NAMES if (folder / name).exists()}

old, new = dict.fromkeys(NAMES, "old"), dict.fromkeys(["model", "sub/table", "list"], "new")
for step in itertools.count():
    folder = Path(str(step))
    folder.mkdir()
    replace(folder, "old", old)
    if not (child := os.fork()):
        steps = itertools.count()
        def kill(event, _):
            if event in ("os.rename", "os.remove", "os.rmdir", "os.mkdir") and next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(kill)
        replace(folder, "new", new)
        os._exit(0)
    if not os.waitpid(child, 0)[1]:
        break
    found = state(folder)
    assert len(set(found.values())) <= 1 and (not found or "list" in found), found
    assert "model" not in found or found in (old, new), found
    with transactions.locked(folder, wait=False):
        transactions.recover(folder)
    assert state(folder) == (found if "model" in found else old) and not list(folder.glob(".*"))
print(step)
"""


def test_a_kill_at_any_step_mixes_no_files_and_the_next_run_finds_one_whole_set(tmp_path):
    assert int(run([sys.executable, "-c", KILLED_AT_EACH_STEP], tmp_path, {"PYTHONPATH": str(ROOT / "src")})) > 20


def test_a_killed_writers_part_is_deleted_and_a_living_ones_is_not(tmp_path):
    with subprocess.Popen(["true"]) as ended:
        pass
    for writer in (ended.pid, os.getppid()):
        put(tmp_path / f".p[1].tsv.{writer}.part", "half")
    storage.write(tmp_path / "p[1].tsv", "whole")
    assert set(contents(tmp_path)) == {"p[1].tsv", f".p[1].tsv.{os.getppid()}.part"}


def started(arguments, **pipes):
    command = [sys.executable, "-c", "from heatsphere.cli import main; main()", *arguments.split()]
    env = offline() | {"PYTHONPATH": str(ROOT / "src")}
    return subprocess.Popen(command, env=env, stderr=subprocess.PIPE, text=True, **pipes)


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_a_second_run_is_refused_while_the_first_lives_and_succeeds_after_its_end(project, capsys, ending):
    before = contents("m")
    with started(COMPARE.replace("--runs 1", "--runs 1000").replace("cos", "forest")) as first:
        try:
            while not Path("m", transactions.LOCK).exists():
                assert first.poll() is None
                time.sleep(0.01)
            with pytest.raises(SystemExit):
                main(COMPARE.split())
        finally:
            first.send_signal(ending)
        last_words = first.communicate()[1]
    assert "another comparison is using m; choose another folder with --out" in capsys.readouterr().err
    if ending == signal.SIGTERM:
        assert first.returncode == 143 and "SIGTERM" in last_words and contents("m") == before
    else:
        main(COMPARE.split())
        assert contents("m").keys() == before.keys()


def test_predict_ends_quietly_when_its_reader_leaves(project):
    with started("predict m t.csv", stdout=subprocess.PIPE) as process:
        process.stdout.close()
        said = process.stderr.read()
    assert process.returncode == 141 and "error" not in said.lower() and "pipe" not in said.lower()


def test_only_the_same_files_share_a_default_folder(project):
    def compared(*paths, folder=None, without=None):
        folder = folder or default_folder(paths)
        record = storage.read_json("m/provenance.json") | record_of_inputs(paths, folder)
        storage.write_json(folder / "provenance.json", {key: record[key] for key in record.keys() - {without}})
        return folder.name.removeprefix("heatsphere-")

    put(Path("run.v2/a.tsv"), "")
    compared("old.one.csv", folder=Path("heatsphere-old"), without="paths")  # as an earlier release left it
    expected = {
        "study.gut.csv": "study.gut",
        "study.skin.csv.gz": "study.skin",
        "study.gut.tsv": "study.gut-2",
        "other/study.gut.csv": "study.gut-3",
        "run.v2": "run.v2",
        "run.v2/a.tsv run.v2/b.tsv": "run.v2-2",
        "old.one.csv": "old",
        "old.two.csv": "old.two",
    }
    for _ in range(2):
        assert {paths: compared(*paths.split()) for paths in expected} == expected
    assert storage.read_json("m/provenance.json")["paths"] == ["../t.csv"]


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
    for name in ("left_out.tsv", "recipe.py", "standard_errors.tsv.gz", "roc.tsv", "methods.md"):
        Path("m", name).unlink()
    shutil.rmtree("m/figures")
    put(Path("m/mine.txt"), "mine")
    main(COMPARE.replace("cos", "total").split())
    written = storage.read_json("m/provenance.json")["files"]
    assert set(contents("m")) == {*written, "figures", "provenance.json", "mine.txt"}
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
    record = storage.read_json("m/provenance.json")
    for change in ({"data_sha256": "other"}, {"choices": {"all": record["choices"]["all"] | {"C": 123}}}):
        put(Path("m/provenance.json"), json.dumps(record | change))
        for model in ("m", "m/models/all", "m/models/all/model.npz"):
            assert "out of date" in refused(f"predict {model} t.csv", capsys)
