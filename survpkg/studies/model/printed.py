"""A model's equation as it is printed, with the values that its covariates take and a typical patient."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survpkg.basics.text import folded
from survpkg.config.expressions import with_sources
from survpkg.estimators.interface import Baseline
from survpkg.numerics.arrays import Floats
from survpkg.prediction.export.equation import Equation, Factor, Patient, Product
from survpkg.prediction.predictor import Predictor, Subjects
from survpkg.results.fitted import FittedAnalysis

# Rounding a coefficient changes no patient's index by more than this.
ROUNDING = 2e-5
SUPERSCRIPTS = {1: "", 2: "²", 3: "³", 4: "⁴", 5: "⁵"}


def signed(value: float, form: str) -> str:
    return "−∞" if value == -np.inf else format(value + 0, form).replace("-", "−")


@dataclass(frozen=True)
class Printed:
    """The fit's own model, without its replicates."""

    fitted: FittedAnalysis

    @cached_property
    def predictor(self) -> Predictor:
        return self.fitted.results._predicting().predictor.without_replicates()

    @cached_property
    def equation(self) -> Equation:
        return Equation.of(self.predictor)

    @cached_property
    def baselines(self) -> list[list[Baseline]]:
        """Each stratum's baseline of each cause."""
        strata = np.arange(max(len(self.fitted.overview.strata), 1))
        each = Subjects(np.empty((len(strata), 0)), strata, None)
        causes = [
            [steps for _, steps in cause.by_stratum(each, 0)]
            for cause in (self.predictor, *self.predictor.rivals)
        ]
        return [list(of_stratum) for of_stratum in zip(*causes, strict=True)]

    @property
    def cuts(self) -> list[float]:
        return sorted({cut for each in self.predictor.needs.periods for cut in each.cuts})

    @property
    def definitions(self) -> list[tuple[str, str]]:
        """The name and the expression of each derived column that the model needs."""
        overview = self.fitted.overview
        columns = [*self.equation.columns, *(each.name for each in overview.strata_by)]
        needed = with_sources(overview.assembly.derived, columns)
        return [(name, text) for name, text in overview.assembly.derived if folded(name) in needed]

    def span(self, column: str) -> tuple[float, float]:
        """A numeric column's range among the fitted patients."""
        spans = {curve.of: curve.span for curve in self.fitted.encoder.curves}
        return spans.get(column) or self.fitted.variables[column].span or (0.0, 1.0)

    def levels(self, column: str) -> list[str]:
        return list(self.fitted.variables[column].levels) if column in self.fitted.variables else []

    def values(self, column: str, count: int = 41) -> list[float] | list[str]:
        """A column's levels, or numbers over its range."""
        return self.levels(column) or np.linspace(*self.span(column), count).tolist()

    @cached_property
    def patient(self) -> Patient:
        """A patient with each number's median and each category's commonest value, to three digits."""
        found, cells = dict[str, float | str](), self.fitted.characteristics
        for column in self.equation.columns:
            counts = {
                key[2]: x for key, x in cells.items() if key[:2] == (None, column) and key[3] == "count"
            }
            commonest = max(counts, key=counts.__getitem__, default=None)
            if levels := self.levels(column):
                found[column] = commonest or levels[0]
            else:
                value = cells.get(
                    (None, column, None, "median"), float(commonest or np.mean(self.span(column)))
                )
                found[column] = round(value) if abs(value) >= 100 else float(f"{value:.3g}")
        return found

    def index(self, patient: Patient, cause: int = 0, period_start: float = 0.0) -> float:
        """The patient's linear predictor, in the period that starts at this time."""
        values = [
            each.at(patient)
            * (each.window is None or each.window[0] <= period_start < (each.window[1] or np.inf))
            for each in self.equation.products
        ]
        return float(self.equation.coefficients[cause][0] @ values)

    def coefficient_text(self, product: Product, coefficient: float) -> str:
        largest = math.prod(
            max(abs(factor.at(x)) for x in self.values(factor.column)) for factor in product.factors
        )
        return signed(coefficient, f".{max(math.ceil(math.log10(max(largest, 1e-9) / 2 / ROUNDING)), 1)}f")

    def product_text(self, product: Product) -> str:
        text = " × ".join(map(self._factor_text, product.factors)) or "Constant"
        if product.window is None:
            return text
        low, high = product.window
        bounds = [*([f"after {low:g}"] if low else []), *([] if high is None else [f"up to {high:g}"])]
        return f"{text}, {' and '.join(bounds)}"

    def _factor_text(self, factor: Factor) -> str:
        labels = self.fitted.labels
        if factor.level is not None:
            return f"[{labels.column(factor.column)} is {labels.level(factor.column, factor.level)}]"
        name = self.argument(factor)
        if not (factor.knot or factor.is_truncated):
            return name if factor.degree == 1 else f"({name}){SUPERSCRIPTS[factor.degree]}"
        gap = f"{name} {'+' if factor.knot < 0 else '−'} {abs(factor.knot):.8g}"
        return f"({gap}){'₊' * factor.is_truncated}{SUPERSCRIPTS[factor.degree]}"

    def argument(self, factor: Factor) -> str:
        """The label of a factor's column, within any transform."""
        labels = self.fitted.labels
        return (
            labels.column(factor.column) if factor.transform is None else labels.term(factor.transform.name)
        )

    def risks(self, stratum: int, indices: Floats, times: Floats) -> Floats:
        """The risks at these values of a single index, with a column for each time."""
        return 1 - self.predictor.law.survival(self.baselines[stratum][0], indices, times)
