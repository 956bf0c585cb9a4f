"""Made the files in this folder. Run it with the Python of release bdcd029, from an empty folder.

The files are a record of that release: never remake them with later code.
"""

import hashlib
import inspect
import json
import lzma
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tarfile
import time
from pathlib import Path

import pandas as pd
import program
import sklearn
import yaml
from scipy import sparse

import heatsphere
from heatsphere.locations import WORKFLOW
from heatsphere.verdict import recipe

HERE = Path(__file__).resolve().parent
COMMAND = str(Path(sys.executable).with_name("heatsphere"))
ARCHIVE_TIME = 1_600_000_000  # in the past on any machine
START = time.time()


def run(*arguments):
    subprocess.run([COMMAND, *arguments], check=True)


def pickles():
    """Each model with what it answered, and a result with its tables."""
    models = {}
    for classes in (2, 3):
        X, y = program.counts(classes)
        for form, data in {"dense": X, "sparse": sparse.csr_matrix(X)}.items():
            models[f"svc_{classes}_{form}"] = heatsphere.HeatKernelSVC(C=10).fit(data, y)
    for kernel in program.KERNELS:
        result, names = program.comparison(kernels=[kernel]), {}
        exec(recipe(result, result.tasks.index[0]), names)
        models[f"recipe_{kernel}"] = names["model"].fit(*program.counts())
    result = program.comparison()
    (HERE / "pickles").mkdir(exist_ok=True)
    for name, value in (models | {"result": result}).items():
        (HERE / "pickles" / f"{name}.pickle").write_bytes(pickle.dumps(value))
    new = program.counts(3)[0][::6] + 1
    answers = {name: [m.predict(new).tolist(), m.decision_function(new).tolist()] for name, m in models.items()}
    tables = {name: getattr(result, name) for name in ("summary", "differences", "folds", "scores", "samples", "notes")}
    digests = {name: hashlib.sha256(table.to_csv().encode()).hexdigest() for name, table in tables.items()}
    columns = {name: list(table.columns) for name, table in tables.items()}
    return {"models": answers, "result": digests, "columns": columns, "printed": repr(result)}


def project():
    """A download, a config and a run of it: first killed halfway, and then finished."""
    X, y = program.counts()
    table = pd.DataFrame(X.astype(int)).add_prefix("f").assign(**{"class": y}).to_csv(index=False).encode()
    Path("mirror/d").mkdir(parents=True)
    Path("mirror/d/t.csv").write_bytes(table)
    row = f"d/t.csv\thttp://127.0.0.1:9/t.csv\t{len(table)}\t{hashlib.sha256(table).hexdigest()}\n"
    Path("sources.tsv").write_text("file\turl\tbytes\tsha256\n" + row)
    data = {"kind": "table", "path": "source:d/t.csv", "label": "class", "m_r": 12, "synthetic": True}
    config = {"run": ["d"], "datasets": {"d": data}, "kernels": ["rbf", "ext"], "grids": program.GRIDS}
    config |= {"cv": {"folds": 3, "runs": 1}, "restarts": 3, "mirror": "mirror", "download": {"sources": "sources.tsv"}}
    Path("config/config.yaml").write_text(yaml.safe_dump(config))
    kept = ["config", "sources.tsv", "data", "results", ".snakemake/metadata", ".snakemake/incomplete"]

    process = subprocess.Popen([COMMAND, "run"], start_new_session=True)
    while not Path("results/logs/d/cross_validate.0.log").exists():
        assert process.poll() is None
        time.sleep(0.001)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    archive("interrupted", kept)
    run("run", "--unlock")
    run("run")
    archive("finished", kept)


def every_key():
    shutil.copy(HERE / "every_key.yaml", ".")
    schema = json.loads((WORKFLOW / "workflow/schemas/config.schema.json").read_text())
    text = Path("every_key.yaml").read_text()
    for section in [schema, *schema["$defs"].values()]:
        assert all(f"{key}:" in text for key in section.get("properties", [])), section["title"]
    program.workflow(run)
    summaries = {name: f"every_key/{name}/summary.tsv" for name in yaml.safe_load(text)["run"]}
    run("run", *summaries.values(), "--configfile", "every_key.yaml")
    columns = ["task", "kernel", "best_cv"]
    return {name: pd.read_csv(path, sep="\t")[columns].to_numpy().tolist() for name, path in summaries.items()}


def archive(name, paths):
    def anonymous(member):
        mtime = ARCHIVE_TIME + member.mtime - START
        return member.replace(uid=0, gid=0, uname="", gname="", mtime=mtime, deep=False)

    with tarfile.open(HERE / f"{name}.tar.xz", "w:xz") as tar:
        for path in paths:
            tar.add(path, filter=anonymous)


def check_no_local_paths():
    for file in [*HERE.glob("*.xz"), *HERE.glob("*/*.pickle"), *HERE.glob("*.json")]:
        content = lzma.decompress(file.read_bytes()) if file.suffix == ".xz" else file.read_bytes()
        for place in (Path.cwd(), HERE, WORKFLOW, sys.prefix, sys.base_prefix + "/lib"):
            assert str(place).encode() not in content, (file, place)


answers = {"scikit-learn": sklearn.__version__, "library": program.library(), "command": program.command()}
answers["arguments"] = {
    name: list(inspect.signature(getattr(heatsphere, name)).parameters) for name in heatsphere.__all__
}
answers |= pickles()
archive("compared", ["rows"])
shutil.copytree(
    WORKFLOW / "config", HERE / "configs", ignore=shutil.ignore_patterns("*.md", "*.tsv"), dirs_exist_ok=True
)
project()
answers["every_key"] = every_key()
(HERE / "answers.json").write_text(json.dumps(answers, ensure_ascii=False) + "\n", encoding="utf-8")
check_no_local_paths()
