"""Reading a series matrix of the Gene Expression Omnibus (GEO), with a row for each sample.

The file has a column for each sample. Lines that start with `!Sample_` describe the samples, and a table of
the probes' values follows. Each characteristic, such as `age: 61`, and each probe becomes a column.
"""

import csv
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from survpkg.basics import limits
from survpkg.config.reader import FileSpec
from survpkg.errors import InputError
from survpkg.reading.cells import typed_frame
from survpkg.reading.missing import MISSING
from survpkg.reading.table import Table, distinct_names, require_rows, require_size, unreadable_as

START = re.compile(rb'\s*"?!(Series|Sample)_\w+"?\t')
TABLE_BEGIN, TABLE_END = b"!series_matrix_table_begin", b"!series_matrix_table_end"
ACCESSION = "geo_accession"
# The other lines hold protocols, addresses and links.
WANTED = re.compile(rf"!Sample_({ACCESSION}|title|description|(?:source_name|characteristics)_ch\d)")
# A name may explain its codes in brackets, as in `event (1: death, 0: alive): 1`.
CHARACTERISTIC = re.compile(r"((?:[^:(\[]|\([^()]*\)|\[[^\[\]]*\])+):(.*)|([^:]+):(.*)")


def is_series_matrix(content: bytes) -> bool:
    return START.match(content) is not None


def read_series_matrix(content: bytes, spec: FileSpec, encoding: str) -> Table:
    """The samples of a series matrix, from its text in UTF-8. Rows are numbered in the samples' order."""
    if spec.header_row is not None:
        raise InputError("header_row: a GEO series matrix has no row of column names. Remove the key.")
    head, _, rest = content.partition(TABLE_BEGIN)
    described = _descriptions(head.decode())
    samples = described[ACCESSION]
    text = {
        name: pa.array([None if cell in MISSING else cell for cell in cells], pa.string())
        for name, cells in described.items()
    }
    frame, _, blanked = typed_frame(text, spec, "point")
    source = [f"a GEO series matrix in {encoding}", "a row for each sample", *blanked]
    body, end, _ = rest.partition(TABLE_END)
    if rest and not end:
        raise InputError("the GEO series matrix is cut short in its table of probes. Download it again.")
    body = body.partition(b"\n")[2].rstrip(b'"')
    if (probes := body.count(b"\n") - 1) + len(described) > limits.COLUMNS.most:
        source.append(f"without its {probes:,} probes, as {limits.COLUMNS.most:,} columns are the limit")
    elif probes > 0:
        require_size(len(samples), probes)
        frame = pd.concat([frame, _probes(body, samples)], axis=1)
        frame.columns = pd.Index(distinct_names(frame.columns.tolist()))
    require_rows(spec.skip_rows, last=len(frame))
    rows = pd.RangeIndex(1, len(frame) + 1)
    wanted = ~rows.isin(spec.skip_rows)
    return Table.numbered(frame[wanted], rows[wanted], source)


def _descriptions(head: str) -> dict[str, list[str]]:
    """The samples' cells in each column that describes them, with the accession first."""
    lines = [line for line in re.split(r"\r\n?|\n", head) if WANTED.match(line.lstrip('"'))]
    with unreadable_as("a GEO series matrix"):
        rows = [next(csv.reader([line], delimiter="\t")) for line in lines]
    fields = [(label.removeprefix("!Sample_"), cells) for label, *cells in rows]
    samples = next(([*filter(None, cells)] for field, cells in fields if field == ACCESSION), None)
    if not samples:
        raise InputError(f"the GEO series matrix has no line !Sample_{ACCESSION}. Download it again.")
    columns = {ACCESSION: [""] * len(samples)}
    for field, cells in fields:
        if len(cells) < len(samples) or any(cells[len(samples) :]):
            raise InputError(
                f"a line !Sample_{field} has {len(cells)} cells for {len(samples)} samples. "
                "Download the GEO series matrix again."
            )
        # A sample that lacks a characteristic has its later ones a line higher, so each cell names its own.
        for position, cell in enumerate(cells):
            name, value = _named(field, cell.strip())
            if value:
                column = columns.get(name) or columns.setdefault(name, [""] * len(samples))
                column[position] = f"{column[position]}; {value}" if column[position] else value
    return columns


def _named(field: str, cell: str) -> tuple[str, str]:
    """The column that a cell belongs in, and its value there."""
    if not field.startswith("characteristics") or not (found := CHARACTERISTIC.fullmatch(cell)):
        return field, cell
    name, value = (part.strip() for part in found.groups() if part is not None)
    channel = field.removeprefix("characteristics")
    return name if channel == "_ch1" and name != ACCESSION else name + channel, value


def _probes(body: bytes, samples: list[str]) -> pd.DataFrame:
    """The table of values, turned to have a row for each sample and a column for each probe."""
    with unreadable_as("a GEO series matrix"):
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            read_options=pyarrow.csv.ReadOptions(block_size=1 << 24),
            parse_options=pyarrow.csv.ParseOptions(delimiter="\t"),
            convert_options=pyarrow.csv.ConvertOptions(
                column_types={"ID_REF": pa.string()} | dict.fromkeys(samples, pa.float64()),
                null_values=[*MISSING, "null", "NULL"],
                include_columns=["ID_REF", *samples],
            ),
        )
    values = np.array([column.to_numpy() for column in table.columns[1:]])
    return pd.DataFrame(values, columns=table.column(0).to_pylist(), copy=False)
