"""The pins that a user installs, and the record of which commit was installed."""

import json
import shutil
import subprocess
import tomllib
from importlib.metadata import distributions

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from support import ROOT, put

from heatsphere.versions import git_commit

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PROMISED_PYTHONS = ["3.11.0", "3.12.0", "3.13.0", "3.14.0"]


def pins(file):
    lines = (ROOT / "envs" / file).read_text().splitlines()
    return dict(line.split("==") for line in lines if not line.startswith("#"))


@pytest.mark.parametrize("file", ["requirements.txt", "requirements-dev.txt"])
def test_every_pin_installs_on_every_promised_python(file):
    assert PROMISED_PYTHONS[0] == PROJECT["requires-python"].removeprefix(">=") + ".0"
    unchecked = []
    for name, version in pins(file).items():
        metadata = next((package.metadata for package in distributions(name=name)), None)
        if metadata is None or metadata["Version"] != version:  # as under `make test-floors`
            unchecked.append(name)
            continue
        allowed = SpecifierSet(metadata.get("Requires-Python", ""))
        assert all(python in allowed for python in PROMISED_PYTHONS), f"{name} {version} needs Python {allowed}"
    if unchecked:
        pytest.skip(f"these pins are not installed, and so were not checked: {unchecked}")


def test_every_dependency_has_a_pin_that_it_allows():
    pinned = pins("requirements.txt")
    for requirement in map(Requirement, PROJECT["dependencies"]):
        if not requirement.marker:
            assert pinned[requirement.name] in requirement.specifier
    assert "pygments" in pinned  # no module imports it, but `snakemake --report` fails without it


def git(folder, *arguments):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    return subprocess.check_output(["git", *identity, *arguments], cwd=folder, text=True).strip()


def commit_all(folder):
    git(folder, "init", "-q")
    git(folder, "add", ".")
    git(folder, "commit", "-qm", "Start")
    return git(folder, "rev-parse", "HEAD")


def source_tree(root, name="heatsphere"):
    put(root / "pyproject.toml", f'[project]\nname = "{name}"\n')
    put(root / "results/published/table.tsv", "1")
    return put(root / "src/heatsphere/__init__.py", "").parent


needs_git = pytest.mark.skipif(not shutil.which("git"), reason="needs git")
uncached_commit = git_commit.__wrapped__


@needs_git
def test_a_checkout_gives_its_commit_and_says_if_the_code_differs(tmp_path):
    package = source_tree(tmp_path)
    commit = commit_all(tmp_path)
    put(tmp_path / "my_data.csv", "a,b")
    put(tmp_path / "results/published/table.tsv", "2")
    assert uncached_commit(package) == {"commit": commit, "uncommitted_changes": False}
    put(package / "__init__.py", "edited = True")
    assert uncached_commit(package) == {"commit": commit, "uncommitted_changes": True}


@needs_git
def test_another_projects_commit_is_never_recorded(tmp_path, monkeypatch):
    installed = put(tmp_path / ".venv/site-packages/heatsphere/__init__.py", "").parent
    packages = [source_tree(tmp_path, "thesis"), source_tree(tmp_path / "unpacked"), installed]
    commit_all(tmp_path)
    monkeypatch.setenv("GIT_DIR", str(tmp_path / ".git"))  # as inside a hook
    assert [uncached_commit(package) for package in packages] == [None] * 3


def test_without_git_no_commit_is_recorded(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert uncached_commit(source_tree(tmp_path)) is None


def test_an_install_from_a_git_url_gives_the_commit_that_pip_recorded(tmp_path):
    origin = {"url": "https://example.org/heatsphere", "vcs_info": {"vcs": "git", "commit_id": "c0ffee"}}
    put(tmp_path / "heatsphere-0.3.0.dist-info/direct_url.json", json.dumps(origin))
    assert uncached_commit(tmp_path / "heatsphere") == {"commit": "c0ffee", "uncommitted_changes": False}
