"""The module paths that pickles from earlier releases name, and where their contents are now."""

import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

MOVED = {
    "compare": "comparison",
    "estimator": "models.heat_svc",
    "kernels": "kernels.pairwise",
    "representatives": "models.representatives",
    "results": "experiment.results",
    "series": "kernels.series",
    "sphere": "kernels.sphere",
    "experiment.compare": "comparison",
    "models.calibration": "prediction.calibration",
    "models.frozen": "models.methods",
    "models.transforms": "models.methods.transforms",
    "models.tuned": "prediction.classifier",
}
RENAMED = {"FrozenSVM": "SVM", "FrozenForest": "Forest"}


def former_names(old: str) -> Callable[[str], Any]:
    """A module's `__getattr__` that looks in the new place."""

    def look_up(name: str) -> Any:
        # Tools that search every module for a dunder, and imports of a submodule, must load nothing here.
        if name.startswith("_") or (old == "kernels" and not name.endswith("_kernel")):
            raise AttributeError(f"module 'heatsphere.{old}' has no attribute {name!r}")
        return getattr(import_module(f"heatsphere.{MOVED[old]}"), RENAMED.get(name, name))

    return look_up


def register() -> None:
    for old in MOVED.keys() - {"kernels"}:  # that name is a package now, and forwards by itself
        module = ModuleType(f"heatsphere.{old}")
        vars(module)["__getattr__"] = former_names(old)
        sys.modules[module.__name__] = module
