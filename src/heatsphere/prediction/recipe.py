"""The chosen method as scikit-learn code, for a user who wants to build on it."""

import pandas as pd

from heatsphere.experiment.results import Results

RECIPE_FILE = "recipe.py"


def recipe(results: Results, task: str) -> str:
    """Return Python code that builds, as `model`, the method that `best` chooses on all the samples."""
    kernel, choice = results.choice(task)
    write = results.methods[kernel].recipe
    assert write
    return "\n".join([*(f"# {line}" for line in _remarks(results, task)), write(choice)])


def _remarks(results: Results, task: str) -> list[str]:
    """Return sentences on how the saved model differs from the recipe's."""
    settings, row = results.settings, results.tasks.loc[task]
    lack = "gives no prediction intervals" if results.is_numeric else "does not calibrate probabilities"
    lines = [f"The chosen method, not yet fitted. Unlike the saved model, it {lack}."]
    if results.covariate_names:
        lines.append("It is not the model that was scored and saved, since it lacks the covariates.")
        lines.append("Its parameters were tuned together with them, and may not suit the counts alone.")
    if settings.cutoffs or settings.top_features or task.startswith("step"):
        lines.append(f"It takes only the {row['n']:,} features of the task {task}.")
    if getattr(settings, "missing", None) == "fill":
        lines.append('It first fills missing cells, as SimpleImputer(strategy="median") does.')
    if pd.notna(row["m_r"]):
        lines += [
            "It is fitted on k-means representatives of each class. On all the samples, this is another method.",
            "For the same one, fit on X[rows] and y[rows], with heatsphere's select_representatives:",
            "members = [numpy.flatnonzero(y == name) for name in numpy.unique(y)]",
            f"rows = numpy.concatenate([own[select_representatives(X[own], {row['m_r']:.0f})] for own in members])",
        ]
    return lines
