"""The simulation design of Zhang, Lu and Wang (2010), section 5.1, with H(t) = log t."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from survpkg.arrays import Floats

PAPER_COEFFICIENTS = (-1.0, -0.9, 0.0, 0.0, 0.0, -0.8, 0.0, 0.0, 0.0)
CORRELATION = 0.5
CENSORED_SHARE = 0.25


@dataclass(frozen=True)
class Population:
    error: str  # "ph" or "po"
    coefficients: tuple[float, ...] = PAPER_COEFFICIENTS

    def sample(self, rows: int, seed: int) -> pd.DataFrame:
        """Columns z1, z2 and so on, then time and event."""
        generator = np.random.default_rng(seed)
        covariates, times = self._uncensored(rows, generator)
        censoring = generator.uniform(0, self._longest_follow_up, rows)
        frame = pd.DataFrame({f"z{j + 1}": column for j, column in enumerate(covariates.T)})
        return frame.assign(time=np.minimum(times, censoring), event=(times <= censoring).astype(int))

    def _uncensored(self, rows: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
        position = np.arange(len(self.coefficients))
        correlation = CORRELATION ** np.abs(position - position[:, None])
        covariates = generator.standard_normal((rows, len(position))) @ np.linalg.cholesky(correlation).T
        errors = -generator.gumbel(size=rows) if self.error == "ph" else generator.logistic(size=rows)
        return covariates, np.exp(errors - covariates @ np.array(self.coefficients))

    @cached_property
    def _longest_follow_up(self) -> float:
        _, times = self._uncensored(100_000, np.random.default_rng(0))
        return float(brentq(lambda end: np.minimum(times / end, 1).mean() - CENSORED_SHARE, 1e-3, 1e6))
