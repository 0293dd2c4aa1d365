"""The cache of compiled functions, as jobs on a shared or read-only file system use it."""

import os
import shutil
import subprocess
import sys

import pytest

from survpkg.basics.fingerprint import PACKAGE
from survpkg.numerics import compiled

SCRIPT = """
import sys
import numpy as np
from survpkg.numerics.compiled import compiled

@compiled
def total(values):
    return values.sum()

print(total(np.arange(4).astype(sys.argv[1])), "loaded" if total.stats.cache_hits else "compiled")
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "job.py").write_text(SCRIPT)

    def run_at_once(*types, cache=tmp_path / "cache"):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        commands = [[sys.executable, tmp_path / "job.py", name] for name in types]
        jobs = [
            subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)
            for command in commands
        ]
        return [job.communicate(timeout=120)[0].strip() for job in jobs]

    return run_at_once


@pytest.mark.slow
def test_jobs_that_compile_at_once_share_no_file_and_a_damaged_one_is_compiled_again(run, tmp_path):
    assert run("int64", "float64") == ["6 compiled", "6.0 compiled"]
    files = [file for file in (tmp_path / "cache").rglob("*") if file.is_file()]
    assert [file.suffix for file in files] == [".nbc", ".nbc"]
    assert run("int64", "float64") == ["6 loaded", "6.0 loaded"]
    for file in files:
        file.write_bytes(file.read_bytes()[:100])
    assert run("int64") == ["6 compiled"]


@pytest.mark.slow
def test_of_two_jobs_that_need_the_same_code_at_once_only_one_compiles_it(run):
    assert sorted(run("int64", "int64")) == ["6 compiled", "6 loaded"]


@pytest.mark.slow
def test_a_cache_that_cant_be_written_costs_only_time(run, tmp_path):
    assert run("int64", cache=tmp_path / "job.py/below-a-file") == ["6 compiled"]
    assert [file.name for file in tmp_path.rglob("*")] == ["job.py"]


def test_a_change_to_any_file_of_the_package_gets_a_new_cache(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "survpkg", ignore=shutil.ignore_patterns("__pycache__"))
    command = [sys.executable, "-c", f"import {compiled.__name__} as module; print(module.CACHE)"]
    before = subprocess.check_output(command, cwd=tmp_path)
    with next(tmp_path.rglob("risk_sets.py")).open("a") as file:
        file.write("# changed\n")
    assert subprocess.check_output(command, cwd=tmp_path) != before


@pytest.mark.slow
def test_numbas_own_cache_serves_if_its_private_names_are_gone(run, tmp_path):
    gone = """
from numba.core.caching import Cache
renamed = Cache._load_overload
Cache.load_overload = lambda self, signature, context: context.refresh() or renamed(self, signature, context)
del Cache._load_overload
"""
    (tmp_path / "job.py").write_text(gone + SCRIPT)
    assert run("int64") + run("int64") == ["6 compiled", "6 loaded"]
    assert any((tmp_path / "cache").rglob("*.nbi"))  # numba's index, which our store does without
