"""The papers' simulation designs."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

from survpkg.arrays import Floats

PAPER_COEFFICIENTS = (-1.0, -0.9, 0.0, 0.0, 0.0, -0.8, 0.0, 0.0, 0.0)
CORRELATION = 0.5

# Designs I and II of Lu and Zhang (2010), and one in which a line would do.
CURVES: dict[str, Callable[[Floats], Floats]] = {
    "I": lambda x: 8 * (x - x**3),
    "II": lambda x: 0.05 * np.expm1(3 * x),
    "line": lambda x: x,
}


class Source(Protocol):
    def sample(self, rows: int, seed: int) -> pd.DataFrame: ...


def correlated_normals(rows: int, columns: int, generator: np.random.Generator) -> Floats:
    position = np.arange(columns)
    correlation = CORRELATION ** np.abs(position - position[:, None])
    return generator.standard_normal((rows, columns)) @ np.linalg.cholesky(correlation).T


class UniformlyCensored(ABC):
    censored_share: float

    @abstractmethod
    def uncensored(self, rows: int, generator: np.random.Generator) -> tuple[pd.DataFrame, Floats]:
        """The covariates and the event times."""

    def sample(self, rows: int, seed: int) -> pd.DataFrame:
        """The covariates, then time and event."""
        generator = np.random.default_rng(seed)
        frame, times = self.uncensored(rows, generator)
        censoring = generator.uniform(0, self._longest_follow_up, rows)
        return frame.assign(time=np.minimum(times, censoring), event=(times <= censoring).astype(int))

    @cached_property
    def _longest_follow_up(self) -> float:
        _, times = self.uncensored(100_000, np.random.default_rng(0))
        return float(brentq(lambda end: np.minimum(times / end, 1).mean() - self.censored_share, 1e-3, 1e6))


@dataclass(frozen=True)
class Population(UniformlyCensored):
    """Zhang, Lu and Wang (2010), section 5.1, with H(t) = log t. Its columns are z1, z2 and so on."""

    error: str  # "ph" or "po"
    coefficients: tuple[float, ...] = PAPER_COEFFICIENTS
    censored_share: float = 0.25

    def uncensored(self, rows: int, generator: np.random.Generator) -> tuple[pd.DataFrame, Floats]:
        covariates = correlated_normals(rows, len(self.coefficients), generator)
        errors = -generator.gumbel(size=rows) if self.error == "ph" else generator.logistic(size=rows)
        frame = pd.DataFrame({f"z{j + 1}": column for j, column in enumerate(covariates.T)})
        return frame, np.exp(errors - covariates @ np.array(self.coefficients))


@dataclass(frozen=True)
class CurvedPopulation(UniformlyCensored):
    """Lu and Zhang (2010), section 3.1. Its columns are z1, z2 and x."""

    curve: str  # a key of CURVES
    odds_rate: float
    censored_share: float = 0.2
    confounded: bool = False  # not in the paper: z2 follows a curve of x, so smoothing can bias it
    coefficients = (-1.0, 1.0)

    def uncensored(self, rows: int, generator: np.random.Generator) -> tuple[pd.DataFrame, Floats]:
        z1, z2, x = generator.integers(0, 2, rows), generator.random(rows), generator.random(rows)
        if self.confounded:
            z2 += 2 * x * (1 - x)
        predictor = np.column_stack([z1, z2]) @ self.coefficients + CURVES[self.curve](x)
        # Λ(ε) is Exp(1), and the paper's H is the inverse of Λ, so T = Λ(ε − η).
        times, rate = generator.standard_exponential(rows), self.odds_rate
        if rate == 0:
            times *= np.exp(-predictor)
        else:
            times = np.log1p(np.expm1(rate * times) * np.exp(-predictor)) / rate
        return pd.DataFrame({"z1": z1, "z2": z2, "x": x}), times


class IncompletePopulation:
    """Model 1 of Johnson, Lin and Zeng, section 5.2. Its columns are x1 to x10, and y."""

    def sample(self, rows: int, seed: int) -> pd.DataFrame:
        generator = np.random.default_rng(seed)
        x = correlated_normals(rows, 10, generator)
        y = x @ [0.25, 0.5, 0, 0, 0.75, 1.5, 0.75, 0, 0, 1] + generator.standard_normal(rows)
        first = generator.random(rows) < expit(-6 + 0.75 * y + x[:, 2:] @ [0, 0, 1.25, 1.5, 1.25, 0, 0, 1.25])
        second = generator.random(rows) < expit(
            -1.5 + y / 2 + x[:, 1:] @ [1.5, 0, 0, 0.5, 0.5, 0.5, 0, 0, 0.5]
        )
        x[first, 1] = x[first | second, 0] = np.nan
        return pd.DataFrame(x, columns=[f"x{j}" for j in range(1, 11)]).assign(y=y)
