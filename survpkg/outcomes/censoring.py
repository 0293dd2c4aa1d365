"""Weights that make up for censoring: 1 / G, where G is the Kaplan-Meier curve of the time to censoring.

This module says which rows share a curve G. status.py has the weights with which predictions are scored.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from survpkg.numerics.arrays import Integers

if TYPE_CHECKING:
    from survpkg.outcomes.right_censored import RightCensored

# Each stratum has its own G, unless the strata are smaller than this on average (Zhou and others, 2011).
ROWS_PER_STRATUM = 20


@dataclass(frozen=True)
class CensoringWeights:
    """One use of censoring weights, with its words for the warning that censoring depends on a covariate."""

    used_by: str
    biases: str  # what wrong weights would bias
    within_strata: bool  # whether each stratum has a G of its own, if the strata are large enough

    def curves(self, outcome: RightCensored) -> Integers:
        """The number of each row's curve G."""
        stratum, group = outcome.stratum, outcome.censoring_group
        is_sparse = stratum.any() and len(stratum) < ROWS_PER_STRATUM * len(np.unique(stratum))
        if is_sparse or not self.within_strata:
            stratum = np.zeros_like(stratum)
        return stratum if group is None else stratum * (group.max() + 1) + group


BRIER = CensoringWeights("the Brier score", "that score", within_strata=False)
