"""Computing an expression on every row of a table. No function looks across rows.

An empty cell makes arithmetic and comparisons empty, and the logic is R's: empty and false is false, and
empty or true is true. A value that doesn't exist, such as log(0), is an error in the rows that need it. So
`ifelse(x > 0, log(x), 0)` and `x > 0 and log(x) < 2` are sound.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from survpkg.basics.text import tidy
from survpkg.cohort.assembly.comparisons import COMPARISONS, compare, require_levels, require_order
from survpkg.cohort.assembly.sources import Reading, Sources
from survpkg.cohort.assembly.values import Values, of_one_kind
from survpkg.config.dataset import DesignSpec
from survpkg.config.expressions import TRANSFORMS, Call, Column, Constant, Node, parse
from survpkg.config.reader import level_name
from survpkg.errors import InputError
from survpkg.numerics.arrays import Flags, Floats
from survpkg.reading.columns import LARGEST, name_rows
from survpkg.reading.time_zones import SECONDS_A_DAY

ARITHMETIC: dict[str, Callable[..., Floats]] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    **{name: getattr(np, name) for name in TRANSFORMS},
}
GUARD = "Correct those rows, leave them out with where, or guard them, as in ifelse(x > 0, log(x), NA)."
CHOICES = ("first", "ifelse", "max", "min")  # the functions whose value is one of their arguments


def evaluate(expression: str, frame: pd.DataFrame, spec: DesignSpec) -> pd.Series:
    """An expression's value in each row of a table, whose cells are read as the data set's keys say."""
    sources = Sources(frame, spec.missing_values, spec.exact_levels, spec.levels)
    return Evaluator(sources).value(parse(expression), np.ones(len(frame), bool)).as_column(frame.index)


@dataclass(frozen=True)
class Evaluator:
    """Computes the nodes of an expression. `needed` marks the rows in which a node's value matters."""

    sources: Sources
    checks_levels: bool = True  # whether the fitted table must have each quoted level
    dates: Mapping[str, Values] = field(default_factory=dict)  # the columns that `days` has read as dates

    def value(self, node: Node, needed: Flags, reading: Reading = "own") -> Values:
        if isinstance(node, Constant):
            return Values.constant(node.value, len(needed))
        if isinstance(node, Column):
            return self.dates.get(node.name) or self.sources.read(node.name, reading, needed)
        if node.function in CHOICES:
            return self._choice(node, needed, reading)
        return METHODS[node.function](self, node, needed)

    def truth(self, node: Node, needed: Flags) -> Floats:
        """A node that must be true or false, as 1, 0 or NaN."""
        found = self.value(node, needed)
        if found.kind not in ("truth", "empty"):
            raise InputError(
                f"needs true or false, and has {found.describe()}. Write a whole comparison, such as "
                "treated == 1 or stage in ['I', 'II']."
            )
        return found.cells

    def _numbers(self, node: Node, needed: Flags, function: str) -> Floats:
        found = self.value(node, needed)
        if found.may_be_numbers:
            return found.text_as_numbers(needed, self.sources.rows).cells
        if found.kind in ("text", "date"):
            hint = " The days between two dates are days(start, end)." if found.kind == "date" else ""
            raise InputError(f"{function} needs numbers, and has {found.describe()}.{hint}")
        return found.cells

    def _arithmetic(self, call: Call, needed: Flags) -> Values:
        parts = [self._numbers(each, needed, call.function) for each in call.arguments]
        with np.errstate(all="ignore"):
            cells = ARITHMETIC[call.function](*parts)
        filled, exists = ~(np.isnan(parts[0]) | np.isnan(parts[-1])), np.abs(cells) < LARGEST
        if (bad := needed & filled & ~exists).any():
            first, last = (f"{part[bad][0]:g}" for part in (parts[0], parts[-1]))
            example = f"{call.function}({first})" if len(parts) == 1 else f"{first} {call.function} {last}"
            place = name_rows(pd.Series(bad, self.sources.rows), bad)
            remedy = GUARD if self.sources.is_fitted else "Correct those rows, or remove them."
            raise InputError(f"{example} is undefined or huge, in {place}. {remedy}")
        return Values("number", np.where(filled & exists, cells, np.nan), _name(call))

    def _logic(self, call: Call, needed: Flags) -> Values:
        settling = float(call.function == "or")  # the value that settles the result, whatever else is empty
        settled, is_open = np.zeros(len(needed), bool), np.zeros(len(needed), bool)
        for each in call.arguments:
            cells = self.truth(each, needed & ~settled)
            settled, is_open = settled | (cells == settling), is_open | np.isnan(cells)
        cells = np.where(settled, settling, np.where(is_open, np.nan, 1 - settling))
        return Values("truth", cells, "a comparison")

    def _not(self, call: Call, needed: Flags) -> Values:
        return Values("truth", 1 - self.truth(call.arguments[0], needed), "a comparison")

    def _missing(self, call: Call, needed: Flags) -> Values:
        [node] = call.arguments
        if isinstance(node, Column):
            return Values("truth", self.sources.is_empty(node.name).astype(np.float64), _name(call))
        return Values("truth", np.isnan(self.value(node, needed).cells).astype(np.float64), _name(call))

    def _comparison(self, call: Call, needed: Flags) -> Values:
        """A comparison of two values, or of a value with the list of `in`."""
        reading = _reading_beside(call.arguments, "own")
        left = self.value(call.arguments[0], needed, reading)
        rows = np.ones(1, bool) if call.function == "in" else needed  # a list is the same in every row
        others = [self.value(each, rows, reading) for each in call.arguments[1:]]
        if self.sources.is_fitted and self.checks_levels:
            require_levels(left, others)
            require_levels(others[0], [left])
        return compare(call.function, [left, *others], needed, self.sources.rows)

    def _choice(self, call: Call, needed: Flags, reading: Reading) -> Values:
        """`ifelse`, `first`, `min` or `max`: in each row, the value of one of the arguments."""
        options = call.arguments[1:] if call.function == "ifelse" else call.arguments
        reading, uses, parts = _reading_beside(options, reading), [needed] * len(options), list[Values]()
        if call.function == "ifelse":
            condition = self.truth(call.arguments[0], needed)
            uses = [needed & (condition == 1), needed & (condition == 0)]
        for position, option in enumerate(options):
            if call.function == "first" and parts:
                uses[position] = uses[position - 1] & ~parts[-1].filled
            parts.append(self.value(option, uses[position], reading))
        parts = of_one_kind(parts, uses, self.sources.rows, "mix")
        cells = parts[0].cells
        if call.function == "ifelse":
            cells = np.where(condition == 1, cells, np.where(condition == 0, parts[1].cells, np.nan))
        elif call.function == "first":
            for part in parts[1:]:
                cells = np.where(np.isnan(cells), part.cells, cells)
        else:
            require_order(parts, needed, self.sources.rows)
            for part in parts[1:]:
                cells = (np.minimum if call.function == "min" else np.maximum)(cells, part.cells)
        return replace(parts[0], cells=cells, name=_name(call), is_constant=False)

    def _cut(self, call: Call, needed: Flags) -> Values:
        """Intervals that include their upper ends, as those of R's `cut` do."""
        numbers = self._numbers(call.arguments[0], needed, "cut")
        points = [float(_constant(each)) for each in call.arguments[1:]]
        levels = cut_levels(points)
        cells = np.where(np.isnan(numbers), np.nan, np.searchsorted(points, numbers))
        return Values("text", cells, _name(call), levels, ranked=len(levels))

    def _characters(self, call: Call, needed: Flags) -> Values:
        """`left` or `right`. A number counts as its plain spelling."""
        text, count = self.value(call.arguments[0], needed, "characters"), int(_constant(call.arguments[1]))
        if text.kind not in ("text", "empty"):
            raise InputError(f"{call.function} needs text, and has {text.describe()}.")
        part = slice(count) if call.function == "left" else slice(-count, None)
        levels = tuple(tidy(level[part]) for level in text.levels)
        return Values(text.kind, text.cells, _name(call), levels, exact=text.exact)

    def _days(self, call: Call, needed: Flags) -> Values:
        names = list(dict.fromkeys(name for each in call.arguments[:2] for name in _chosen_columns(each)))
        form = str(_constant(call.arguments[2])) if call.arguments[2:] else None
        of_dates = replace(self, dates=dict(zip(names, self.sources.dates(names, form), strict=True)))
        ends = [of_dates.value(each, needed) for each in call.arguments[:2]]
        start, end = (
            each.text_as_date() if each.kind == "text" and each.is_constant else each for each in ends
        )
        for each in (start, end):
            if each.kind not in ("date", "empty"):
                raise InputError(f"days needs dates, and has {each.describe()}.")
        return Values("number", (end.cells - start.cells) / SECONDS_A_DAY, _name(call))


