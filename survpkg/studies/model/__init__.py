"""A validated model in full, for readers to use: its equation, its baseline, a patient and a nomogram."""

from survpkg.pipeline.stage import Stage

STAGE: Stage[None] = Stage(
    name="model", is_asked=lambda spec: spec.validation, write_up="survpkg.studies.model.write_up"
)
