"""The command, in this process and from a wheel installed outside the checkout."""

import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import ROOT, config_for, counts, counts_csv, put, run

from heatsphere import compare_kernels, storage
from heatsphere.cli import main
from heatsphere.cli.waiting import estimated_seconds, time_advice
from heatsphere.cli.workflow import snakemake_command
from heatsphere.comparison.sequence import Comparison
from heatsphere.data.dataset import Dataset
from heatsphere.io.names import as_strings
from heatsphere.paper.table_formats import Row, Table

AWKWARD = ["<b>", "a_b & 5%", "$x$", "=1+1"]


def test_compare_prints_and_writes_what_the_library_gives(tmp_path, capsys, small_forests):
    path = put(tmp_path / r"$\x$ <i>.csv", counts_csv(sorted(AWKWARD), sizes=(12, 12, 12, 24)))
    main(["compare", str(path), "--label", "class", "--runs", "1", "--out", str(tmp_path / "out")])
    printed = capsys.readouterr()
    assert all(text in printed.out for text in ("nested CV", "95% interval", "majority"))
    summary = storage.read_table(tmp_path / "out/summary.tsv")
    library = compare_kernels(*counts(sizes=(12, 12, 12, 24)), runs=1).summary
    assert summary["nested"].tolist() == pytest.approx(library["nested"].tolist())
    page = (tmp_path / "out/report.html").read_text()
    assert "&lt;b&gt;" in page and "a_b &amp; 5%" in page and not re.search("<[bi]>", page)
    assert "'=1+1" in set(pd.read_csv(tmp_path / "out/samples.tsv.gz", sep="\t")["label"])
    assert set(storage.read_table(tmp_path / "out/samples.tsv.gz")["label"]) == set(AWKWARD)


