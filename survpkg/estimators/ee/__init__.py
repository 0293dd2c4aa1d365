"""Declares `ee`: the estimating equations of Chen, Jin and Ying (2002). See docs/methods.md."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from survpkg.config.offers import START_STOP, TRANSFORMATION, WEIGHTED, Offer
from survpkg.estimators.declaration import Cost, Estimator

if TYPE_CHECKING:
    from survpkg.cohort.design import Design
    from survpkg.config.analysis import AnalysisSpec


def _cost(spec: AnalysisSpec) -> Cost:
    refits = 25 if spec.solver == "iterated" else 1  # the iterated solver refits at each λ
    return Cost(15 * refits, 12_000) if spec.has_kernel else Cost(refits)


def _problems(design: Design, spec: AnalysisSpec) -> Iterator[str]:
    if design.why_no_full_fit and spec.initial != "ridge" and not spec.penalty.needs_initial:
        remedy = "Use initial: ridge, or estimator: npmle."
        yield f"{design.why_no_full_fit} Under any penalty, ee needs an unpenalized fit. {remedy}"


ESTIMATOR = Estimator(
    module="survpkg.estimators.ee.profiled_score",
    fitted_by="estimating equations (Chen et al., 2002)",
    options={"error": "ph", "ties": "breslow", "solver": "one_step"},
    offers=TRANSFORMATION
    | WEIGHTED
    | START_STOP
    | {Offer.BRESLOW, Offer.EFRON, Offer.KERNEL, Offer.INFLUENCE, Offer.SUBDISTRIBUTION},
    offers_under_ph={Offer.FIRTH},
    cost=_cost,
    problems=_problems,
)
