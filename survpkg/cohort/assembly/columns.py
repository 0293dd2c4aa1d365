"""The steps `derive` and `where`."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from survpkg.basics.text import folded
from survpkg.cohort.assembly.assembled import Assembled
from survpkg.cohort.assembly.evaluation import Evaluator
from survpkg.cohort.assembly.levels import order_levels, require_listed_levels
from survpkg.cohort.assembly.new_patients import derive_for_others
from survpkg.cohort.assembly.sources import Sources
from survpkg.cohort.assembly.unlisted import without_constant_columns, without_outcome_columns
from survpkg.config.derived import RowRule, shown
from survpkg.config.expressions import columns_in, parse, with_sources
from survpkg.errors import InputError, located
from survpkg.numerics.arrays import Flags, Floats

__all__ = ["choose_patients", "derive_again", "derive_columns", "order_levels"]


def derive_columns(table: Assembled) -> Assembled:
    """Add the columns of `derive`. Held-out patients get those for which they have the sources."""
    if not table.spec.derive:
        return table
    derived = tuple((entry.name, entry.expression) for entry in table.spec.derive)
    table = _with_derived(table.noting(derived=derived))
    return table if table.is_held_out else without_outcome_columns(table)


def derive_again(table: Assembled) -> Assembled:
    """Compute the derived columns afresh, for a table whose rows have been merged since they were derived."""
    if not table.record.derived or table.is_held_out:  # with no `where`, its rows were merged before `derive`
        return table
    # They are read as new patients are, since `where` may have left out a level that an expression names.
    spec, derived = table.spec, table.record.derived
    raw = table.frame.drop(columns=[*dict(derived)])
    sources = Sources(raw, spec.missing_values, spec.exact_levels, spec.levels, table.record.sources)
    derive_for_others(sources, derived, dict(derived))
    return replace(table, frame=sources.with_derived())


def choose_patients(table: Assembled) -> Assembled:
    """Keep the rows for which every rule of `where` is true. Held-out patients are all kept."""
    if table.is_held_out:
        return _doubt_rules(table) if table.spec.where else table
    require_listed_levels(table)
    if not table.spec.where:
        return table
    # Each rule sees the whole table, so that it may name a level whose rows an earlier rule has left out.
    sources, kept = _with_derived_sources(table), np.ones(len(table.frame), bool)
    for rule in table.spec.where:
        with located(_place_of(rule)):
            holds = _holds(rule, sources, kept, table)
            if not (holds[kept] == 1).any():
                raise InputError(
                    f"leaves no row, of {kept.sum()}: it is false in {(holds[kept] == 0).sum()}, and empty "
                    f"in {np.isnan(holds[kept]).sum()}."
                )
        table = table.without(holds[kept] == 0, "failed", rule.expression, rule.name)
        if (undecided := np.isnan(holds[kept & (holds != 0)])).any():
            table = table.without(undecided, "undecided", rule.expression, rule.name)
        kept &= holds == 1
    return without_constant_columns(_noting_types(table, sources))


def _with_derived(table: Assembled) -> Assembled:
    sources, derived = _sources(table), table.record.derived
    if table.is_held_out:
        derive_for_others(sources, derived, [name for name, _ in derived])
        table = table.doubting(*sources.doubts.values())
    else:
        for name, expression in derived:
            with located(f"derive.{name}"):
                if sources.has(name):
                    raise InputError("the table already has a column of this name. Choose another name.")
                sources.add(name, _derive(expression, sources, table))
        table = _noting_types(table, sources)
    return replace(table, frame=sources.with_derived())


def _derive(expression: str, sources: Sources, table: Assembled) -> pd.Series:
    """A derived column. In a row that `where` will leave out, a value such as log(0) is merely empty."""
    evaluator, kept = _evaluator(expression, sources, table), np.ones(len(sources.rows), bool)
    with suppress(InputError):
        return evaluator.value(parse(expression), kept).as_column(sources.rows)
    for rule in table.spec.where:
        with suppress(InputError):  # the rule may use a column that isn't derived yet
            kept &= _holds(rule, sources, kept, table) == 1
    return evaluator.value(parse(expression), kept).as_column(sources.rows)


def _doubt_rules(table: Assembled) -> Assembled:
    """Warn of the held-out rows that a rule would leave out, if the table has the rule's columns."""
    sources, rows = _with_derived_sources(table), len(table.frame)
    for rule in table.spec.where:
        with suppress(InputError):
            if count := int((_holds(rule, sources, np.zeros(rows, bool), table) != 1).sum()):
                table = table.doubting(
                    f"{count} of the {rows} rows don't meet the rule {shown(rule.expression)} of where. They "
                    "were kept, as where chooses only the patients to fit. Remove them from the file if the "
                    "model is not meant for them."
                )
    return table


def _holds(rule: RowRule, sources: Sources, needed: Flags, table: Assembled) -> Floats:
    return _evaluator(rule.expression, sources, table).truth(parse(rule.expression), needed)


def _evaluator(expression: str, sources: Sources, table: Assembled) -> Evaluator:
    """The evaluator of an expression. If a join has chosen rows by it, it may name a level that is gone."""
    rules, derived = [rule for join in table.record.joins for rule in join.chosen_by], table.record.derived
    behind = with_sources(derived, (name for rule in rules for name in columns_in(rule)))
    applied = [*rules, *(text for name, text in derived if folded(name) in behind)]
    return Evaluator(sources, checks_levels=expression not in applied)


def _place_of(rule: RowRule) -> str:
    return f"where: {shown(rule.expression)}" if rule.name is None else f"where.{rule.name}"


def _sources(table: Assembled) -> Sources:
    spec, fitted = table.spec, table.record.sources if table.is_held_out else None
    return Sources(table.frame, spec.missing_values, spec.exact_levels, spec.levels, fitted)


def _with_derived_sources(table: Assembled) -> Sources:
    """The table's columns, with the derived ones marked, since `missing_values` isn't meant for them."""
    sources, derived = _sources(table), {folded(name) for name, _ in table.record.derived}
    for name in derived.intersection(sources.names.by_folded):
        found = sources.names.find(name)
        sources.add(found, table.frame.iloc[:, sources.labels.index(found)])
    return sources


def _noting_types(table: Assembled, sources: Sources) -> Assembled:
    known = {each.name: each for each in table.record.sources}
    return table.noting(sources=tuple((sources.types | known).values()))
