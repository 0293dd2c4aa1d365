"""Reading every column that is in use, and gathering all that is wrong with them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from survpkg.cohort.assembly.shaped import Shaped, last_pieces
from survpkg.cohort.narrowing import Choice
from survpkg.cohort.overview import Step
from survpkg.cohort.patterns import find_steps
from survpkg.cohort.roles import UsedColumns, choose_columns
from survpkg.cohort.rows import UsedRows, choose_rows
from survpkg.config.dataset import DesignSpec
from survpkg.config.smooth import Smooth
from survpkg.errors import InputError, Problems
from survpkg.numerics.arrays import Floats
from survpkg.outcomes import kind_of
from survpkg.outcomes.events import Events, read_events
from survpkg.outcomes.outcome import Outcome
from survpkg.reading.columns import (
    further_header_rows,
    name_rows,
    plain_numbers,
    refuse_conflicts,
    refuse_totals_row,
    refuse_uncalculated,
)
from survpkg.reading.table import ROW
from survpkg.terms.formulas import Derived
from survpkg.terms.splines import TransformSmooth
from survpkg.terms.variables import Variable


@dataclass(frozen=True)
class Checked:
    """The rows and columns that can be fitted."""

    spec: DesignSpec
    columns: UsedColumns
    rows: UsedRows
    outcome: Outcome
    events: Events
    variables: list[Variable]
    values: dict[str, Floats]
    steps: tuple[Step, ...]
    shaped: Shaped | None = None

    @property
    def roles(self) -> dict[str, str]:
        """The user's own columns in each role, even where others were made from them."""
        return self.spec.roles if self.shaped is None else self.shaped.roles


def check_table(
    table: pd.DataFrame,
    spec: DesignSpec,
    smooth: Sequence[Smooth],
    source: Sequence[str] = (),
    held_out: bool = False,
    auxiliary: Sequence[str] = (),
    hierarchy: bool = True,
    shaped: Shaped | None = None,
    not_covariates: Sequence[str] = (),
    choice: Choice | None = None,
) -> Checked:
    """Read the rows and columns in use, or raise one `InputError` that lists the problems of every column.

    A `held_out` table need not have every code or level, so its covariates are left to be encoded.
    """
    if not len(table):
        raise InputError("the table has no rows.")
    problems = Problems()
    columns = choose_columns(
        table, spec, smooth, problems, held_out, auxiliary, hierarchy, shaped, not_covariates
    )
    if not columns.covariates and not smooth and not problems.found:
        problems.found.append("covariates: at least one is needed.")
    if columns.frame.columns.empty and source:
        raise InputError(
            f"none of the config's columns is there. It was read as {'; '.join(source)}. If the names are in "
            "another row, set header_row.",
            *problems.found,
        )
    checked = _check_outcome(table, spec, columns, problems, shaped)
    used = checked.rows.frame
    if choice is not None:
        problems.raise_any()
        columns = choice.narrowed(columns, spec, smooth, hierarchy)
        if not columns.covariates and not smooth:
            raise InputError("covariates: at least one is needed.")
    variables, values = ([], {}) if held_out else _learn_variables(used, columns, smooth, problems)
    with problems.noted():
        steps = find_steps(used[list(values)]) if spec.missing == "model" else ()
    transforms = (term.transform for term in smooth if isinstance(term, TransformSmooth))
    for part in (part for part in transforms if part.column in values):
        with problems.noted():
            Derived(part.name, (part,)).require_domain(used, values)
    for each in columns.formulas or ():
        if isinstance(each, Derived) and all(name in values for name in each.sources):
            with problems.noted():
                each.learnt({variable.name: variable for variable in variables}).require_domain(used, values)
    problems.raise_any()
    return replace(checked, columns=columns, variables=variables, values=values, steps=steps)


def check_outcome(table: pd.DataFrame, spec: DesignSpec, held_out: bool, needs_events: bool) -> Checked:
    """Read the rows of a data set that has a time, an event and no covariates, as `check_table` would."""
    if not len(table):
        raise InputError("the table has no rows.")
    problems = Problems()
    columns = choose_columns(table, spec, (), problems, held_out)
    checked = _check_outcome(table, spec, columns, problems, needs_events=needs_events)
    problems.raise_any()
    return checked


def _check_outcome(
    table: pd.DataFrame,
    spec: DesignSpec,
    columns: UsedColumns,
    problems: Problems,
    shaped: Shaped | None = None,
    needs_events: bool = True,
) -> Checked:
    """Choose the rows and read their outcome. The result is of use only if there are no `problems`."""
    if headers := further_header_rows(columns.frame):
        place = name_rows(table.iloc[:, 0], np.arange(len(table)) < len(headers))
        remedy = f"Add skip_rows: {headers}" if table.index.name == ROW else "Give read_table its skip_rows"
        raise InputError(
            f"there is a further header in {place}, with words where the other rows have numbers. {remedy}.",
            *problems.found,
        )
    refuse_uncalculated(columns.frame)
    refuse_conflicts(columns.frame)
    with problems.noted():
        refuse_totals_row(columns.frame)
    rows = choose_rows(columns, spec, problems, shaped)
    if not len(used := rows.frame):
        raise InputError(*problems.found, f"no row is left to fit, of {len(table)} in the table.")
    absent = {role for role, names in spec.columns.items() if not all(name in used for name in names)}
    kind, events = kind_of(spec.roles), Events(np.ones(len(used), bool))
    with problems.noted():
        events = events if "event" in absent else read_events(used, spec.event, needs_events)
        if rows.piece_of is not None and spec.event is not None:  # a piece that goes on is not censored
            ends = used[[spec.event.column]][last_pieces(rows.piece_of)]
            events = replace(events, censored=read_events(ends, spec.event).censored)
    outcome = None
    if absent.isdisjoint(kind.roles):
        with problems.noted():
            outcome = kind.read(used, spec, events.flags)
            events = replace(events, flags=outcome.has_event)
    return Checked(spec, columns, rows, cast("Outcome", outcome), events, [], {}, (), shaped)


def _learn_variables(
    rows: pd.DataFrame, columns: UsedColumns, smooth: Sequence[Smooth], problems: Problems
) -> tuple[list[Variable], dict[str, Floats]]:
    """The covariates that can be used, and the values of their columns. The rest are noted as problems."""
    curved, multipliers = {term.of for term in smooth}, {term.by for term in smooth}
    variables, values, wanted = [], {}, {*columns.covariates, *columns.auxiliary, *multipliers}
    plain, special = plain_numbers(rows), {*curved, *columns.references}
    for name in rows.columns.tolist():
        if name in plain and name in wanted and name not in special:
            values[name], low, high = plain[name]
            variables.append(Variable(name, span=(low, high)))
            continue
        column = rows[name]
        with problems.noted():
            if name in curved:
                values[name] = Variable(name).read(column)
                if np.isnan(values[name]).all():
                    raise InputError(f"column {name!r} is empty. Leave it out of smooth.")
            if name in wanted:
                reference, exact = columns.references.get(name), name in columns.exact_levels
                variable, values[name] = Variable.learn(column, reference, exact)
                variables.append(variable)
    return sorted(variables, key=lambda variable: variable.name in multipliers), values
