"""Drawing data sets from a population.

A transformation model's times solve H(T) = −β′x + ε, and a linear model's outcome is β′x + σε with normal ε.
Any curves add to β′x. The censoring times are stretched until a large pilot sample has the rate asked for.
"""

import ast
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survpkg.cohort.design import Design
from survpkg.config.formula import operation, parse
from survpkg.config.model import ErrorFamily
from survpkg.config.population import EVENT, TIME, Competing, FollowUp, Population
from survpkg.errors import InputError
from survpkg.estimators.families import family_of
from survpkg.numerics.arrays import Floats
from survpkg.studies.simulation.covariates import Columns, Covariates, covariates_for


def evaluate(formula: str, columns: Mapping[str, Floats]) -> Floats:
    """The value of a formula of the design for each row of `columns`."""

    def value_of(node: ast.expr) -> Floats:
        if step := operation(node):
            return getattr(np, step[0])(*map(value_of, step[1]))
        if isinstance(node, ast.Name):
            return np.array(np.pi) if node.id == "pi" else columns[node.id]
        return np.array(float(ast.unparse(node)))

    with np.errstate(all="ignore"):
        values = value_of(parse(formula))
    if not np.isfinite(values).all():
        raise InputError(f"the formula {formula} is infinite or undefined for some rows.")
    return np.broadcast_to(values, next(iter(columns.values())).shape)


# The pilot sample that sets the censoring. It gets a rate right to about 0.001, or less with many columns.
PILOT_ROWS, PILOT_CELLS = 200_000, 10_000_000
# The key of H at each row's time, which is kept among the columns. The space sets it apart from real names.
LEVEL = " level"


