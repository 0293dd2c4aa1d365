"""A faster and safer cache for numba's machine code. It uses numba's private names, so it is optional."""

import hashlib
import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

from survpkg.basics.garbage import collector_paused

# The private names of numba that are used below. If a later version lacks one, importing this module fails,
# and compiled.py falls back on numba's cache.
PRIVATE = [IndexDataCacheFile._load_data, IndexDataCacheFile._save_data]
PRIVATE += [FunctionCache._load_overload, rtsys.initialize]
# How long a process waits for another that is compiling the same function, and may have been suspended.
LONGEST_WAIT_SECONDS = 30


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
    """The cache of one function, which lets only one process at a time compile that function."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.compiling = ExitStack()  # holds the lock from a failed load until the code has been compiled

    def load_overload(self, signature: object, context: Any) -> object:
        """Load cached code. Numba's method first imports its compiler and much of scipy, in half a second."""
        rtsys.initialize(context)
        if (code := self._load_overload(signature, context)) is None:
            context.refresh()  # loads the compiler, which need not wait its turn
            self.compiling.enter_context(_locked(Path(self.cache_path, f"{self._impl.filename_base}.lock")))
            code = self._load_overload(signature, context)  # another process may have compiled it meanwhile
        return code


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock on a file. The lock only saves work, so the block also runs if it can't be had in time."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):  # Windows, or a file system without locks
            import fcntl

            file, deadline = stack.enter_context(path.open("ab")), time.monotonic() + LONGEST_WAIT_SECONDS
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.02)
        yield
        with suppress(OSError):
            path.unlink()  # those who wait for it hold it open, and any later process finds the code


def attach_store(compiled: Any, function: Callable[..., Any]) -> None:
    """Make `compiled`, which is numba's dispatcher for `function`, keep its machine code in this cache."""
    store = _Store(function)
    store._cache_file = _FilesByKey(store.cache_path, store._impl.filename_base, source_stamp=None)
    store._cache_file._name(None)  # fails now, and not in a fit, if numba names its files another way
    compiled._cache, compile_or_load = store, compiled.compile

    def compile_in_turn(signature: object) -> object:
        with store.compiling, collector_paused():  # the compiler makes a great many objects
            return compile_or_load(signature)

    compiled.compile = compile_in_turn
