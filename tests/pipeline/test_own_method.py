"""The manual's example of a user's own method, through the workflow, and what a change to it reruns."""

import re

import yaml
from support import ROOT, Project, put

from heatsphere.storage import read_table

PAGE = (ROOT / "docs/own-method.md").read_text()
KERNEL, IN_PYTHON = re.findall(r"(?s)```python\n(.*?)```", PAGE)
CONFIG = yaml.safe_load(re.search(r"(?s)```yaml\n(.*?)```", PAGE)[1])


def fits(project):
    """The jobs that choose samples or fit, with the declared method of each."""
    jobs = re.findall(r"(?m)^(?:local)?rule (choose_samples|cross_validate\w*):\n((?:    .*\n)+)", project.run("-n"))
    return {(rule, *re.findall(r"method=(\w+)", body)) for rule, body in jobs}


def test_a_kernel_becomes_a_column_of_table_4_and_only_its_own_fits_are_repeated(tmp_path):
    stocks = {
        "path": "synthetic:prices.tar.gz",
        "labels": "synthetic:sectors.csv",
        "classes": None,
        "start": None,
        "end": None,
    }
    stocks |= {"steps": [1], "without": ["forest"], "cv": {"runs": 2, "full_runs": 1}, "save_model": True}
    shared = {key: CONFIG[key] for key in ("run", "outdir")}
    project = Project(tmp_path / "p", **shared, datasets={"sp500": stocks}, grids={"C": [1, 100]}, cv={"folds": 3})
    out = project.folder / CONFIG["outdir"]
    project.run("table4")
    before = read_table(out / "tables/table4.tsv")

    put(project.folder / "mine.py", KERNEL.replace("gamma)", "width)", 1))
    project.config["methods"] = CONFIG["methods"]
    project.save()
    assert "method laplace: its function has no parameter 'gamma'" in project.run(ok=False)
    put(project.folder / "mine.py", "import beside\n" + KERNEL)
    put(project.folder / "beside.py", "")
    assert fits(project) == {("cross_validate_method", "laplace")}
    assert "Does laplace beat the exact kernel?" in project.run()
    after = read_table(out / "tables/table4.tsv")
    assert after["laplace"].between(50, 100).all() and after.drop(columns="laplace").equals(before)
    assert "laplace" in (out / "report.html").read_text() and not fits(project)
    assert (
        "our own kernel laplace" in (out / "sp500/methods.md").read_text() and (out / "sp500/figures/roc.pdf").exists()
    )

    project.config["methods"] = CONFIG["methods"] | {"svc": {"estimator": "sklearn.svm:SVC"}}
    project.save()
    assert fits(project) == {("cross_validate_method", "svc")}
    put(project.folder / "beside.py", "EDITED = True")
    assert fits(project) == {("cross_validate_method", "svc"), ("cross_validate_method", "laplace")}


def test_the_example_in_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {}
    exec(IN_PYTHON, scope)
    assert scope["model"].score(*scope["load_iris"](return_X_y=True)) > 0.9
