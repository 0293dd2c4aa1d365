"""The models of missingness in an analysis that weights its complete rows, which the estimator has fitted."""

from survpkg.catalog import ESTIMATORS
from survpkg.pipeline.stage import Stage

STAGE: Stage[None] = Stage(
    name="missingness",
    write_up="survpkg.studies.missingness.write_up",
    is_asked=lambda spec: "missingness" in ESTIMATORS[spec.estimator].tables,
)
