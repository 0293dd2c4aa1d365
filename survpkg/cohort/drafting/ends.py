"""Finds two columns that look like the ends of the interval in which each event lies."""

import re
from contextlib import suppress
from itertools import product

import numpy as np
import pandas as pd

from survpkg.basics.text import as_yaml
from survpkg.cohort.drafting.lines import named_like, noted
from survpkg.config.base import UNDECIDED
from survpkg.errors import InputError
from survpkg.reading.columns import as_numbers, holds_dates

_OF_TIME = r"(t|time|day|days|week|weeks|month|months|year|years|date|visit|test|end|bound|limit)"
LEFT = re.compile(rf"({_OF_TIME} (of )?)?(l|left|lower|last (clear|free|neg|negative|normal))( {_OF_TIME})*")
RIGHT = re.compile(
    rf"({_OF_TIME} (of )?)?(r|u|right|upper|first (found|pos|positive|abnormal))( {_OF_TIME})*"
)
# A few rows may be out of order by mistake.
IN_ORDER = 0.95


def two_ends(frame: pd.DataFrame) -> tuple[str, pd.DataFrame] | None:
    """The draft's `time` line, and the two columns with any infinite end as an empty cell."""
    for left, right in product(named_like(LEFT, frame.columns), named_like(RIGHT, frame.columns)):
        ends, keys = frame[[left, right]], f"left: {as_yaml(left)}, right: {as_yaml(right)}"
        note = "the event lies between the two, and an empty right end means none; taken by their names"
        if holds_dates(ends[left]) and holds_dates(ends[right]):
            return noted(
                f"time: {{start: {UNDECIDED}, {keys}}}", f"{note}. Name the column of first dates"
            ), ends
        ends = ends.mask(ends.apply(pd.to_numeric, errors="coerce") == np.inf)
        both = ends.dropna()
        with suppress(InputError):
            lows, highs = as_numbers(both[left]), as_numbers(both[right])
            if ends[right].notna().any() and ((lows >= 0) & (lows <= highs)).sum() >= IN_ORDER * len(both):
                return noted(f"time: {{{keys}}}", note), ends
    return None
