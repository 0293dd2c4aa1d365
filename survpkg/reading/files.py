"""Telling a file's format from its content, and handing it to that format's reader."""

import gzip
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

from survpkg.basics import limits
from survpkg.basics.text import folded
from survpkg.config.reader import FileSpec
from survpkg.errors import InputError, suggestion
from survpkg.reading.delimited import read_delimited
from survpkg.reading.missing import without_codes
from survpkg.reading.packages import read_package, read_parquet
from survpkg.reading.table import LABELS, Table
from survpkg.reading.workbooks import read_xls, read_xlsx

Reader = Callable[[bytes, FileSpec], Table]

GZIP = b"\x1f\x8b"
CHUNK = 1 << 24
BY_START: dict[bytes, Reader] = {
    b"PAR1": read_parquet,
    b"PK\x03\x04": read_xlsx,
    b"\xd0\xcf\x11\xe0": read_xls,
    b"<stata_dta>": partial(read_package, "dta"),
    b"$FL2": partial(read_package, "sav"),
    b"$FL3": partial(read_package, "sav"),
    bytes(12) + b"\xc2\xea\x81\x60": partial(read_package, "sas7bdat"),
    b"HEADER RECORD*******LIB": partial(read_package, "xport"),
}
# These formats have no signature in their first bytes.
BY_SUFFIX: dict[str, Reader] = {".dta": partial(read_package, "dta"), ".por": partial(read_package, "por")}


def read_file(path: Path, spec: FileSpec) -> Table:
    """The table in a file, indexed by row number so that messages can point into the file."""
    try:
        limits.FILE_BYTES.enforce(path.stat().st_size, "the file")
        with path.open("rb") as file:
            is_packed = file.read(len(GZIP)) == GZIP
        content = _unpack(path) if is_packed else path.read_bytes()
    except FileNotFoundError:
        raise InputError("the file does not exist.") from None
    except gzip.BadGzipFile, EOFError, zlib.error:
        raise InputError("the gzip file is damaged or cut short. Export it again.") from None
    except OSError as error:
        raise InputError(f"the file can't be read: {error.strerror}.") from None
    by_suffix = BY_SUFFIX.get(Path(path.name.lower().removesuffix(".gz")).suffix, read_delimited)
    reader = next((reader for start, reader in BY_START.items() if content.startswith(start)), by_suffix)
    if spec.sheet is not None and reader not in (read_xlsx, read_xls):
        raise InputError("sheet: the file is not a workbook. Remove the key.")
    table = reader(content, spec)
    if isinstance(spec.missing_values, dict):
        names = {folded(str(name)) for name in table.frame.columns}
        for name in (name for name in spec.missing_values if folded(name) not in names):
            raise InputError(
                f"missing_values: there is no column {name!r}. {suggestion(name, table.frame.columns)}"
            )
    packed = ("packed with gzip",) if is_packed else ()
    frame = without_codes(table.frame, spec.missing_values)
    frame.attrs = {LABELS: dict(table.labels)} if table.labels else {}
    return Table(frame, (*table.source, *packed))


def _unpack(path: Path) -> bytes:
    """The content of a gzip file. A small file can unpack to any size, so a first pass checks the size."""
    with gzip.open(path) as file:
        while file.read(CHUNK):
            limits.FILE_BYTES.enforce(file.tell(), "unpacked, the file")
        file.seek(0)
        return file.read()
