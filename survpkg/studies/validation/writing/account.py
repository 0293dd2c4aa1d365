"""A validation's results as its write-up reads them, with the names of its schemes and its measures."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from survpkg.config.validation import APPARENT, BOOTSTRAP, BY, EXTERNAL, FOLDS, HOLDOUT, Validation
from survpkg.document.numbers import ABSENT
from survpkg.results.fitted import FittedAnalysis

# Each measure's name in a table, and its decimals.
MEASURES = {
    "concordance": ("Harrell's C-index", 3),
    "uno_concordance": ("Uno's C-index", 3),
    "auc": ("AUC", 3),
    "brier": ("Brier score", 3),
    "scaled_brier": ("Scaled Brier score", 3),
    "observed_over_expected": ("Observed over expected", 2),
    "calibration_slope": ("Calibration slope", 2),
    "ici": ("ICI", 3),
    "log_likelihood_gain": ("Gain in log likelihood for each patient", 3),
}
TIMELESS = ("concordance", "log_likelihood_gain")


class Estimate(NamedTuple):
    value: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    decimals: int = 3

    @property
    def is_known(self) -> bool:
        return not math.isnan(self.value)

    def shown(self, introduced: str = "") -> str:
        """The value and any interval, which may be `introduced` by words such as "95% CI "."""
        value, lower, upper = (
            f"{round(x, self.decimals) + 0:.{self.decimals}f}".replace("-", "−") for x in self[:3]
        )
        interval = "" if math.isnan(self.lower) else f" ({introduced}{lower} to {upper})"
        return value + interval if self.is_known else ABSENT


@dataclass(frozen=True)
class Account:
    """A finished analysis, which may have a validation."""

    fitted: FittedAnalysis

    @property
    def plan(self) -> Validation:
        return self.fitted.spec.validation or Validation()

    @cached_property
    def _measures(self) -> dict[tuple[str, str, float | None], Estimate]:
        return {
            (row["scheme"], row["measure"], None if math.isnan(row["time"]) else row["time"]): Estimate(
                row["value"], row["lower"], row["upper"], MEASURES.get(row["measure"], ("", 3))[1]
            )
            for row in self.fitted.results.validation.to_dict("records")
        }

    def measure(self, scheme: str, name: str, time: float | None = None) -> Estimate:
        return self._measures.get((scheme, name, None if name in TIMELESS else time), Estimate())

    def count(self, scheme: str, name: str) -> float:
        return self.measure(scheme, name).value

    @cached_property
    def schemes(self) -> list[str]:
        return list(dict.fromkeys(scheme for scheme, _, _ in self._measures))

    @property
    def validated(self) -> list[str]:
        """The schemes that allow for overfitting."""
        return [scheme for scheme in self.schemes if scheme != APPARENT]

    @cached_property
    def times(self) -> list[float]:
        return sorted({time for _, _, time in self._measures if time is not None})

    def main_time(self, scheme: str) -> float | None:
        """The last time at which the scheme's patients could be scored."""
        return max((time for time in self.times if self.is_scored(scheme, time)), default=None)

    def is_scored(self, scheme: str, time: float) -> bool:
        return self.measure(
            scheme, "observed_over_expected" if self.has_intervals else "brier", time
        ).is_known

    def has(self, scheme: str, name: str) -> bool:
        """Whether the scheme reports this measure, even if it has no value."""
        return any(key[:2] == (scheme, name) for key in self._measures)

    @property
    def has_intervals(self) -> bool:
        return not self.fitted.overview.outcome.has_exact_times

    def of_scheme(self, table: pd.DataFrame, scheme: str, time: float | None = None) -> pd.DataFrame:
        """A table's rows of one scheme, and of one time if that is given."""
        table = table[table["scheme"] == scheme]
        return table if time is None else table[table["time"] == time]

    def at(self, time: float) -> str:
        return f"at {self.fitted.duration(time)}{self.fitted.from_landmark}"

    @property
    def centre(self) -> str:
        return self.fitted.labels.column(self.plan.by or "")

    @property
    def external(self) -> str:
        """The name of the external patients."""
        return self.plan.path or (self.plan.external and self.plan.external.name) or "the external data set"

    @property
    def other(self) -> str:
        """The name of the analysis under `against`."""
        name = self.plan.against and self.plan.against.name
        return f"the model “{name}”" if name else "the comparison model"

    def title(self, scheme: str) -> str:
        """The scheme as a column's heading."""
        titles = {
            APPARENT: "Apparent",
            BOOTSTRAP: "Bootstrap",
            FOLDS: f"{self.plan.folds} folds",
            HOLDOUT: "Holdout",
        }
        return (titles | {BY: f"By {self.centre}", EXTERNAL: "External"})[scheme]

    def setting(self, scheme: str) -> str:
        """The scheme in a sentence, after "in"."""
        return {
            APPARENT: "the fitted patients",
            BOOTSTRAP: "internal validation by the bootstrap",
            FOLDS: f"{self.plan.folds}-fold cross-validation",
            HOLDOUT: "internal validation on patients held out at random",
            BY: f"internal-external cross-validation by {self.centre}",
            EXTERNAL: f"external validation on {self.external}",
        }[scheme]
