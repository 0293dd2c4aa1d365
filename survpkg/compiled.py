"""How kernels are compiled, and where their machine code is kept."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

from survpkg.fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba checks only a kernel's own file for changes, and not the files of the kernels that it calls.
# A folder for each state of the source closes that gap, and works in a read-only install.
CACHE = Path(numba.config.CACHE_DIR or user_cache_path("survpkg")) / fingerprint(
    "compiled.py", "lanes.py", "models", "selection", "prediction/concordance.py"
)


def kernel(function: Function) -> Function:
    """Compile `function` with arithmetic exactly as written."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """Compile `function` and let its sums be reordered, so that short loops use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract"})


def bare_kernel(function: Function) -> Function:
    """Compile `function`, which makes and returns no array, without counting references to those it uses.

    In a loop over a tuple of arrays, that counting can take longer than the arithmetic.
    """
    return _compile(function, fastmath={"contract"}, _nrt=False)


def helper(function: Function) -> Function:
    """A part of bare kernels, which is compiled into each of them and can't be called from Python."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", fastmath={"contract"}, **options)(function))


class _FilesByKey(IndexDataCacheFile):  # type: ignore[misc]
    """A file for each signature and processor, named by a hash of them.

    Numba numbers these files through a shared index. Two jobs that compile at once can take the same number,
    and one then loads the other's code. Here there is no index, and each file appears whole or not at all.
    """

    def load(self, key: object) -> object:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return self._load_data(self._name(key))
        return None

    def save(self, key: object, data: object) -> None:
        with suppress(OSError):  # a full disk costs a compilation next time, and not this fit
            self._save_data(self._name(key), data)

    def _name(self, key: object) -> str:
        identity = repr((numba.__version__, key)).encode()
        return self._data_name_pattern.replace("{number:d}", hashlib.sha256(identity).hexdigest()[:16])


class _Store(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: object, context: object) -> object:
        """Numba's own first imports all of its compiler and much of scipy, which takes half a second."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)


@cache
def _can_write_cache() -> bool:
    try:
        CACHE.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=CACHE).close()
    except OSError:
        return False
    return True


def _compile(function: Function, fastmath: bool | set[str], **options: bool) -> Function:
    compiled = numba.njit(error_model="numpy", fastmath=fastmath, no_cfunc_wrapper=True, **options)(function)
    # Otherwise numba would fall back on a folder that outlives the source, or else refuse to start.
    if _can_write_cache():
        users_cache, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE)
        try:
            store = compiled._cache = _Store(function)
        finally:
            numba.config.CACHE_DIR = users_cache
        store._cache_file = _FilesByKey(store.cache_path, store._impl.filename_base, source_stamp=None)
    return cast(Function, compiled)
