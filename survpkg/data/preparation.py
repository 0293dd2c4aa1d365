"""From a table and the roles of its columns to a design."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from survpkg.basics import limits
from survpkg.config.dataset import DesignSpec
from survpkg.config.smooth import Smooth
from survpkg.data.checking import check_table
from survpkg.data.design import Design, Outcome, Overview, Variable
from survpkg.data.doubts import find_doubts
from survpkg.data.identifiability import find_obstacle
from survpkg.data.rows import weights_and_clusters
from survpkg.errors import quoted
from survpkg.reading.columns import name_rows
from survpkg.reading.factors import Factor, as_factor, crossed
from survpkg.reading.table import require_distinct
from survpkg.terms.covariates import Covariate
from survpkg.terms.kernels import encode_kernel
from survpkg.terms.splines import encode_splines


def prepare(
    table: pd.DataFrame, spec: DesignSpec, smooth: Sequence[Smooth] = (), source: tuple[str, ...] = ()
) -> Design:
    """Check the table, drop the rows that the spec lets go, and encode the covariates and smooth terms."""
    checked = check_table(table, spec, smooth, source)
    rows, covariates, time, event = checked.rows.frame, checked.covariates, checked.time, checked.events.flags
    references, exact = checked.columns.references, checked.columns.exact_levels
    width = sum(covariate.width for covariate in covariates)
    limits.CELLS.enforce(width * len(rows), "with a column for each level, the table")
    weights, cluster = weights_and_clusters(rows, spec)
    strata_by = {name: as_factor(rows[name]) for name in spec.strata or ()}
    strata = crossed(strata_by) if strata_by else Factor((), np.zeros(len(rows), np.int64))
    curves, bases = encode_splines(rows, smooth, references, weights)
    encoded = [pair for covariate in covariates for pair in covariate.encode(weights)] + bases
    multipliers = dict.fromkeys(term.by for term in smooth if term.by is not None)
    covariates = covariates + [Covariate.read(rows[by], references.get(by)) for by in multipliers]
    kernel, kernel_values = encode_kernel(rows, smooth, event)
    require_distinct((term.name for term, _ in encoded), "term")
    if codes := checked.columns.known_codes:
        source = (*source, f"{quoted(codes)} among numbers as missing")
    follow_up = np.full(max(len(strata.levels), 1), -np.inf)
    np.maximum.at(follow_up, strata.codes, time)
    overview = Overview(
        terms=tuple(term for term, _ in encoded),
        curves=curves,
        rows_read=len(table),
        rows=len(rows),
        events=int(event.sum()) - sum(step.rows for step in checked.steps),
        missing=checked.rows.missing,
        zero_weight_rows=checked.rows.weightless,
        roles=spec.roles,
        event_codes=checked.events.codes,
        strata=strata.levels,
        kernel=kernel,
        steps=checked.steps,
        zero_times=None if spec.time is None or time.all() else name_rows(rows.iloc[:, 0], time == 0),
        source=source,
        covariates=tuple(covariate.described(exact) for covariate in covariates),
        copied_rows=checked.rows.copies,
        censored_codes=checked.events.censored,
        follow_up=tuple(follow_up.tolist()),
        strata_by=tuple(Variable(name, by.counts(), exact=name in exact) for name, by in strata_by.items()),
        missing_values=spec.missing_values,
        mean_weight=float(weights.mean()),
        fractional_weights=spec.case_weights is not None
        and not np.allclose(weights, np.rint(weights), 1e-9, 0),
        doubts=find_doubts(checked),
    )
    matrix = np.array([column for _, column in encoded]).reshape(-1, len(rows)).T
    design = Design(
        overview, Outcome(time, event, checked.entry, strata.codes), matrix, weights, cluster, kernel_values
    )
    return replace(design, overview=replace(overview, obstacle=find_obstacle(design)))
