"""Reading new patients, for a prediction or a validation, in the way that the fitted patients were read."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from survpkg.basics.text import folded
from survpkg.cohort.assembly.assembled import Assembled
from survpkg.cohort.assembly.in_step import require_imputable
from survpkg.cohort.assembly.new_patients import derive_for_others, require_derived
from survpkg.cohort.assembly.sources import Sources
from survpkg.cohort.assembly.steps import assemble
from survpkg.cohort.checking import check_table
from survpkg.cohort.design import Cohort, Design
from survpkg.cohort.doubts import find_doubts
from survpkg.cohort.groups import censoring_groups
from survpkg.cohort.overview import Overview
from survpkg.cohort.patients import link_rows, require_other_patients
from survpkg.cohort.rows import weights_and_clusters
from survpkg.config.analysis import AnalysisSpec
from survpkg.config.dataset import DesignSpec
from survpkg.errors import Problems, located
from survpkg.numerics.arrays import Integers
from survpkg.reading.columns import refuse_rows, with_clean_text
from survpkg.reading.factors import Factor, as_factor, crossed
from survpkg.reading.missing import without_codes
from survpkg.reading.names import respelt
from survpkg.terms.encoder import Encoder
from survpkg.terms.term import SourceValues
from survpkg.terms.variables import Variable


def read_subjects(
    frame: pd.DataFrame,
    overview: Overview,
    encoder: Encoder,
    expected: Sequence[Variable] = (),
    imputes: bool = False,
) -> tuple[SourceValues, Integers]:
    """The values that the encoder needs, and each row's stratum.

    The `expected` covariates must be there too, but may have empty cells. So may any, if the fit `imputes`.
    The columns of `derive` are computed from the raw ones.
    """
    if derived := overview.assembly.derived:
        used = [*encoder.sources, *(variable.name for variable in overview.strata_by)]
        unused = [variable.name for variable in expected]
        sources = Sources(frame, overview.missing_values, fitted=overview.assembly.sources)
        with located("the new subjects"):
            derive_for_others(sources, derived, used, unused)
            require_derived(sources, derived, [*used, *unused])
        for doubt in sources.doubts.values():
            warnings.warn(doubt, stacklevel=5)
        frame = sources.with_derived()
    return _read_columns(frame, overview, encoder, expected, imputes)


def _read_columns(
    frame: pd.DataFrame, overview: Overview, encoder: Encoder, expected: Sequence[Variable], imputes: bool
) -> tuple[SourceValues, Integers]:
    """`read_subjects` for a table that has its derived columns."""
    strata = {variable.name: variable for variable in overview.strata_by}
    if overview.strata and not strata:  # as format 4 stored them
        strata = {(name := overview.roles["strata"]): Variable(name, dict.fromkeys(overview.strata, 0))}
    used = {name: Variable(name) for name in encoder.sources}
    used |= {variable.name: variable for variable in encoder.covariates} | strata
    problems, variables = Problems(), used | {each.name: each for each in expected}
    frame = respelt(frame, {"the new subjects": list(variables)}, problems)
    problems.raise_any()
    made, missing = {folded(name) for name, _ in overview.assembly.derived}, overview.missing_values
    made |= {folded(each.name) for each in overview.assembly.changing if each.is_flag}
    if made and not isinstance(missing, dict):  # a derived value or a flag may equal a code by chance
        missing = {name: () if folded(name) in made else missing for name in variables}
    frame, values = without_codes(with_clean_text(frame[list(variables)]), missing), {}
    for name, variable in variables.items():
        with problems.noted():
            if name in used and (name in strata or not imputes):
                remedy = "A prediction needs it. Fill it in, or remove the row."
                refuse_rows(frame[name], frame[name].isna().to_numpy(), "is empty", remedy)
            if name in used or variable.levels:
                values[name] = variable.read(frame[name])
    problems.raise_any()
    require_imputable(overview.assembly.derived, {name: values[name] for name in used})
    for each in encoder.formulas:
        each.require_domain(frame, values)
    stratum = np.zeros(len(frame))
    if strata and len(frame):
        codes = {name: Factor(tuple(by.levels), values[name].astype(np.int64)) for name, by in strata.items()}
        found = crossed(codes)
        labels = pd.Series(np.array(found.levels)[found.codes], frame.index, name=overview.roles["strata"])
        stratum = Variable("", dict.fromkeys(overview.strata, 0), exact=True).read(labels)
    return values, stratum.astype(np.int64)


def prepare_held_out(
    frame: pd.DataFrame, spec: DesignSpec, analysis: AnalysisSpec, fitted: Design, imputes: bool
) -> Cohort:
    """The cohort of a second table of patients with their outcomes, on which a fit is validated."""
    assembled = assemble(frame, spec, is_held_out=True, sources=fitted.overview.assembly.sources)
    cohort, rows = held_out_cohort(assembled, fitted.overview, fitted.encoder, analysis.censoring_by, imputes)
    require_other_patients(rows, assembled.spec, fitted)
    return cohort


def held_out_cohort(
    assembled: Assembled, fitted: Overview, encoder: Encoder, censoring_by: Sequence[str], imputes: bool
) -> tuple[Cohort, pd.DataFrame]:
    """The cohort of an assembled table, read as a fit's covariates were, and the rows that it has."""
    frame, spec = assembled.frame, assembled.spec
    wanted = [*encoder.sources, *(name for names in spec.columns.values() for name in names)]
    require_derived(Sources(frame), assembled.record.derived, wanted)
    as_fitted = spec.model_copy(update={"covariates": tuple(encoder.sources)})
    checked = check_table(frame, as_fitted, (), held_out=True, shaped=assembled.shaped)
    rows, events = checked.rows.frame, int(checked.outcome.has_event.sum())
    values, stratum = _read_columns(rows, fitted, encoder, (), imputes)
    weights, cluster = weights_and_clusters(rows, spec)
    overview = Overview(
        checked.rows.read - checked.rows.copies,
        checked.rows.used,
        events,
        roles=checked.roles,
        pieces=len(rows) if spec.cuts_rows else None,
        competing_codes=checked.events.competing,
        fractional_weights=bool((np.abs(weights - np.rint(weights)) > 1e-9 * weights).any()),
        doubts=(*assembled.record.doubts, *find_doubts(checked)),
        assembly=assembled.record,
    )
    group = censoring_groups(frame, np.flatnonzero(checked.rows.kept), censoring_by, spec)
    outcome = replace(checked.outcome, stratum=stratum, censoring_group=group)
    ids = None if spec.id is None else as_factor(rows[spec.id]).codes
    links = replace(link_rows(outcome, values, weights, ids, cluster), piece_of=checked.rows.piece_of)
    return Cohort(overview, outcome, values, weights, cluster, links=links), rows
