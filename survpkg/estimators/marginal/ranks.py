"""The ranks of each stratum, as the chain of integrals in (6) of Lu and Zhang.

    L(β) = ∫ f₁(v₁) … f_K(v_K) dv    over v₁ < … < v_K

There is a step for each event. Its factor fₖ is the event's density, times the survival functions of those
censored before the next event. Tied events take a step each, with the geometric mean of their densities.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from survpkg.numerics.arrays import Floats, Integers
from survpkg.outcomes.risk_sets import RiskSets


class Ranks(NamedTuple):
    """The ranks of one or more strata, whose event times and steps are numbered consecutively.

    Event time t has the subjects first_subject[t] ≤ i < first_subject[t + 1], its events first.
    """

    subjects: Integers  # (n,) positions in the risk sets
    first_subject: Integers  # (times + 1,)
    first_step: Integers  # (times + 1,)
    first_time: Integers  # (strata + 1,)

    @property
    def stratum_of_step(self) -> Integers:
        counts = np.diff(self.first_step[self.first_time])
        return np.repeat(np.arange(len(counts)), counts)


class OfStrata(NamedTuple):
    """The log likelihood of one or more strata at one η."""

    value: float
    # Takes a matrix of the subjects' terms, and returns the derivative in η and the terms' information.
    derivatives: Callable[[Floats], tuple[Floats, Floats]]


def ranks_in_batches(risk: RiskSets, rows: int) -> Iterator[Ranks]:
    """The ranks of whole strata, in batches of about `rows` rows. With 1, each stratum is a batch."""
    order = np.lexsort([~risk.event, risk.stop])
    first_subject = np.searchsorted(risk.stop, np.arange(len(risk.time) + 1), side="right")
    first_step = np.cumsum(np.bincount(risk.stop[risk.event], minlength=len(risk.time) + 1))
    first_time = np.append(np.flatnonzero(risk.opens), len(risk.time))
    _, first_stratum = np.unique(first_subject[first_time[:-1]] // rows, return_index=True)
    for begin, end in pairwise([*first_stratum, len(first_time) - 1]):
        times = first_time[begin : end + 1]
        subjects, steps = first_subject[times[0] : times[-1] + 1], first_step[times[0] : times[-1] + 1]
        members = order[subjects[0] : subjects[-1]]
        yield Ranks(members, subjects - subjects[0], steps - steps[0], times - times[0])
