"""What can be refused before anything is fitted."""

from survpkg import limits
from survpkg.config.analysis import (
    ChainSpec,
    Importance,
)
from survpkg.config.estimators import ESTIMATORS
from survpkg.data.design import Design
from survpkg.errors import InputError, located
from survpkg.models.base import sample_size

# The importance sampler holds a few numbers for each draw and row.
MOST_DRAWN = 50_000_000


def check(design: Design, spec: ChainSpec) -> None:
    """Raise any `InputError` that this analysis of this design would meet, without fitting."""
    limits.TERMS.enforce(len(design.overview.terms), "the model")
    if design.overview.obstacle is not None and spec.needs_unpenalized_fit:
        estimator = "estimator: npmle and " * ESTIMATORS[spec.estimator].needs_initial
        raise InputError(
            f"{design.overview.obstacle} List fewer covariates, or select among them with initial: ridge, "
            f"or with {estimator}penalty: lasso."
        )
    if design.overview.zero_times is not None and ESTIMATORS[spec.estimator].takes_log:
        raise InputError(
            f"column {design.overview.roles['time']!r} is 0 in {design.overview.zero_times}, and "
            f"{spec.estimator} takes its log. Give those rows a short positive time, or use a response."
        )
    sample_size(design, spec)
    rows, integration = design.overview.rows, spec.integration
    if isinstance(integration, Importance) and integration.importance * rows > MOST_DRAWN:
        raise InputError(
            f"integration.importance: {integration.importance} draws for {rows} rows would need too much "
            "memory. Use fewer, or integration: exact."
        )
    with located("unpenalized"):
        design.overview.terms_of(spec.unpenalized)
