"""The worker processes of a run, which spare each job the second or two that Python takes to start.

Each worker has pipes of its own, so one that is killed fails its task and no other. Python's
`ProcessPoolExecutor` would fail them all, and each of its workers would import Snakemake's program again.
"""

import atexit
import math
import os
import pickle
import signal
import site
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import LifoQueue
from typing import IO, cast

from survpkg.basics.fingerprint import PACKAGE
from survpkg.workflow.layout import JOB_SCRIPT
from survpkg.workflow.logs import INTERRUPTED, KILLED, LESS_WORK
from survpkg.workflow.worker import FROM_PIPE, send

Process = subprocess.Popen[bytes]

LIBRARIES = ("OMP_NUM", "GOTO_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "NUMEXPR_NUM", "NUMBA_NUM")
ONE_THREAD = {f"{library}_THREADS": "1" for library in LIBRARIES}
# Arrow's own allocator holds on to about a tenth of a large job's memory, which numpy then can't use.
SHARED_ALLOCATOR = {"ARROW_DEFAULT_MEMORY_POOL": "system"}
# A process keeps much of the memory that it frees. One that is left with more than this is replaced.
MOST_IDLE_BYTES = 400e6


class WorkerLostError(RuntimeError):
    """A worker ended before it answered."""


def command(python: str, source: str = FROM_PIPE) -> list[str]:
    """The command that starts a worker, on a file with one task or on its pipe."""
    return [python, "-P", str(JOB_SCRIPT), source, str(PACKAGE.parent), *site.getsitepackages()]


class Pool:
    """As many workers as there are tasks at once. Several threads may call it."""

    def __init__(self) -> None:
        self._workers: set[Process] = set()
        self._ready: LifoQueue[Process | WorkerLostError] = LifoQueue()  # the latest has loaded the most
        self._task_count, self._lock = 0, threading.Lock()
        atexit.register(self.close)

    def warm_up(self, count: int) -> None:
        """Start workers until there are `count`, so that they load their libraries before they are needed."""
        with self._lock:
            while len(self._workers) < count:
                pipe, environment = subprocess.PIPE, {**SHARED_ALLOCATOR, **os.environ, **ONE_THREAD}
                worker = subprocess.Popen(command(sys.executable), stdin=pipe, stdout=pipe, env=environment)
                self._workers.add(worker)
                threading.Thread(target=self._await_start, args=(worker,), daemon=True).start()

    def call[Answer](self, task: Callable[[], Answer]) -> Answer:
        """Run `task` in the first worker that is free, and return its answer or raise its error."""
        with self._lock:
            self._task_count += 1
        try:
            answer = self._ask(self._free_worker(), task)
        finally:
            with self._lock:
                self._task_count -= 1
        if isinstance(answer, Exception):
            raise answer
        return cast(Answer, answer)

    def close(self) -> None:
        """End every worker, and wait until they are gone."""
        self._retire(*self._workers)

    def _await_start(self, worker: Process) -> None:
        try:
            _exchange(worker)
            self._ready.put(worker)
        except WorkerLostError as error:
            if worker in self._workers:  # and so it wasn't ended on purpose
                self._retire(worker)
                self._ready.put(error)

    def _free_worker(self) -> Process:
        while True:
            self.warm_up(self._task_count)
            if isinstance(worker := self._ready.get(), WorkerLostError):
                raise worker
            if worker.poll() is None:
                return worker
            self._retire(worker)  # it was killed while it had no task

    def _ask(self, worker: Process, task: Callable[[], object]) -> object:
        is_fit = False
        try:
            # Pickled twice: the thread that reads the pipe must not import the task's modules.
            answer = _exchange(worker, pickle.dumps((task, Path.cwd())))
            is_fit = not isinstance(answer, Exception) and _memory_of(worker) < MOST_IDLE_BYTES
            return answer
        finally:
            if is_fit:
                self._ready.put(worker)
            else:
                self._retire(worker)

    def _retire(self, *workers: Process) -> None:
        with self._lock:
            self._workers.difference_update(workers)
        for worker in workers:
            with suppress(OSError):
                cast(IO[bytes], worker.stdin).close()
        for worker in workers:
            worker.wait()
            cast(IO[bytes], worker.stdout).close()


def _exchange(worker: Process, request: bytes | None = None) -> object:
    """Send a worker the request, if there is one, and return the worker's next message."""
    assert worker.stdin is not None
    assert worker.stdout is not None
    try:
        if request is not None:
            send(worker.stdin, request)
        return pickle.load(worker.stdout)
    except EOFError, OSError, ValueError, pickle.UnpicklingError:
        with suppress(subprocess.TimeoutExpired):
            worker.wait(timeout=5)
        is_interrupted = worker.returncode == -signal.SIGINT
        raise WorkerLostError(INTERRUPTED if is_interrupted else f"{KILLED} {LESS_WORK}") from None


def _memory_of(worker: Process) -> float:
    """The bytes of memory that a worker holds, or infinity if the system won't say."""
    import psutil

    try:
        return float(psutil.Process(worker.pid).memory_info().rss)
    except psutil.Error:
        return math.inf


# The command starts a worker before Snakemake has read the Snakefile, so the two share this pool.
POOL = Pool()
