"""Declares `buckley_james`: least squares on a censored response or log time (Johnson, Lin and Zeng)."""

from survpkg.estimators.declaration import Cost, Estimator
from survpkg.estimators.linear import CENSORED_LINEAR, zero_times

ESTIMATOR = Estimator(
    module="survpkg.estimators.buckley_james.least_squares",
    fitted_by="censored least squares (Buckley and James, 1979; Johnson et al., 2008)",
    is_linear=True,
    offers=CENSORED_LINEAR,
    cost=lambda spec: Cost(20),
    problems=zero_times,
)
