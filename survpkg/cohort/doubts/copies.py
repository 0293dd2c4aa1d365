"""Warnings that a covariate repeats the outcome, or another covariate."""

from collections.abc import Iterator

import numpy as np

from survpkg.cohort.checking import Checked
from survpkg.cohort.copies import copies_of_event, copies_of_time, twins
from survpkg.reading.factors import as_factor

LEAK = "A covariate must be known at the start of follow-up. Leave it out of covariates."


def copied_outcome(checked: Checked) -> Iterator[str]:
    """Warn of a covariate that tells who had the event, or that is the time again."""
    spec, rows, events = checked.spec, checked.rows.frame, checked.events
    if spec.time is None or spec.event is None:
        return
    auxiliary = set(checked.columns.auxiliary)
    values = {name: column for name, column in checked.values.items() if name not in auxiliary}
    kinds = [events.flags]
    if events.competing:
        codes = as_factor(rows[spec.event.column])
        kinds.append(~np.isin(codes.levels, list(events.censored))[codes.codes])
    for name in copies_of_event(values, kinds):
        yield (
            f"Column {name!r} tells who had the event, so it seems to be a copy of the outcome. Beside it, "
            f"the other effects mean nothing, with or without a penalty. {LEAK}"
        )
    # On a scale of age, the age at entry is rightly close to the age at the end.
    if checked.outcome.entry is None and (time := checked.outcome.columns().get("time")) is not None:
        factors = {variable.name for variable in checked.variables if variable.levels}
        numbers = {name: column for name, column in values.items() if name not in factors}
        for name in copies_of_time(numbers, time):
            yield f"Column {name!r} seems to be a copy of the time, perhaps in another unit. {LEAK}"


def repeated_covariates(checked: Checked) -> Iterator[str]:
    """Warn of two covariates that say the same, such as an arm's name and its number."""
    factors = {variable.name for variable in checked.variables if variable.levels}
    values = {name: checked.values[name] for name in checked.columns.covariates if name in checked.values}
    for first, second in twins(values, factors):
        yield (
            f"Columns {first!r} and {second!r} say the same or nearly so, perhaps in other codes or units. "
            "Each hides the other's effect, even under a penalty. Leave one out of covariates."
        )
