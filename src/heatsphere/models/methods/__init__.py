"""The table of methods. Config validation, help text, the experiment, the reports and saved models all read it."""

from collections.abc import Callable

import numpy as np

from heatsphere.kernels import widths
from heatsphere.kernels.pairwise import parametrix_of
from heatsphere.kernels.series import diffusion_time, heat_in_place
from heatsphere.models.methods import lasso, recipes, transforms
from heatsphere.models.methods.forest import Forest
from heatsphere.models.methods.grams import Kernel
from heatsphere.models.methods.kernel_svm import SVM
from heatsphere.models.methods.learner import Method, Parameter
from heatsphere.models.methods.total import Neighbours

FAMILIES = {"flat": "raw values", "sphere": "the sphere", "usual": "the usual methods", "best": "all methods"}
GAMMAS = sorted(sharpness / 4 for sharpness in widths.SHARPNESS_GRID)  # times the median squared distance


def _linear(inner: np.ndarray, param: float, n: int, scale: float) -> np.ndarray:
    return inner / scale


def _gaussian(distances: np.ndarray, gamma: float, n: int, scale: float) -> np.ndarray:
    return np.exp(distances * (-gamma / scale))


def _linear_or_gaussian(distances: np.ndarray, gamma: float, n: int, scale: float) -> np.ndarray:
    """Return a Gaussian, or at gamma = 0 the linear kernel, up to terms to which an SVM is blind."""
    return _gaussian(distances, gamma, n, scale) if gamma else 1 - distances / (2 * scale)


def _cosine(cosines: np.ndarray, param: float, n: int, scale: float) -> np.ndarray:
    return cosines


def _parametrix(cosines: np.ndarray, t: float, n: int, scale: float) -> np.ndarray:
    return parametrix_of(cosines, t)


def _exact(cosines: np.ndarray, t_star: float, n: int, scale: float) -> np.ndarray:
    return heat_in_place(np.maximum(cosines, -1), n, diffusion_time(n, t_star))  # rounding can pass -1


def _exact_by_spread(distances: np.ndarray, gamma: float, n: int, scale: float) -> np.ndarray:
    return heat_in_place(1 - distances / 2, n, widths.time_for_spread(n, gamma, scale))


def _spherical_gaussian(cosines: np.ndarray, t_star: float, n: int, scale: float) -> np.ndarray:
    return np.exp(n ** (1 - t_star) * np.minimum(cosines - 1, 0))


def _usual_svm(
    name: str,
    title: str,
    transform: type[transforms.Transform],
    recipe: Callable[[recipes.Choice], str],
    for_counts: bool = True,
) -> Method:
    """Make an SVM on a usual transform. Its grid holds the linear kernel, and Gaussians spaced as the sphere's are."""
    kernel = Kernel(_linear_or_gaussian, on_distances=True, scaled=True)
    parameter = Parameter("Gaussian γ (0 is the linear kernel)", [0.0, *GAMMAS], least=0)
    return Method(name, title, "usual", transform, SVM, recipe, kernel, parameter, for_counts)


def _on_sphere(
    name: str, title: str, recipe: Callable[[recipes.Choice], str], kernel: Kernel, parameter: Parameter | None = None
) -> Method:
    return Method(name, title, "sphere", transforms.ToSphere, SVM, recipe, kernel, parameter)


_ENTRIES = [
    Method(
        "lin",
        "a linear SVM on raw values",
        "flat",
        transforms.Transform,
        SVM,
        recipes.linear,
        Kernel(_linear, scaled=True),
    ),
    Method(
        "rbf",
        "a Gaussian SVM on raw values",
        "flat",
        transforms.Transform,
        SVM,
        recipes.gaussian,
        Kernel(_gaussian, on_distances=True, scaled=True),
        Parameter("Gaussian γ (larger is narrower)", [4.0**k for k in range(-5, 2)]),
    ),
    _on_sphere("cos", "the cosine kernel on the sphere", recipes.cosine, Kernel(_cosine)),
    _on_sphere(
        "prx",
        "the parametrix kernel",
        recipes.parametrix,
        Kernel(_parametrix, definite=False),
        Parameter("Diffusion time t", widths.parametrix_time_grid),
    ),
    _on_sphere(
        "ext",
        "the exact heat kernel",
        recipes.exact,
        Kernel(_exact),
        Parameter("Scaled diffusion time t*", widths.t_star_grid),
    ),
    _on_sphere(
        "srbf",
        "a plain Gaussian on the sphere",
        recipes.spherical_gaussian,
        Kernel(_spherical_gaussian),
        Parameter("Scaled diffusion time t*", widths.gaussian_t_star_grid, least=-20),
    ),
    Method(
        "pow",
        "the exact heat kernel on a tuned map",
        None,
        transforms.Power,
        SVM,
        recipes.tuned_map,
        Kernel(_exact_by_spread, on_distances=True, scaled=True),
        Parameter("Kernel γ (larger is narrower)", GAMMAS),
        mappings=("1/2", "1/4", "1/8", "1/2 idf"),
    ),
    _usual_svm("tfidf", "an SVM on TF-IDF weights", transforms.TfIdf, recipes.tfidf),
    _usual_svm("log", "an SVM on log counts", transforms.Log, recipes.log),
    _usual_svm("clr", "an SVM on centred log-ratios", transforms.CentredLogRatio, recipes.centred_log_ratio),
    _usual_svm("std", "an SVM on standardised values", transforms.Standardised, recipes.standardised, for_counts=False),
    Method(
        "lasso",
        "a lasso on standardised log proportions",
        "usual",
        transforms.StandardisedLog,
        lasso.Lasso,
        lasso.recipe,
        parameter=lasso.PENALTY,
    ),
    Method("forest", "a random forest", "usual", transforms.Proportions, Forest, recipes.forest),
    Method(
        "total",
        "each sample's total alone",
        None,
        transforms.Totals,
        Neighbours,
        recipe=None,
        parameter=Parameter("Share of samples as neighbours", [2.0**k for k in range(-6, 1)]),
    ),
]
METHODS = {method.name: method for method in _ENTRIES}
