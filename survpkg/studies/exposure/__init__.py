"""What a treatment or an exposure does: observed and adjusted effects, as ratios, in risk and in time."""

from typing import TYPE_CHECKING

from survpkg.config.model import ModelSpec
from survpkg.pipeline import CHAIN_CODE, CONTRASTS, IMPUTE, INITIAL, PREPARE, SUBGROUPS
from survpkg.pipeline.stage import Stage

if TYPE_CHECKING:
    from survpkg.estimators.interface import Findings

_INTERVAL = dict.fromkeys(["estimate", "lower", "upper"], "float64")
TABLES = {
    "contrasts": CONTRASTS,
    "exposure_groups": {"level": "str"} | dict.fromkeys(["patients", "events", "person_time"], "float64"),
    "exposure_tests": {"test": "str", "chi_square": "float64", "df": "int64", "p_value": "float64"},
    "adjustments": dict.fromkeys(["adjustment", "reference", "covariate", "at"], "str"),
    "standardised_curves": {"level": "str", "time": "float64"} | _INTERVAL,
    "dose_response": {"x": "float64"} | _INTERVAL,
    "subgroups": SUBGROUPS,
}

STAGE: Stage[Findings] = Stage(
    name="exposure",
    module="survpkg.studies.exposure.estimation",
    kind="exposure",
    keys=lambda spec: [
        *ModelSpec.model_fields,
        *("exposure", "penalty", "imputation", "inference.method", "resampling.level"),
    ],
    reads=lambda spec: [PREPARE, IMPUTE, *([INITIAL] if spec.has_full_initial_fit else [])],
    is_asked=lambda spec: spec.exposure,
    fits=50,
    code=CHAIN_CODE,
    tables=TABLES,
    write_up="survpkg.studies.exposure.writing",
)
