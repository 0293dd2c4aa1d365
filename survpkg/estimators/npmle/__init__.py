"""Declares `npmle`: the nonparametric maximum likelihood estimator of Du, Zhang and Lu (2012)."""

from survpkg.config.offers import START_STOP, TRANSFORMATION, WEIGHTED, Offer
from survpkg.estimators.declaration import Cost, Estimator

ESTIMATOR = Estimator(
    module="survpkg.estimators.npmle.profile_likelihood",
    fitted_by="nonparametric maximum likelihood (Du et al., 2012)",
    options={"error": "ph", "ties": "breslow"},
    offers=TRANSFORMATION | WEIGHTED | {Offer.BRESLOW, Offer.GROUPED_TIES, Offer.INTERVAL},
    # Outside `ph`, the likelihood under delayed entry isn't concave and need not have a maximum.
    offers_under_ph=START_STOP | {Offer.EFRON, Offer.FIRTH, Offer.SUBDISTRIBUTION},
    quicker="ee",
    has_working_sets=True,
    cost=lambda spec: Cost(8),
)
