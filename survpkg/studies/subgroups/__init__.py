"""A treatment's effect in each subgroup, where the model has the product of the two."""

from survpkg.pipeline import SUBGROUPS
from survpkg.pipeline.stage import Stage

STAGE: Stage[None] = Stage(
    name="subgroups",
    module="survpkg.studies.subgroups.effects",
    is_asked=lambda spec: spec.exposure is None or not spec.exposure.subgroups,
    write_up="survpkg.studies.subgroups.write_up",
    tables={"subgroups": SUBGROUPS},
)
