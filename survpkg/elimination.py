"""Support for scikit-learn's `RFE`: which columns remain at a step, and the model's settings for them."""

import re
import sys
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.feature_selection import RFE

from survpkg.basics.text import folded
from survpkg.config.base import as_list
from survpkg.errors import InputError, quoted
from survpkg.numerics.arrays import Flags
from survpkg.terms.formulas import expand

# The package of RFE and SelectFromModel.
SELECTORS = "sklearn.feature_selection."
# The settings that list columns, and those that list them under a key.
COLUMN_LISTS = ("covariates", "strata", "unpenalized", "exact_levels")
INNER_LISTS = {"screen": "besides", "imputation": "auxiliary"}


@dataclass(frozen=True)
class Elimination:
    """The step of `RFE` or `RFECV` that is fitting a model.

    These selectors hand the model only the columns that remain, among which a setting such as `strata`
    can't find its column, or in an array finds another. They don't say which columns they have removed, so
    that is read from their local variables on the call stack.
    """

    table: pd.DataFrame  # every column that the selector was given
    remains: Flags

    @classmethod
    def under_way(cls, frame: pd.DataFrame, settings: Mapping[str, Any]) -> Self | None:
        """The step that is fitting `frame`. None if there is no such step, or no setting names a column."""
        calls = [
            call.f_locals
            for call, _ in traceback.walk_stack(sys._getframe())
            if call.f_globals.get("__name__", "").startswith(SELECTORS)
            and isinstance(call.f_locals.get("self"), RFE)
        ]
        if not calls or not (named := _named_columns(settings)):
            return None
        table = calls[0].get("X")
        remains = calls[0].get("support_", getattr(calls[0]["self"], "support_", None))
        if table is None or remains is None:
            raise InputError(
                f"this version of RFE doesn't show which columns it keeps, so {quoted(named)} can't be "
                "found. Use SelectFromModel."
            )
        if remains.sum() != frame.shape[1]:  # a step of a pipeline has made other columns
            return None
        names = next((seen for call in calls if (seen := _names_seen_by(call["self"]))), [])
        if not names or set(re.findall(r"\bx\d+\b", " ".join(named))) - {*map(folded, names)}:
            names = [f"x{j}" for j in range(len(remains))]
        return cls(pd.DataFrame(np.asarray(table), columns=names, copy=False), remains.copy())

    @cached_property
    def _removed(self) -> dict[str, str]:
        return {folded(name): name for name in self.table.columns[~self.remains]}

    def named(self, frame: pd.DataFrame, strata: Sequence[str]) -> pd.DataFrame:
        """The step's columns under their original names, then any strata that RFE has removed."""
        lacking = {name: self._removed[folded(name)] for name in strata if folded(name) in self._removed}
        if lacking and len(frame) != len(self.table):
            raise InputError(
                f"strata: RFE has removed {quoted(lacking)}. Put the search around RFE, and not inside it."
            )
        frame = frame.set_axis(self.table.columns[self.remains], axis=1)
        return frame.assign(**{name: self.table[column].to_numpy() for name, column in lacking.items()})

    def remaining(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The settings, less the covariates that RFE has removed and every term that is made of them."""
        columns, reduced = {*map(folded, self.table.columns)}, dict(settings)

        def remain(*names: str) -> bool:
            return self._removed.keys().isdisjoint(folded(str(name)) for name in names)

        def kept(listed: Any, with_parts: bool = False) -> list[str]:
            terms = expand([*map(str, as_list(listed))], lambda text: folded(text) in columns, with_parts)
            sources = (
                (term, [term]) if isinstance(term, str) else (term.name, term.sources) for term in terms
            )
            return [name for name, needed in sources if remain(*needed)]

        for key in settings.keys() & {*COLUMN_LISTS} - {"strata"}:
            reduced[key] = kept(settings[key], with_parts=key == "covariates" and settings["hierarchy"])
        for key, inner in INNER_LISTS.items():
            if inner in settings.get(key, ()):
                reduced[key] = {**settings[key], inner: kept(settings[key][inner])}
        if "categorical" in settings:
            reduced["categorical"] = {
                name: reference for name, reference in settings["categorical"].items() if remain(name)
            }
        if "smooth" in settings:
            reduced["smooth"] = [term for term in settings["smooth"] if remain(*_columns_of_curve(term))]
        return reduced


def _names_seen_by(selector: Any) -> list[str]:
    return list(getattr(selector, "feature_names_in_", ()))


def _columns_of_curve(term: Mapping[str, Any]) -> list[str]:
    return [term[key] for key in ("of", "by") if term.get(key)]


def _named_columns(settings: Mapping[str, Any]) -> list[str]:
    """Every column, or formula of columns, that the settings name."""
    lists = [as_list(settings.get(key, [])) for key in COLUMN_LISTS]
    lists += [as_list(settings.get(key, {}).get(inner, [])) for key, inner in INNER_LISTS.items()]
    lists += [settings.get("categorical", ()), *map(_columns_of_curve, settings.get("smooth", ()))]
    return list(dict.fromkeys(str(name) for names in lists for name in names))
