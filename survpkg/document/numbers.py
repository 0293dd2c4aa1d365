"""Formatting numbers for the report. A missing value is shown as a dash."""

import math
from collections.abc import Iterable, Sequence

ABSENT = "–"
# With more terms than this, the report shows those that stand out, and leaves the rest to coefficients.csv.
MOST_ROWS = 60
# Few measurements have all their quartiles between these, and such numbers read well without a comma too.
YEARS = (1800, 2200)


def number(value: float) -> str:
    """An estimate to three significant digits, or as a whole number from a thousand to a million."""
    if math.isnan(value):
        return ABSENT
    if 999.5 <= abs(value) < 1e6:
        return f"{value:,.0f}".replace("-", "−")
    return "0" if value == 0 else f"{value:#.3g}".removesuffix(".").replace("-", "−")


def percent(share: float) -> str:
    """A share as a whole percentage. It reads 0% or 100% only if the share is exactly 0 or 1."""
    if math.isnan(share):
        return ABSENT
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def probability(value: float) -> str:
    """Format a p-value or a q-value."""
    if math.isnan(value):
        return ABSENT
    return "<0.001" if value < 0.001 else ">0.99" if value > 0.99 else f"{value:.{3 if value < 0.2 else 2}f}"


def measurement(value: float) -> str:
    """A value in a covariate's own units: to three digits or to the unit, and with no zeros at the end."""
    if math.isnan(value):
        return ABSENT
    text = f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"
    return text.replace("-", "−")


def are_years(values: Iterable[float]) -> bool:
    """Whether these values of a covariate, such as its quartiles, are taken for calendar years."""
    return all(YEARS[0] <= value <= YEARS[1] for value in values)


def year(value: float) -> str:
    """A calendar year, which has no comma."""
    return f"{value:.0f}"


def count(how_many: float, noun: str) -> str:
    """A number with its noun, as in "1 event" and "1,200 events"."""
    return f"{how_many:,.0f} {noun}{'' if round(how_many) == 1 else 's'}"


def p_is(value: float) -> str:
    """A p-value for use in a sentence, as in "p = 0.030" and "p < 0.001"."""
    shown = probability(value)
    return f"p {shown[0]} {shown[1:]}" if shown[0] in "<>" else f"p = {shown}"


def in_words(items: Sequence[str], last: str = "and") -> str:
    """Join items as in "a, b and c"."""
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def reached(time: float) -> str:
    """Format a quantile of a survival curve, which is NaN if the curve never falls that far."""
    return "not reached" if math.isnan(time) else measurement(time)


def median_time(median: float, lower: float, upper: float) -> str:
    """Format a median time to an event with its interval, any part of which may not have been reached."""
    return reached(median) + ("" if math.isnan(lower) else f" ({reached(lower)} to {reached(upper)})")


def whole(value: float) -> str:
    """Format a count, which may be a sum of weights, as a whole number."""
    return f"{value:,.0f}"
