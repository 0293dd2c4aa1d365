"""The comparisons of an expression. One with an empty cell is empty."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from survpkg.basics.text import as_yaml
from survpkg.cohort.assembly.values import Values, of_one_kind
from survpkg.errors import InputError, quoted, suggestion
from survpkg.numerics.arrays import Flags
from survpkg.reading.columns import name_rows

ORDERINGS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
COMPARISONS = ORDERINGS | {"==": np.equal, "!=": np.not_equal}


def compare(sign: str, parts: Sequence[Values], needed: Flags, rows: pd.Index) -> Values:
    """Compare the first part with the second, or for the sign "in" with each of the others."""
    left, *others = parts = of_one_kind(parts, [needed] * len(parts), rows, "compare")
    if sign in ORDERINGS:
        require_order(parts, needed, rows)
    if sign == "in":
        holds, filled = np.isin(left.cells, [each.cells[0] for each in others]), left.filled
    else:
        holds, filled = COMPARISONS[sign](left.cells, others[0].cells), left.filled & others[0].filled
    return Values("truth", np.where(filled, holds, np.nan), "a comparison")


def require_levels(column: Values, constants: Sequence[Values]) -> None:
    """Refuse a quoted level that the column lacks, as it is likely to be mistyped."""
    if column.kind == "text" and not column.is_constant:
        known = set(column.keys(column.exact))
        for each in constants:
            if each.kind == "text" and each.is_constant and each.keys(column.exact)[0] not in known:
                advice = suggestion(each.name, dict.fromkeys(column.levels))
                raise InputError(f"{column.name!r} has no level {each.name!r}. {advice}")


def require_order(parts: Sequence[Values], needed: Flags, rows: pd.Index) -> None:
    """Refuse to order text, unless each of its levels in the `needed` rows has a place in one order."""
    if parts[0].kind != "text":
        return
    name = min(parts, key=lambda part: part.is_constant).name
    if not parts[0].ranked:
        raise InputError(
            f"the text of {name!r} has no order. List the levels that you want, with in, or give one order "
            f"to the columns that are compared, as levels: {{{as_yaml(name)}: [low, high]}}."
        )
    for part in parts:
        if (unplaced := needed & (part.cells >= part.ranked)).any():
            found = [part.levels[int(code)] for code in np.unique(part.cells[unplaced])]
            raise InputError(
                f"{quoted(found)}, in {name_rows(pd.Series(unplaced, rows), unplaced)}, has no place in the "
                f"order {quoted(part.levels[: part.ranked], limit=20)}. Add it to levels or missing_values."
            )
