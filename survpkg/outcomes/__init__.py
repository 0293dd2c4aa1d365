"""What is observed of each patient. outcome.py says what every kind of outcome provides."""

from collections.abc import Collection

from survpkg.outcomes.competing_risks import CompetingRisks
from survpkg.outcomes.intervals import Intervals
from survpkg.outcomes.outcome import Outcome
from survpkg.outcomes.right_censored import Response, SurvivalTimes

# Each kind of outcome, by the role of the column that marks it.
OUTCOMES: dict[str, type[Outcome]] = {
    "competing": CompetingRisks,
    "interval": Intervals,
    "time": SurvivalTimes,
    "response": Response,
}


def kind_of(roles: Collection[str]) -> type[Outcome]:
    """The kind of outcome of a data set whose columns have these roles: the first in `OUTCOMES` that fits."""
    return next(kind for role, kind in OUTCOMES.items() if role in roles)
