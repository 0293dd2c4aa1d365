"""How kernels are compiled and where their machine code is kept."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

from survpkg.fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba checks only a kernel's own file for changes, and not the files of the kernels that it calls.
# A folder for each state of the source closes that gap, and works in a read-only install.
CACHE = Path(numba.config.CACHE_DIR or user_cache_path("survpkg")) / fingerprint(
    "compiled.py", "models", "selection"
)


def kernel(function: Function) -> Function:
    """Compile `function` with arithmetic exactly as written."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """Compile `function` and let its sums be reordered, so that short loops use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract"})


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    users_cache = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(CACHE)  # read when a function is decorated, and not later
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy", fastmath=fastmath)(function))
    finally:
        numba.config.CACHE_DIR = users_cache
