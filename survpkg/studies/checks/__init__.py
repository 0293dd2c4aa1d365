"""Checks of the model: whether effects are constant and linear, and each row's residuals and influence."""

from survpkg.pipeline.stage import Stage

# The checks take less time than a fit, so they have no job of their own, and are made with the summary.
STAGE: Stage[None] = Stage(
    name="check",
    module="survpkg.studies.checks.findings",
    is_asked=lambda spec: spec.checks,
    tables={
        "assumptions": {"term": "str", "test": "str", "statistic": "float64", "df": "int64"}
        | {"p_value": "float64"},
        "departures": {"term": "str", "test": "str"} | dict.fromkeys(["x", "estimate", "se"], "float64"),
    },
    write_up="survpkg.studies.checks.write_up",
)
