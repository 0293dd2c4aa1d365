"""Validation: repeating the whole analysis on some patients, and scoring its predictions for others."""

from typing import TYPE_CHECKING

from survpkg.config.analysis import AnalysisSpec
from survpkg.pipeline import CHAIN_CODE, CHAIN_KEYS, PREPARE
from survpkg.pipeline.stage import Stage, batches

if TYPE_CHECKING:
    from survpkg.studies.validation.held_out import Failure, HeldOut
    from survpkg.studies.validation.resamples import Resample

RESAMPLES_PER_JOB = 50

_SCHEME = {"scheme": "str"}


def _numbers(*names: str) -> dict[str, str]:
    return dict.fromkeys(names, "float64")


_MEASURES = {"measure": "str"} | _numbers("time", "value", "se", "lower", "upper")
TABLES = {
    "validation": _MEASURES | _SCHEME,
    "calibration": {"time": "float64", "rows": "int64"}
    | _numbers("predicted", "observed", "lower", "upper")
    | _SCHEME,
    "risk_groups": {"group": "str"} | _numbers("time", "at_risk", "survival") | _SCHEME,
    "calibration_curves": _numbers("time", "predicted", "observed", "lower", "upper", "share") | _SCHEME,
    "net_benefit": _SCHEME | _numbers("time", "threshold", "model", "treat_all"),
    "decision_curves": _numbers("time", "threshold", "model", "lower", "upper", "treat_all", "other")
    | _SCHEME,
    "centres": {"centre": "str"} | _MEASURES | _SCHEME,
    "centre_spread": {"measure": "str"}
    | _numbers("time", "mean", "lower", "upper", "new_centre_lower", "new_centre_upper")
    | _SCHEME,
    "added_value": {"measure": "str"}
    | _numbers("time", "other", "difference", "se", "lower", "upper")
    | _SCHEME,
    "instability": {"index": "str"} | _numbers("time", "risk", "lower", "upper", "mean_distance"),
    "sample_size": {"criterion": "str", "needed": "float64"},
}


def _keys(spec: AnalysisSpec, *own: str) -> list[str]:
    """The keys that a fit to other patients depends on, with these keys of `validation`."""
    reads_tables = spec.validation is not None and spec.validation.reads_tables
    of_tables = ["smooth", "censoring_by", "checks", "dataset"] if reads_tables else []
    return [*CHAIN_KEYS, *(f"validation.{key}" for key in own), *of_tables]


STAGE: Stage[list[HeldOut | Failure]] = Stage(
    name="validate",
    module="survpkg.studies.validation.splits",
    kind="held_out",
    keys=lambda spec: [*_keys(spec), "validation"],
    reads=lambda spec: [PREPARE],
    folder="splits",
    is_asked=lambda spec: spec.validation,
    parts=lambda spec: map(str, range(1, len(spec.validation.splits) + 1) if spec.validation else ()),
    fits=10,
    code=CHAIN_CODE,
    tables=TABLES,
    write_up="survpkg.studies.validation.writing",
)

RESAMPLES: Stage[list[Resample]] = Stage(
    name="bootstrap",
    module="survpkg.studies.validation.resamples",
    kind="optimism",
    # The number of resamples is no key, so that raising it keeps the batches that are there.
    keys=lambda spec: _keys(spec, "times", "thresholds", "against"),
    reads=lambda spec: [PREPARE],
    folder="resamples",
    is_asked=lambda spec: spec.validation and spec.validation.bootstrap,
    parts=lambda spec: batches((spec.validation and spec.validation.bootstrap) or 0, RESAMPLES_PER_JOB),
    fits=10,
    code=CHAIN_CODE,
)
