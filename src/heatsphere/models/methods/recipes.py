"""Each method as a few lines of Python that build `model` with scikit-learn."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from heatsphere.kernels.widths import time_for_spread
from heatsphere.models.methods.transforms import power_and_idf
from heatsphere.models.methods.user_code import UserCode

SVC = "from sklearn.svm import SVC"
RIDGE = "from sklearn.linear_model import Ridge"
PIPELINE = "from sklearn.pipeline import make_pipeline"
FUNCTION = "from sklearn.preprocessing import FunctionTransformer"
NORMALIZER = "from sklearn.preprocessing import Normalizer"
TFIDF = "from sklearn.feature_extraction.text import TfidfTransformer"
METHOD_CALLER = "from operator import methodcaller"
TIMES = ("from functools import partial", "from operator import mul", FUNCTION)  # unlike a lambda, this pickles


class Steps(NamedTuple):
    """The code of the last steps of a pipeline, and the imports that it needs."""

    code: list[str]
    imports: list[str]


@dataclass(frozen=True)
class Choice:
    """A point of a method's grid, with what it takes to rebuild the model there. It writes classifiers."""

    param: float
    C: float
    scale: float  # of the kernel
    constant: float  # of the transform
    n: int
    mapping: str
    balanced: bool  # whether the classes are weighted equally
    m: int = 0  # the number of samples that the model is fitted on
    weight: float | None = None  # of the covariates' kernel, if there is one

    def linear(self, scale: float) -> Steps:
        """Write the model whose kernel is the inner product, divided by `scale`."""
        return Steps([f'SVC(kernel="linear", {self._options(self.C / scale)})'], [SVC])

    def gaussian(self, gamma: float) -> Steps:
        """Write the model with a Gaussian kernel."""
        return Steps([f"SVC(gamma={gamma:g}, {self._options(self.C)})"], [SVC])

    def exact(self, arguments: str) -> Steps:
        """Write the model with the exact kernel, whose width and map are in `arguments`."""
        return Steps([f"HeatKernelSVC({self._options(self.C)}, {arguments})"], ["from heatsphere import HeatKernelSVC"])

    def forest(self) -> Steps:
        """Write the random forest."""
        options = 'class_weight="balanced"' if self.balanced else ""
        return Steps([f"RandomForestClassifier({options})"], ["from sklearn.ensemble import RandomForestClassifier"])

    def parametrix(self) -> str:
        """Write the whole recipe of the model with the parametrix kernel."""
        kernel = f'partial(parametrix_kernel, t={self.param:g}, mapping="{self.mapping}")'
        imports = ("from functools import partial", "from heatsphere import parametrix_kernel", SVC)
        return _code(f"SVC(kernel={kernel}, {self._options(self.C)})", *imports)

    def own_kernel(self, params: dict[str, Any]) -> Steps:
        """Write the model whose kernel is the function `own`, with these keyword arguments."""
        code = f"SVC(kernel=partial(own, **{params!r}), {self._options(self.C)})"
        return Steps([code], ["from functools import partial", SVC])

    def _options(self, C: float) -> str:
        """Write the keyword arguments that every SVM of this choice takes."""
        return f'C={C:g}, class_weight="balanced"' if self.balanced else f"C={C:g}"


class RegressionChoice(Choice):
    """A choice that writes regressors. scikit-learn's `KernelRidge` has no intercept, so is not the same model."""

    def linear(self, scale: float) -> Steps:
        return Steps([f"Ridge(alpha={scale / self.C:g})"], [RIDGE])

    def gaussian(self, gamma: float) -> Steps:
        """Write a ridge regression on all the kernel's principal components, which is kernel ridge regression."""
        code = [f'KernelPCA(kernel="rbf", gamma={gamma:g})', f"Ridge(alpha={1 / self.C:g})"]
        return Steps(code, ["from sklearn.decomposition import KernelPCA", RIDGE])

    def exact(self, arguments: str) -> Steps:
        code = f"HeatKernelRidge(alpha={1 / self.C:g}, {arguments})"
        return Steps([code], ["from heatsphere import HeatKernelRidge"])

    def forest(self) -> Steps:
        imported = "from sklearn.ensemble import RandomForestRegressor"
        return Steps(['RandomForestRegressor(max_features="sqrt", min_samples_split=6)'], [imported])

    def parametrix(self) -> str:
        """Write the recipe with `KernelRidge`, since `KernelPCA` refuses a kernel that is indefinite."""
        kernel = f"lambda a, b: 1e6 + exp(-acos(max(-1, min(a @ b, 1))) ** 2 / {4 * self.param:g})"
        imports = ["from math import acos, exp", "from sklearn.kernel_ridge import KernelRidge"]
        code = _on_sphere(self, Steps([f"KernelRidge(alpha={1 / self.C:g}, kernel={kernel})"], imports))
        return code + "  # for dense data; the constant 1e6 gives it an intercept"

    def own_kernel(self, params: dict[str, Any]) -> Steps:
        kernel = f"lambda a, b: 1e6 + own(a[None], b[None], **{params!r})[0, 0]"  # the constant gives it an intercept
        code = f"KernelRidge(alpha={1 / self.C:g}, kernel={kernel})"
        return Steps([code], ["from sklearn.kernel_ridge import KernelRidge"])


