"""What a reader needs to judge the multiple imputations: their values, their convergence and their effect."""

from survpkg.pipeline.stage import Stage

STAGE: Stage[None] = Stage(
    name="imputations",
    module="survpkg.studies.imputations.findings",
    is_asked=lambda spec: spec.imputation,
    tables={
        "imputations": dict.fromkeys(["imputation", "row"], "int64")
        | {"column": "str", "value": "float64", "level": "str"},
        "imputed_values": dict.fromkeys(["column", "measure", "level"], "str")
        | {"observed": "float64", "imputed": "float64"},
        "imputation_trace": {"column": "str", "sweep": "int64", "mean": "float64", "sd": "float64"},
        "complete_rows": {"term": "str", "initial": "float64", "initial_se": "float64"},
    },
    write_up="survpkg.studies.imputations.write_up",
)
