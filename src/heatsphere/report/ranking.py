"""What the terminal, the plots and the page all show of a data set's scores."""

import pandas as pd

from heatsphere.experiment.results import Results

MEASURES = {"accuracy": "accuracy", "balanced_accuracy": "balanced accuracy", "roc_auc": "ROC AUC"}


def ranked(results: Results) -> pd.DataFrame:
    """Each method's scores over the tasks, best first."""
    table = results.summary.groupby("kernel", sort=False)[["best_cv", "balanced", "chance", "holdout"]].mean()
    table = table.join(results.overall.set_index("kernel").drop(columns="metric"))
    return table.sort_values("score", ascending=False, kind="stable").reset_index()


def shows_balanced(results: Results) -> bool:
    """Plain accuracy flatters a method on classes of unequal size."""
    classes = results.samples["label"].nunique()
    return results.measure == "accuracy" and bool((results.tasks["majority"] > 1 / classes + 1e-9).any())


def left_out_scores(results: Results) -> pd.DataFrame:
    """Of the choice among all the methods, on the first task."""
    table, name = results.left_out, "best" if results.has("best") else results.kernels[0]
    return table[(table["kernel"] == name) & (table["task"] == table["task"].iloc[0])]
