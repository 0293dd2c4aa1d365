"""Linear regression on a censored response, or on the log of a time (Johnson, Lin and Zeng)."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from survpkg.estimators.declaration import Cost, Estimator

if TYPE_CHECKING:
    from survpkg.config.analysis import AnalysisSpec
    from survpkg.data.design import Design


def _problems(design: "Design", spec: "AnalysisSpec") -> Iterator[str]:
    if (rows := design.overview.zero_times) is not None:
        yield (
            f"column {design.overview.roles['time']!r} is 0 in {rows}, and buckley_james takes its log. "
            "Give those rows a short positive time, or use a response."
        )


ESTIMATOR = Estimator(
    module="survpkg.estimators.buckley_james.least_squares",
    fitted_by="the estimating equations of Buckley and James",
    roles=("time", "start", "response", "event", "case_weights", "cluster"),
    variances=("robust",),
    methods=("perturbation", "influence"),
    cost=lambda spec: Cost(20),
    problems=_problems,
)
