"""What a run says at its start, along the way and at its end."""

import os
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest
from support import QUICK, Project, config_for, counts_csv, offline, put, run

from heatsphere.experiment.config import validate
from heatsphere.pipeline.announcements import closing_summary, pending_downloads
from heatsphere.pipeline.logs import RELAYED, LogReader, logged
from heatsphere.pipeline.progress import MOST_LINES, ProgressLines

TABLE = {"kind": "table", "path": "t.csv", "label": "class"}


def test_with_no_config_the_run_says_so_first_and_a_dry_run_lists_its_jobs(tmp_path):
    project = Project(tmp_path / "p")
    (project.folder / "config/config.yaml").unlink()
    output = project.run("--dry-run")
    parts = ["the paper's config will run", "To be downloaded", "webkb: webkb/webkb-data", "rule cross_validate:"]
    assert [output.index(part) for part in parts] == sorted(map(output.index, parts))
    assert output.count("To be downloaded") == 1


def test_downloads_leave_out_what_the_cache_or_the_mirror_holds(tmp_path):
    rows = "".join(f"d/{size}.csv\tunused\t{size}000000\tunused\n" for size in (1, 2, 4, 8))
    sources = put(tmp_path / "sources.tsv", "file\turl\tbytes\tsha256\n" + rows)
    shared = {"cache": str(tmp_path / "cache"), "download": {"sources": str(sources)}}
    config, mirror = config_for(shared, kind="text", path="source:d"), str(tmp_path / "mirror")
    assert pending_downloads(config, ["d"], mirror)[1] == "  d: 4 files such as d/1.csv (15.0 MB)"
    for file in ("cache/d/1.csv", "mirror/d/4.csv", "mirror/d/8.csv"):
        put(tmp_path / file, "")
    assert pending_downloads(config, ["d"], mirror)[1] == "  d: d/2.csv (2.0 MB)"
    put(tmp_path / "cache/d/2.csv", "")
    assert pending_downloads(config, ["d"], mirror) == []


def test_a_failure_is_explained_once_at_the_end_and_verbose_shows_snakemakes_account(tmp_path):
    put(tmp_path / "p/t.csv", counts_csv())
    project = Project(tmp_path / "p", run=["d"], datasets={"d": TABLE | {"label": "clas"}})
    output = project.run(ok=False)
    assert output.count("Did you mean 'class'?") == 1 and output.split("\n\n")[-1].startswith("error: d: ")
    assert "rule" not in output and "CalledProcessError" not in output
    assert "Error in rule read_data" in run(project.command("--verbose"), tmp_path, ok=False, may_trace=True)


def test_a_run_that_is_told_to_stop_early_has_not_failed_and_shows_no_stale_verdict(tmp_path):
    put(tmp_path / "p/t.csv", counts_csv())
    put(tmp_path / "p/results/d/verdict.txt", "An old verdict.")
    output = Project(tmp_path / "p", run=["d"], datasets={"d": TABLE}).run("--until", "read_data")
    assert "[0/1] d: reading" in output and "stopped" not in output and "old verdict" not in output


def test_a_data_set_that_will_not_run_and_a_misspelt_target_are_named(tmp_path):
    output = Project(tmp_path / "p", datasets={"mine": TABLE}).run("--dry-run", "mien", ok=False)
    assert "Add `run: [mine]`" in output and "There is no data set or target 'mien'. Did you mean 'mine'?" in output


def test_snakemakes_own_errors_are_kept(tmp_path):
    output = Project(tmp_path / "p", run=["d"], datasets={"d": TABLE}).run(ok=False)
    assert output.count("Missing input files") == 1 and "t.csv" in output


