"""The kinds of outcome, a module for each, and their risk sets and scores."""

from collections.abc import Collection

from survpkg.outcomes.competing_risks import CompetingRisks
from survpkg.outcomes.outcome import Outcome
from survpkg.outcomes.response import Response
from survpkg.outcomes.survival_times import SurvivalTimes

# By the role that marks each. The first that a data set has is its kind.
OUTCOMES: dict[str, type[Outcome]] = {
    "competing": CompetingRisks,
    "time": SurvivalTimes,
    "response": Response,
}


def kind_of(roles: Collection[str]) -> type[Outcome]:
    return next(kind for role, kind in OUTCOMES.items() if role in roles)
