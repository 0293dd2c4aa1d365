"""What any kind of outcome provides: it can be read, cut into rows, stored, and used to score predictions."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from survpkg.config.dataset import DesignSpec
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.outcomes.brier import brier_terms
from survpkg.outcomes.kaplan_meier import KaplanMeier


@dataclass(frozen=True)
class Outcome(ABC):
    """Each row is followed over (entry, time], in its stratum. Without delayed entry, `entry` is None.

    Every field is an array with an entry for each row, so a kind that adds one is still cut and stored whole.
    """

    time: Floats
    event: Flags
    entry: Floats | None
    stratum: Integers
    # Under `censoring_by`, the number of each row's group.
    censoring_group: Integers | None = field(default=None, kw_only=True)

    # The roles of the columns that it reads.
    roles: ClassVar[tuple[str, ...]]

    @classmethod
    @abstractmethod
    def read(cls, rows: pd.DataFrame, spec: DesignSpec, event: Flags) -> Self:
        """From rows with no empty cell in its columns. They are all in one stratum as yet."""

    @abstractmethod
    def as_response(self) -> Floats:
        """What a linear model explains."""

    def columns(self) -> dict[str, np.ndarray]:
        return {each.name: own for each in fields(self) if (own := getattr(self, each.name)) is not None}

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any]) -> Self:
        return cls(**{each.name: columns.get(each.name) for each in fields(cls)})  # type: ignore[arg-type]

    def take(self, rows: Flags | Integers) -> Self:
        return self.from_columns({name: values[rows] for name, values in self.columns().items()})

    def joined(self, others: Sequence[Self]) -> Self:
        parts = [each.columns() for each in (self, *others)]
        return self.from_columns({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})

    def of_cause(self, cause: int) -> "Outcome":
        """With every other cause censored. Cause 0 is the event of interest, and here the only one."""
        return self

    def of_any_cause(self) -> "Outcome":
        """With an event for every row that isn't censored."""
        return self

    # These score predictions of a right-censored value.

    def concordance(
        self, weights: Floats, risk: Floats, units: Integers | None = None
    ) -> tuple[float, float]:
        from survpkg.outcomes.concordance import concordance  # brings in numba

        return concordance(self, weights, risk, units)

    def brier_score(self, weights: Floats, survival: Floats | float, time: float) -> float:
        return float(self.brier_terms(weights, survival, time).sum())

    def brier_terms(self, weights: Floats, survival: Floats | float, time: float) -> Floats:
        return brier_terms(self, weights, survival, time)

    def observed_curve(self, weights: Floats) -> KaplanMeier:
        return KaplanMeier.of(self, weights)