def test_names_stay_text_in_the_papers_tables(tmp_path):
    rows = [Row([name], {"ext": 50.0}) for name in [*AWKWARD, "a|b"]]
    Table("T", "a_b", ["gene"], ["ext"], rows, 1, False).save(tmp_path / "t")
    tsv, markdown, latex = ((tmp_path / f"t.{suffix}").read_text() for suffix in ("tsv", "md", "tex"))
    assert "\n'=1+1\t" in tsv
    assert all(text in markdown for text in ("&lt;b&gt;", r"\$x\$", r"a\|b"))
    assert all(text in latex for text in (r"\textless{}b", r"a\_b \& 5\%", r"\$x\$"))


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("compare absent.csv --label class", "absent.csv: no such file"),
        ("compare summary.tsv --label clas", "no column 'clas', which --label names. Did you mean 'class'"),
        ("compare summary.tsv --label class --m-r 99", "summary.tsv: m_r = 99"),
        ("compare summary.tsv --label class --out .", "summary.tsv would be overwritten"),
        ("compare summary.tsv", "Set --label class. Or set --labels"),
        ("compare summary.tsv --labels class", "If it is a column, name it with --label."),
        ("compare summary.tsv --label summary.tsv", "so set --labels summary.tsv in its place."),
        ("init", "exists already"),
    ],
)
def test_errors_are_one_message_and_lose_nothing(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    files = {put(tmp_path / "summary.tsv", counts_csv()), put(tmp_path / "config/config.yaml", counts_csv())}
    with pytest.raises(SystemExit, match="1"):
        main(arguments.split())
    error = capsys.readouterr().err
    assert message in error and "Traceback" not in error
    assert {path.read_text() for path in files} == {counts_csv()}


def test_a_missing_config_is_one_message(tmp_path):
    command = [sys.executable, "-c", "from heatsphere.cli import main; main()", "run", "-n", "--configfile", "no.yaml"]
    assert (
        run(command, tmp_path, {"PYTHONPATH": str(ROOT / "src")}, ok=False) == "error: no.yaml: no such config file\n"
    )


@pytest.mark.parametrize("option", [["--configfile", "mine.yaml"], ["--configfile=mine.yaml"]])
def test_a_config_is_laid_over_the_demos_and_a_profile_keeps_its_cores(tmp_path, monkeypatch, option):
    monkeypatch.chdir(put(tmp_path / "mine.yaml", "seed: 1").parent)
    command = snakemake_command(option, demo=True)
    assert command[-3:] == ["--configfile", str(ROOT / "config/demo.yaml"), "mine.yaml"] and "--cores" in command
    monkeypatch.setenv("SNAKEMAKE_PROFILE", "cluster")
    assert "--cores" not in snakemake_command([], demo=False)


def test_the_library_names_its_own_arguments():
    for arguments, message in (({"kernels": ["heat"]}, ": kernels: there is no method "), ({"folds": 1}, ": folds: ")):
        with pytest.raises(ValueError, match=f"^compare_kernels{message}"):
            compare_kernels(*counts(), **arguments)


def test_a_read_only_install_of_the_wheel(tmp_path):
    site, home = tmp_path / "site packages", put(tmp_path / "work/counts.csv", counts_csv()).parent
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, ROOT], check=True)
    subprocess.run([*pip, "install", "--no-deps", "--no-index", "--target", site, *tmp_path.glob("*.whl")], check=True)
    assert (site / "heatsphere/py.typed").exists()
    for path in [site, *site.rglob("*")]:
        path.chmod(0o555)
    # Permissions do not bind root, so it gets a read-only mount, seen by this test's processes alone.
    mount = ["unshare", "-rm", "sh", "-c", 'mount --bind -o ro "$0" "$0" && exec "$@"', site]
    wrapper = mount if subprocess.run(["env", *mount, "true"], capture_output=True).returncode == 0 else []

    def heatsphere(*arguments):
        env = {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
        return run([*wrapper, sys.executable, site / "bin/heatsphere", *arguments], home, env)

    # Both of the first two jobs compile the solver, at the same moment, into an empty cache.
    heatsphere("init")
    output = heatsphere(
        "run",
        "--config",
        "datasets={mydata: {m_r: 20, jobs: 2, threads: 1, kernels: [cos, ext, tfidf]}}",
        "cv={runs: 2}",
        "restarts=2",
    )
    assert str(site / "heatsphere_workflow") in output and (home / "results/report.html").exists()
    assert pd.read_csv(home / "results/mydata/summary.tsv", sep="\t")["nested"].min() > 0.85
    compiled_auc = list(tmp_path.rglob("*_placements_by_class*"))
    assert compiled_auc
    for cached in compiled_auc:
        cached.unlink()
    output = heatsphere(
        "compare", "counts.csv", "--label", "class", "--runs", "1", "--metric", "roc_auc", "--kernels", "ext"
    )
    assert "<- chosen" in output and output.count("Compiling") == 1  # only the AUC is compiled again
    assert "On 60 labelled samples" in heatsphere("predict", "heatsphere-counts", "counts.csv")
    assert "results/demo/tables/table4.md" in heatsphere("demo", "--dry-run")
    for path in [site, *site.rglob("*")]:
        path.chmod(0o755)


def test_compare_needs_nothing_that_only_linux_has(tmp_path, monkeypatch, capsys):
    import heatsphere.cli.compare  # noqa: F401  (its libraries choose their ways on import)

    for name in ("sysconf", "fork", "sched_getaffinity", "getuid", "uname", "wait4"):
        monkeypatch.delattr(os, name)
    path = put(tmp_path / "t.csv", counts_csv())
    main(["compare", str(path), "--label", "class", "--runs", "1", "--kernels", "ext", "--out", str(tmp_path / "out")])
    assert "<- chosen" in capsys.readouterr().out


def test_a_long_comparison_says_so_first_and_a_short_one_does_not():
    def said(m, kernels=None, value=1.0):
        dataset = Dataset(np.full((m, 2), value), as_strings(range(m)), np.arange(2), as_strings(np.arange(m) % 2))
        comparison = Comparison(dataset, config_for(kind="table", path="-", kernels=kernels))
        return time_advice(estimated_seconds(comparison), comparison)

    assert "shorten" not in said(200, ["ext", "log"])
    assert re.search(r"about \d+ (minutes|hours).*use --kernels pow tfidf log clr or --runs 1 or --max-s", said(20_000))
    assert said(20_000, ["clr", "log", "tfidf", "pow", "total"]).endswith("use --runs 1 or --max-samples N.")
    assert said(20_000, value=-1.0).endswith("use --runs 1 or --max-samples N or fewer --kernels.")


@pytest.fixture
def dry_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def dry_run(arguments):
        before = set(tmp_path.rglob("*"))
        main(["compare", *arguments.split(), "--dry-run"])
        assert set(tmp_path.rglob("*")) == before
        return "".join(capsys.readouterr())

    return dry_run


def test_a_dry_run_shows_several_files_as_one(dry_run, tmp_path):
    for seed, name in enumerate(["north", "south"]):
        put(tmp_path / f"{name}.csv", counts_csv(seed=seed))
    said = dry_run("north.csv south.csv --label class --leave-out file --features f1*")
    assert "Read 120 samples and 3 features from 2 inputs" in said and "Classes (2): a (60), b (60)" in said
    assert "Studies to leave out (2): north (60), south (60)" in said


@pytest.mark.parametrize(
    "options, groups", [("--ignore site", "(59): s0 (2), s1 (1)"), ("--group site", "(29): p0 (4)")]
)
def test_a_dry_run_names_tied_copies_after_their_first_sample(dry_run, tmp_path, options, groups):
    X, y = counts()
    X[7] = X[0]
    table = pd.DataFrame(X).add_prefix("f").assign(y=y, site=[f"p{i // 2}" for i in range(60)])
    put(tmp_path / "t.csv", table.rename(lambda i: f"s{i}").to_csv())
    assert f"Groups {groups}" in dry_run(f"t.csv --label y {options}")


def test_cutoffs_choose_words_and_not_a_tables_features(dry_run, tmp_path, capsys):
    put(tmp_path / "t.csv", "text,y\n" + "".join(f"the rain {'z' * (i + 1)},{i % 2}\n" for i in range(20)))
    assert "22 features" in dry_run("t.csv --label y --text text")
    assert "uses 2 of the features" in dry_run("t.csv --label y --text text --cutoffs 0.5")
    with pytest.raises(SystemExit):
        dry_run(f"{put(tmp_path / 'n.csv', counts_csv()).name} --label class --cutoffs 0.5")
    assert "use --features" in capsys.readouterr().err
