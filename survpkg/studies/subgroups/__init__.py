"""A treatment's effect in each subgroup, where the model has the product of the two."""

from survpkg.pipeline.stage import Stage

STAGE: "Stage[None]" = Stage(
    name="subgroups",
    module="survpkg.studies.subgroups.effects",
    write_up="survpkg.studies.subgroups.write_up",
    tables={
        "subgroups": dict.fromkeys(["treatment", "by", "level"], "str")
        | dict.fromkeys(["effect", "se", "lower", "upper"], "float64")
    },
)
