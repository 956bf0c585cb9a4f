"""A dry run refuses what the real run would refuse at its start, and the real run does so before any fit."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from support import ROOT, Project, counts, put

from heatsphere import compare_kernels
from heatsphere.cli import main
from heatsphere.errors import InputError
from heatsphere.experiment import memory
from heatsphere.pipeline.overlay import load_config
from heatsphere.settings.yaml_file import read_yaml

BAD_YAML = ROOT / "tests/data/cases/yaml_errors"


def never(*arguments):
    raise AssertionError("this step comes too early")


@pytest.fixture
def compare(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("heatsphere.comparison.sequence.score_runs", never)

    def run(arguments, n_samples=60, ok=False):
        """Return the error of a dry run, which must be that of the real run."""
        X, y = counts((n_samples // 2, n_samples // 2))
        X[0, 1] = -1 if "sqrt" in arguments else 1
        site = np.where(np.arange(n_samples) % 10, "big", "small")
        pd.DataFrame(X).add_prefix("f").assign(y=y, site=site, one="A").to_csv("t.csv", index=False)
        command = ["compare", "t.csv", "--label", "y", "--ignore", "all_text", *arguments.split()]
        if ok:
            return main([*command, "--dry-run"])
        errors = []
        for extra in (["--dry-run"], []):
            with pytest.raises(SystemExit):
                main([*command, *extra])
            errors.append(capsys.readouterr().err.rpartition("error: ")[2])
        assert errors[0][:32] == errors[1][:32] and [path.name for path in Path().glob("*/*")] == []
        return errors[0]

    return run


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("--group site", "confounded with the group"),
        ("--m-r 3", "cannot fill 5 folds. Set --m-r 5"),
        ("--m-r 31", "Set --m-r smallest"),
        ("--leave-out one", "needs two studies"),
        ("--mapping sqrt", "Set --mapping l2"),
        ("--max-samples 6", "Set --max-samples 10"),
        ("--out t.csv/results", "t.csv is no folder"),
        ("--out /proc/results", "nothing can be written in /proc/results"),
    ],
)
def test_both_runs_give_one_error(compare, arguments, message):
    assert message in compare(arguments)


def test_subjects_that_were_found_can_be_too_few_for_the_folds():
    X, y = counts((4, 4), n=60, contrast=0)
    with pytest.raises(InputError, match="has 4 groups, fewer than the 5 folds. Set `folds=4`"):
        compare_kernels(np.repeat(X, 3, axis=0), np.repeat(y, 3))


def test_the_second_gram_matrix_of_a_tuned_map_is_counted(compare, monkeypatch):
    monkeypatch.setattr(memory, "_room_under_limits", lambda: [(26 * 600**2, "the limit")])
    compare("--kernels pow", 600, ok=True)
    compare("--kernels ext --leave-out site", 600, ok=True)
    assert "more memory than the limit" in compare("--kernels pow --leave-out site", 600)
    compare("--kernels forest", 1000, ok=True)
    assert "set --max-samples 450" in compare("--kernels ext", 1000)


@pytest.mark.parametrize(
    "own, file",
    [("0::/job/step", "job/memory.max"), ("3:cpu:/\n2:memory:/hidden/by/docker", "memory/memory.limit_in_bytes")],
)
def test_the_limit_of_a_control_group_or_of_its_parent_counts(tmp_path_factory, monkeypatch, own, file):
    root = tmp_path_factory.mktemp("cgroup")
    monkeypatch.setattr(memory, "CGROUP_ROOT", root)
    monkeypatch.setattr(memory, "OWN_CGROUPS", put(root / "own", own))
    put(root / "job/step/memory.max", "max\n")
    put(root / file, "100000000\n")
    with pytest.raises(InputError, match="the limit of 0.1 GB on this job or container. Allow it more memory.$"):
        compare_kernels(*counts())


@pytest.mark.skipif(not psutil.LINUX, reason="other systems do not enforce the limit")
def test_the_limit_on_addresses_counts(compare):
    process = psutil.Process()
    before = process.rlimit(psutil.RLIMIT_AS)
    process.rlimit(psutil.RLIMIT_AS, (int(process.memory_info().vms + 6e8), before[1]))
    try:
        assert "that ulimit -v allows" in compare("--no-group-duplicates --kernels ext", 4400)
    finally:
        process.rlimit(psutil.RLIMIT_AS, before)


def test_too_many_samples_are_refused_before_copies_are_sought(monkeypatch):
    monkeypatch.setattr("heatsphere.experiment.prepare.with_copies_grouped", lambda data: sought.append(1) or data)
    monkeypatch.setattr("heatsphere.experiment.plan.MAX_SAMPLES", 50)
    monkeypatch.setattr("heatsphere.limits._ADVICE", {"samples": ()})
    sought = []
    with pytest.raises(InputError, match="60 samples is over the limit of 50"):
        compare_kernels(*counts())
    assert not sought


def test_an_argument_that_the_others_leave_without_effect_is_named():
    with warnings.catch_warnings(record=True, action="always") as caught:
        compare_kernels(*counts(), kernels=["lin"], grids={"C": [1], "ext": [1]}, mapping="l2", runs=1)
    named = [str(each.message).partition(" has no effect")[0] for each in caught]
    assert named == ["`mapping`", "`grids.ext`"]


# The workflow


@pytest.mark.parametrize(
    "name, message",
    [
        ("tab.yaml", "line 7: .*indented with a tab"),
        ("named_twice.yaml", "line 4: .*'a' is given twice, first on line 3"),
    ],
)
def test_a_yaml_error_gives_the_file_the_line_and_the_cause(monkeypatch, name, message):
    monkeypatch.setattr("os.execv", never)
    with pytest.raises(SystemExit, match=f"{name}, {message}"):
        main(["run", "-n", "--configfile", str(ROOT / "config/demo.yaml"), str(BAD_YAML / name)])


@pytest.mark.parametrize(
    "text, message",
    [
        ("seed: 1\ncv: {runs: 1,\n  runs: 2}\n", "line 3: the key 'runs' is given twice"),
        ('{\n\t"seed": 1,\n\t"seed": 2\n}', "line 3: the key 'seed' is given twice"),
        ("run: [a\nseed: 1\n", "line 2: this is not valid YAML.*starts on line 1"),
        ("seed: 1\nstart: 2021-02-30\n", "line 2: there is no date"),
        (b"seed: 1\n# caf\xe9\n", "line 2: .*UTF-8"),
        ("- a\n", "line 1: it must hold keys"),
    ],
)
def test_other_faults_in_yaml(tmp_path, text, message):
    with pytest.raises(InputError, match=f"c.yaml, {message}"):
        read_yaml(put(tmp_path / "c.yaml", text))


def test_a_bad_value_gets_its_line_and_a_merged_key_may_be_overridden(tmp_path):
    text = "datasets:\n  a: &a {kind: table, path: x}\n  b:\n    <<: *a\n    path: y\n    lable: z\ncv:\n  folds: 1\n"
    path = put(tmp_path / "c.yaml", text)
    with pytest.raises(InputError, match=r"'label'\? \(.*c.yaml, line 6\)\n  cv.folds: .*c.yaml, line 8\)$"):
        load_config(read_yaml(path), [path])


def test_snakemake_s_dry_run_checks_the_config_and_the_outputs(tmp_path):
    project = Project(tmp_path / "p", outdir="/proc/results")
    assert "nothing can be written in /proc/results" in project.run("-n", ok=False)
    for name, message in {"tab.yaml": "line 7", "named_twice.yaml": "line 4: the key 'a'"}.items():
        put(project.folder / "config/config.yaml", (BAD_YAML / name).read_bytes())
        assert message in project.run("-n", ok=False)
