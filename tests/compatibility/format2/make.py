"""Made the files in this folder. Run it with the Python of release d0df6b8, from an empty folder.

The files are a record of that release: never remake them with later code.
"""

import hashlib
import inspect
import json
import lzma
import pickle
import shutil
import subprocess
import sys
import tarfile
import time
from pathlib import Path

import pandas as pd
from format2 import program

import heatsphere
from heatsphere.locations import WORKFLOW

HERE = Path(__file__).resolve().parent
START = time.time()
TABLES = ("summary", "overall", "differences", "folds", "scores", "samples", "notes")


def pickles():
    models = program.estimators() | {name: program.comparison([name]).model for name in program.METHODS}
    models["two_classes"] = program.comparison(["ext"], classes=2).model
    models["representatives"] = program.comparison(["srbf"], m_r=9, metric="roc_auc").model
    result = program.comparison(["rbf", "ext", "clr"])
    stored = {name: pickle.dumps(value) for name, value in (models | {"result": result}).items()}
    (HERE / "pickles.xz").write_bytes(lzma.compress(pickle.dumps(stored)))
    return {
        "models": {name: program.answers_of(model) for name, model in (models | {"result": result.model}).items()},
        "result": {name: hashlib.sha256(getattr(result, name).to_csv().encode()).hexdigest() for name in TABLES},
        "columns": {name: list(getattr(result, name)) for name in TABLES},
    }


def project():
    """A finished survey with a saved model, and the folder of a comparison with what it predicted."""
    Path("config").mkdir()
    shutil.copy(HERE / "every_key.yaml", "config/config.yaml")
    subprocess.run([sys.executable, "-c", "from heatsphere.cli import main; main()", "run", "-c1"], check=True)

    def anonymous(member):
        if member.name.endswith((".png", ".html")):  # they are large, and are only ever replaced
            return None
        mtime = 1_600_000_000 + member.mtime - START
        return member.replace(uid=0, gid=0, uname="", gname="", mtime=mtime, deep=False)

    with tarfile.open(HERE / "finished.tar.xz", "w:xz") as tar:
        for path in ("config", "results", ".snakemake/metadata", ".snakemake/heatsphere-format-2"):
            tar.add(path, filter=anonymous)
        for name in answers["command"]:
            for path in (name, f"{name}.csv", f"{name}.tsv"):
                tar.add(path, filter=anonymous)
    summaries = {name: pd.read_csv(f"results/{name}/summary.tsv", sep="\t") for name in answers["command"]}
    return {
        name: table[["task", "kernel", "best_cv", "nested"]].to_numpy().tolist() for name, table in summaries.items()
    }


answers = {"library": program.library(), "command": program.command(), **pickles()}
answers["arguments"] = {
    name: list(inspect.signature(getattr(heatsphere, name)).parameters) for name in heatsphere.__all__
}
answers["every_key"] = project()
(HERE / "configs").mkdir(exist_ok=True)
for config in (WORKFLOW / "config").glob("*.yaml"):
    shutil.copy(config, HERE / "configs")
(HERE / "answers.json").write_text(json.dumps(answers, ensure_ascii=False) + "\n", encoding="utf-8")
for file in HERE.glob("*.xz"):
    for place in (Path.cwd(), HERE, WORKFLOW, sys.prefix):
        assert str(place).encode() not in lzma.decompress(file.read_bytes()), (file, place)
