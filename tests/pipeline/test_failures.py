"""Nothing is lost and every cause is shown, with the real Snakemake."""

import hashlib
import os
import signal
import subprocess
import time

import pytest
from server import closed_port
from support import QUICK, ROOT, Project, counts_csv, offline, put, run

from heatsphere import load_model
from heatsphere.cli import main
from heatsphere.locations import RESULT_TABLES

TABLE = counts_csv().encode()
SUMMARY = "results/d/summary.tsv"


def downloading(folder, *urls, **config):
    rows = "".join(f"d/t.csv\t{url}\t{len(TABLE)}\t{hashlib.sha256(TABLE).hexdigest()}\n" for url in urls)
    put(folder / "sources.tsv", "file\turl\tbytes\tsha256\n" + rows)
    put(folder / "own.csv", TABLE)
    table = {"kind": "table", "label": "class"}
    datasets = {"d": table | {"path": "source:d/t.csv", "m_r": 20}, "own": table | {"path": "own.csv"}}
    return Project(folder, run=["d"], datasets=datasets, download={"sources": "sources.tsv"}, **QUICK, **config)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    project = downloading(tmp_path_factory.mktemp("clean") / "p", "unused")
    put(project.folder / "data/raw/d/t.csv", TABLE)
    project.run(SUMMARY)
    return project


def tables(project):
    names = {f"d/{file}" for file in RESULT_TABLES.values()}
    return {name: content for name, content in project.outputs().items() if name in names}


def test_where_downloads_come_from_reruns_nothing(undisturbed):
    assert not undisturbed.pending(SUMMARY, "--config", "mirror=elsewhere", "cache=other", "download={retries: 0}")


def test_a_bad_config_stops_before_any_job(tmp_path):
    output = Project(tmp_path / "p", cv={"fold": 3}).run(ok=False)
    assert "config/config.yaml: cv: unknown key 'fold'. Did you mean 'folds'?" in output
    assert not (tmp_path / "p/results").exists()


def test_with_no_network_the_cause_is_shown_and_other_work_finishes(tmp_path):
    project = downloading(tmp_path / "p", f"http://127.0.0.1:{closed_port()}/t")
    ending = project.run(SUMMARY, "results/own/summary.tsv", ok=False)[-1500:]
    assert all(text in ending for text in ("d/t.csv", "data/raw/d/t.csv", "HEATSPHERE_MIRROR", "make demo"))
    assert (project.folder / "results/own/summary.tsv").exists()


def test_bad_servers_a_damaged_cache_and_deleting_all_output(tmp_path, server, undisturbed):
    server.files |= {"/a": TABLE, "/b": TABLE}
    server.faults |= {"/a": ["html", 404], "/b": [500, "cut"]}
    project = downloading(tmp_path / "p", f"{server.url}/a", f"{server.url}/b")
    cached = project.folder / "data/raw/d/t.csv"
    project.run("results/d/work/v2/dataset.pickle")
    cached.write_bytes(TABLE.replace(b"1", b"2"))
    assert "was damaged" in project.run(SUMMARY, "--forcerun", "read_data")
    assert (
        tables(project) == tables(undisturbed) and f"{server.url}/b".encode() in project.outputs()["d/provenance.json"]
    )
    project.run("all", "own", "--delete-all-output")
    assert not project.outputs() and cached.read_bytes() == (project.folder / "own.csv").read_bytes() == TABLE


def test_kill_9_at_each_stage_then_resume(tmp_path, server, undisturbed):
    server.files["/a"], server.faults["/a"] = TABLE, ["stall"]
    project = downloading(tmp_path / "p", f"{server.url}/a")
    logs = ["read_data", "plan_tasks", "choose_samples.0", "cross_validate.0", "summarise"]
    for sign in ["data/raw/d/.t.csv.part", *(f"results/logs/d/{name}.log" for name in logs)]:
        process = subprocess.Popen(
            project.command(SUMMARY),
            env=offline(),
            start_new_session=True,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.STDOUT,
        )
        while not (project.folder / sign).exists():
            assert process.poll() is None, sign
            time.sleep(0.002)
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    project.run(SUMMARY)
    assert tables(project) == tables(undisturbed)


def test_a_rerun_loses_no_file_and_leaves_no_old_model_in_use(tmp_path, capsys):
    data = put(tmp_path / "p/t.csv", TABLE)
    keys = {"kind": "table", "path": "t.csv", "label": "class", "save_model": True, "kernels": ["cos"]}
    project, folder = Project(tmp_path / "p", run=["d"], datasets={"d": keys}, **QUICK), tmp_path / "p/results/d"
    project.run("results/d/models")
    mine = folder / "models/all/mine.tsv"
    with pytest.raises(SystemExit):
        main(["predict", str(folder), str(data), "--out", str(mine)])
    assert "choose a place outside it" in capsys.readouterr().err

    original = data.rename(tmp_path / "original.csv")
    put(data, "class,x\n")
    put(mine, "put here by the shell")
    assert "mine.tsv, which no run wrote" in project.run("results/d/models", ok=False)
    mine.unlink()
    project.run("results/d/models", ok=False)
    with pytest.raises(ValueError, match=r"out of date.*did not finish"):
        load_model(folder)

    original.rename(data)
    assert ("read_data", "d") in project.pending()
    project.run("--until", "read_data")
    assert list(load_model(folder).classes_) == ["a", "b"]
    put(data, counts_csv(seed=1))
    project.run("--until", "read_data")
    with pytest.raises(ValueError, match="read other data"):
        load_model(folder)


def test_a_full_disk_then_resume(tmp_path, undisturbed):
    """The results folder is a tiny file system, seen by this test's processes alone."""
    if subprocess.run(f"unshare -rm mount -t tmpfs none {tmp_path}", shell=True, capture_output=True).returncode:
        pytest.skip("needs a private mount namespace")
    project = downloading(tmp_path / "p", "unused")
    put(project.folder / "data/raw/d/t.csv", TABLE)
    script = """mkdir results && mount -t tmpfs -o size=56k none results && ! "$@" &&
        mount -o remount,size=9m results && "$@" && cp -r results kept"""
    output = run(["unshare", "-rm", "sh", "-c", script, "sh", *project.command(SUMMARY)], project.folder)
    assert "No space left on device" in output
    assert {name: project.outputs("kept")[name] for name in tables(undisturbed)} == tables(undisturbed)


def test_another_workflow_imports_this_one_as_a_module(tmp_path, undisturbed):
    put(tmp_path / "p/source.csv", TABLE)
    put(
        tmp_path / "p/Snakefile",
        f"""
configfile: "config/config.yaml"

module sphere:
    snakefile: {str(ROOT / "workflow/Snakefile")!r}
    config: config["sphere"]

use rule * from sphere as sphere_*

rule make_table:
    output: "made.csv"
    shell: "cp source.csv {{output}}"
""",
    )
    data = {"kind": "table", "path": "made.csv", "label": "class", "m_r": 20}
    project = Project(tmp_path / "p", tmp_path / "p", sphere={"run": ["d"], "datasets": {"d": data}, **QUICK})
    assert "rule sphere_summarise:" in project.run("sphere_d")  # its output is its own
    assert tables(project) == tables(undisturbed) and "d/report.html" in project.outputs()
