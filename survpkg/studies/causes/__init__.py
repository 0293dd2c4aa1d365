"""Competing events: the observed incidences, and under `cause_specific` an analysis of each other cause."""

from typing import TYPE_CHECKING

from survpkg.pipeline import CHAIN_CODE, CHAIN_KEYS, EFFECT_NUMBERS, IMPUTE, PREPARE
from survpkg.pipeline.stage import Stage

if TYPE_CHECKING:
    from survpkg.studies.causes.rivals import Rivals


STAGE: Stage[Rivals] = Stage(
    name="causes",
    module="survpkg.studies.causes.rivals",
    kind="causes",
    keys=lambda spec: (
        [*CHAIN_KEYS, "resampling", "inference", "checks", *["exposure.column"] * (spec.exposure is not None)]
        if spec.hazard == "cause_specific"
        else ["hazard"]
    ),
    reads=lambda spec: [PREPARE, IMPUTE],
    is_asked=lambda spec: spec.hazard,
    fits=1000,
    code=CHAIN_CODE,
    runs_studies=True,
    tables={
        "competing_coefficients": {"cause": "str", "term": "str", "selected": "bool", "discovery": "bool"}
        | dict.fromkeys(EFFECT_NUMBERS, "float64"),
        "incidence": {"cause": "str", "group": "str"}
        | dict.fromkeys(["time", "observed", "predicted"], "float64"),
    },
    write_up="survpkg.studies.causes.write_up",
)
