"""The table of methods. Config validation, help text, the experiment, the reports and saved models all read it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from heatsphere.kernels import widths
from heatsphere.kernels.pairwise import parametrix_of
from heatsphere.kernels.series import diffusion_time, heat_in_place
from heatsphere.models import recipes, transforms
from heatsphere.models.grams import Kernel

FAMILIES = {"flat": "raw values", "sphere": "the sphere", "usual": "the usual methods", "best": "all methods"}


@dataclass(frozen=True)
class Parameter:
    label: str
    automatic: Callable[[int], Sequence[float]]  # the grid for this many features
    least: float | None = None  # the lowest value allowed; None asks for positive values


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    family: str
    transform: type[transforms.Transform]
    kernel: Kernel | None  # None for the forest, which is no SVM
    recipe: Callable[[recipes.Choice], str]  # the scikit-learn model that it stands for
    parameter: Parameter | None = None
    for_counts: bool = True  # whether it runs by default on data without negative values

    def suits(self, signed: bool) -> bool:
        return not self.transform.needs_counts if signed else self.for_counts


def _linear(inner: np.ndarray, param: float, n: int, scale: float) -> np.ndarray:
    return inner / scale


def _gaussian(distances: np.ndarray, gamma: float, n: int, scale: float) -> np.ndarray:
    return np.exp(distances * (-gamma / scale))


def _linear_or_gaussian(distances: np.ndarray, gamma: float, n: int, scale: float) -> np.ndarray:
    """At gamma = 0, the linear kernel. An SVM is blind to the terms by which -distance / 2 differs from it."""
    return _gaussian(distances, gamma, n, scale) if gamma else 1 - distances / (2 * scale)


def _cosine(cosines: np.ndarray, param: float, n: int, scale: float) -> np.ndarray:
    return cosines


def _parametrix(cosines: np.ndarray, t: float, n: int, scale: float) -> np.ndarray:
    return parametrix_of(cosines, t)


def _exact(cosines: np.ndarray, t_star: float, n: int, scale: float) -> np.ndarray:
    return heat_in_place(np.maximum(cosines, -1), n, diffusion_time(n, t_star))  # rounding can pass -1


def _spherical_gaussian(cosines: np.ndarray, t_star: float, n: int, scale: float) -> np.ndarray:
    return np.exp(n ** (1 - t_star) * np.minimum(cosines - 1, 0))


def _usual_svm(
    name: str,
    title: str,
    transform: type[transforms.Transform],
    recipe: Callable[[recipes.Choice], str],
    for_counts: bool = True,
) -> Method:
    """The grid holds the linear kernel, and Gaussians that are spaced as the sphere's widths are."""
    kernel = Kernel(_linear_or_gaussian, on_distances=True, scaled=True)
    grid = [0.0, *sorted(sharpness / 4 for sharpness in widths.SHARPNESS_GRID)]
    parameter = Parameter("scaled γ; 0 is linear", lambda n: grid, least=0)
    return Method(name, title, "usual", transform, kernel, recipe, parameter, for_counts)


_ENTRIES = [
    Method(
        "lin", "a linear SVM on raw values", "flat", transforms.Transform, Kernel(_linear, scaled=True), recipes.linear
    ),
    Method(
        "rbf",
        "a Gaussian SVM on raw values",
        "flat",
        transforms.Transform,
        Kernel(_gaussian, on_distances=True, scaled=True),
        recipes.gaussian,
        Parameter("γ × median squared distance", lambda n: [4.0**k for k in range(-5, 2)]),
    ),
    Method("cos", "the cosine kernel on the sphere", "sphere", transforms.ToSphere, Kernel(_cosine), recipes.cosine),
    Method(
        "prx",
        "the parametrix kernel",
        "sphere",
        transforms.ToSphere,
        Kernel(_parametrix, definite=False),
        recipes.parametrix,
        Parameter("t", widths.parametrix_time_grid),
    ),
    Method(
        "ext",
        "the exact heat kernel",
        "sphere",
        transforms.ToSphere,
        Kernel(_exact),
        recipes.exact,
        Parameter("t*", widths.t_star_grid),
    ),
    Method(
        "srbf",
        "a plain Gaussian on the sphere",
        "sphere",
        transforms.ToSphere,
        Kernel(_spherical_gaussian),
        recipes.spherical_gaussian,
        Parameter("t*", widths.gaussian_t_star_grid, least=-20),
    ),
    _usual_svm("tfidf", "an SVM on TF-IDF weights", transforms.TfIdf, recipes.tfidf),
    _usual_svm("log", "an SVM on log counts", transforms.Log, recipes.log),
    _usual_svm("clr", "an SVM on centred log-ratios", transforms.CentredLogRatio, recipes.centred_log_ratio),
    _usual_svm("std", "an SVM on standardised values", transforms.Standardised, recipes.standardised, for_counts=False),
    Method("forest", "a random forest", "usual", transforms.Proportions, None, recipes.forest),
]
METHODS = {method.name: method for method in _ENTRIES}
