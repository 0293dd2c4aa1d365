"""The risk sets of an analysis, with its rule for ties and its treatment of competing events."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from survpkg.numerics.arrays import Floats, Integers
from survpkg.outcomes.outcome import Outcome
from survpkg.outcomes.risk_sets import RiskSets, build_risk_sets
from survpkg.outcomes.subdistribution import SubdistributionRisk, has_subdistribution
from survpkg.outcomes.ties import EfronSteps


@dataclass(frozen=True)
class AtRisk:
    risk: RiskSets  # by step, while the subjects are followed
    ties: EfronSteps | None  # under Efron's rule, if any events are tied
    competing: SubdistributionRisk | None  # in Fine and Gray's model

    @classmethod
    def of(cls, outcome: Outcome, hazard: str | None, patients: Floats | None) -> Self:
        """Efron's rule needs the number of `patients` in each row. Without them the rule is Breslow's."""
        risk = build_risk_sets(outcome)
        ties = None if patients is None else EfronSteps.of(risk, patients)
        risk = risk if ties is None else ties.risk
        stays = has_subdistribution(outcome, hazard)
        return cls(risk, ties, SubdistributionRisk.of(outcome, risk) if stays else None)

    @property
    def rows(self) -> Integers:
        """Each subject's row in the design."""
        return self.risk.rows if self.competing is None else self.competing.rows

    @cached_property
    def merged(self) -> tuple[RiskSets, Integers]:
        """`risk`, the time after competing events and then that of tied events, as one set."""
        tails = () if self.competing is None else self.competing.tails
        return self.risk.merged([*tails, *([] if self.ties is None else [self.ties.stretch.risk])])

    def event_weights(self, weights: Floats) -> Floats:
        """The weighted number of events in each step, from the weights of the subjects."""
        return (self.ties or self.risk).event_weights(weights[: len(self.risk.rows)])
