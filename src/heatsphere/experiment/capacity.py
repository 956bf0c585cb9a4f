"""The VC bound of section S2.5.5: min(n, R^2 / M^2) + 1, for the linear and cosine kernels at C = 1."""

import numpy as np
import pandas as pd
from sklearn.svm import SVC, OneClassSVM

from heatsphere.data.dataset import Dataset
from heatsphere.experiment.tasks import problem_of
from heatsphere.experiment.units import Unit, by_view
from heatsphere.kernels.sphere import default_mapping, project
from heatsphere.kernels.tiles import inner_products


def squared_radius(gram: np.ndarray) -> float:
    """Of the smallest ball around the points.

    Its dual maximises a.D.a / 2 over the simplex, for squared distances D: a one-class SVM on -D.
    """
    distances = gram.diagonal()[:, None] + gram.diagonal() - 2 * gram
    if (scale := distances.max()) <= 0:
        return 0.0
    ball = OneClassSVM(kernel="precomputed", nu=1 / len(gram), tol=1e-7).fit(-distances / scale)
    weights = ball.dual_coef_[0] / ball.dual_coef_.sum()
    return float(weights @ distances[np.ix_(ball.support_, ball.support_)] @ weights / 2)


def squared_weight(gram: np.ndarray, labels: np.ndarray) -> float:
    """|w|^2, which is 1 / M^2 for the margin M."""
    model = SVC(kernel="precomputed", C=1, tol=1e-5).fit(gram, labels)
    return float(model.dual_coef_[0] @ gram[np.ix_(model.support_, model.support_)] @ model.dual_coef_[0])


def vc_bounds(dataset: Dataset, samples: dict[Unit, np.ndarray], mapping: str) -> pd.DataFrame:
    """A row for each two-class task and kernel, averaged over the runs."""
    mapping, rows = default_mapping(dataset.X) if mapping == "auto" else mapping, []
    for view, units in by_view(sorted(samples, key=lambda unit: (unit[0].name, unit[1]))):
        problem = problem_of(dataset, view)
        grams = {"lin": problem.X, "cos": project(problem.X, mapping)}
        grams = {kernel: inner_products(points, None, 1) for kernel, points in grams.items()}
        for task, run in units:
            chosen = samples[task, run]
            for kernel, whole in grams.items():
                gram = whole[np.ix_(chosen, chosen)]
                radius, weight = squared_radius(gram), squared_weight(gram, problem.labels[chosen])
                bound = min(task.n, radius * weight) + 1
                rows.append((task.name, kernel, radius, radius * weight, bound, task.m / bound))
    table = pd.DataFrame(rows, columns=["task", "kernel", "R2", "R2_over_M2", "vc_bound", "effective_size"])
    return table.groupby(["task", "kernel"], sort=False, as_index=False).mean()
