"""Declares `aipw`: linear regression with missing predictors (Johnson, Lin and Zeng)."""

from survpkg.config.offers import WEIGHTED, Offer
from survpkg.estimators.declaration import Cost, Estimator

ESTIMATOR = Estimator(
    module="survpkg.estimators.aipw.augmented",
    fitted_by="augmented inverse probability weighting (Robins et al., 1994; Johnson et al., 2008)",
    is_linear=True,
    options={"max_weight": None},
    offers=WEIGHTED | {Offer.RESPONSE, Offer.NO_EVENT, Offer.MISSING_MODEL, Offer.INFLUENCE},
    cost=lambda spec: Cost(5),
    tables={"missingness": {"step": "int64", "term": "str", "estimate": "float64", "se": "float64"}},
)
