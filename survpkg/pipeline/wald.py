"""From an unpenalized fit to the effects of some of its terms, with standard errors for few events.

With p terms and d events, Wald's interval is too short: the estimates are biased away from 0, and vary more
than the information says. docs/methods.md has the correction, and docs/validation.md its coverage.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from survpkg.cohort.design import Design
from survpkg.estimators.interface import Estimate
from survpkg.numerics import significance
from survpkg.numerics.arrays import Floats
from survpkg.numerics.matrices import is_positive_definite
from survpkg.terms.encoder import Encoder
from survpkg.terms.term import Term


@dataclass
class Effects:
    """Of some linear terms and curves, by name. Each is on its covariate's own scale."""

    # The effect, its standard error, and the degrees of freedom of that.
    terms: dict[str, tuple[float, float, float]] = field(default_factory=dict)
    # χ², the number of terms, and the degrees of freedom of their variance.
    factors: dict[str, tuple[float, int, float]] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)  # the cause, by covariate
    warning: str | None = None
    predictors: int | None = None  # under double selection, how many terms predict the outcome
    # Under Firth's penalty, the ends of the interval and the p-value, which take the place of Wald's.
    profiles: dict[str, tuple[float, float, float]] = field(default_factory=dict)
    unbounded: list[str] = field(default_factory=list)  # the terms that a level with no events leaves open
    covariance: Floats | None = None  # of all the linear terms' effects, if one fit gives them
    # For each curve: two points, and its change between them as in `terms`. Then its tests, as in `factors`.
    curves: dict[str, tuple[float, ...]] = field(default_factory=dict)
    curve_tests: dict[str, dict[str, tuple[float, int, float]]] = field(default_factory=dict)
    typical: "Effects | None" = None  # the same at typical values, if that moves any

    def add(self, fit: Estimate, terms: Sequence[Term], own: slice, terms_per_event: float) -> None:
        """Those of one covariate, whose `terms` are at the positions `own` of a fit on their own scale."""
        estimates, covariance, degrees = widened(fit, own, terms_per_event)
        rows = zip(estimates.tolist(), np.sqrt(covariance.diagonal()).tolist(), degrees.tolist(), strict=True)
        for term, row in zip(terms, rows, strict=True):
            if np.isnan(row[0]):
                self.unbounded.append(term.name)
            else:
                self.terms[term.name] = row
        if len(terms) > 1 and (test := wald_test(estimates, covariance, degrees)):
            self.factors[terms[0].covariate] = test

    def columns(self, names: Sequence[str], level: float) -> Floats:
        """For these terms: the effects, their errors, the lower ends, the upper ends and the p-values."""
        effect, se, degrees = np.reshape([self.terms.get(name, (np.nan,) * 3) for name in names], (-1, 3)).T
        margin = significance.margin(se, degrees, level)
        found = np.array(
            [effect, se, effect - margin, effect + margin, significance.p_values(effect, se, degrees)]
        )
        for position, name in enumerate(names if self.profiles else ()):
            found[2:, position] = self.profiles.get(name, np.nan)
        return found


def widened(fit: Estimate, own: slice, terms_per_event: float) -> tuple[Floats, Floats, Floats]:
    """Some of a fit's coefficients, their corrected covariance, and the degrees of freedom of each."""
    estimates, covariance = fit.coefficients[own], (1 + terms_per_event) * fit.covariance[own, own]
    if fit.shortfall is not None:
        covariance *= np.sqrt(np.outer(fit.shortfall[own], fit.shortfall[own]))
    return estimates, covariance, np.full(len(estimates), np.inf) if fit.degrees is None else fit.degrees[own]


def wald_test(estimates: Floats, covariance: Floats, degrees: Floats) -> tuple[float, int, float] | None:
    """That they are all 0. None if there are none, or their covariance is singular."""
    if not len(estimates) or not is_positive_definite(covariance):
        return None
    return float(estimates @ np.linalg.solve(covariance, estimates)), len(estimates), float(degrees.mean())


def effective_events(design: Design, variance: str | None) -> float:
    """How many events or complete rows inform a fit. Unequal sampling weights make it fewer."""
    if not design.overview.has_table:
        return design.overview.events
    counted = design.outcome.has_event & (
        np.isfinite(design.matrix).all(axis=1) if design.overview.models_missingness else True
    )
    weights = design.weights[counted]
    if design.overview.variance(variance) == "model":
        return float(weights.sum())
    return float(weights.sum() ** 2 / (weights @ weights))


def covariates_of(encoder: Encoder) -> list[slice]:
    """The positions of each covariate's linear terms."""
    sizes = [len(list(own)) for _, own in groupby(term.covariate for term in encoder.linear_terms)]
    return [slice(stop - size, stop) for size, stop in zip(sizes, np.cumsum(sizes).tolist(), strict=True)]
