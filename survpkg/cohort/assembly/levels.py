"""The step `levels`, which gives a column its levels in an order, and so makes it a factor."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from survpkg.basics.text import as_yaml, as_yaml_list, folded
from survpkg.cohort.assembly.assembled import Assembled
from survpkg.config.reader import level_name
from survpkg.errors import InputError, located, quoted, suggestion
from survpkg.reading.columns import refuse_rows, with_clean_text
from survpkg.reading.factors import Factor, as_exact, as_factor, find_level
from survpkg.reading.missing import without_codes
from survpkg.reading.names import Names

ROLES_WITHOUT_LEVELS = ("time", "start", "response", "event", "entry", "case_weights")


def require_listed_levels(table: Assembled) -> None:
    """Refuse a listed level that no row has. It runs before `where`, which may rightly leave out a level."""
    unmatched = sum(each.removed for each in table.record.exclusions if each.reason == "unmatched")
    if not table.spec.levels or unmatched or any(join.chosen_by for join in table.record.joins):
        return  # a join may have left out a level already
    names = Names(map(str, table.frame.columns.tolist()), "column")
    measured = [entry.columns for entry in table.spec.time_varying if entry.after is None]
    for name, listed in table.spec.levels.items():
        # The column, or some of its levels, may come with the measurements of `time_varying`.
        may_change = any(columns is None or folded(name) in map(folded, columns) for columns in measured)
        if may_change or folded(name) not in names.by_folded:
            continue
        with located(f"levels.{name}"):
            column = _cells(table, name, names)[1]
            found = _factor(column, table).levels
            if isinstance(column.dtype, pd.CategoricalDtype):
                found = tuple(map(level_name, column.cat.categories))
            for level in listed:
                if _find(level, found, column, table) is None:
                    advice = suggestion(level, found) if found else "The column is empty."
                    raise InputError(f"no row has the level {level!r}. {advice}")


def order_levels(table: Assembled) -> Assembled:
    """Make each column of `levels` categorical."""
    if not table.spec.levels:
        return table
    frame, names = table.frame.copy(deep=False), Names(map(str, table.frame.columns.tolist()), "column")
    roles = {folded(name): role for role in ROLES_WITHOUT_LEVELS for name in table.spec.columns.get(role, ())}
    done = set[int]()
    for name, listed in table.spec.levels.items():
        if table.is_held_out and folded(name) not in names.by_folded:
            continue
        with located(f"levels.{name}"):
            if folded(name) in roles:
                raise InputError(
                    f"{name!r} is the {roles[folded(name)]} column, which has no order of levels."
                )
            position, column = _cells(table, name, names)
            if position in done:
                raise InputError("this column is listed twice, in two spellings. Keep one.")
            frame.isetitem(position, _ordered(column, listed, table))
            done.add(position)
    return replace(table, frame=frame)


def _ordered(column: pd.Series, listed: Sequence[str], table: Assembled) -> pd.Categorical:
    """The column with the listed levels that it has, in their order and in the table's own spelling."""
    factor, places = _factor(column, table), dict[str, str]()
    for level in listed:
        found = _find(level, factor.levels, column, table)
        if found is not None and places.setdefault(found, level) != level:
            raise InputError(
                f"{places[found]!r} and {level!r} are one level. List it once, or if case matters, add the "
                "column to exact_levels."
            )
    if table.is_held_out:  # a new level is refused later, and only if the model uses the column
        places |= {level: level for level in factor.levels}
    position = {level: code for code, level in enumerate(places)}
    codes, present = np.full(len(column), -1), column.notna().to_numpy()
    codes[present] = np.array([position.get(level, -1) for level in factor.levels], np.int64)[factor.codes]
    others = [level for level in factor.levels if level not in places]
    remedy = (
        "Add it to the list, leave those rows out with where, or if it means missing, add "
        f"missing_values: {{{as_yaml(str(column.name))}: {as_yaml_list(others[:3])}}}."
    )
    refuse_rows(column, present & (codes < 0), f"has a level that isn't listed ({quoted(others)})", remedy)
    return pd.Categorical.from_codes(codes, pd.Index(list(places), dtype="str"), ordered=True)


def _cells(table: Assembled, name: str, names: Names) -> tuple[int, pd.Series]:
    """A column's position, and its cells with each missing value as an empty cell."""
    found = names.find(name)
    position = list(names.exact).index(found)
    cells = with_clean_text(table.frame.iloc[:, [position]].set_axis([name], axis=1))
    is_derived = found in dict(table.record.derived)
    return position, (cells if is_derived else without_codes(cells, table.spec.missing_values))[name]


def _is_exact(column: pd.Series, table: Assembled) -> bool:
    return folded(str(column.name)) in map(folded, table.spec.exact_levels)


def _factor(column: pd.Series, table: Assembled) -> Factor:
    return as_factor(as_exact(column.dropna()) if _is_exact(column, table) else column.dropna())


def _find(level: str, found: Sequence[str], column: pd.Series, table: Assembled) -> str | None:
    """The column's level that a listed one stands for, or None."""
    if _is_exact(column, table):
        return level if level in found else None
    return find_level(level, found)
