"""A program written against release d0df6b8. It uses the names, arguments and flags that this release added.

The data is synthetic, and only the numbers that must never change are returned.
"""

import contextlib
import io
from pathlib import Path

import numpy as np
import pandas as pd
from format1.program import counts
from scipy import sparse

import heatsphere
from heatsphere.cli import main

METHODS = ["lin", "rbf", "cos", "prx", "ext", "srbf", "tfidf", "log", "clr", "std", "forest"]
GRIDS = {"C": [1, 100], "rbf": [0.25], "prx": [0.5], "ext": [0.75], "srbf": [0.75]}
GRIDS |= {name: [0, 1] for name in ("tfidf", "log", "clr", "std")}
CLASSES = np.array(["a", "é", "c"])


def new_samples():
    return counts(3)[0][::4] * 2 + np.arange(8) % 3


def estimators():
    X, y = counts(3)
    svc = heatsphere.HeatKernelSVC(10, tol=1e-8, cache_size=50, verbose=False)
    features = heatsphere.HeatKernelFeatures(n_components=54, t_star=0.75, t=None, mapping="auto", random_state=0)
    return {
        "svc_dense": svc.fit(X, y, sample_weight=1 + np.arange(54) % 2),
        "svc_sparse": heatsphere.HeatKernelSVC(10, tol=1e-8).fit(sparse.csr_array(X), y == 1),
        "features": features.fit(X),
    }


def answers_of(model):
    """What a fitted estimator says about the new samples."""
    methods = [name for name in ("predict", "predict_proba", "decision_function", "transform") if hasattr(model, name)]
    return {name: getattr(model, name)(new_samples()).tolist() for name in methods}


def comparison(kernels=METHODS, classes=3, **options):
    X, y = counts(classes)
    return heatsphere.compare_kernels(X, CLASSES[y], kernels=kernels, grids=GRIDS, folds=3, runs=1, **options)


def library():
    fitted, cosines = estimators(), np.linspace(-1, 1, 5)
    svc, embedded = fitted["svc_dense"], fitted["features"].transform(new_samples())
    answers = {
        "log_heat_kernel": heatsphere.log_heat_kernel(cos_theta=cosines, n=5, t=0.05, density=True),
        "log_heat_kernel_gradient": heatsphere.log_heat_kernel_gradient(cos_theta=cosines, n=5, t=0.05),
        "support": [*svc.support_, *svc.n_support_],
        "coefficients": [*svc.dual_coef_.ravel(), *svc.intercept_],
        "features": embedded @ embedded.T,
        "landmarks": np.sort(fitted["features"].component_indices_),
    }
    for metric in ("accuracy", "balanced_accuracy", "roc_auc"):
        result = comparison([name for name in METHODS if name not in ("log", "forest")], metric=metric)
        answers[metric] = result.summary[["best_cv", "nested"]].to_numpy()
        answers[f"{metric} overall"] = result.overall["score"]
    return {name: np.asarray(value, dtype=float).tolist() for name, value in answers.items()}


def write_inputs():
    X, y = counts(3)
    ids = [f"{CLASSES[label]}_p{row // 2}_{row}" for row, label in enumerate(y)]
    table = pd.DataFrame(X, index=pd.Index(ids, name="sample")).add_prefix("f")
    table.assign(site=np.array(["north", "south"])[np.arange(54) // 3 % 2]).mask(table == 11).to_csv("gaps.csv")
    table.assign(label=CLASSES[y]).to_csv("plain.csv", header=False, index=False)
    named = table.T.assign(kind=list("ppppqqqq"), size=list("stuvstuv")).set_index(["kind", "size"])
    named.to_csv("named.csv")
    words = [" ".join(f"w{'abcdefgh'[k]}" for k in np.repeat(range(8), row.astype(int))) for row in X]
    pd.DataFrame({"topic": CLASSES[y], "remark": words}).to_csv("remarks.csv", index=False)


def command():
    """Works in the current folder. Each file is compared, and then predicted by its own model."""
    write_inputs()
    lines = {
        "gaps": "--label-pattern (.*?)_ --group-pattern _(p.*)_ --missing fill --min-class-size 4 --metric roc_auc "
        "--id sample --ignore site",
        "plain": "--kind table --no-header --label -1 --max-samples 45 --group-duplicates",
        "named": "--samples columns --name-columns kind size --label-pattern (.*?)_ --metric balanced_accuracy",
        "remarks": "--label topic --text remark",
    }
    answers = {}
    with contextlib.redirect_stdout(io.StringIO()):
        for name, line in lines.items():
            options = [*line.split(), "--kernels", "ext", "clr", "--folds", "3", "--runs", "1"]
            main(["compare", f"{name}.csv", *options, "--out", name])
            main(["predict", name, f"{name}.csv", "--out", f"{name}.tsv"])
            assert list(pd.read_csv(f"{name}.tsv", sep="\t")) == ["id", "predicted", "p_a", "p_c", "p_é"]
            assert Path(name, "importance.tsv").exists()
            answers[name] = pd.read_csv(f"{name}/summary.tsv", sep="\t")["best_cv"].tolist()
    return answers
