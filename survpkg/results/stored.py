"""Storing a finished analysis as artifacts, and reading one back in any format so far.

Each format has only added tables and columns to the format before it.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survpkg.cohort.patients import Census
from survpkg.config.analysis import AnalysisSpec
from survpkg.errors import InputError
from survpkg.estimators.interface import Baseline
from survpkg.pipeline import SUBGROUP_COUNTS
from survpkg.pipeline.artifacts import Artifact, read_artifact
from survpkg.pipeline.prepare import POSITION, described, descriptions_in
from survpkg.pipeline.stamps import FORMAT_VERSION, OUTDATED, peek
from survpkg.prediction.gaps import TermMoments
from survpkg.prediction.predictor import Predictor
from survpkg.prediction.storing import by_replicate, predictor_table, rivals_in
from survpkg.prediction.tables import Predictions
from survpkg.results import SUMMARY_TABLES
from survpkg.results.curves import LATER_NUMBERS
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.results import Results
from survpkg.results.tables import LATER_FORMULAS, UNFILLED, flow_table

# The columns that a table of an earlier format lacks, and what they hold then.
ADDED_COLUMNS: dict[str, dict[str, float]] = {
    "coefficients": UNFILLED | dict.fromkeys(LATER_FORMULAS, np.nan),
    "curves": dict.fromkeys(LATER_NUMBERS, np.nan),
    "validation": {"lower": np.nan, "upper": np.nan},
    "joint_tests": {"typical_chi_square": np.nan, "typical_p_value": np.nan},
    "subgroups": dict.fromkeys(SUBGROUP_COUNTS, np.nan),
    "observed": {"since": np.nan},
    "path": {"cycle": 1},
    "selection": {"cycle": 1},
}

# The tables of a `Fit` that are stored beside coefficients.parquet, and read back from there. The flow is
# made again from the overview, which every format has.
COMPANIONS = ("path", "selection", *(kind for kind in SUMMARY_TABLES if kind != "flow"))

OUTDATED_WARNING = (
    "These results are out of date. The config, the data or survpkg changed after they were made, and no "
    "run has replaced them since."
)


@dataclass(frozen=True)
class StoredDescription:
    """The tables that describe the patients, as read from their files."""

    tables: Mapping[str, pd.DataFrame]


def to_artifact(_: object, fitted: FittedAnalysis) -> Artifact:
    """The coefficients with every table beside them, except the path and the selection.

    Earlier stages have stored those two. The details hold a digest of each table, by which `read_analysis`
    tells whether the files come from one run.
    """
    results = fitted.results
    assert results._predictions is not None
    details: dict[str, Any] = {
        "overview": described(fitted.overview, fitted.encoder),
        "census": asdict(fitted.census),
        "warnings": results.warnings,
        "intercept": results.intercept,
        "diagnostics": results.diagnostics,
        "reweights_rows": fitted.reweights_rows,
        "predicts": True,
        "companions": {kind: _digest(getattr(results, kind)) for kind in COMPANIONS},
    }
    beside = [Artifact(kind, getattr(results, kind)) for kind in SUMMARY_TABLES]
    residuals = (
        pd.DataFrame() if results._residuals is None else results._residuals.reset_index(names=POSITION)
    )
    beside.append(Artifact("residuals", residuals))
    details["residuals"] = None if results._residuals is None else _digest(residuals)
    described_tables = results._described().tables
    details["description"] = {kind: _digest(table) for kind, table in described_tables.items()}
    beside += [Artifact(kind, table) for kind, table in described_tables.items()]
    beside.append(_predictor_artifact(results._predictions))
    return Artifact("coefficients", results.coefficients, details, beside, with_csv=True)


def read_analysis(directory: Path) -> FittedAnalysis:
    """Read the results in an analysis's folder, and refuse files that come from different runs."""
    coefficients, settings = read_artifact(directory / "coefficients.parquet", "coefficients")
    details = coefficients.details
    tables = {}
    for kind in filter(details["companions"].__contains__, COMPANIONS):  # earlier formats have fewer
        tables[kind] = upgraded(kind, _companion(directory, kind, details["companions"][kind]))
    digests = details.get("description", {})
    description = {
        kind: upgraded(kind, _companion(directory, kind, digest)) for kind, digest in digests.items()
    }
    outdated = (OUTDATED_WARNING,) if (directory / OUTDATED).exists() else ()
    overview, encoder = descriptions_in(coefficients)
    spec = AnalysisSpec.from_stored(settings)
    group_by = settings.get("dataset", {}).get("group_by") or encoder.exposure
    census = Census(**details["census"]) if "census" in details else Census.of_rows(overview)
    for kind in {"validation", "calibration", "risk_groups"} & tables.keys():
        if "scheme" not in tables[kind]:  # before format 9, a validation had one
            scheme = spec.validation.splits[0] if spec.validation else None
            tables[kind] = tables[kind].assign(scheme=pd.Series(scheme, tables[kind].index, "str"))
    if "covariance" in tables and len(covariance := tables["covariance"]):
        tables["covariance"] = covariance.set_axis(covariance.columns)
    results = Results(
        coefficients=upgraded("coefficients", coefficients.table),
        flow=flow_table(overview),
        intercept=details.get("intercept"),
        diagnostics=details.get("diagnostics", {}),
        warnings=(*outdated, *details["warnings"]),
        _description=StoredDescription(description) if description else None,
        **tables,  # type: ignore[arg-type]
    )
    reweights_rows = details.get("reweights_rows", True)
    fitted = FittedAnalysis(results, overview, census, encoder, spec, reweights_rows, group_by)
    if details.get("predicts"):
        predictor, predictor_settings = read_artifact(directory / "predictor.parquet", "predictor")
        if predictor_settings != settings:
            raise _from_different_runs(directory, "predictor")
        results = replace(results, _predictions=_predictions_from(predictor, fitted))
    if details.get("residuals"):
        residuals = _companion(directory, "residuals", details["residuals"])
        results = replace(results, _residuals=residuals.set_index(POSITION).rename_axis(None))
    is_earlier = peek(directory / "coefficients.parquet")["format_version"] < FORMAT_VERSION
    return replace(fitted, results=results, is_from_earlier_version=is_earlier)


