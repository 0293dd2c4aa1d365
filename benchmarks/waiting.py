"""What a user waits for besides the fit: reading, imports, compilation and the workflow."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pyarrow.csv
import yaml

import survpkg
from benchmarks.design import Shipped
from benchmarks.measuring import HERE, POPULATION, show
from benchmarks.turns import REPEATS

FIRST_FIT = """
import sys, survpkg
survpkg.fit(survpkg.read_table(sys.argv[1]), time="time", event="status", error="po")
"""
UNIT, RUNS = "import pandas, scipy.linalg, numba", 3
ROTTERDAM = {"path": str(HERE.parent / "tests/reference/rotterdam.csv"), "time": "dtime", "event": "death"}
STUDY = {"resampling": {"replicates": 200}, "validation": {"folds": 5}}


def reading() -> Iterator[bool]:
    """`read_table` beside pyarrow, on CSV files with a text column."""
    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        for rows in (100_000, 1_000_000):
            frame, file = POPULATION.sample(rows, seed=1), Path(folder, f"{rows}.csv")
            frame["site"] = np.resize(["north", "south", "east"], rows)
            pyarrow.csv.write_csv(pyarrow.table(frame), file)
            for read in (survpkg.read_table, pyarrow.csv.read_csv):
                seconds[rows, read] = min(timeit.repeat(partial(read, file), number=1, repeat=REPEATS))
    ours, theirs = seconds[rows, survpkg.read_table], seconds[rows, pyarrow.csv.read_csv]
    yield show(f"a million rows of CSV: seconds (pyarrow takes {theirs:.2f})", ours, round(2 * theirs + 1, 2))
    yield show("CSV: time of a million rows / a tenth of it", ours / seconds[100_000, survpkg.read_table], 12)


def workflow() -> Iterator[bool]:
    """The waits of the workflow on two cores. A first run has no compiled code and no list of fonts yet."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from _script(folder)
        yield from _study(folder)
        yield from _examples(folder)
        yield from _memory(folder)


def _script(folder: Path) -> Iterator[bool]:
    data = HERE.parent / "resources/veteran.csv"
    first, *later = (_timed("-c", FIRST_FIT, data, cache=folder / "fit") for _ in range(4))
    yield show("a script with one small fit: seconds, with compilation", first)
    yield show("a script with one small fit: seconds, after that", min(later))


def _study(folder: Path) -> Iterator[bool]:
    project, waits = folder / "rotterdam", []
    for repeat in range(RUNS):
        cache, seconds = folder / f"study-{repeat}", []
        for is_from_nothing, label in [(True, "Age"), (True, "Age"), (False, "Age at surgery")]:
            if is_from_nothing:
                shutil.rmtree(project, ignore_errors=True)
            _write_project(project, ROTTERDAM | {"labels": {"age": label}}, STUDY)
            seconds.append(_run(project, cache))
        waits.append(np.array(seconds) / _unit(cache))
    first, compiled, relabelled = np.median(waits, axis=0)
    yield show("rotterdam, the first run after installing: units", first, 13)
    yield show("rotterdam, a run from nothing, already compiled: units", compiled, 8)
    yield show("rotterdam, after changing a label: units", relabelled, 5)


def _examples(folder: Path) -> Iterator[bool]:
    examples, trivial, cache = folder / "examples", folder / "Snakefile", folder / "compiled"
    _timed("-m", "survpkg", "init", examples, cache=cache)
    seconds, unit = _run(examples, cache), _unit(cache)
    yield show(f"the examples, the first time: units (of {unit:.2f} s)", seconds / unit, 50)
    trivial.write_text("rule all:\n    input: 'Snakefile'\n")
    peer = ("-m", "snakemake", "--snakefile", trivial, "--directory", folder, "--cores", "2")
    ours, theirs = np.min(
        [(_run(examples, cache), _timed(*peer, cache=cache)) for _ in range(REPEATS)], axis=0
    )
    yield show(f"a run with nothing to do: time / a trivial Snakefile's ({theirs:.2f} s)", ours / theirs, 1.5)


def _memory(folder: Path) -> Iterator[bool]:
    """The most memory that any one process of a first run holds, and that all of them hold at once."""
    project, frame = folder / "large", Shipped("zhang_lu_wang", "zlw_po", terms=20).sample(200_000, seed=1)
    dataset = {"path": "data.parquet", "time": "time", "event": "event"}
    _write_project(
        project, dataset, {"resampling": {"replicates": 20, "per_job": 5}, "validation": {"folds": 2}}
    )
    frame.to_parquet(project / "data.parquet")
    command = [sys.executable, "-m", "survpkg", "run", str(project), "--cores", "2"]
    quiet, one, together = subprocess.DEVNULL, 0, 0
    with psutil.Popen(command, stdout=quiet, stderr=quiet, env=_environment(folder / "large-cache")) as run:
        while run.poll() is None:
            with suppress(psutil.Error):
                sizes = [process.memory_info().rss for process in (run, *run.children(recursive=True))]
                one, together = max(one, *sizes), max(together, sum(sizes))
            time.sleep(0.02)
    if run.returncode:
        raise subprocess.CalledProcessError(run.returncode, command)
    yield show("a run on 200,000 × 20: peak GB of any one process", one / 1e9)
    yield show("a run on 200,000 × 20: peak GB of all processes, for each core", together / 2e9, 0.7)


def _write_project(project: Path, dataset: Mapping[str, object], analysis: Mapping[str, object]) -> None:
    config = {"datasets": {"d": dataset}, "analyses": {"a": {"dataset": "d", **analysis}}}
    (project / "config").mkdir(parents=True, exist_ok=True)
    (project / "config/config.yaml").write_text(yaml.safe_dump(config))


def _unit(cache: Path) -> float:
    """The seconds that Python takes to start and import the libraries that any fit needs."""
    return float(np.median([_timed("-c", UNIT, cache=cache) for _ in range(5)]))


def _run(project: Path, cache: Path) -> float:
    return _timed("-m", "survpkg", "run", project, "--cores", "2", cache=cache)


def _timed(*arguments: str | Path, cache: Path) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=_environment(cache))
    return time.perf_counter() - start


def _environment(cache: Path) -> dict[str, str]:
    return {**os.environ, "NUMBA_CACHE_DIR": str(cache), "MPLCONFIGDIR": str(cache / "matplotlib")}