def for_regression(recipe: Callable[[Choice], str], choice: Choice) -> str:
    """Write the method of this recipe for a numeric outcome."""
    return recipe(RegressionChoice(**asdict(choice)))


def linear(choice: Choice) -> str:
    """Write the recipe of `lin`, a linear model on raw values."""
    return _model([], choice.linear(choice.scale))


def gaussian(choice: Choice) -> str:
    """Write the recipe of `rbf`, a Gaussian kernel on raw values."""
    return _model([], choice.gaussian(choice.param / choice.scale))


def cosine(choice: Choice) -> str:
    """Write the recipe of `cos`, a linear model on the sphere."""
    return _on_sphere(choice, choice.linear(1))


def spherical_gaussian(choice: Choice) -> str:
    """Write the recipe of `srbf`, a Gaussian kernel on the sphere."""
    return _on_sphere(choice, choice.gaussian(choice.n ** (1 - choice.param) / 2))


def parametrix(choice: Choice) -> str:
    """Write the recipe of `prx`, the parametrix kernel."""
    return choice.parametrix()


def exact(choice: Choice) -> str:
    """Write the recipe of `ext`, the exact heat kernel."""
    return _model([], choice.exact(f't_star={choice.param:g}, mapping="{choice.mapping}"'))


def tuned_map(choice: Choice) -> str:
    """Write the recipe of `pow`, the exact heat kernel on a tuned power of the counts."""
    power, has_idf = power_and_idf(choice.mapping)
    t = time_for_spread(choice.n, choice.param, choice.scale)
    if not has_idf:
        return _model([], choice.exact(f"t={t:g}, power={power:g}"))
    steps = [f'FunctionTransformer(to_sphere, kw_args={{"power": {power:g}}})', "TfidfTransformer()"]
    last = choice.exact(f't={t:g}, mapping="l2"')
    return _pipeline(steps + last.code, f"{last.imports[0]}, to_sphere", FUNCTION, TFIDF)


def tfidf(choice: Choice) -> str:
    """Write the recipe of `tfidf`, a kernel on TF-IDF weights."""
    steps, imports = input_steps("tfidf", choice)
    return _kernel_after(choice, steps, *imports)


def log(choice: Choice) -> str:
    """Write the recipe of `log`, a kernel on log counts."""
    steps, imports = input_steps("log", choice)
    return _kernel_after(choice, steps, *imports)


def centred_log_ratio(choice: Choice) -> str:
    """Write the recipe of `clr`, a kernel on centred log-ratios."""
    steps, imports = input_steps("clr", choice)
    return _kernel_after(choice, steps, *imports) + "  # for dense data"


def standardised(choice: Choice) -> str:
    """Write the recipe of `std`, a kernel on standardised values."""
    return _kernel_after(
        choice, ["StandardScaler(with_mean=False)"], "from sklearn.preprocessing import StandardScaler"
    )


def after_standardised_log(choice: Choice, model: str, *imports: str) -> str:
    """Write the recipe of a model on standardised log proportions."""
    steps = ['Normalizer("l1")', _times(1 / choice.constant), "FunctionTransformer(log1p)", "StandardScaler()", model]
    imports += ("from numpy import log1p", "from sklearn.preprocessing import StandardScaler", NORMALIZER, *TIMES)
    return _pipeline(steps, *imports) + "  # for sparse data, give StandardScaler with_mean=False"


