"""The lists of the estimators and of the studies.

This is the one module that imports from the packages above it. It reads only their declarations, which
import nothing heavy.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from survpkg.pipeline.stage import Stage


from survpkg.estimators import aipw, buckley_james, ee, gehan, marginal, npmle

ESTIMATORS = {
    "ee": ee.ESTIMATOR,
    "npmle": npmle.ESTIMATOR,
    "marginal": marginal.ESTIMATOR,
    "buckley_james": buckley_james.ESTIMATOR,
    "gehan": gehan.ESTIMATOR,
    "aipw": aipw.ESTIMATOR,
}


def studies() -> tuple[Stage[Any], ...]:
    """Every study, in the order of the write-up.

    The studies are imported on use, since they import the config, which imports this module.
    """
    from survpkg.studies import (
        causes,
        checks,
        description,
        effects,
        exposure,
        imputations,
        missingness,
        model,
        odds_rate,
        stability,
        subgroups,
        validation,
    )

    return (
        stability.STAGE,
        missingness.STAGE,
        imputations.STAGE,
        effects.STAGE,
        exposure.STAGE,
        checks.STAGE,
        validation.STAGE,
        validation.RESAMPLES,
        model.STAGE,
        odds_rate.STAGE,
        causes.STAGE,
        subgroups.STAGE,
        description.STAGE,
    )
