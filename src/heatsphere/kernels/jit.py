"""Numba compilation, cached on disk and safe for jobs that start together."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock

# Sums may be reordered and fused, so that they vectorise; infinities keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


def helper(function: Callable[..., Any]) -> Any:
    """For functions that only compiled code calls. Keep them in the caller's file: the cache watches no other."""
    return numba.njit(**_OPTIONS)(function)


def compiled(function: Callable[..., Any]) -> Any:
    """For functions that Python calls."""
    return _cached(function, _OPTIONS)


def compiled_in_order(function: Callable[..., Any]) -> Any:
    """The same, with sums added up as they are written, so that a near tie falls one way on every build."""
    return _cached(function, _OPTIONS | {"fastmath": {"contract", "nsz"}})


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return numba.njit(**options)(function)
    compile_and_cache = dispatcher.compile

    # Numba writes its index and its code files in separate steps, so two writers can cross them.
    def compile_under_lock(signature: Any) -> Any:
        with suppress(OSError), FileLock(Path(dispatcher.stats.cache_path) / "compile.lock"):
            return compile_and_cache(signature)
        # The cache failed, on a full disk say. The code itself is still to be had.
        dispatcher._cache.disable()
        return compile_and_cache(signature)

    dispatcher.compile = compile_under_lock
    return dispatcher
