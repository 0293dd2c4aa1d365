"""Declares `gehan`: the rank estimator of a linear model, which Johnson, Lin and Zeng propose to penalize."""

from survpkg.estimators.declaration import Cost, Estimator
from survpkg.estimators.linear import CENSORED_LINEAR, zero_times

ESTIMATOR = Estimator(
    module="survpkg.estimators.gehan.ranks",
    fitted_by="the rank estimator with Gehan's weights (Tsiatis, 1990; Johnson et al., 2008)",
    is_linear=True,
    offers=CENSORED_LINEAR,
    cost=lambda spec: Cost(20),
    problems=zero_times,
)
