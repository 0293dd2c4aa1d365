"""Table 1: each covariate's values before any imputation, and the outcome, overall and by group."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import chdtrc

from survpkg.basics.level_order import shown_order
from survpkg.cohort.design import Cohort
from survpkg.cohort.patients import Patients
from survpkg.config.reader import level_name
from survpkg.inference.observed import ObservedGroups
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.quantiles import quantiles
from survpkg.results.fitted import OUTCOME
from survpkg.studies.description.balance import standardized_difference
from survpkg.terms.encoder import Encoder

# A number with no more different values than this is counted by value.
FEW_VALUES = 5
QUARTILES = {"lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75}
SHARES = list(QUARTILES.values())
# The statistics of a group's median time to the event, and of its difference from the first group.
MEDIAN_TIME, BALANCE = ("median_time", "median_time_lower", "median_time_upper"), "standardized_difference"
# The `group` of the patients of `validation.external`.
EXTERNAL_GROUP = "(external)"

Cell = tuple[str | None, str, float]  # a level, a statistic and its value


def characteristics(
    observed: ObservedGroups, encoder: Encoder, ids: Integers | None, has_errors: bool, beside: Cohort | None
) -> Iterator[tuple[object, ...]]:
    """The rows of Table 1. The groups are compared by a test if their curves are to have errors.

    A patient is described at their first row, and the shares and quartiles are weighted. A cohort that is
    printed `beside` this one gets the same rows.
    """
    patients, groups, group_of = observed.patients, observed.groups, observed.group_of
    rows, first = patients.rows, patients.first
    factors = {each.name: list(each.levels) for each in encoder.covariates if each.levels}
    cohorts = [rows] if beside is None else [rows, beside]
    levels_of = {
        name: _levels(np.concatenate([each.values[name] for each in cohorts]), factors.get(name))
        for name in encoder.sources
    }
    counts, weights = patients.counts[first], rows.weights[first]
    events = np.bincount(patients.number, patients.counts * rows.outcome.has_event).astype(np.float64)
    columns: dict[str | None, Flags] = {
        name: part[first] for name, part in groups.items() if part[first].any()
    }
    for group, members in ({None: np.ones(len(first), bool)} | (columns if len(columns) > 1 else {})).items():
        for cell in _of_outcome(patients, members, ids):
            yield group, OUTCOME, *cell
        if len(columns) > 1 and "time" in rows.overview.roles and not patients.changes(group_of):
            median = zip(MEDIAN_TIME, observed.median(members[patients.number]), strict=True)
            yield from ((group, OUTCOME, None, key, time) for key, time in median if not np.isnan(time))
        for name in encoder.sources:
            values, levels = rows.values[name][first[members]], levels_of[name]
            if name in factors:
                levels = {
                    level: levels[level]
                    for level in shown_order(levels, name, rows.overview.assembly.ordered)
                }
            # If a covariate changes, a patient's events don't belong to its first value.
            has_events = "event" in rows.overview.roles and not patients.changes(rows.values[name])
            amounts = (counts[members], weights[members], events[members] if has_events else None)
            yield from ((group, name, *cell) for cell in _of_column(values, levels, *amounts))
            if observed.spec.exposure is not None and group in [*columns][1:]:
                pair = (members, next(iter(columns.values())))
                samples = [(rows.values[name][first[each]], weights[each], counts[each]) for each in pair]
                yield group, name, None, BALANCE, standardized_difference(samples, [*levels.values()])
    if patients.changes(group_of):
        changing = patients.having(group_of != group_of[first][patients.number])
        yield None, OUTCOME, None, "changing_group", changing
    if groups and has_errors and "event" in rows.overview.roles and (found := observed.test()):
        if found.strata:
            yield None, OUTCOME, None, "test_strata", found.strata
        yield None, OUTCOME, None, f"{found.test.key}_p", chdtrc(found.df, found.chi_square)


def _levels(values: Floats, names: list[str] | None) -> dict[str, float]:
    """The values to count, by name: a factor's levels, or a number's values if it has few."""
    if names is not None:
        return {name: float(code) for code, name in enumerate(names)}
    distinct = np.unique(values[~np.isnan(values)]).tolist()
    return {level_name(value): value for value in distinct} if len(distinct) <= FEW_VALUES else {}


def _of_column(
    values: Floats, levels: Mapping[str, float], counts: Floats, weights: Floats, events: Floats | None
) -> Iterator[Cell]:
    """One covariate's cells: its number of empty cells, and its counts by level or else its quartiles."""
    filled = ~np.isnan(values)
    yield None, "missing", counts[~filled].sum()
    for level, code in levels.items():
        yield level, "count", counts @ (rows := values == code)
        yield level, "share", weights @ rows / (weights @ filled) if filled.any() else np.nan
        if events is not None:
            yield level, "events", events @ rows
    if not levels:
        yield from _quartiles(quantiles(values[filled], weights[filled], SHARES))


def _quartiles(found: Floats, prefix: str = "") -> Iterator[Cell]:
    return ((None, prefix + name, value) for name, value in zip(QUARTILES, found.tolist(), strict=True))


def _of_outcome(patients: Patients, members: Flags, ids: Integers | None) -> Iterator[Cell]:
    """One group's cells about its size, its events and its follow-up."""
    overview, outcome = patients.rows.overview, patients.rows.outcome
    first, last = patients.first[members], patients.last[members]
    weights, counts = patients.rows.weights[first], patients.counts * members[patients.number]
    yield None, "count", counts[first].sum()
    # Where `time_varying` has cut rows whose weights count patients, an id stands for several patients.
    ids = ids if overview.pieces is None or (counts[first] == 1).all() else None
    if ids is not None and (distinct := len(np.unique(ids[first]))) < members[patients.number].sum():
        yield None, "patients", distinct
    if "event" not in overview.roles:
        yield from _quartiles(outcome.take(first).event_quantiles(weights, SHARES))
        return
    for cause, code in enumerate(overview.causes):
        yield code, "events", float(counts @ outcome.of_cause(cause).has_event)
    kinds = outcome.kinds_of_censoring(counts, patients.rows.weights * members[patients.number])
    yield from ((None, name, value) for name, value in kinds.items())
    if "time" in overview.roles:
        yield from _quartiles(
            outcome.rejoined(first, last).follow_up_quantiles(weights, SHARES), "follow_up_"
        )
