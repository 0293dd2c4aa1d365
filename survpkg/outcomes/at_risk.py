"""The risk sets of an analysis, with its rule for ties and its treatment of competing events."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from survpkg.numerics.arrays import Floats, Integers
from survpkg.outcomes.outcome import Outcome
from survpkg.outcomes.right_censored import right_censored
from survpkg.outcomes.risk_sets import RiskSets, Stretch, build_risk_sets
from survpkg.outcomes.subdistribution import Censoring, SubdistributionRisk
from survpkg.outcomes.ties import EfronSteps


@dataclass(frozen=True)
class AtRisk:
    """Who is at risk in each step of a model, and with what weight. Every fit and score test starts here."""

    risk: RiskSets  # by step, while the subjects are followed
    ties: EfronSteps | None  # under Efron's rule, if any events are tied
    competing: SubdistributionRisk | None  # in Fine and Gray's model

    @classmethod
    def of(cls, outcome: Outcome, hazard: str | None, patients: Floats | None) -> Self:
        """The risk sets under Efron's rule, given the `patients` in each row, or else under Breslow's."""
        risk = build_risk_sets(right_censored(outcome))
        ties = None if patients is None else EfronSteps.of(risk, patients)
        risk = risk if ties is None else ties.risk
        return cls(risk, ties, SubdistributionRisk.of(outcome, hazard, risk))

    @property
    def rows(self) -> Integers:
        """Each subject's row in the design."""
        return self.risk.rows if self.competing is None else self.competing.rows

    def tails(self, weights: Floats) -> Sequence[Stretch]:
        """The time at risk after competing events, under these weights of the subjects."""
        return () if self.competing is None else Censoring(self.competing, weights).tails

    @cached_property
    def merged(self) -> tuple[RiskSets, Integers]:
        """`risk` and the time after competing events, as one set."""
        return self.risk.merged(() if self.competing is None else self.competing.tails)

    def event_weights(self, weights: Floats) -> Floats:
        """The weighted number of events in each step, from the weights of the subjects."""
        return (self.ties or self.risk).event_weights(weights[: len(self.risk.rows)])
