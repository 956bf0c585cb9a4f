"""A program written against release bdcd029. It uses every public name, argument, flag and target, on generated data.

Kernels and grids are pinned, and only the numbers that must never change are returned.
"""

import contextlib
import io
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import heatsphere
from heatsphere.cli import main

KERNELS = ["lin", "rbf", "cos", "prx", "ext", "srbf"]
GRIDS = {"C": [1, 100], "rbf": [0.25, 1], "prx": [0.25, 1], "ext": [0.75, 1], "srbf": [0.75, 1], "scan": [0.5, 2]}
TARGETS = ["all", "default", "download", "verify", "counts", "pages", "mutations", "prices"]


def counts(classes=2, size=18):
    """Synthetic counts from a formula, since a random generator's stream may change."""
    y = np.repeat(np.arange(classes), size)
    row, column = np.indices((len(y), 8))
    noise = (row**2 * 31 + row * column * 17 + column**3 * 7 + row**3 * (column + 3)) % 101 % 11
    return (1 + noise + 3 * (column % classes == y[:, None])).astype(float), y


def library():
    X, y = counts()
    signed, few = X[:4] - 4.5, sparse.csr_matrix(X[:4])
    model = heatsphere.HeatKernelSVC(
        C=10, t_star=0.75, t=None, mapping="auto", class_weight="balanced", tol=1e-8, max_iter=10**6
    ).fit(pd.DataFrame(X).add_prefix("f"), y)
    new = pd.DataFrame(X[::5] + 1).add_prefix("f")
    answers = {
        "heat_kernel": heatsphere.heat_kernel(cos_theta=np.linspace(0, 1, 5), n=8, t=0.3),
        "to_sphere": heatsphere.to_sphere(X=X[:2], mapping="sqrt"),
        "to_sphere l2": heatsphere.to_sphere(signed, "l2"),
        "exact_kernel": heatsphere.exact_kernel(X=X[:3], Y=X[3:5], t_star=0.75, mapping="sqrt"),
        "exact_kernel t": heatsphere.exact_kernel(few, t=0.2),
        "parametrix_kernel": heatsphere.parametrix_kernel(X=signed, Y=signed[:2], t=0.5, mapping="l2"),
        "cosine_kernel": heatsphere.cosine_kernel(X=few, Y=few[:2], mapping="sqrt"),
        "select_representatives": heatsphere.select_representatives(X=X, k=5, restarts=4, random_state=1),
        "t_star_grid": heatsphere.HeatKernelSVC.t_star_grid(n_features=8),
        "predict": model.predict(new),
        "decision_function": model.decision_function(new),
        "attributes": [*model.classes_, model.n_features_in_, len(model.feature_names_in_), model.t_],
        "more attributes": [model.mapping_ == "sqrt", len(model.n_iter_)],
        "compare_kernels": best_cv(comparison().summary),
        "compare_kernels m_r": best_cv(comparison(m_r=9, groups=None, nested=False).summary),
    }
    return {name: np.asarray(value, dtype=float).tolist() for name, value in answers.items()}


def comparison(**changes):
    X, y = counts()
    options = {"groups": np.arange(len(y)) // 2, "kernels": KERNELS, "grids": GRIDS, "mapping": "sqrt", "m_r": None}
    options |= {"folds": 3, "runs": 2, "nested": True, "seed": 5, "name": "counts"}
    return heatsphere.compare_kernels(X=X, y=y, **options | changes)


def best_cv(summary):
    return summary.set_index("kernel").loc[lambda rows: rows.index.isin(KERNELS), "best_cv"].sort_index().tolist()


def write_inputs():
    X, y = counts(classes=3)
    table = pd.DataFrame(X / 2, index=pd.Index([f"s{i}" for i in range(len(y))], name="sample")).add_prefix("f")
    labels = pd.DataFrame({"class": np.array(["a", "é", "c"])[y], "cage": np.arange(len(y)) // 2}, table.index)
    labels.to_csv("labels.csv")
    table.join(labels).assign(batch=y).to_csv("rows.csv", sep=";", decimal=",", encoding="cp1252")
    table.T.rename_axis("feature").to_excel("columns.xlsx", sheet_name="counts")


def command():
    """Works in the current folder. A flag cannot pin a grid, so `prx`, whose default may widen, is left out."""
    write_inputs()
    lines = {
        "rows": "rows.csv --label class --id sample --group cage --ignore batch --keep f0 --classes a é "
        "--decimal , --encoding cp1252 --mapping sqrt --kernels lin cos ext --seed 3",
        "columns": "columns.xlsx --sheet counts --samples columns --labels labels.csv --label class --m-r 9 "
        "--kernels rbf srbf",
    }
    with contextlib.redirect_stdout(io.StringIO()):
        for out, line in lines.items():
            main(["compare", *line.split(), "--folds", "3", "--runs", "1", "--out", out])
        main(["init"])
        with contextlib.suppress(SystemExit):
            main(["--version"])
    assert Path("config/config.yaml").exists()
    return {out: best_cv(pd.read_csv(f"{out}/summary.tsv", sep="\t")) for out in lines}


def workflow(run):
    """`run` takes the arguments of `heatsphere`, in a folder that holds the project."""
    return [run("run", *TARGETS, "--dry-run", "--configfile", "every_key.yaml"), run("demo", "--dry-run")]