@dataclass(frozen=True)
class Sampler:
    """A population whose censoring times are stretched to give a chosen rate."""

    population: Population
    covariates: Covariates
    follow_up: FollowUp | None
    stretch: float = 1.0
    # The quartiles of the times of the events that are seen, and H there.
    quartiles: tuple[float, ...] = ()
    levels: tuple[float, ...] = ()

    @property
    def knows_predictions(self) -> bool:
        """Whether predictions can be scored against the true curves. With competing events they aren't."""
        return self.population.competing is None

    @classmethod
    def of(
        cls, population: Population, censoring: float | None = None, design: Design | None = None
    ) -> Sampler:
        """Set the censoring from a pilot sample. Without a rate, the population's follow-up is used as it is.

        A formula that can't be evaluated, or a rate that can't be reached, is an `InputError`.
        """
        covariates = covariates_for(population, design)
        rows = min(PILOT_ROWS, PILOT_CELLS // len({*covariates.truth, *population.columns}))
        generator, follow_up = np.random.default_rng(0), population.follow_up or FollowUp()
        columns = _uncensored(population, covariates, rows, generator)
        levels = columns.pop(LEVEL, columns[population.outcome])
        outcome, unit = columns[population.outcome], _censoring_times(follow_up, columns, generator)
        _remove_values(population, columns, generator)

        def with_quartiles(used: FollowUp | None, stretch: float = 1.0) -> Sampler:
            stop = np.inf if used is None else np.minimum(stretch * unit, _end_of(used))
            seen = np.flatnonzero(outcome <= stop)
            seen = seen[np.argsort(outcome[seen])][len(seen) * np.arange(1, 4) // 4] if len(seen) else seen
            return cls(population, covariates, used, stretch, tuple(outcome[seen]), tuple(levels[seen]))

        if not censoring:
            return with_quartiles(population.follow_up if censoring is None else None)
        # A row is censored if the stretch is below its ratio.
        ratios = np.where(outcome > _end_of(follow_up), np.inf, outcome / unit)
        least, most = np.isinf(ratios).mean(), (ratios > 0).mean()
        if not least < censoring < most:
            possible = f"from {least:.2f} to {most:.2f} of its rows"
            raise InputError(f"censoring: this design can censor {possible}, and not {censoring:g}.")
        return with_quartiles(follow_up, float(np.quantile(ratios, 1 - censoring, method="lower")))

    def draw(self, rows: int, generator: np.random.Generator) -> pd.DataFrame:
        """Draw one data set: the population's columns, then its outcome and `event`."""
        population, covariates = self.population, self.covariates
        columns = _uncensored(population, covariates, rows, generator)
        columns.pop(LEVEL, None)
        outcome, stop = columns[population.outcome], np.full(rows, np.inf)
        if self.follow_up is not None:
            stop = self.stretch * _censoring_times(self.follow_up, columns, generator)
            stop = np.minimum(stop, _end_of(self.follow_up))
        columns[population.outcome] = np.minimum(outcome, stop)
        observed = _remove_values(population, columns, generator)
        return pd.DataFrame(observed | {EVENT: ((outcome <= stop) * columns.get(EVENT, 1)).astype(np.int64)})


def true_predictor(population: Population, covariates: Covariates, columns: Columns) -> Floats:
    """Each row's true linear predictor, with its curves."""
    predictor = np.zeros(len(next(iter(columns.values()))))
    for term, coefficient in covariates.truth.items():
        predictor += coefficient * columns[term]
    for curve in population.curves:
        predictor += evaluate(curve.shape, columns) * (1 if curve.by is None else columns[curve.by])
    return predictor


def _uncensored(
    population: Population, covariates: Covariates, rows: int, generator: np.random.Generator
) -> Columns:
    """Draw the covariates and the outcome, before any censoring and with no missing values."""
    columns = covariates.draw(rows, generator)
    for name, distribution in sorted(population.distributions.items()):
        if distribution.uniform is not None:
            columns[name] = generator.uniform(*distribution.uniform, rows)
        elif distribution.bernoulli is not None:
            columns[name] = (generator.random(rows) < distribution.bernoulli).astype(float)
    predictor = true_predictor(population, covariates, columns)
    if population.sigma is not None:
        return columns | {population.outcome: predictor + population.sigma * generator.standard_normal(rows)}
    assert population.error is not None
    assert population.time is not None
    transformed = _errors(population.error, rows, generator) - predictor
    if (competing := population.competing) is not None:
        return columns | _with_competing(population.error, competing, transformed, columns, generator)
    times = evaluate(population.time, {"h": transformed})
    in_order = times[np.argsort(transformed)]
    if in_order[0] < 0 or (np.diff(in_order) < -1e-12 * in_order[1:]).any() or in_order[0] == in_order[-1]:
        raise InputError(f"design.time: {population.time} must be positive, and rise with h.")
    return columns | {population.outcome: times, LEVEL: transformed}


def true_hazard(population: Population) -> str | None:
    """The `hazard` that the population's model is of. None if it is a model of survival itself."""
    return None if population.competing is None else "subdistribution"


def _with_competing(
    error: ErrorFamily,
    competing: Competing,
    transformed: Floats,
    columns: Columns,
    generator: np.random.Generator,
) -> Columns:
    """Draw each row's time and cause. The event has a subdistribution model; other times are exponential."""
    from survpkg.estimators.transformation.hazards import cumulative_hazards  # brings in numba

    reached = -np.expm1(-cumulative_hazards(family_of(error), transformed)) / competing.incidence
    rate = np.exp(sum(value * columns[name] for name, value in competing.coefficients.items()))
    other, has_event = generator.standard_exponential(len(reached)) / rate, reached < 1
    times = np.where(has_event, -np.log1p(-reached * has_event), other)
    return {TIME: times, EVENT: np.where(has_event, 1.0, 2.0)}


def _errors(family: ErrorFamily, rows: int, generator: np.random.Generator) -> Floats:
    if family == "probit":
        return generator.standard_normal(rows)
    return family_of(family).inverse(generator.standard_exponential(rows))  # as Λ(ε) is Exp(1)


def _censoring_times(follow_up: FollowUp, columns: Columns, generator: np.random.Generator) -> Floats:
    scale = evaluate(follow_up.scale, columns)
    if (scale <= 0).any():
        raise InputError(f"design.follow_up.scale: {follow_up.scale} must be positive.")
    if follow_up.distribution == "uniform":
        return scale * (1 - generator.random(len(scale)))
    return scale * generator.standard_exponential(len(scale))


def _end_of(follow_up: FollowUp) -> float:
    return np.inf if follow_up.end is None else follow_up.end


def _remove_values(population: Population, columns: Columns, generator: np.random.Generator) -> Columns:
    """Blank values by the population's steps of missingness. A row loses values at one step at most."""
    observed, complete = dict(columns), np.ones(len(columns[population.outcome]), bool)
    for gap in population.missing:
        taken = complete & (generator.logistic(size=len(complete)) < evaluate(gap.log_odds, columns))
        observed |= {name: np.where(taken, np.nan, observed[name]) for name in gap.columns}
        complete &= ~taken
    return observed
