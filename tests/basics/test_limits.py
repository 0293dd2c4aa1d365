"""Input past a limit is refused, by a process that has too little memory to take it in."""

import gzip
import subprocess
import sys
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

from survpkg.basics import limits

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
from survpkg.cli import main
for folder in sys.argv[1:]:
    try:
        main(["check", folder])
    except SystemExit as stop:
        print(folder, stop.code, file=sys.stderr)
"""
CONFIG = "datasets: {d: {path: t, time: t, event: e}}\nanalyses: {a: {dataset: d}}\n"


def sparse(path):
    with path.open("wb") as file:
        file.truncate(limits.FILE_BYTES.most + 1)


def zipped(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.getinfo("xl/workbook.xml").file_size = 2 * limits.WORKBOOK_BYTES.most


def stray_cell(path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "t", 1
    book.save(path)


def nulls(path):
    pyarrow.parquet.write_table(pa.table({"t": pa.nulls(limits.ROWS.most + 1)}), path)


def factors(rows, levels, count):
    header = ",".join(["t", "e", *(f"x{j}" for j in range(count))])
    return "\n".join([header, *(f"{i},1" + f",v{i % levels}" * count for i in range(rows))])


def aliases():
    return "a0: &a0 [x]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(12))


# What makes the data file, the config, and the words of the refusal.
CASES = {
    "file": (sparse, CONFIG, "over 2,000,000,000 bytes"),
    "gzip": (
        lambda p: p.write_bytes(gzip.compress(bytes(10**7)) * 201),
        CONFIG,
        "unpacked, the file has over",
    ),
    "zip": (zipped, CONFIG, "unpacked, the file has over"),
    "sheet": (stray_cell, CONFIG, "the sheet has over 20,000,000 cells"),
    "parquet": (nulls, CONFIG, "over 20,000,000 rows"),
    "rows": (lambda p: p.write_bytes(b"t,e\n" + b"1,1\n" * 20_000_001), CONFIG, "over 20,000,000 rows"),
    "columns": (
        lambda p: p.write_text("x," * 200_001 + "\n" + "1," * 200_001),
        CONFIG,
        "over 200,000 columns",
    ),
    "cells": (
        lambda p: p.write_text("x," * 999 + "\n" + "1," * 999 + "\n" * 10**6),
        CONFIG,
        "250,000,000 cells",
    ),
    "levels": (lambda p: p.write_text(factors(4000, 1001, 1)), CONFIG, "over 1,000 levels"),
    "terms": (lambda p: p.write_text(factors(2000, 1000, 11)), CONFIG, "over 10,000 terms"),
    "design": (lambda p: p.write_text(factors(60_000, 1000, 5)), CONFIG, "250,000,000 cells"),
    "replicates": (None, CONFIG.replace("d}}", "d, resampling: {replicates: 1e9}}}"), "or equal to 100000"),
    "jobs": (
        None,
        CONFIG.replace("d}}", "d, resampling: {replicates: 9999, per_job: 1}}}"),
        "over 2,000 jobs",
    ),
    "config": (None, "#" * 2_000_001, "over 2,000,000 bytes"),
    "nesting": (None, "a: " + "[" * 100_000, "over 20 levels of nesting"),
    "aliases": (None, aliases(), "over 1,000,000 values"),
}


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    root = tmp_path_factory.mktemp("limits")
    for name, (make, config, _) in CASES.items():
        (root / name / "config").mkdir(parents=True)
        (root / name / "config/config.yaml").write_text(config)
        if make:
            make(root / name / "t")
    done = subprocess.run([sys.executable, "-c", CAPPED, *CASES], cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return dict(line.split(" Error: ") for line in done.stderr.replace("\n- ", " ").splitlines())


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_input_past_a_limit_is_refused(messages, case):
    assert CASES[case][2] in messages[case]
