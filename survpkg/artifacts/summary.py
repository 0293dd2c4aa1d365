"""The artifacts that make up a finished analysis."""

import hashlib
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from survpkg.artifacts.design import overview_of
from survpkg.artifacts.migrations import upgraded
from survpkg.artifacts.stamps import OUTDATED, Settings
from survpkg.artifacts.storage import Artifact, read_artifact, replacing, write_artifact
from survpkg.config.analysis import AnalysisSpec
from survpkg.errors import InputError
from survpkg.results.summary import Fit, Summary

# The tables of a `Fit` that are stored beside coefficients.parquet.
COMPANIONS = ("path", "selection", "baseline", "curves", "missingness")

OUTDATED_WARNING = (
    "These results are out of date. The config, the data or survpkg changed after they were made, and the "
    "run that would replace them has not finished."
)

# A spreadsheet runs a cell that starts with one of these.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_summary(directory: Path, summary: Summary, settings: Settings) -> None:
    """Write all but the path and the selection, which are there from earlier stages."""
    fit = summary.fit
    for kind in ("baseline", "curves", "missingness"):
        write_artifact(directory / f"{kind}.parquet", Artifact(kind, getattr(fit, kind), {}), settings)
    _write_csv(directory / "coefficients.csv", fit.coefficients)
    details = {
        "overview": asdict(summary.overview),
        "warnings": fit.warnings,
        "intercept": fit.intercept,
        "diagnostics": fit.diagnostics,
        "companions": {kind: _digest(getattr(fit, kind)) for kind in COMPANIONS},
    }
    coefficients = Artifact("coefficients", fit.coefficients, details)
    write_artifact(directory / "coefficients.parquet", coefficients, settings)


def read_summary(directory: Path) -> Summary:
    coefficients, settings = read_artifact(directory / "coefficients.parquet", "coefficients")
    details = coefficients.details
    tables = {}
    for kind in filter(details["companions"].__contains__, COMPANIONS):  # earlier formats have fewer
        table = read_artifact(directory / f"{kind}.parquet", kind)[0].table
        if _digest(table) != details["companions"][kind]:
            raise InputError(
                f"{directory}: {kind}.parquet and coefficients.parquet come from different runs. "
                "Run the workflow to its end."
            )
        tables[kind] = upgraded(kind, table)
    outdated = (OUTDATED_WARNING,) if (directory / OUTDATED).exists() else ()
    fit = Fit(
        coefficients=coefficients.table,
        intercept=details.get("intercept"),
        diagnostics=details.get("diagnostics", {}),
        warnings=(*outdated, *details["warnings"]),
        **tables,
    )
    return Summary(fit, overview_of(coefficients), AnalysisSpec.from_stored(settings))


def _digest(table: pd.DataFrame) -> str:
    """A hash of a table's real numbers that no library version changes."""
    return hashlib.sha256(table.select_dtypes("float").to_numpy("<f8").tobytes(order="C")).hexdigest()


def _write_csv(path: Path, coefficients: pd.DataFrame) -> None:
    terms = [f"'{term}" if term.startswith(FORMULA_STARTS) else term for term in coefficients["term"]]
    # Without a byte-order mark Excel garbles accents; with one, other readers garble the header.
    encoding = "utf-8" if all(term.isascii() for term in terms) else "utf-8-sig"
    with replacing(path) as scratch:
        coefficients.assign(term=terms).to_csv(scratch, index=False, encoding=encoding)
