"""The scale on which each measure's interval is symmetric, and on which centres are pooled."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from survpkg.numerics.quantiles import normal_quantile


class Scale(NamedTuple):
    """A rising transformation, its inverse and its derivative."""

    forward: Callable[[float], float]
    inverse: Callable[[float], float]
    slope: Callable[[float], float]

    def transformed(self, value: float, se: float) -> tuple[float, float]:
        """A value and its standard error on this scale. Both are NaN if either isn't finite there."""
        with np.errstate(all="ignore"):
            pair = self.forward(np.float64(value)), se * self.slope(np.float64(value))
        return pair if np.isfinite(pair).all() and se > 0 else (np.nan, np.nan)

    def interval(self, value: float, se: float, level: float) -> tuple[float, float]:
        centre, error = self.transformed(value, se)
        margin = min(normal_quantile(level) * error, 500)
        return float(self.inverse(centre - margin)), float(self.inverse(centre + margin))


PLAIN = Scale(lambda x: x, lambda x: x, lambda x: 1.0)
LOGIT = Scale(logit, expit, lambda x: 1 / (x * (1 - x)))
LOG = Scale(np.log, np.exp, lambda x: 1 / x)
BELOW_ONE = Scale(lambda x: -np.log1p(-x), lambda x: -np.expm1(-x), lambda x: 1 / (1 - x))
SCALES = dict.fromkeys(["concordance", "brier", "brier_without_covariates", "uno_concordance", "auc"], LOGIT)
SCALES |= {"scaled_brier": BELOW_ONE, "observed_over_expected": LOG, "calibration_slope": PLAIN, "ici": PLAIN}
SCALES |= {"log_likelihood_gain": PLAIN}