@pytest.mark.parametrize(
    "ending, everyone, last_words",
    [
        (signal.SIGINT, True, "same command resumes it."),
        (signal.SIGTERM, True, "same command resumes it."),
        (signal.SIGTERM, False, "at its time limit."),
        (signal.SIGKILL, False, "Snakemake knows."),
    ],
)
def test_a_signal_ends_a_run_in_plain_words(tmp_path, server, ending, everyone, last_words):
    server.files["/a"], server.faults["/a"] = b"0" * 1000, ["stall"]
    put(tmp_path / "p/sources.tsv", f"file\turl\tbytes\tsha256\nt.csv\t{server.url}/a\t1000\tunused\n")
    data = TABLE | {"path": "source:t.csv"}
    project = Project(tmp_path / "p", run=["d"], datasets={"d": data}, download={"sources": "sources.tsv"})
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with psutil.Popen(project.command("download"), env=offline(), start_new_session=True, **pipes) as process:
        while not (project.folder / "data/raw/.t.csv.part").exists():
            assert process.poll() is None
            time.sleep(0.01)
        if everyone:
            os.killpg(process.pid, ending)
        else:
            process.children(recursive=True)[-1].send_signal(ending)
        output = process.communicate()[0]
    assert ("lack of memory" in output) == (ending == signal.SIGKILL)
    assert output.endswith(f"{last_words}\n") and "Traceback" not in output and "CalledProcessError" not in output


def test_a_terminal_gets_one_live_line_and_a_wrapped_verdict(tmp_path):
    termios = pytest.importorskip("termios")
    put(tmp_path / "p/t.csv", counts_csv())
    project = Project(tmp_path / "p", run=["d"], datasets={"d": TABLE}, **QUICK)
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 60))
    env = offline() | {"TERM": "xterm", "COLUMNS": "60"}
    with subprocess.Popen(project.command("results/d/summary.tsv"), env=env, stdout=terminal, stderr=terminal) as job:
        os.close(terminal)
        output = read_to_end(screen).replace("\r\n", "\n")
    assert job.returncode == 0 and "d: cross-validating" in output
    left = [line.rpartition("\r")[2] for line in output.split("\n")]
    verdict = "\n".join(left[left.index("d:") :])
    assert verdict.split() == (project.folder / "results/d/verdict.txt").read_text().split()
    assert max(map(len, verdict.splitlines())) < 60 and "cross-validating" not in "".join(left)


def read_to_end(descriptor):
    content = b""
    with os.fdopen(descriptor, "rb", buffering=0) as stream:
        try:
            while chunk := stream.read(4096):
                content += chunk
        except OSError:  # how Linux says that the other end has closed
            pass
    return content.decode()


def test_a_pipe_gets_few_lines_however_many_steps_there_are(capsys):
    lines = ProgressLines(1000)
    for done in range(1000):
        lines.update(done, [f"step {done}"])
    assert len(capsys.readouterr().err.splitlines()) == MOST_LINES


@pytest.mark.parametrize("number, lines", [(2, 7), (30, 31)])
def test_the_ending_shortens_many_verdicts_and_leaves_out_stale_ones(tmp_path, monkeypatch, number, lines):
    monkeypatch.chdir(tmp_path)
    names = [f"d{i}" for i in range(number)]
    config = validate({"run": names, "datasets": dict.fromkeys([*names, "stale"], TABLE)})
    built = [put(Path(f"results/{name}/verdict.txt"), f"{name}: Up by 1.5 points.\n\nMore.\n") for name in names]
    put(Path("results/stale/verdict.txt"), "stale")
    text = "\n".join(closing_summary(config, [*built, put(Path("results/report.html"), "")], Path()))
    assert len(text.splitlines()) == lines and text.count("1.5 points.") == number
    assert ("More." in text) == (number == 2) and text.endswith("Report: results/report.html")


def test_a_log_is_followed_by_whole_lines_and_its_cause_is_kept_apart(tmp_path):
    log = LogReader(put(tmp_path / "log", "\r10%\r   \ra note on an error: kept\nhalf"))
    assert log.read_new_notes() == ["a note on an error: kept"]
    put(log.path, log.path.read_bytes() + b" a line\nerror: why\n  and more\n")
    assert log.read_new_notes() == ["half a line"] and log.cause == ["error: why", "  and more"]


def test_a_cause_that_cannot_be_logged_is_printed(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv(RELAYED, "1")
    monkeypatch.setattr("gc.freeze", lambda: None)
    with pytest.raises(SystemExit), logged(str(tmp_path / "no folder/log")):
        raise OSError(28, "No space left on device", "table.tsv")
    assert capsys.readouterr().err == "error: table.tsv: No space left on device\n"
