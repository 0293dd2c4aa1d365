"""The pool of workers, on small tasks of the standard library."""

import os
import signal
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import psutil
import pytest

from survpkg.workflow import pool as pools
from survpkg.workflow.pool import Pool, WorkerLostError
from tests.cluster.slurm import wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def pool():
    pool = Pool()
    yield pool
    pool.close()


def test_one_worker_does_task_after_task_each_in_the_callers_folder(pool, tmp_path, monkeypatch):
    worker = pool.call(os.getpid)
    monkeypatch.chdir(tmp_path)
    assert (pool.call(Path.cwd), pool.call(os.getpid)) == (tmp_path, worker)
    assert pool.call(partial(os.getenv, "OPENBLAS_NUM_THREADS")) == "1"
    pool.close()
    assert not psutil.pid_exists(worker)


def test_what_a_task_prints_is_no_answer_and_each_task_gets_its_warnings(pool, capfd):
    for _ in range(2):
        assert pool.call(partial(print, "noise", flush=True)) is None
        pool.call(partial(warnings.warn, "look out"))
    assert capfd.readouterr().err.count("UserWarning: look out") == 2


def test_a_worker_that_is_killed_fails_its_own_task_alone(pool):
    with ThreadPoolExecutor() as threads:
        other = threads.submit(pool.call, partial(time.sleep, 3))
        with pytest.raises(WorkerLostError, match="stopped from outside"):
            pool.call(partial(signal.raise_signal, signal.SIGKILL))
        assert other.exception() is None


def test_a_worker_that_was_killed_while_idle_fails_nothing(pool):
    worker = psutil.Process(pool.call(os.getpid))
    worker.kill()
    wait_for(lambda: worker.status() == psutil.STATUS_ZOMBIE and worker.num_threads() == 1, "its end")
    assert pool.call(os.getpid) != worker.pid


def test_a_worker_that_holds_much_memory_or_has_failed_is_replaced(pool):
    first = pool.call(os.getpid)
    pool.call(partial(exec, f"import sys; sys.kept = b'x' * {int(pools.MOST_IDLE_BYTES)}", {}))
    second = pool.call(os.getpid)
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        pool.call(partial(divmod, 1, 0))
    assert len({first, second, pool.call(os.getpid)}) == 3


def test_a_worker_that_cant_start_is_an_error_and_no_endless_wait(pool, monkeypatch):
    monkeypatch.setattr(pools, "JOB_SCRIPT", Path("nowhere.py"))
    with pytest.raises(WorkerLostError):
        pool.call(os.getpid)
