"""An analysis's results together with the data and the settings that its write-up describes."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from survpkg.cohort.overview import Overview
from survpkg.cohort.patients import Census
from survpkg.config.analysis import AnalysisSpec
from survpkg.config.dataset import Presentation
from survpkg.document.labels import Labels
from survpkg.results.results import Results
from survpkg.results.tables import at_typical_values
from survpkg.terms.encoder import Encoder
from survpkg.terms.typical import TypicalValues

# The `variable` of the rows of `characteristics` that are about the outcome.
OUTCOME = "(outcome)"


@dataclass(frozen=True)
class FittedAnalysis:
    """All that the write-up may read of a finished analysis."""

    results: Results
    overview: Overview
    census: Census
    encoder: Encoder
    spec: AnalysisSpec
    reweights_rows: bool  # whether its replicates can repeat a screen or a cross-validation
    group_by: str | None
    labels: Labels = field(default_factory=Labels)

    def presented(self, shown: Presentation) -> Self:
        """With these labels. The file's own stay where there is no other."""
        labels = Labels({**self.overview.labels, **shown.labels}, shown.per, shown.time_unit)
        return replace(self, labels=labels)

    @cached_property
    def typical(self) -> TypicalValues:
        return TypicalValues.of(self.encoder)

    @cached_property
    def effects(self) -> pd.DataFrame:
        """`coefficients` as the write-up gives them: at typical values, where products or powers move any."""
        typical = self.results.typical_effects
        return at_typical_values(self.results.coefficients, typical[typical["cause"].isna()])

    @property
    def selects(self) -> bool:
        """Whether the model's terms were chosen from the data."""
        return self.spec.penalty.name != "none" or self.spec.screen is not None

    @property
    def model_name(self) -> str:
        return "selected model" if self.selects else "model"

    @cached_property
    def characteristics(self) -> dict[tuple[Any, ...], float]:
        """The numbers of Table 1, by group, variable, level and statistic. None stands for all of them."""
        rows = self.results.characteristics.itertuples(index=False) if self.is_described else ()
        return {tuple(None if pd.isna(key) else key for key in keys): value for *keys, value in rows}

    def about_outcome(self, statistic: str) -> float:
        """A figure of Table 1 about the outcome of all the patients; NaN if there is no such figure."""
        if not self.is_described:
            return math.nan
        table = self.results.characteristics
        found = table["value"][
            (table["statistic"] == statistic) & table["group"].isna() & table["level"].isna()
        ]
        return float(found.iloc[0]) if len(found) else math.nan

    @property
    def is_described(self) -> bool:
        return self.results._description is not None

    @property
    def ignores_screen(self) -> bool:
        """Whether the selected model's intervals take the covariates that passed a screen as given."""
        return self.spec.ignores_screen(self.reweights_rows)

    @property
    def level(self) -> str:
        return f"{100 * self.spec.resampling.level:g}%"
