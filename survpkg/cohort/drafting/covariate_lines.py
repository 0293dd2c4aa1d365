"""The draft's lines for `covariates`, `levels` and `categorical`, with the omitted columns as comments."""

from collections.abc import Iterator, Mapping

import pandas as pd

from survpkg.basics.level_order import shown_order
from survpkg.basics.text import as_yaml, as_yaml_list, folded
from survpkg.cohort.drafting.lines import MOST_LISTED, noted
from survpkg.config.base import UNDECIDED
from survpkg.errors import listing
from survpkg.reading.cells import FEW_LEVELS
from survpkg.reading.columns import holds_numbers
from survpkg.reading.factors import as_factor, find_level
from survpkg.terms.variables import Variable

FEW_ROWS = 5
# Of a wide table, this many columns get a line each.
MOST_DESCRIBED = 30
# Levels that say that something is absent, which the others are best compared with.
ABSENCES = ("unchecked", "no", "none", "never")
NOTE = "remove the outcome's columns, and any that weren't known at the start of follow-up"


def list_lines(
    rows: pd.DataFrame, reasons: Mapping[str, str | None], variables: list[Variable]
) -> Iterator[str]:
    """The key `covariates`, and why each other column is left out."""
    omitted = {name: reason for name, reason in reasons.items() if reason}
    is_wide = len(reasons) > MOST_LISTED
    if not variables:
        yield noted(f"covariates: [{UNDECIDED}]", "each column has a fault")
    elif not is_wide:
        yield noted("covariates:", NOTE)
        yield from (
            noted(f"  - {as_yaml(each.name)}", _described(each, rows[each.name])) for each in variables
        )
    elif omitted:
        yield noted("", f"There are {len(variables):,} covariates: {NOTE}.")
        yield f"covariates: {as_yaml_list(each.name for each in variables)}"
    else:
        yield "# Every other column is a covariate."
    empty = [name for name, reason in omitted.items() if reason == "it is empty"]
    others = [name for name, reason in omitted.items() if reason != "it is empty"]
    shown = others[:MOST_DESCRIBED] if is_wide else others
    yield from ("  " + noted("", f"- {as_yaml(name)} # left out: {omitted[name]}") for name in shown)
    if rest := others[len(shown) :]:
        yield "  " + noted("", f"Left out for such reasons too: {listing(rest)}")
    if empty:
        yield "  " + noted("", f"Left out for being empty: {listing(empty)}")


def factor_lines(whole: pd.DataFrame, variables: list[Variable]) -> Iterator[str]:
    """The keys `levels` and `categorical`. `whole` has every row of the file, so every level is listed."""
    orders, references = {}, {}
    for variable in (each for each in variables if each.levels):
        levels = list(as_factor(whole[variable.name].dropna()).levels)
        if (ordered := shown_order(levels)) != levels:
            orders[variable.name] = ordered
        references[variable.name] = _reference(variable, ordered)
    if len(references) > MOST_LISTED:  # as of genotypes, whose first level will do
        references = {name: level for name, level in references.items() if name in orders}
    if orders:
        yield noted("levels:", "in the order of their numbers")
        yield from (f"  {as_yaml(name)}: {as_yaml_list(levels)}" for name, levels in orders.items())
    yield f"{'' if references else '# '}categorical: # column: the level that the others are compared with"
    yield from (f"  {as_yaml(name)}: {as_yaml(level)}" for name, level in references.items())


def _reference(variable: Variable, ordered: list[str]) -> str:
    """The first level, or one such as `Unchecked`; but the commonest if that one is rare."""
    counts = variable.levels
    present = [found for level in ordered if (found := find_level(level, list(counts)))] or list(counts)
    first = next((level for level in present if folded(level) in ABSENCES), present[0])
    return max(counts, key=counts.__getitem__) if counts[first] < FEW_ROWS else first


def _described(variable: Variable, column: pd.Series) -> str:
    if variable.levels:
        counts = (f"{level} ({variable.levels[level]})" for level in shown_order(variable.levels))
        return f"levels {listing(counts, limit=20)}"
    may_be_codes = holds_numbers(column) and 2 < column.nunique() <= FEW_LEVELS and not (column % 1).any()
    return variable.describe() + "; if they are codes for groups, list it under categorical" * may_be_codes
