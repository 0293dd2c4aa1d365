"""A faster and safer cache for numba's machine code. It uses numba's private names, so it is optional."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

# The private names of numba that are used below. If a later version lacks one, importing this module fails,
# and compiled.py falls back on numba's cache.
PRIVATE = [IndexDataCacheFile._load_data, IndexDataCacheFile._save_data]
PRIVATE += [FunctionCache._load_overload, rtsys.initialize]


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
        """Load cached code. Numba's method first imports its compiler and much of scipy, in half a second."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)


def attach_store(compiled: Any, function: Callable[..., Any]) -> None:
    """Make `compiled`, which is numba's dispatcher for `function`, keep its machine code in this cache."""
    store = _Store(function)
    store._cache_file = _FilesByKey(store.cache_path, store._impl.filename_base, source_stamp=None)
    store._cache_file._name(None)  # fails now, and not in a fit, if numba names its files another way
    compiled._cache = store
