"""The keys `derive`, `where` and `levels`."""

from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from survpkg.basics.text import folded
from survpkg.config.base import Spec, as_list, as_named_entries, mistake, mistakes
from survpkg.config.expressions import columns_in, parse
from survpkg.config.reader import Levels
from survpkg.errors import InputError, quoted


class Derivation(Spec):
    """One entry of `derive`: a new column."""

    name: str
    expression: str


class RowRule(Spec):
    """One entry of `where`. Its name is the user's label, if there is one."""

    name: str | None = None
    expression: str


def shown(expression: str) -> str:
    """An expression in quotes, cut short if it is long, for a message."""
    return repr(expression if len(expression) <= 80 else f"{expression[:77]}...")


def _as_entries(value: object) -> object:
    """The entries of `{name: expression}`, of one expression, or of a list of either."""
    entries: list[object] = []
    for item in as_list(value):
        if not isinstance(item, Mapping):
            entries.append(item if isinstance(item, Spec) else {"expression": item})
        elif item is not value and "expression" in item:  # as it is stored
            entries.append(item)
        else:
            entries += as_list(as_named_entries("expression")(item))
    return entries


def _require_expressions(entries: Sequence[Derivation | RowRule]) -> Sequence[Derivation | RowRule]:
    found = []
    for entry in entries:
        try:
            parse(entry.expression)
        except InputError as error:
            found.append(((), mistake(f"{shown(entry.expression)} {error}", at=entry.name or "")))
    if found:
        raise mistakes(found)
    return entries


def _require_an_order(entries: tuple[Derivation, ...]) -> tuple[Derivation, ...]:
    """Each new column has a name of its own, and uses only the new columns above it."""
    names = [folded(entry.name) for entry in entries]
    for position, (entry, name) in enumerate(zip(entries, names, strict=True)):
        used = {folded(column): column for column in columns_in(entry.expression)}
        if not name:
            raise mistake("has a column with no name.")
        if name in names[:position]:
            raise mistake("is derived twice. Give each column its own name.", at=entry.name)
        if name in used:
            raise mistake("can't replace a column that it uses. Give the new one another name.", entry.name)
        if later := [used[each] for each in names[position:] if each in used]:
            raise mistake(f"uses {quoted(later)}, which is derived after it. Move that above.", entry.name)
    return entries


def _require_distinct_levels(orders: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    for name, levels in orders.items():
        if not levels or len(set(levels)) < len(levels):
            raise mistake("must list each of the column's levels once, in order.", at=name)
    return orders


Derivations = Annotated[
    tuple[Derivation, ...],
    BeforeValidator(_as_entries, dict[str, str | float]),
    AfterValidator(_require_expressions),
    AfterValidator(_require_an_order),
]
RowRules = Annotated[
    tuple[RowRule, ...],
    BeforeValidator(_as_entries, str | list[str | dict[str, str]] | dict[str, str]),
    AfterValidator(_require_expressions),
]
LevelOrders = Annotated[dict[str, Levels], AfterValidator(_require_distinct_levels)]
