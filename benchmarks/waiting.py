"""What a user waits for besides the fit: reading, imports, compilation and the workflow."""

import os
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow.csv

import survpkg
from benchmarks.measuring import HERE, POPULATION, REPEATS, show

FIRST_FIT = """
import sys, survpkg
survpkg.fit(survpkg.read_table(sys.argv[1]), time="time", event="status", error="po")
"""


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
    """From an empty cache of compiled code."""
    with tempfile.TemporaryDirectory() as folder:
        examples, trivial = Path(folder, "examples"), Path(folder, "Snakefile")
        trivial.write_text("rule all:\n    input: 'Snakefile'\n")

        def timed(*command: str | Path, cache: str = "workflow") -> float:
            environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, cache))}
            call = partial(
                subprocess.run, [sys.executable, *command], check=True, capture_output=True, env=environment
            )
            return timeit.timeit(call, number=1)

        first, *later = (
            timed("-c", FIRST_FIT, HERE.parent / "resources/veteran.csv", cache="fit") for _ in range(4)
        )
        yield show("a script with one small fit: seconds, with compilation", first)
        yield show("a script with one small fit: seconds, after that", min(later))
        timed("-m", "survpkg", "init", examples)
        run = ("-m", "survpkg", "run", examples, "--cores", "2")
        yield show("the examples on two cores: seconds, with compilation", timed(*run), 120)
        peer = ("-m", "snakemake", "--snakefile", trivial, "--directory", folder, "--cores", "2")
        ours, theirs = np.min([(timed(*run), timed(*peer)) for _ in range(REPEATS)], axis=0)
    yield show(f"a run with nothing to do: time / a trivial Snakefile's ({theirs:.2f} s)", ours / theirs, 1.5)
