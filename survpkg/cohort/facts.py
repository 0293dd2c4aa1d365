"""How a data set was read, as lines for a log or a terminal."""

from collections.abc import Iterator

from survpkg.cohort.assembly.record import Assembly
from survpkg.cohort.design import Design
from survpkg.cohort.flow import flow_of
from survpkg.errors import listing


def data_facts(design: Design, most_covariates: int | None = None) -> Iterator[str]:
    """Lines on the rows kept, the roles and the covariates, of which at most `most_covariates` are listed."""
    overview, covariates = design.overview, design.encoder.covariates
    yield f"Read as {'; '.join(overview.source)}."
    first, *rules = steps = flow_of(overview)
    yield f"Kept {steps[-1].left} of {first.left} rows{':' if rules else '.'}"
    yield from (f"  {step.rule}: {step.removed} removed, {step.left} left" for step in rules)
    if overview.missing:
        counts = (f"{column} {count}" for column, count in overview.missing.items())
        yield f"Empty cells in the rows that were dropped: {listing(counts, limit=40)}."
    if overview.gaps:
        counts = (f"{column} {count}" for column, count in overview.gaps.items())
        yield f"To impute, in {overview.rows_with_gaps} rows: {listing(counts, limit=40)}."
    if overview.pieces is not None:
        yield f"Follow-up is cut into {overview.pieces} intervals."
    yield from _assembly_facts(overview.assembly)
    notes = overview.role_notes()
    for role, column in overview.roles.items():
        if role != "interval":  # whose columns are those of the time
            yield f"{column} ({role}){notes.get(role, '')}"
    shown = covariates[:most_covariates]
    yield from (f"{covariate.name}: {covariate.describe()}" for covariate in shown)
    if hidden := len(covariates) - len(shown):
        yield f"and {hidden} more covariates"


def _assembly_facts(assembly: Assembly) -> Iterator[str]:
    """Lines on the joins, the endpoint's parts and the limits of follow-up."""
    for join in assembly.joins:
        matches = f"{join.matched} rows matched, and {join.unmatched} did not"
        yield f"Joined {join.name} by {listing(join.by)}, for {join.columns} columns: {matches}."
    for part in assembly.endpoint:
        kind = "Competing with the endpoint" if part.competes else "In the endpoint"
        yield f"{kind}: {part.event} coded {' or '.join(part.codes)}, which came first in {part.count} rows."
    if assembly.landmark is not None:
        yield f"Time is counted from the landmark, at {assembly.landmark:.10g}."
    if assembly.censor_at is not None:
        yield f"Follow-up ends at {assembly.censor_at:.10g}, which censors {assembly.events_cut} events."
    if assembly.not_covariates:
        yield f"Not taken as covariates: {listing(assembly.not_covariates, limit=40)}."
