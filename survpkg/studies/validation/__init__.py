"""Validation: repeating the whole analysis on some rows, and scoring its predictions for the others."""

from typing import TYPE_CHECKING

from survpkg.pipeline import CHAIN_CODE, CHAIN_KEYS, PREPARE
from survpkg.pipeline.stage import Stage

if TYPE_CHECKING:
    from survpkg.studies.validation.accuracy import HeldOut

STAGE: "Stage[HeldOut | str]" = Stage(
    name="validate",
    module="survpkg.studies.validation.splits",
    kind="held_out",
    keys=lambda spec: [
        *CHAIN_KEYS,
        "validation",
        *(["smooth", "censoring_by", "checks", "dataset"] if "validation" in spec.files else []),
    ],
    reads=lambda spec: [PREPARE],
    folder="splits",
    is_asked=lambda spec: spec.validation,
    parts=lambda spec: map(str, range(1, spec.validation.splits + 1) if spec.validation else ()),
    code=CHAIN_CODE,
    tables={
        "validation": {"measure": "str"}
        | dict.fromkeys(["time", "value", "se", "lower", "upper"], "float64"),
        "calibration": {"time": "float64", "rows": "int64"}
        | dict.fromkeys(["predicted", "observed", "lower", "upper"], "float64"),
        "risk_groups": {"group": "str", "time": "float64", "at_risk": "float64", "survival": "float64"},
    },
    write_up="survpkg.studies.validation.write_up",
)
