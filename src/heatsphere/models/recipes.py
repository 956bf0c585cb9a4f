"""Each method as a few lines of Python that build `model` with scikit-learn."""

from dataclasses import dataclass

SVC = "from sklearn.svm import SVC"
PIPELINE = "from sklearn.pipeline import make_pipeline"
FUNCTION = "from sklearn.preprocessing import FunctionTransformer"


@dataclass(frozen=True)
class Choice:
    """A point of a method's grid, with what it takes to rebuild the model there."""

    param: float
    C: float
    scale: float
    n: int
    mapping: str


def linear(choice: Choice) -> str:
    return _code(f'SVC(kernel="linear", C={choice.C / choice.scale:g})', SVC)


def gaussian(choice: Choice) -> str:
    return _code(f"SVC(gamma={choice.param / choice.scale:g}, C={choice.C:g})", SVC)


def cosine(choice: Choice) -> str:
    return _on_sphere(choice, 'kernel="linear"')


def spherical_gaussian(choice: Choice) -> str:
    return _on_sphere(choice, f"gamma={choice.n ** (1 - choice.param) / 2:g}")


def parametrix(choice: Choice) -> str:
    kernel = f'partial(parametrix_kernel, t={choice.param:g}, mapping="{choice.mapping}")'
    imports = ("from functools import partial", "from heatsphere import parametrix_kernel", SVC)
    return _code(f"SVC(kernel={kernel}, C={choice.C:g})", *imports)


def exact(choice: Choice) -> str:
    model = f'HeatKernelSVC(C={choice.C:g}, t_star={choice.param:g}, mapping="{choice.mapping}")'
    return _code(model, "from heatsphere import HeatKernelSVC")


def _on_sphere(choice: Choice, shape: str) -> str:
    mapper = f'FunctionTransformer(to_sphere, kw_args={{"mapping": "{choice.mapping}"}})'
    model = f"make_pipeline({mapper}, SVC({shape}, C={choice.C:g}))"
    return _code(model, "from heatsphere import to_sphere", PIPELINE, FUNCTION, SVC)


def _code(model: str, *imports: str) -> str:
    return "\n".join([*imports, f"model = {model}"])
