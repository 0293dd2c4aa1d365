"""The last stage, which gathers all the others into the tables and the warnings that users see."""

from typing import TYPE_CHECKING, Any

from survpkg.config.analysis import AnalysisSpec
from survpkg.config.estimators import ESTIMATORS
from survpkg.pipeline import FITTING, RESAMPLE
from survpkg.pipeline.stage import Stage
from survpkg.results.causes import CAUSES, TYPICAL_EFFECTS
from survpkg.studies import STUDIES

if TYPE_CHECKING:
    from survpkg.results.summary import Summary

STAGES: "tuple[Stage[Any], ...]" = (*FITTING, RESAMPLE, *STUDIES, CAUSES)

# The tables that only some analyses fill, with the types of their columns.
OPTIONAL_TABLES = {name: types for each in ESTIMATORS.values() for name, types in each.tables.items()}
OPTIONAL_TABLES |= {name: types for each in STAGES for name, types in each.tables.items()}
OPTIONAL_TABLES["subgroups"] = dict.fromkeys(["treatment", "by", "level"], "str") | dict.fromkeys(
    ["effect", "se", "lower", "upper"], "float64"
)
OPTIONAL_TABLES["typical_effects"] = TYPICAL_EFFECTS
# The tables of a fit that this stage stores beside the coefficients.
OWN_TABLES = ("baseline", "curves", *OPTIONAL_TABLES)

SUMMARISE: "Stage[Summary]" = Stage(
    name="summarise",
    module="survpkg.results.gathering",
    kind="coefficients",
    keys=lambda spec: [*AnalysisSpec.model_fields, "seed", "dataset"],
    reads=lambda spec: STAGES,
    code=("survpkg.estimators", "survpkg.studies.checks"),
)
