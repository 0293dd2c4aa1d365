"""How the model was selected, and how stable that selection is over the replicates."""

from survpkg.pipeline.stage import Stage

STAGE: Stage[None] = Stage(name="stability", write_up="survpkg.studies.stability.write_up")
