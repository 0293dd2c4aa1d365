"""The last stage, which gathers all the others into the tables and the warnings that users see."""

from typing import TYPE_CHECKING, Any

from survpkg.catalog import ESTIMATORS, studies
from survpkg.config.analysis import AnalysisSpec
from survpkg.pipeline import FITTING, RESAMPLE, TYPICAL_EFFECTS
from survpkg.pipeline.stage import Stage

if TYPE_CHECKING:
    from survpkg.results.fitted import FittedAnalysis

STAGES: tuple[Stage[Any], ...] = (*FITTING, RESAMPLE, *studies())

# The tables that only some analyses fill, with the types of their columns.
OPTIONAL_TABLES = {name: types for entry in ESTIMATORS.values() for name, types in entry.tables.items()}
OPTIONAL_TABLES |= {name: types for stage in STAGES for name, types in stage.tables.items()}
OPTIONAL_TABLES["typical_effects"] = TYPICAL_EFFECTS
# The tables that this stage stores beside the coefficients.
SUMMARY_TABLES = ("baseline", "curves", "flow", *OPTIONAL_TABLES)
DEFERRED_TABLES = tuple(name for stage in STAGES for name in stage.deferred_tables)

SUMMARISE: Stage[FittedAnalysis] = Stage(
    name="summarise",
    module="survpkg.results.gathering",
    kind="coefficients",
    keys=lambda spec: [*AnalysisSpec.model_fields, "covariates", "seed", "dataset"],
    reads=lambda spec: STAGES,
    code=("survpkg.estimators",),
    runs_studies=True,
)
