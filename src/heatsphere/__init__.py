"""Support vector machines with the exact heat kernel on a hypersphere.

The names in `__all__` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from heatsphere import _moved

if TYPE_CHECKING:
    from heatsphere.comparison.in_python import compare_kernels
    from heatsphere.kernels.log_kernel import log_heat_kernel, log_heat_kernel_gradient
    from heatsphere.kernels.pairwise import cosine_kernel, exact_kernel, parametrix_kernel
    from heatsphere.kernels.series import heat_kernel
    from heatsphere.kernels.sphere import to_sphere
    from heatsphere.models.heat_features import HeatKernelFeatures
    from heatsphere.models.heat_ridge import HeatKernelRidge
    from heatsphere.models.heat_svc import HeatKernelSVC
    from heatsphere.models.representatives import select_representatives
    from heatsphere.prediction.loaded import load_model, save_model

__version__ = "0.3.0"
__all__ = [
    "HeatKernelFeatures",
    "HeatKernelRidge",
    "HeatKernelSVC",
    "compare_kernels",
    "cosine_kernel",
    "exact_kernel",
    "heat_kernel",
    "load_model",
    "log_heat_kernel",
    "log_heat_kernel_gradient",
    "parametrix_kernel",
    "save_model",
    "select_representatives",
    "to_sphere",
]

# Loaded on first use: every workflow job imports this package, and few need scikit-learn or Numba.
_MODULES = {
    "HeatKernelFeatures": "models.heat_features",
    "HeatKernelRidge": "models.heat_ridge",
    "HeatKernelSVC": "models.heat_svc",
    "compare_kernels": "comparison.in_python",
    "cosine_kernel": "kernels.pairwise",
    "exact_kernel": "kernels.pairwise",
    "heat_kernel": "kernels.series",
    "load_model": "prediction.loaded",
    "log_heat_kernel": "kernels.log_kernel",
    "log_heat_kernel_gradient": "kernels.log_kernel",
    "parametrix_kernel": "kernels.pairwise",
    "save_model": "prediction.loaded",
    "select_representatives": "models.representatives",
    "to_sphere": "kernels.sphere",
}
_moved.register()


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'heatsphere' has no attribute {name!r}")
    return getattr(import_module(f"heatsphere.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
