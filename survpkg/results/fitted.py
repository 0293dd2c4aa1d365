"""An analysis's results together with the data and the settings that its write-up describes."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from survpkg.cohort.flow import FlowStep, flow_of
from survpkg.cohort.overview import Overview
from survpkg.cohort.patients import Census
from survpkg.config.analysis import AnalysisSpec
from survpkg.config.dataset import Presentation
from survpkg.document.labels import Labels
from survpkg.inference.full_fit import searched_terms
from survpkg.numerics.arrays import Flags
from survpkg.results.results import Results
from survpkg.results.tables import at_typical_values
from survpkg.terms.encoder import Encoder
from survpkg.terms.typical import TypicalValues
from survpkg.terms.variables import Variable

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
    group_by: str | None  # the column of Table 1's groups: any exposure, unless the user names another
    labels: Labels = field(default_factory=Labels)
    is_from_earlier_version: bool = False

    def presented(self, user: Presentation) -> Self:
        """A copy that uses the user's labels and units. Other columns keep any label from their file."""
        labels = Labels({**self.overview.labels, **user.labels}, user.per, user.time_unit)
        duration = replace(self, labels=labels).duration

        def during(low: float, high: float | None) -> str:
            if high is None:
                return f"after {duration(low)}"
            return f"from {duration(low)} to {duration(high)}" if low else f"up to {duration(high)}"

        pairs = (pair for each in self.encoder.periods for pair in each.pairs())
        periods = {term.name: (uncut, during(*term.window)) for uncut, term in pairs if term.window}
        return replace(self, labels=replace(labels, periods=periods))

    @cached_property
    def flow(self) -> tuple[FlowStep, ...]:
        return flow_of(self.overview)

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """The covariates that are columns, by name."""
        return {each.name: each for each in self.encoder.covariates}

    @cached_property
    def typical(self) -> TypicalValues:
        return TypicalValues.of(self.encoder)

    @cached_property
    def effects(self) -> pd.DataFrame:
        """`coefficients` as the write-up shows them, with the parts of products at typical values."""
        typical = self.results.typical_effects
        return at_typical_values(self.results.coefficients, typical[typical["cause"].isna()])

    @property
    def is_searched(self) -> Flags:
        """Which linear terms could be discoveries."""
        return searched_terms(self.encoder, self.spec)

    @cached_property
    def risk_times(self) -> list[float]:
        """The times for which the model's risks are printed: its validation's, or three round ones."""
        if self.spec.scored_times or len(times := self.results.validation["time"].dropna()) == 0:
            quartiles = self.results.baseline["time"].quantile([0.25, 0.5, 0.75])
            return list(self.spec.scored_times) or sorted({float(f"{time:.2g}") for time in quartiles})
        return sorted(set(times))

    def where(self, term: str) -> str:
        """The values at which a term's effect holds, as in "at age 62". Most terms have none."""
        return self.labels.values(self.typical.conditions.get(term, {}))

    def duration(self, time: float) -> str:
        """A time with its unit, as in "1,826 days". If the unit isn't known, it is "time 1,826"."""
        unit = self.labels.unit(self.overview.roles)
        return f"{time:,.10g} {unit}" if unit else f"time {time:,.10g}"

    @property
    def from_landmark(self) -> str:
        """The words that follow a time if it is counted from a landmark, and otherwise none."""
        return "" if self.overview.assembly.landmark is None else " from the landmark"

    @property
    def is_penalized(self) -> bool:
        return self.spec.penalty.name != "none"

    @property
    def selects(self) -> bool:
        """Whether the model's terms were chosen from the data."""
        return self.is_penalized or self.spec.screen is not None

    @property
    def model_name(self) -> str:
        return "selected model" if self.selects else "model"

    @cached_property
    def characteristics(self) -> dict[tuple[Any, ...], float]:
        """The numbers of Table 1, by group, variable, level and statistic. A key of None means all."""
        rows = self.results.characteristics.itertuples(index=False) if self.is_described else ()
        return {tuple(None if pd.isna(key) else key for key in keys): value for *keys, value in rows}

    def about_outcome(self, statistic: str) -> float:
        """A statistic of Table 1 about the outcome of all the patients, or NaN if the table lacks it."""
        return self.characteristics.get((None, OUTCOME, None, statistic), math.nan)

    @property
    def is_described(self) -> bool:
        """Whether the results have Table 1, the observed curves and the univariable effects."""
        return self.results._description is not None

    @property
    def ignores_screen(self) -> bool:
        """Whether the selected model's intervals take the covariates that passed a screen as given."""
        return self.spec.ignores_screen(self.reweights_rows)

    @property
    def level(self) -> str:
        """The confidence level as text, such as "95%"."""
        return f"{100 * self.spec.resampling.level:g}%"
