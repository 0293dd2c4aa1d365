"""The artifacts that make up a finished analysis."""

import hashlib
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd

from survpkg.artifacts.design import overview_of
from survpkg.artifacts.migrations import upgraded
from survpkg.artifacts.predictor import predictions_from, predictor_artifact
from survpkg.artifacts.stamps import OUTDATED, SUMMARY_TABLES, Settings
from survpkg.artifacts.storage import Artifact, read_artifact, replacing, write_artifact
from survpkg.config.analysis import AnalysisSpec
from survpkg.errors import InputError
from survpkg.results.summary import Fit, Summary

# The tables of a `Fit` that are stored beside coefficients.parquet.
COMPANIONS = ("path", "selection", *(kind for kind in SUMMARY_TABLES if kind != "predictor"))

OUTDATED_WARNING = (
    "These results are out of date. The config, the data or survpkg changed after they were made, and the "
    "run that would replace them has not finished."
)

# A spreadsheet runs a cell that starts with one of these.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_summary(directory: Path, summary: Summary, settings: Settings) -> None:
    """Write all but the path and the selection, which are there from earlier stages."""
    fit = summary.fit
    assert fit._predictions is not None
    artifacts = {kind: Artifact(kind, getattr(fit, kind), {}) for kind in COMPANIONS}
    artifacts["predictor"] = predictor_artifact(fit._predictions)
    for kind in SUMMARY_TABLES:
        write_artifact(directory / f"{kind}.parquet", artifacts[kind], settings)
    _write_csv(directory / "coefficients.csv", fit.coefficients)
    details = {
        "overview": asdict(summary.overview),
        "warnings": fit.warnings,
        "intercept": fit.intercept,
        "diagnostics": fit.diagnostics,
        "predicts": True,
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
            raise _from_different_runs(directory, kind)
        tables[kind] = upgraded(kind, table)
    outdated = (OUTDATED_WARNING,) if (directory / OUTDATED).exists() else ()
    fit = Fit(
        coefficients=coefficients.table,
        intercept=details.get("intercept"),
        diagnostics=details.get("diagnostics", {}),
        warnings=(*outdated, *details["warnings"]),
        **tables,  # type: ignore[arg-type]
    )
    overview, spec = overview_of(coefficients), AnalysisSpec.from_stored(settings)
    if details.get("predicts"):
        predictor, its_settings = read_artifact(directory / "predictor.parquet", "predictor")
        if its_settings != settings:
            raise _from_different_runs(directory, "predictor")
        fit = replace(fit, _predictions=predictions_from(predictor, fit, overview, spec))
    return Summary(fit, overview, spec)


def _from_different_runs(directory: Path, kind: str) -> InputError:
    return InputError(
        f"{directory}: {kind}.parquet and coefficients.parquet come from different runs. "
        "Run the workflow to its end."
    )


def _digest(table: pd.DataFrame) -> str:
    """A hash of a table's real numbers that no library version changes."""
    return hashlib.sha256(table.select_dtypes("float").to_numpy("<f8").tobytes(order="C")).hexdigest()


def _write_csv(path: Path, coefficients: pd.DataFrame) -> None:
    terms = [f"'{term}" if term.startswith(FORMULA_STARTS) else term for term in coefficients["term"]]
    # Without a byte-order mark Excel garbles accents; with one, other readers garble the header.
    encoding = "utf-8" if all(term.isascii() for term in terms) else "utf-8-sig"
    with replacing(path) as scratch:
        coefficients.assign(term=terms).to_csv(scratch, index=False, encoding=encoding)
