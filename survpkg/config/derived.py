"""The keys `derive`, `where` and `levels`."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import BeforeValidator

from survpkg.config.base import Spec, as_list, as_named_entries
from survpkg.config.reader import Levels


class Derivation(Spec):
    """One entry of `derive`: a new column."""

    name: str
    expression: str


class RowRule(Spec):
    """One entry of `where`. Its name is the user's label, if there is one."""

    name: str | None = None
    expression: str


def _as_rules(value: object) -> object:
    if isinstance(value, Mapping):
        return as_named_entries("expression")(value)
    return [rule if isinstance(rule, Mapping) else {"expression": rule} for rule in as_list(value)]


Derivations = Annotated[tuple[Derivation, ...], BeforeValidator(as_named_entries("expression"))]
RowRules = Annotated[tuple[RowRule, ...], BeforeValidator(_as_rules)]
LevelOrders = dict[str, Levels]
