"""Reading every column that is in use, and gathering all that is wrong with them."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from survpkg.arrays import Flags, Floats
from survpkg.config.dataset import DesignSpec
from survpkg.config.smooth import Smooth
from survpkg.data.columns import refuse_totals_row
from survpkg.data.covariates import Covariate, read_covariates
from survpkg.data.design import Step
from survpkg.data.outcome import read_events, read_times
from survpkg.data.patterns import find_steps
from survpkg.data.roles import cast_columns, drop_incomplete, drop_weightless
from survpkg.errors import InputError, Problems


@dataclass(frozen=True)
class Checked:
    """The rows that can be fitted."""

    rows: pd.DataFrame
    missing: dict[str, int]  # empty cells by column, in the rows that were dropped
    weightless: int
    time: Floats
    entry: Floats | None
    event: Flags
    event_codes: tuple[str, ...]
    covariates: list[Covariate]
    references: dict[str, str]
    steps: tuple[Step, ...]


def check_table(
    table: pd.DataFrame, spec: DesignSpec, smooth: Sequence[Smooth], source: Sequence[str]
) -> Checked:
    """Its `InputError` lists the problems of every column."""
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
    weightless = complete - len(rows)
    return Checked(
        rows, missing, weightless, time, entry, event, event_codes, covariates, cast.references, steps
    )
