"""From a table and the roles of its columns to a design."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from survpkg import limits
from survpkg.config.dataset import DesignSpec
from survpkg.config.smooth import Smooth
from survpkg.data.columns import as_numbers, name_rows, refuse_totals_row
from survpkg.data.covariates import Covariate, read_covariates
from survpkg.data.design import Design, Outcome, Overview
from survpkg.data.factors import Factor, as_factor
from survpkg.data.identifiability import find_obstacle
from survpkg.data.kernel_term import encode_kernel
from survpkg.data.outcome import read_events, read_times
from survpkg.data.patterns import find_steps
from survpkg.data.roles import cast_columns, drop_incomplete, drop_weightless
from survpkg.data.splines import encode_splines
from survpkg.errors import InputError, Problems
from survpkg.reading.table import require_distinct


def prepare(
    table: pd.DataFrame, spec: DesignSpec, smooth: Sequence[Smooth] = (), source: tuple[str, ...] = ()
) -> Design:
    """Check the table, drop the rows that the spec lets go, and encode the covariates and smooth terms.

    Its `InputError` lists the problems of every column.
    """
    if not len(table):
        raise InputError("the table has no rows.")
    problems = Problems()
    cast = cast_columns(table, spec, smooth, problems)
    if cast.frame.columns.empty and source:
        raise InputError(
            f"none of the config's columns is there. It was read as {'; '.join(source)}.", *problems.found
        )
    with problems.noted():
        refuse_totals_row(cast.frame)
    rows, missing = drop_incomplete(cast, spec, problems)
    complete = len(rows)
    with problems.noted():
        rows = drop_weightless(rows, spec)
    if not len(rows):
        raise InputError(*problems.found, f"no row is left to fit, of {len(table)} in the table.")
    absent = {role for role, column in spec.roles.items() if column not in rows}
    if absent.isdisjoint(["time", "start", "response", "entry"]):
        with problems.noted():
            time, entry = read_times(rows, spec)
    if "event" not in absent:
        with problems.noted():
            event, event_codes = read_events(rows, spec.event)
    linear = rows[[name for name in cast.covariates if name in rows]]
    covariates = read_covariates(linear, cast.references, problems)
    with problems.noted():
        steps = find_steps(linear[[each.name for each in covariates]]) if spec.missing == "model" else ()
    problems.raise_any()

    width = sum(covariate.width for covariate in covariates)
    limits.CELLS.enforce(width * len(rows), "with a column for each level, the table")
    weights = np.ones(len(rows)) if spec.case_weights is None else as_numbers(rows[spec.case_weights])
    strata = (
        Factor((), np.zeros(len(rows), np.int64)) if spec.strata is None else as_factor(rows[spec.strata])
    )
    curves, bases = encode_splines(rows, smooth, cast.references, weights)
    encoded = [pair for covariate in covariates for pair in covariate.encode(weights)] + bases
    multipliers = dict.fromkeys(term.by for term in smooth if term.by is not None)
    covariates += [Covariate.read(rows[by], cast.references.get(by)) for by in multipliers]
    kernel, kernel_values = encode_kernel(rows, smooth, event)
    require_distinct((term.name for term, _ in encoded), "term")
    overview = Overview(
        terms=tuple(term for term, _ in encoded),
        curves=curves,
        rows_read=len(table),
        rows=len(rows),
        events=int(event.sum()) - sum(step.rows for step in steps),
        missing=missing,
        zero_weight_rows=complete - len(rows),
        roles=spec.roles,
        event_codes=event_codes,
        strata=strata.levels,
        kernel=kernel,
        steps=steps,
        zero_times=None
        if spec.time is None or time.all()
        else name_rows(rows[spec.roles["time"]], time == 0),
        source=source,
        covariates=tuple(covariate.described() for covariate in covariates),
    )
    cluster = None if spec.cluster is None else as_factor(rows[spec.cluster]).codes
    matrix = np.array([column for _, column in encoded]).reshape(-1, len(rows)).T
    design = Design(
        overview, Outcome(time, event, entry, strata.codes), matrix, weights, cluster, kernel_values
    )
    return replace(design, overview=replace(overview, obstacle=find_obstacle(design)))
