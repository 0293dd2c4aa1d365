"""Competing events: the observed incidences, and under `cause_specific` an analysis of each other cause."""

from typing import TYPE_CHECKING

from survpkg.pipeline import CHAIN_CODE, CHAIN_KEYS, IMPUTE, PREPARE
from survpkg.pipeline.stage import Stage

if TYPE_CHECKING:
    from survpkg.results.causes.rivals import Rivals

_NUMBERS = ["estimate", "se", "lower", "upper", "selection_frequency"]
_NUMBERS += ["effect", "effect_se", "effect_lower", "effect_upper", "p_value", "q_value"]

# The table `typical_effects`, in which the event of interest has no `cause`.
TYPICAL_EFFECTS = {"cause": "str", "term": "str", "discovery": "bool"}
TYPICAL_EFFECTS |= {name: "float64" for name in _NUMBERS if name != "selection_frequency"}

CAUSES: "Stage[Rivals]" = Stage(
    name="causes",
    module="survpkg.results.causes.rivals",
    kind="causes",
    keys=lambda spec: (
        [*CHAIN_KEYS, "resampling", "inference", "checks"] if spec.hazard == "cause_specific" else ["hazard"]
    ),
    reads=lambda spec: [PREPARE, IMPUTE],
    is_asked=lambda spec: spec.hazard,
    fits=1000,
    code=(*CHAIN_CODE, "survpkg.results", "survpkg.studies.checks", "survpkg.studies.effects"),
    tables={
        "competing_coefficients": {"cause": "str", "term": "str", "selected": "bool", "discovery": "bool"}
        | dict.fromkeys(_NUMBERS, "float64"),
        "incidence": {"cause": "str", "group": "str"}
        | dict.fromkeys(["time", "observed", "predicted"], "float64"),
    },
    report="survpkg.results.causes.report",
)
