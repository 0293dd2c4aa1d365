"""Writing files atomically, and stamping tables with their format."""

import json
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from survpkg.errors import InputError
from survpkg.version import __version__

# Raise this with any change to what an artifact holds, and teach migrations.py or its reader the old form.
FORMAT_VERSION = 3
METADATA_KEY = b"survpkg"

Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Artifact:
    kind: str
    table: pd.DataFrame
    details: Mapping[str, Any]  # what belongs to the value but has no place in the table


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch file that becomes `path` if the block succeeds, so `path` is never half written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_artifact(path: Path, artifact: Artifact, settings: Settings) -> None:
    stamp = {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "kind": artifact.kind,
        "settings": settings,
        "details": artifact.details,
    }
    table = pa.Table.from_pandas(artifact.table, preserve_index=False)
    table = table.replace_schema_metadata({METADATA_KEY: json.dumps(stamp, allow_nan=False)})
    with replacing(path) as scratch:
        pyarrow.parquet.write_table(table, scratch, write_page_checksum=True)


def read_artifact(path: Path, kind: str) -> tuple[Artifact, Settings]:
    """An artifact of the given kind, and the settings that made it."""
    if not path.is_file():
        raise InputError(f"{path} does not exist. Run the workflow to make it.")
    remedy = "Delete it and run the workflow again."
    try:
        table = pyarrow.parquet.ParquetFile(path, page_checksum_verification=True).read()
        stamp = json.loads((table.schema.metadata or {}).get(METADATA_KEY, "{}"))
    except (OSError, ValueError, pa.ArrowException):
        raise InputError(f"{path} is damaged. {remedy}") from None
    if stamp.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(
            f"{path} was written by survpkg {stamp['package_version']}, in a format newer than this version "
            "reads. Upgrade survpkg."
        )
    if stamp.get("kind") != kind:
        raise InputError(f"{path} is not survpkg's {kind} table. {remedy}")
    return Artifact(kind, table.to_pandas(), stamp["details"]), stamp["settings"]
