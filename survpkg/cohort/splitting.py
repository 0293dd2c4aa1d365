"""Cutting each row's follow-up where a period ends, and joining the pieces again."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from survpkg.cohort.design import CONTINUES, PATIENT, PLACE, Cohort, Design
from survpkg.errors import InputError
from survpkg.terms.periods import START


def split_into_periods(design: Design) -> Design:
    """A row's pieces stay one unit for the robust variance, the replicates and the splits."""
    outcome, encoder = design.outcome, design.encoder
    for each in encoder.periods:
        for low, high in pairwise([-np.inf, *each.cuts, np.inf]):
            if not (outcome.has_event & outcome.ends_by(high) & ~outcome.ends_by(low)).any():
                place = (
                    f"up to {high:g}"
                    if np.isinf(low)
                    else f"after {low:g}"
                    if np.isinf(high)
                    else f"from {low:g} to {high:g}"
                )
                raise InputError(
                    f"periods.{each.name}: there is no event {place}. Move that cut, or remove it."
                )
    cuts = np.unique([cut for each in encoder.periods for cut in each.cuts])
    cut, rows = outcome.cut(cuts)
    start = cut.entry
    assert start is not None
    values = {name: own[rows] for name, own in design.values.items()} | {
        START: start.clip(0),
        PLACE: rows.astype(np.float64),
    }
    if CONTINUES in values:  # a piece that begins at a cut has other terms than the one before it
        values[CONTINUES] = values[CONTINUES] * ~np.isin(start, cuts)
    units = design.units()[rows]
    if design.overview.imputes:
        values.setdefault(PATIENT, values[PLACE] if design.cluster is not None else units.astype(np.float64))
    matrix, weights = encoder.encode(values, len(rows)), design.weights[rows]
    design = replace(design, outcome=cut, values=values, weights=weights, cluster=units, matrix=matrix)
    return replace(design, encoder=encoder.measured(matrix, design.covariate_weights))


def joined(cohort: Cohort) -> Cohort:
    """The user's rows, as they were before any cut."""
    if PLACE not in cohort.values:
        return cohort
    whole, entry = cohort.take(np.diff(cohort.values[PLACE], append=np.inf) > 0), cohort.outcome.entry
    entry = entry[cohort.first_pieces] if entry is not None and "entry" in cohort.overview.roles else None
    values = {name: own for name, own in whole.values.items() if name not in (START, PLACE)}
    if CONTINUES in values:
        values[CONTINUES] = cohort.values[CONTINUES][cohort.first_pieces]
    return replace(whole, outcome=replace(whole.outcome, entry=entry), values=values)
