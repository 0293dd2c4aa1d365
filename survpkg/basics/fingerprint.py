"""Fingerprints of the package's own source, so that no cache outlives the code that filled it."""

import hashlib
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent.parent
SOURCE_SUFFIXES = {".py", ".html", ".css"}


@cache
def fingerprint(*parts: str) -> str:
    """A short hash of the given files and folders of the package."""
    digest = hashlib.sha256()
    for part in parts:
        path = PACKAGE / part
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            if file.suffix in SOURCE_SUFFIXES and file.is_file():
                digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
