"""The decorators that compile a function with numba, and the folder that caches the machine code."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, cast

import numba
from platformdirs import user_cache_path

from survpkg.basics.fingerprint import fingerprint

# Numba checks only a compiled function's own file for changes, and not the files of the functions and types
# that it uses. A folder for each state of the whole package closes that gap, even in a read-only install.
CACHE = Path(numba.config.CACHE_DIR or user_cache_path("survpkg")) / fingerprint("survpkg")
# With fewer rows than this, a quicker way of doing the same work isn't worth the wait for its compilation.
WORTH_COMPILING = 5000


def compiled[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile `function` with arithmetic exactly as written."""
    return _compile(function, fastmath=False)


def compiled_vectorised[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile `function` and let its sums be reordered, so that short loops use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract"})


def compiled_bare[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile `function` without reference counting. The function must not make or return an array.

    In a loop over a tuple of arrays, counting references can take longer than the arithmetic.
    """
    return _compile(function, fastmath={"contract"}, **_known(_nrt=False))


def compiled_inline[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile `function` into each compiled function that calls it. Python can't call it."""
    options = _known(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, _nrt=False)
    return cast(Function, numba.njit(error_model="numpy", fastmath={"contract"}, **options)(function))


@cache
def _can_write_cache() -> bool:
    try:
        CACHE.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=CACHE).close()
    except OSError:
        return False
    return True


def _known(**options: bool) -> dict[str, bool]:
    """The private options, among those given, that this version of numba has. The options only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def _compile[Function: Callable[..., Any]](
    function: Function, fastmath: bool | set[str], **options: bool
) -> Function:
    options |= _known(no_cfunc_wrapper=True)
    decorator = partial(numba.njit, error_model="numpy", fastmath=fastmath, **options)
    dispatcher = decorator()(function)
    # Otherwise numba would fall back on a folder that outlives the source, or else refuse to start.
    if _can_write_cache():
        users_cache, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE)
        try:
            from survpkg.numerics.machine_code import attach_store

            attach_store(dispatcher, function)
        except ImportError, AttributeError, TypeError:
            dispatcher = decorator(cache=True)(function)
        finally:
            numba.config.CACHE_DIR = users_cache
    return cast(Function, dispatcher)
