"""The columns that the draft leaves out for repeating the outcome, or other columns."""

from collections.abc import Mapping

import numpy as np

from survpkg.cohort.copies import MOST_PAIRED, copies_of_event, copies_of_time, twins
from survpkg.errors import quoted
from survpkg.numerics.arrays import Flags, Floats
from survpkg.terms.variables import Variable

Learnt = Mapping[str, tuple[Variable, Floats]]

# A column tells the event by its gaps if it is filled in this share of one kind of rows, and in no other.
MOSTLY, FEWEST_FILLED = 0.5, 10
# A combination of standardised terms with less variance than this is constant but for rounding.
LEAST_VARIANCE = 1e-6


def copies(columns: Learnt, kinds: list[Flags], time: Floats | None) -> dict[str, str]:
    """Why to leave out each copy of the event or the time, and one of each two columns that say the same."""
    values = {name: column for name, (_, column) in columns.items()}
    factors = {name for name, (variable, _) in columns.items() if variable.levels}
    reasons = dict.fromkeys(copies_of_event(values, kinds), "it tells who had the event")
    for name, column in values.items():
        if (gaps := np.isnan(column)).any() and any(_is_filled_only_in(~gaps, rows) for rows in kinds):
            reasons[name] = "whether it is filled tells who had the event"
    if time is not None:
        numbers = {name: column for name, column in values.items() if name not in factors}
        reasons |= dict.fromkeys(copies_of_time(numbers, time), "it is a copy of the time")

    def merit(name: str) -> tuple[int, bool, float]:
        """Lowest for the twin to keep: the fuller one, or else names before codes, and years before days."""
        return (
            int(np.isnan(values[name]).sum()),
            name not in factors,
            max(map(abs, columns[name][0].span or [0])),
        )

    for pair in twins({name: column for name, column in values.items() if name not in reasons}, factors):
        if reasons.keys().isdisjoint(pair):
            kept, other = sorted(pair, key=merit)
            reasons[other] = f"it says the same as {kept!r}"
    return reasons


def _is_filled_only_in(filled: Flags, rows: Flags) -> bool:
    is_enough = filled.sum() >= max(FEWEST_FILLED, MOSTLY * rows.sum()) and (~rows).sum() >= FEWEST_FILLED
    return bool(is_enough and not filled[~rows].any() and rows.mean() ** filled.sum() < 1e-6)


def dependent(columns: Learnt) -> dict[str, str]:
    """Why to leave out each column that has a term which follows from earlier columns, as a total does."""
    if len(columns) > MOST_PAIRED:
        return {}
    encoded = {name: [*each.encode({name: values}).values()] for name, (each, values) in columns.items()}
    owners = np.array([name for name, terms in encoded.items() for _ in terms], object)
    matrix = np.array([term for terms in encoded.values() for term in terms])
    if len(owners) < 2 or len(owners) >= matrix.shape[1] - 1:  # with so many terms, some always follow
        return {}
    correlations, kept, reasons = np.corrcoef(matrix), np.zeros(len(owners), bool), {}
    if np.linalg.eigvalsh(correlations)[0] > LEAST_VARIANCE:
        return {}
    for name in columns:
        tried = kept | (owners == name)
        variances, combinations = np.linalg.eigh(correlations[np.ix_(tried, tried)])
        if variances[0] > LEAST_VARIANCE:
            kept = tried
        else:
            others = dict.fromkeys(owners[tried][np.abs(combinations[:, 0]) > 1e-4])
            reasons[name] = f"it is collinear with {quoted(other for other in others if other != name)}"
    return reasons
