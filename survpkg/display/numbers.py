"""Numbers as text."""

import math

ABSENT = "–"


def number(value: float) -> str:
    if math.isnan(value):
        return ABSENT
    return "0" if value == 0 else f"{value:#.3g}".removesuffix(".").replace("-", "−")


def percent(share: float) -> str:
    """A share that is rounded to 0% or 100% only if it is exactly that."""
    if math.isnan(share):
        return ABSENT
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"
