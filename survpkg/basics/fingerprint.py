"""Fingerprints of the package's own source, so that no cache outlives the code that filled it."""

import hashlib
import os
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent.parent
SOURCE_SUFFIXES = (".py", ".html", ".css", ".js")
_FOR_TYPES = re.compile(rb"^if TYPE_CHECKING:\n(?:(?: .*)?\n)*", re.MULTILINE)
_IMPORT = re.compile(rb"from (survpkg[\w.]*) import (\([^)]*|.*)")


@cache
def fingerprint(*modules: str) -> str:
    """A short hash of the source of the named modules and packages, and of the modules that they import."""
    return hashlib.sha256(b"".join(map(_source, sorted(files_behind(*modules))))).hexdigest()[:16]


def files_behind(*modules: str) -> set[str]:
    """The source files that `fingerprint` hashes for these modules, as paths from the package's parent."""
    starts = tuple(module.replace(".", "/") + end for module in modules for end in ("/", ".py"))
    reached, pending = set(), [file for file in _files() if file.startswith(starts)]
    while pending:
        if (file := pending.pop()) not in reached:
            reached.add(file)
            pending += _imports(file) if modules != ("survpkg",) else ()
    return reached


@cache
def _files() -> frozenset[str]:
    return frozenset(
        f"{Path(folder).relative_to(PACKAGE.parent).as_posix()}/{name}"
        for folder, _, names in os.walk(PACKAGE)
        for name in names
        if name.endswith(SOURCE_SUFFIXES)
    )


@cache
def _source(file: str) -> bytes:
    return (PACKAGE.parent / file).read_bytes()


@cache
def _imports(file: str) -> set[str]:
    """The package's files that a file imports from, except for imports that only serve type checking."""
    imported = set()
    for module, names in _IMPORT.findall(_FOR_TYPES.sub(b"", _source(file))):
        path = module.decode().replace(".", "/")
        for candidate in (path, *(f"{path}/{name}" for name in re.findall(r"\w+", names.decode()))):
            imported |= {f"{candidate}.py", f"{candidate}/__init__.py"}
    return imported & _files() - {"survpkg/__init__.py"}