def _companion(directory: Path, kind: str, digest: str) -> pd.DataFrame:
    """Read a table that is stored beside the coefficients, and check it against its digest."""
    table = read_artifact(directory / f"{kind}.parquet", kind)[0].table
    if _digest(table) != digest:
        raise _from_different_runs(directory, kind)
    return table


def _predictor_artifact(predictions: Predictions) -> Artifact:
    predictor = predictions.predictor
    table = predictor_table(dict(enumerate([predictor, *predictor.rivals])))
    details = {"terms": predictor.terms.tolist(), "nodes": predictor.nodes.tolist()}
    if predictor.encoder.periods:  # of centred terms, where the table `baseline` is of covariates at 0
        details["steps"] = [predictor.baseline.transformation.tolist(), predictor.baseline.survival.tolist()]
    if predictor.moments is not None:
        details["moments"] = [predictor.moments.means.tolist(), predictor.moments.covariance.tolist()]
        details["moment_terms"] = predictor.moments.terms.tolist()
    return Artifact("predictor", table, details | {"covariates": predictions.covariates})


def _predictions_from(artifact: Artifact, fitted: FittedAnalysis) -> Predictions:
    results, overview, spec = fitted.results, fitted.overview, fitted.spec
    steps, details = results.baseline, artifact.details
    stratum = pd.Index(overview.strata, dtype="str").get_indexer(pd.Index(steps["stratum"])).clip(0)
    time, transformation, survival = steps[["time", "transformation", "survival"]].to_numpy().T
    transformation, survival = np.array(details.get("steps", [transformation, survival]))
    baseline = Baseline(stratum, time, transformation, survival, results.intercept)
    coefficients, levels, anchored = by_replicate(artifact.table, 0).values()
    terms, nodes = np.array(details["terms"], np.int64), np.array(details["nodes"])
    model = (overview, fitted.encoder, spec.error, baseline)
    moments = None
    if "moments" in details:  # before format 10, they were always those of all the terms
        means, covariance = map(np.array, details["moments"])
        moments = TermMoments(means, covariance, np.array(details.get("moment_terms", range(len(means)))))
    predictor = Predictor(*model, terms, coefficients, nodes, levels, anchored, moments)
    hazard = overview.hazard(spec.hazard)
    predictor = replace(predictor, hazard=hazard, rivals=rivals_in(artifact.table, predictor))
    return Predictions(predictor, details["covariates"], spec.resampling.level)


def _from_different_runs(directory: Path, kind: str) -> InputError:
    files = f"{kind}.parquet and coefficients.parquet"
    return InputError(f"{directory}: {files} come from different runs. Run the workflow to its end.")


def _digest(table: pd.DataFrame) -> str:
    """A hash of a table's real numbers that no library version changes."""
    numbers = table.select_dtypes("float").to_numpy("<f8", copy=True)
    numbers[np.isnan(numbers)] = np.nan  # arithmetic can give a NaN a sign, which a file doesn't keep
    return hashlib.sha256(numbers.tobytes(order="C")).hexdigest()


def upgraded(kind: str, table: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that a table of an earlier format lacks."""
    added = ADDED_COLUMNS.get(kind, {})
    return table.assign(**{column: value for column, value in added.items() if column not in table})
