"""Artifacts: the stamped Parquet tables that stages store, and how they are written atomically and read."""

import json
import os
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from survpkg.basics.version import __version__
from survpkg.errors import InputError
from survpkg.pipeline.stamps import FORMAT_VERSION, METADATA_KEY, Settings, checked, damaged

# A spreadsheet runs a cell that starts with one of these.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Artifact:
    """What a job stores: a table, with the details that go in its metadata."""

    kind: str
    table: pd.DataFrame
    details: Mapping[str, Any] = field(default_factory=dict)  # what has no place in the table
    beside: Sequence[Artifact] = ()  # other artifacts of the same job, each named for its kind
    with_csv: bool = False


def typed_table(types: Mapping[str, str], rows: Sequence[tuple[object, ...]] = ()) -> pd.DataFrame:
    """A table of these rows, whose columns have these names and types."""
    columns = zip(*rows, strict=True) if len(rows) else [()] * len(types)
    pairs = zip(types.items(), columns, strict=True)
    arrays = {name: _typed_column(list(cells), kind) for (name, kind), cells in pairs}
    return pd.DataFrame(arrays, copy=False) if arrays else pd.DataFrame(columns=[])


def _typed_column(cells: list[Any], kind: str) -> Any:
    """A column of this type. A plain array is far quicker to make than a Series."""
    if kind == "float64":
        with suppress(TypeError):  # pandas has more kinds of missing value than numpy
            return np.array(cells, np.float64)
    column = pd.Series(cells, dtype=kind)
    return column.array if kind == "str" else column


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch file that becomes `path` if the block succeeds, so `path` is never half written."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file)  # or a power cut could leave the new name on an empty file
        scratch.replace(path)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"{path} can't be written: {cause}.") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_artifact(path: Path, artifact: Artifact, settings: Settings) -> None:
    """Write an artifact and those beside it, each stamped with the format and the settings that made it."""
    for other in artifact.beside:
        write_artifact(path.with_stem(other.kind), other, settings)
    if artifact.with_csv:
        _write_csv(path.with_suffix(".csv"), artifact.table)
    stamp: dict[str, object] = {"format_version": FORMAT_VERSION, "package_version": __version__}
    stamp |= {"kind": artifact.kind, "settings": settings, "details": artifact.details}
    table = pa.Table.from_pandas(artifact.table, preserve_index=False)
    table = table.replace_schema_metadata({METADATA_KEY: json.dumps(stamp, allow_nan=False)})
    with replacing(path) as scratch:
        pyarrow.parquet.write_table(table, scratch, write_page_checksum=True)


def _write_csv(path: Path, table: pd.DataFrame) -> None:
    terms = table["term"].mask(table["term"].str.startswith(FORMULA_STARTS), "'" + table["term"])
    # Without a byte-order mark Excel garbles accents; with one, other readers garble the header.
    encoding = "utf-8" if "".join(terms.dropna()).isascii() else "utf-8-sig"
    with replacing(path) as scratch:
        table.assign(term=terms).to_csv(scratch, index=False, encoding=encoding)


def read_artifact(path: Path, kind: str) -> tuple[Artifact, Settings]:
    """An artifact of the given kind, and the settings that made it."""
    if not path.is_file():
        raise InputError(f"{path} does not exist. Run the workflow to make it.")
    try:
        table = pyarrow.parquet.ParquetFile(path, page_checksum_verification=True).read()
        stamp = json.loads((table.schema.metadata or {}).get(METADATA_KEY, "{}"))
    except OSError, ValueError, pa.ArrowException:
        raise damaged(path) from None
    checked(stamp, path, kind)
    return Artifact(kind, table.to_pandas(), stamp["details"]), stamp["settings"]
