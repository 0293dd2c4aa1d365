"""A design as the transformation models use it: sorted into risk sets, centred and scaled."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from survpkg.cohort.design import Design
from survpkg.config.model import ModelSpec
from survpkg.errors import ConvergenceError
from survpkg.estimators.families import family_of
from survpkg.estimators.interface import efron_counts
from survpkg.estimators.transformation.cox import Breslow, CoxEquations
from survpkg.estimators.transformation.efron import EfronEquations, EfronLikelihood
from survpkg.estimators.transformation.equations import Equations
from survpkg.estimators.transformation.lattice import Tiles, empty_tiles
from survpkg.estimators.transformation.profile import Profile, has_closed_form, profile, stretched_profile
from survpkg.estimators.transformation.residuals import Residuals
from survpkg.estimators.weighted import LONG_TABLE, TermRows, centre_of
from survpkg.numerics.arrays import Flags, Floats
from survpkg.numerics.matrices import standardise
from survpkg.numerics.newton import find_root
from survpkg.outcomes.at_risk import AtRisk
from survpkg.outcomes.risk_sets import RiskSets, Stretch

# A long table is first fitted to about this many of its rows.
PART_ROWS = 5000


class ScoreEquations(Protocol):
    """A score U at one β, with H profiled out: its slope, model-based variance and influence rows ∂U/∂wᵢ."""

    @property
    def score(self) -> Floats: ...

    @property
    def slope(self) -> Floats: ...

    def variance(self) -> Floats: ...

    def influence(self) -> Floats: ...


class LikelihoodEquations(ScoreEquations, Protocol):
    """Equations that also give the parts of the partial likelihood, of which they are the score."""

    @property
    def martingale(self) -> Floats: ...

    def log_at_risk(self) -> Floats: ...


class FullEquations(ScoreEquations, Protocol):
    """Equations that also give H, and how H moves with the weights and with β."""

    @property
    def transformation(self) -> Floats: ...

    def of_baseline(self, loads: Floats) -> tuple[Floats, Floats]: ...


@dataclass(frozen=True, kw_only=True)
class Sample(TermRows):
    """The data of a transformation model, which gives H and the score at any β.

    Its arrays have a row for each subject of `risk`.
    """

    tiles: Tiles
    at_risk: AtRisk

    @staticmethod
    def of(design: Design, spec: ModelSpec, by_columns: bool = False, by_time: bool = False) -> Sample:
        """The sample of a design. `by_columns` stores the matrix column by column.

        `by_time` keeps one step for each event time, for an estimator that deals with ties itself.
        """
        at_risk = AtRisk.of(design.outcome, spec.hazard, None if by_time else efron_counts(design, spec))
        rows = at_risk.rows
        matrix = design.matrix.T.take(rows, axis=1).T if by_columns else design.matrix.take(rows, axis=0)
        centre = centre_of(matrix)
        standardise(matrix, centre, design.encoder.scale)
        tiles, origin = empty_tiles(family_of(spec.error)), -centre / design.encoder.scale
        sample = Sample(
            design=design, spec=spec, rows=rows, tiles=tiles, at_risk=at_risk, matrix=matrix, origin=origin
        )
        if at_risk.competing is None:
            return sample
        # Imported here, as that module imports this one.
        from survpkg.estimators.transformation.subdistribution import SubdistributionSample

        return SubdistributionSample(**vars(sample))

    @property
    def risk(self) -> RiskSets:
        return self.at_risk.risk

    @property
    def tails(self) -> Sequence[Stretch]:
        """The time at risk after competing events."""
        return ()

    def first_guess(self) -> Floats:
        """For a long table, the root for a subset of the rows."""
        design, zero = self.design, super().first_guess()
        if (
            len(self.rows) < LONG_TABLE
            or design.cluster is not None
            or design.outcome.entry is not None
            or design.encoder.kernel is not None
        ):
            return zero
        rows = self.rows[:: len(self.rows) // PART_ROWS]
        outcome, weights, matrix = design.outcome.take(rows), design.weights[rows], design.matrix[rows]
        some = replace(design, outcome=outcome, weights=weights, matrix=matrix, multipliers=None, values={})
        with suppress(ConvergenceError), np.errstate(all="ignore"):
            if outcome.has_event.sum() > 20 * len(design.encoder.terms):
                part = Sample.of(some, self.spec)
                return find_root(part.equations, zero, part.matrix, design.encoder.names, 0.1)[0]
        return zero

    def profile(self, predictor: Floats) -> Profile:
        if self.at_risk.ties is None and self.at_risk.competing is None:
            return profile(self.tiles, self.risk, self.weights, predictor)
        return stretched_profile(self.tiles, self.at_risk, self.tails, self.weights, predictor)

    def residuals(self, predictor: Floats) -> Residuals:
        """The martingale residuals at this η. Not for a sample with competing events."""
        solved = self.profile(predictor)
        return Residuals(self.tiles, self.risk, self.weights, predictor, solved, self.at_risk.ties)

    def martingale(self, predictor: Floats) -> Floats:
        """Each subject's martingale residual."""
        return self.residuals(predictor).values

    def transformation(self, predictor: Floats) -> Floats:
        """H, from its estimating equation."""
        return self.profile(predictor).transformation

    def equations(self, coefficients: Floats) -> ScoreEquations:
        """The score at these coefficients, in closed form where there is one."""
        predictor = self.matrix @ coefficients

        if not has_closed_form(self.tiles, self.risk, predictor):
            return Equations(self.residuals(predictor), self.matrix)

        def influence() -> Floats:
            return Equations(self.residuals(predictor), self.matrix).influence()

        if self.at_risk.ties is not None:
            return EfronEquations(self.efron_likelihood(predictor), self.matrix, influence)
        breslow = Breslow(self.risk, self.weights, self.event_weights, predictor)
        return CoxEquations(self.risk, self.weights, breslow, self.matrix, influence)

    def full_equations(self, predictor: Floats) -> FullEquations:
        """The equations of the sample's own terms at this predictor, without the closed form."""
        return Equations(self.residuals(predictor), self.matrix)

    def equations_at(self, predictor: Floats) -> Callable[[Floats], LikelihoodEquations]:
        """A function from any columns to their equations at this predictor, without the closed form."""
        return partial(Equations, self.residuals(predictor))

    def has_closed_likelihood(self, predictor: Floats) -> bool:
        """Whether the partial likelihood and its derivatives are sums over nested risk sets."""
        return self.at_risk.competing is None and has_closed_form(self.tiles, self.risk, predictor)

    def model_variance(self, equations: ScoreEquations) -> Floats:
        """The variance of the score that the model implies, without a sandwich."""
        return equations.variance()

    def efron_likelihood(self, predictor: Floats) -> EfronLikelihood:
        """The partial likelihood at this η, for a sample with Efron's steps and a closed form."""
        ties = self.at_risk.ties
        assert ties is not None
        return EfronLikelihood(ties, self.weights, self._events_by_time, predictor)

    @cached_property
    def event_weights(self) -> Floats:
        return self.at_risk.event_weights(self.weights)

    @cached_property
    def _events_by_time(self) -> Floats:
        ties = self.at_risk.ties
        assert ties is not None
        return ties.totals(self.event_weights)

    @cached_property
    def weighted_events(self) -> Floats:
        """Each subject's weight if it has the event, and otherwise 0."""
        return self.weights * self.event

    @cached_property
    def event(self) -> Flags:
        return self.design.outcome.has_event[self.rows]
