"""The data that benchmarks run on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from survpkg.config.project import Project
from survpkg.config.reading import read_settings
from survpkg.numerics.arrays import Floats
from survpkg.studies.simulation.sampling import Sampler

SHIPPED = Path(__file__).parent.parent / "config/simulations"

# Designs I and II of Lu and Zhang (2010), and one in which a line would do.
CURVES: dict[str, Callable[[Floats], Floats]] = {
    "I": lambda x: 8 * (x - x**3),
    "II": lambda x: 0.05 * np.expm1(3 * x),
    "line": lambda x: x,
}


class Source(Protocol):
    def sample(self, rows: int, seed: int) -> pd.DataFrame: ...


@dataclass(frozen=True)
class Shipped:
    """The design of a study in config/simulations/, at its first censoring rate."""

    file: str
    study: str
    terms: int = 0  # pad the coefficients with zeros to this many

    def sample(self, rows: int, seed: int) -> pd.DataFrame:
        study = Project.parse(read_settings(SHIPPED / f"{self.file}.yaml")).simulations[self.study]
        coefficients = (*study.design.truth.values(), *[0.0] * (self.terms - len(study.design.terms)))
        design = study.design.model_copy(update={"coefficients": coefficients})
        return Sampler.of(design, study.scenarios[0].censoring).draw(rows, np.random.default_rng(seed))


@dataclass(frozen=True)
class CurvedPopulation:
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

    def sample(self, rows: int, seed: int) -> pd.DataFrame:
        generator = np.random.default_rng(seed)
        frame, times = self.uncensored(rows, generator)
        censoring = generator.uniform(0, self._longest_follow_up, rows)
        return frame.assign(time=np.minimum(times, censoring), event=(times <= censoring).astype(int))

    @cached_property
    def _longest_follow_up(self) -> float:
        _, times = self.uncensored(100_000, np.random.default_rng(0))
        return float(brentq(lambda end: np.minimum(times / end, 1).mean() - self.censored_share, 1e-3, 1e6))