def forest(choice: Choice) -> str:
    """Write the recipe of `forest`, a random forest on proportions, or on signed data as it is."""
    if math.isnan(choice.constant):  # signed data
        return _model([], choice.forest())
    return _model(['Normalizer("l1")'], choice.forest(), NORMALIZER)


def declared(code: UserCode, choice: Choice) -> str:
    """Write the recipe of a user's own method, in which `own` is their function or estimator."""
    definition, params = code.definition, code.params_at(choice.param)
    place, _, name = str(definition.code).rpartition(":")
    if not (isinstance(definition.code, str) and place and name.isidentifier()) or place == "__main__":
        source = ["# First set `own` to your function or estimator."]
    elif definition.file:
        source = ["from runpy import run_path", f"own = run_path({place!r})[{name!r}]"]
    else:
        source = [f"from {place} import {name} as own"]
    if definition.kernel is not None:
        last = choice.own_kernel(params)
    else:
        last = Steps(
            [f"clone(own() if callable(own) else own).set_params(**{params!r})"], ["from sklearn import clone"]
        )
        source += ["# The comparison also weighted the classes equally, if the estimator can."] * choice.balanced
    steps, imports = input_steps(definition.input, choice, definition.sparse)
    if definition.input == "tfidf" and not definition.sparse:
        steps, imports = [*steps, 'FunctionTransformer(methodcaller("toarray"))'], [*imports, FUNCTION, METHOD_CALLER]
    return "\n".join([*source, _pipeline(steps + last.code, *imports, *last.imports)])


def input_steps(name: str, choice: Choice, sparse: bool = False) -> Steps:
    """Write the steps that turn counts into one of the inputs that a method can take."""
    logs = ["from numpy import log1p", NORMALIZER, *TIMES]
    match name:
        case "proportions":
            return Steps(['Normalizer("l1")'], [NORMALIZER])
        case "sphere":
            step = f'FunctionTransformer(to_sphere, kw_args={{"mapping": "{choice.mapping}"}})'
            return Steps([step], ["from heatsphere import to_sphere", FUNCTION])
        case "tfidf" if choice.constant == 1:
            return Steps(["TfidfTransformer(sublinear_tf=True)"], [TFIDF])
        case "tfidf":
            return Steps([_times(1 / choice.constant), "TfidfTransformer(sublinear_tf=True)"], [TFIDF, *TIMES])
        case "log":
            return Steps(['Normalizer("l1")', _times(choice.constant), "FunctionTransformer(log1p)"], logs)
        case "clr":
            centre = 'FunctionTransformer(scale, kw_args={"axis": 1, "with_std": False})'
            steps = ['Normalizer("l1")', _times(1 / choice.constant), "FunctionTransformer(log1p)", centre]
            return Steps(steps, [*logs, "from sklearn.preprocessing import scale"])
        case "std":
            step = "StandardScaler(with_mean=False)" if sparse else "StandardScaler()"
            return Steps([step], ["from sklearn.preprocessing import StandardScaler"])
    return Steps([], [])


def _times(factor: float) -> str:
    return f"FunctionTransformer(partial(mul, {factor:g}))"


def _kernel_after(choice: Choice, steps: list[str], *imports: str) -> str:
    last = choice.gaussian(choice.param / choice.scale) if choice.param else choice.linear(choice.scale)
    return _pipeline(steps + last.code, *imports, *last.imports)


def _model(steps: list[str], last: Steps, *imports: str) -> str:
    """Write a model on one line, as a pipeline if it has several steps."""
    steps = steps + last.code
    if len(steps) == 1:
        return _code(steps[0], *imports, *last.imports)
    return _code(f"make_pipeline({', '.join(steps)})", *imports, *last.imports, PIPELINE)


def _pipeline(steps: list[str], *imports: str) -> str:
    lines = "".join(f"    {step},\n" for step in steps)
    return _code(f"make_pipeline(\n{lines})", *imports, PIPELINE)


def _on_sphere(choice: Choice, last: Steps) -> str:
    steps, imports = input_steps("sphere", choice)
    return _model(steps, last, *imports)


def _code(model: str, *imports: str) -> str:
    return "\n".join([*sorted(set(imports)), f"model = {model}"])
