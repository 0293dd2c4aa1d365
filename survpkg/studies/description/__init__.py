"""The patients before any selection: Table 1, the observed curves and the univariable effects."""

from survpkg.pipeline.stage import Stage

TABLES = {
    "characteristics": dict.fromkeys(["group", "variable", "level", "statistic"], "str")
    | {"value": "float64"},
    "observed": dict.fromkeys(["group", "cause"], "str")
    | dict.fromkeys(["time", "estimate", "lower", "upper", "at_risk"], "float64")
    | {"tick": "bool", "since": "float64"},
    "univariable": {"term": "str"}
    | dict.fromkeys(["effect", "se", "lower", "upper", "p_value"], "float64")
    | {"failure": "str"},
}

STAGE: Stage[None] = Stage(
    name="description",
    module="survpkg.studies.description.description",
    write_up="survpkg.studies.description.write_up",
    deferred_tables=tuple(TABLES),
)
