"""The artifacts of a finished analysis, in any format. So far each format has only added to the last."""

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
from survpkg.pipeline.artifacts import Artifact, read_artifact
from survpkg.pipeline.prepare import POSITION, described, descriptions_in
from survpkg.pipeline.stamps import OUTDATED
from survpkg.prediction.gaps import TermMoments
from survpkg.prediction.predictor import Predictor
from survpkg.prediction.storing import by_replicate, predictor_table, rivals_in
from survpkg.prediction.tables import Predictions
from survpkg.results import SUMMARY_TABLES
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.results import Results
from survpkg.results.tables import LATER_FORMULAS, UNFILLED

# The columns that a table of an earlier format lacks, and what they hold then.
ADDED_COLUMNS: dict[str, dict[str, float]] = {
    "coefficients": UNFILLED | dict.fromkeys(LATER_FORMULAS, np.nan),
    "curves": dict.fromkeys(
        ["simultaneous_lower", "simultaneous_upper", "bandwidth", "curve_bandwidth"], np.nan
    ),
    "validation": {"lower": np.nan, "upper": np.nan},
    "joint_tests": {"typical_chi_square": np.nan, "typical_p_value": np.nan},
    "path": {"cycle": 1},
    "selection": {"cycle": 1},
}

# The tables of a `Fit` that are stored beside coefficients.parquet.
COMPANIONS = ("path", "selection", *SUMMARY_TABLES)

OUTDATED_WARNING = (
    "These results are out of date. The config, the data or survpkg changed after they were made, and no "
    "run has replaced them since."
)


@dataclass(frozen=True)
class StoredDescription:
    tables: Mapping[str, pd.DataFrame]


def to_artifact(_: object, fitted: FittedAnalysis) -> Artifact:
    """All but the path and the selection, which are there from earlier stages."""
    fit = fitted.results
    assert fit._predictions is not None
    details: dict[str, Any] = {
        "overview": described(fitted.overview, fitted.encoder),
        "census": asdict(fitted.census),
        "warnings": fit.warnings,
        "intercept": fit.intercept,
        "diagnostics": fit.diagnostics,
        "reweights_rows": fitted.reweights_rows,
        "predicts": True,
        "companions": {kind: _digest(getattr(fit, kind)) for kind in COMPANIONS},
    }
    beside = [Artifact(kind, getattr(fit, kind)) for kind in SUMMARY_TABLES]
    residuals = pd.DataFrame() if fit._residuals is None else fit._residuals.reset_index(names=POSITION)
    beside.append(Artifact("residuals", residuals))
    details["residuals"] = None if fit._residuals is None else _digest(residuals)
    described_tables = fit._described().tables
    details["description"] = {kind: _digest(table) for kind, table in described_tables.items()}
    beside += [Artifact(kind, table) for kind, table in described_tables.items()]
    beside.append(_predictor_artifact(fit._predictions))
    return Artifact("coefficients", fit.coefficients, details, beside, with_csv=True)


def read_analysis(directory: Path) -> FittedAnalysis:
    coefficients, settings = read_artifact(directory / "coefficients.parquet", "coefficients")
    details = coefficients.details
    tables = {}
    for kind in filter(details["companions"].__contains__, COMPANIONS):  # earlier formats have fewer
        tables[kind] = upgraded(kind, _companion(directory, kind, details["companions"][kind]))
    description = {
        kind: _companion(directory, kind, digest) for kind, digest in details.get("description", {}).items()
    }
    spec, group_by = AnalysisSpec.from_stored(settings), settings.get("dataset", {}).get("group_by")
    outdated = (OUTDATED_WARNING,) if (directory / OUTDATED).exists() else ()
    overview, encoder = descriptions_in(coefficients)
    census = Census(**details["census"]) if "census" in details else Census.of_rows(overview)
    if "covariance" in tables and len(covariance := tables["covariance"]):
        tables["covariance"] = covariance.set_axis(covariance.columns)
    fit = Results(
        coefficients=upgraded("coefficients", coefficients.table),
        intercept=details.get("intercept"),
        diagnostics=details.get("diagnostics", {}),
        warnings=(*outdated, *details["warnings"]),
        _description=StoredDescription(description) if description else None,
        **tables,  # type: ignore[arg-type]
    )
    fitted = FittedAnalysis(
        fit, overview, census, encoder, spec, details.get("reweights_rows", True), group_by
    )
    if details.get("predicts"):
        predictor, its_settings = read_artifact(directory / "predictor.parquet", "predictor")
        if its_settings != settings:
            raise _from_different_runs(directory, "predictor")
        fit = replace(fit, _predictions=_predictions_from(predictor, fitted))
    if details.get("residuals"):
        residuals = _companion(directory, "residuals", details["residuals"])
        fit = replace(fit, _residuals=residuals.set_index(POSITION).rename_axis(None))
    return replace(fitted, results=fit)


def _companion(directory: Path, kind: str, digest: str) -> pd.DataFrame:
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
    return Artifact("predictor", table, details | {"covariates": predictions.covariates})


def _predictions_from(artifact: Artifact, fitted: FittedAnalysis) -> Predictions:
    fit, overview, spec = fitted.results, fitted.overview, fitted.spec
    steps, details = fit.baseline, artifact.details
    stratum = pd.Index(overview.strata, dtype="str").get_indexer(pd.Index(steps["stratum"])).clip(0)
    time, transformation, survival = steps[["time", "transformation", "survival"]].to_numpy().T
    transformation, survival = np.array(details.get("steps", [transformation, survival]))
    baseline = Baseline(stratum, time, transformation, survival, fit.intercept)
    coefficients, levels, anchored = by_replicate(artifact.table, 0).values()
    terms, nodes = np.array(details["terms"], np.int64), np.array(details["nodes"])
    model = (overview, fitted.encoder, spec.error, baseline)
    moments = TermMoments(*map(np.array, details["moments"])) if "moments" in details else None
    predictor = Predictor(*model, terms, coefficients, nodes, levels, anchored, moments)
    hazard = overview.hazard(spec.hazard)
    predictor = replace(predictor, hazard=hazard, rivals=rivals_in(artifact.table, predictor))
    return Predictions(predictor, details["covariates"], spec.resampling.level)


def _from_different_runs(directory: Path, kind: str) -> InputError:
    remedy = "Run the workflow to its end."
    return InputError(
        f"{directory}: {kind}.parquet and coefficients.parquet come from different runs. {remedy}"
    )


def _digest(table: pd.DataFrame) -> str:
    """A hash of a table's real numbers that no library version changes."""
    return hashlib.sha256(table.select_dtypes("float").to_numpy("<f8").tobytes(order="C")).hexdigest()


def upgraded(kind: str, table: pd.DataFrame) -> pd.DataFrame:
    added = ADDED_COLUMNS.get(kind, {})
    return table.assign(**{column: value for column, value in added.items() if column not in table})
