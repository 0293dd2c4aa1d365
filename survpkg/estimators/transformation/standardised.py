"""Standardised risks in a transformation model: each patient's prediction at one exposure, averaged.

An average has an error from the fit's β and H (sensitivity.py), and one from the sample of patients that it
averages over. A prediction is a smooth function of η, so many patients are replaced by a few nodes in η. That
can't be done where a patient has several values of η, for several causes or periods.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from survpkg.estimators.families import family_of
from survpkg.estimators.population import Population
from survpkg.estimators.transformation.incidence_slopes import Steps, incidence_slopes
from survpkg.estimators.transformation.sensitivity import Sensitive
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.interpolation import interpolation
from survpkg.outcomes.summaries import Summaries, Summary

# Neighbouring event times make one step if there are more than so many, in all strata together. A step is
# exact for the risk of a single cause, and otherwise errs by about the square of its share of the events.
MOST_STEPS, FEWEST_STEPS = 2000, 60
# Without nodes, steps × patients is kept near the first number, and taken in blocks of the second.
MOST_CELLS, BLOCK_CELLS = 10_000_000, 100_000
# A stratum with fewer patients than this has about as many nodes as patients.
MANY_PATIENTS = 300


@dataclass
class _Level:
    """The predictions at one level of the exposure, and the slopes of their average for each cause."""

    of_coefficients: Floats  # (causes, terms, summaries)
    # For each stratum: its patients, the matrix from any nodes to them, and the summaries at the nodes.
    parts: list[tuple[Integers, Any, Floats]] = field(default_factory=list)
    of_baseline: list[Floats] = field(default_factory=list)  # by stratum: (causes, steps + 1, summaries)

    def predicted(self, summary: int, out: Floats) -> None:
        for patients, spread, values in self.parts:
            out[patients] = values[:, summary] if spread is None else spread @ values[:, summary]


def standardised(
    causes: Sequence[Sensitive],
    population: Population,
    column: str,
    values: Sequence[float],
    wanted: Summaries,
) -> Iterator[Summary]:
    """Each summary of the first cause's risk, if every patient had each of these values of the column."""
    design = population.design
    cuts = np.unique([cut for each in design.encoder.periods for cut in each.cuts])
    acts = np.array([term.holds_from(np.r_[0.0, cuts]) for term in design.encoder.terms])
    stratum = design.outcome.stratum[population.rows]
    order = np.argsort(stratum, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(stratum[order])) + 1)
    has_nodes = len(causes) == 1 and not len(cuts)
    most = (
        MOST_STEPS // len(groups) if has_nodes else min(MOST_STEPS // len(groups), MOST_CELLS // len(order))
    )
    grids = [_grid(causes, stratum[each[0]], cuts, wanted, max(most, FEWEST_STEPS)) for each in groups]

    levels = []
    for value in values:
        terms = population.terms_at(column, value)
        levels.append(_Level(np.zeros((len(causes), len(acts), len(wanted.times)))))
        for patients, (steps, _) in zip(groups, grids, strict=True):
            use_nodes = has_nodes and len(patients) >= MANY_PATIENTS
            _add_stratum(levels[-1], causes, steps, acts, terms[patients], patients, population, use_nodes)
    events = np.concatenate([numbers for _, numbers in grids], axis=1)
    of_baseline = [np.concatenate(level.of_baseline, axis=1) for level in levels]

    predicted = np.empty((len(order), len(levels)), order="F")
    for summary in range(len(wanted.times)):
        of_fit = np.zeros((len(design.weights), len(levels)), order="F")
        for cause, (fit, numbers) in enumerate(zip(causes, events, strict=True)):
            slopes = np.column_stack([level.of_coefficients[cause, :, summary] for level in levels])
            loads = np.column_stack([each[cause, :, summary] for each in of_baseline])[numbers >= 0]
            # Steps that end in another cause's event share this cause's last H.
            firsts = np.flatnonzero(np.diff(numbers[numbers >= 0], prepend=-1))
            loads = np.add.reduceat(loads, firsts) if len(firsts) else loads
            fit.add_influence(slopes, numbers[numbers >= 0][firsts], loads, of_fit)
        for position, level in enumerate(levels):
            level.predicted(summary, predicted[:, position])
        yield Summary(population.shares @ predicted, population.shares_of_error(of_fit, predicted))


def _grid(
    causes: Sequence[Sensitive], stratum: int, cuts: Floats, wanted: Summaries, most: int
) -> tuple[Steps, Integers]:
    """A stratum's steps. Also, for each cause and each end of a step, its last event time's number, or −1."""
    spans = [slice(*fit.strata.searchsorted([stratum, stratum + 1])) for fit in causes]
    start, last = -np.inf if wanted.start is None else wanted.start, wanted.times.max()
    times = np.unique(np.concatenate([fit.times[span] for fit, span in zip(causes, spans, strict=True)]))
    times = times[(start < times) & (times <= last)]
    if not len(times):  # one step, in which nothing happens
        times = np.array([last])
    kept = np.arange(len(times))
    if len(times) > most:
        marks = np.r_[np.linspace(times[0], times[-1], most // 2), wanted.times, cuts]
        kept = np.union1d(
            kept[:: len(times) // (most // 2)], (times.searchsorted(marks, "right") - 1).clip(0)
        )
    ends, firsts = times[kept], np.r_[0, kept[:-1] + 1]
    middles = np.add.reduceat(times, firsts) / (kept + 1 - firsts)
    numbers, baselines = [], []
    for fit, span in zip(causes, spans, strict=True):
        passed = fit.times[span].searchsorted(np.r_[start, ends], "right")
        numbers.append(np.where(passed > 0, span.start + passed - 1, -1))
        baselines.append(np.r_[-np.inf, fit.transformation[span]][passed])
    family = family_of(causes[0].sample.spec.error)
    return Steps(family, baselines, cuts.searchsorted(ends), wanted.factors(ends, middles)), np.array(numbers)


def _add_stratum(
    level: _Level,
    causes: Sequence[Sensitive],
    steps: Steps,
    acts: Flags,
    terms: Floats,
    patients: Integers,
    population: Population,
    use_nodes: bool,
) -> None:
    """Add one stratum's patients to a level. `acts` says in which periods each term acts."""
    weights, spread = population.shares[patients], None
    predictors = [
        terms @ (acts * fit.coefficients[:, None]) + fit.sample.origin @ fit.coefficients for fit in causes
    ]
    terms *= weights[:, None]
    if use_nodes:
        nodes, spread = interpolation(predictors[0][:, 0])
        predictors, terms, weights = [nodes[:, None]], spread.T @ terms, spread.T @ weights
    values = np.empty((len(weights), steps.factors.shape[1]))
    of_baseline = np.zeros((len(causes), len(steps.period) + 1, values.shape[1]))
    size = max(BLOCK_CELLS // len(steps.period), 1)
    for block in (slice(first, first + size) for first in range(0, len(weights), size)):
        slopes = incidence_slopes(steps, [each[block] for each in predictors], weights[block])
        values[block] = slopes.values
        of_baseline += slopes.of_baseline
        for cause, by_period in enumerate(slopes.of_predictor):
            for is_acting, rows in zip(acts.T, by_period, strict=True):
                level.of_coefficients[cause] += is_acting[:, None] * (terms[block].T @ rows)
                level.of_coefficients[cause] += np.outer(causes[cause].sample.origin, weights[block] @ rows)
    level.parts.append((patients, spread, values))
    level.of_baseline.append(of_baseline)
