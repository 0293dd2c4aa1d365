"""Declares `marginal`: the marginal likelihood of the ranks (Lu and Zhang). See docs/methods.md."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from survpkg.config.offers import TRANSFORMATION, Offer
from survpkg.estimators.declaration import Cost, Estimator

if TYPE_CHECKING:
    from survpkg.cohort.design import Design
    from survpkg.config.analysis import AnalysisSpec

# The limit on draws × rows in importance sampling, and the memory that each draw of a row takes.
MOST_DRAWN, DRAW_BYTES = 50_000_000, 60


def _draws(spec: AnalysisSpec) -> int:
    """The number of importance draws, which is 0 under exact integration."""
    return getattr(spec.integration, "importance", 0)


def _problems(design: Design, spec: AnalysisSpec) -> Iterator[str]:
    if _draws(spec) * design.overview.rows > MOST_DRAWN:
        yield (
            f"integration.importance: {_draws(spec)} draws for {design.overview.rows} rows would need too "
            "much memory. Use fewer, or integration: exact."
        )


ESTIMATOR = Estimator(
    module="survpkg.estimators.marginal.rank_likelihood",
    fitted_by="the marginal likelihood of the ranks (Lu and Zhang, n.d.)",
    replicated="with random noise added to the score",
    options={"error": "ph", "ties": None, "integration": "exact"},
    # The likelihood of the ranks is no sum over subjects, so it has no weights and no influence rows.
    offers=TRANSFORMATION | {Offer.EFRON},
    quicker="ee",
    has_working_sets=True,
    cost=lambda spec: Cost(250 * (1 + _draws(spec) / 100), 20_000 + DRAW_BYTES * _draws(spec)),
    problems=_problems,
)
