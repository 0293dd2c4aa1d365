"""How a data set was read, as lines for a log or a terminal."""

from collections.abc import Iterator

from survpkg.data.design import Overview
from survpkg.errors import listing


def data_facts(overview: Overview, most_covariates: int | None = None) -> Iterator[str]:
    yield f"Read as {'; '.join(overview.source)}."
    yield f"Kept {overview.rows} of {overview.rows_read} rows."
    if overview.missing:
        counts = (f"{column} {count}" for column, count in overview.missing.items())
        yield f"Dropped {overview.incomplete_rows} for their empty cells: {listing(counts, limit=40)}."
    for role, column in overview.roles.items():
        events = f": {overview.events} events, coded {' or '.join(overview.event_codes)}" * (role == "event")
        yield f"{column} ({role}){events}"
    shown = overview.covariates[:most_covariates]
    yield from (f"{covariate.name}: {covariate.describe()}" for covariate in shown)
    if hidden := len(overview.covariates) - len(shown):
        yield f"and {hidden} more covariates"
