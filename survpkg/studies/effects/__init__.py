"""An adjusted effect, an interval and a test for every candidate term, whether it is selected or not."""

from typing import TYPE_CHECKING

from survpkg.config.analysis import AnalysisSpec
from survpkg.config.model import ModelSpec
from survpkg.pipeline import CHAIN_CODE, IMPUTE, INITIAL, PREPARE, PRESPECIFYING_KEYS
from survpkg.pipeline.stage import Stage

if TYPE_CHECKING:
    from survpkg.pipeline.wald import Effects

# An analysis with a screen is likely to be wide, so by default this many jobs share its covariates.
JOBS_IF_SCREENED = 4


def job_count(spec: AnalysisSpec) -> int:
    return spec.inference.jobs or (JOBS_IF_SCREENED if spec.screen and spec.inference.method != "full" else 1)


STAGE: Stage[Effects] = Stage(
    name="effects",
    module="survpkg.studies.effects.estimation",
    kind="effects",
    keys=lambda spec: [
        *ModelSpec.model_fields,
        "inference.method",
        "inference.jobs",
        "imputation",
        *PRESPECIFYING_KEYS * (spec.exposure is not None),
        *(["resampling.level"] if spec.initial == "firth" else []),
    ],
    reads=lambda spec: [PREPARE, IMPUTE, *([INITIAL] if spec.has_full_initial_fit else [])],
    is_asked=lambda spec: spec.inference.method != "none",
    folder="effects",
    parts=lambda spec: map(str, range(1, job_count(spec) + 1)),
    code=CHAIN_CODE,
    tables={
        "joint_tests": {"covariate": "str", "chi_square": "float64", "df": "int64"}
        | dict.fromkeys(["p_value", "typical_chi_square", "typical_p_value"], "float64"),
        "covariance": {},  # a column for each linear term
        "curve_effects": {"term": "str"}
        | dict.fromkeys(["reference", "x", "effect", "se", "lower", "upper"], "float64"),
        "curve_tests": {"term": "str", "test": "str", "chi_square": "float64", "df": "int64"}
        | {"p_value": "float64"},
    },
    write_up="survpkg.studies.effects.write_up",
)