METHODS: dict[str, Callable[[Evaluator, Call, Flags], Values]] = {
    **dict.fromkeys(ARITHMETIC, Evaluator._arithmetic),
    **dict.fromkeys([*COMPARISONS, "in"], Evaluator._comparison),
    **dict.fromkeys(["and", "or", "range"], Evaluator._logic),
    **dict.fromkeys(["left", "right"], Evaluator._characters),
    "not": Evaluator._not,
    "missing": Evaluator._missing,
    "cut": Evaluator._cut,
    "days": Evaluator._days,
}


def cut_levels(points: Sequence[float]) -> tuple[str, ...]:
    """The names of the intervals into which `cut` divides the numbers at these points."""
    ends = [level_name(point) for point in points]
    return f"<={ends[0]}", *(f">{low} to {high}" for low, high in pairwise(ends)), f">{ends[-1]}"


def _name(call: Call) -> str:
    """A short name for the result of a call in a message, such as `left(barcode, ...)`."""
    if not call.function.isalnum():
        return f"... {call.function} ..."
    first = f"{call.arguments[0].name}, " if isinstance(call.arguments[0], Column) else ""
    return f"{call.function}({first}...)"


def _constant(node: Node) -> float | str:
    assert isinstance(node, Constant)  # the parser has checked it
    assert node.value is not None
    return node.value


def _reading_beside(nodes: Sequence[Node], otherwise: Reading) -> Reading:
    """How to read the columns among these nodes: beside a quoted text, a column such as 01, 02 is text."""
    has_text = any(isinstance(node, Constant) and isinstance(node.value, str) for node in nodes)
    return "levels" if has_text and otherwise == "own" else otherwise


def _chosen_columns(node: Node) -> list[str]:
    """The columns whose own cells may be the value of a node."""
    if isinstance(node, Call) and node.function in CHOICES:
        options = node.arguments[1:] if node.function == "ifelse" else node.arguments
        return [name for option in options for name in _chosen_columns(option)]
    return [node.name] if isinstance(node, Column) else []
