"""Warnings about single values: codes that may mean missing, and levels that may be misspelt."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from survpkg.basics.text import as_yaml, as_yaml_list, folded
from survpkg.cohort.checking import Checked
from survpkg.config.reader import level_name
from survpkg.errors import listing
from survpkg.numerics.arrays import Floats
from survpkg.reading.cells import FEW_LEVELS
from survpkg.reading.columns import as_numbers, is_numeric, text_columns
from survpkg.reading.factors import as_factor, with_counts
from survpkg.reading.missing import codes_for, looks_missing

_NINES = [10**digits - 1 for digits in range(1, 10)]
_REPEATED = [*_NINES, *(nines // 9 * digit for nines in _NINES[1:5] for digit in (7, 8)), 98, 997, 998, 9998]
_FRACTIONS = [99.9, 99.99, 999.9, -99.9, -999.9]
# The numbers that data dictionaries use for "unknown", "refused" and the like.
CODE_NUMBERS = frozenset([*_REPEATED, *(-n for n in _REPEATED), *_FRACTIONS, -8, -7, -1])
# A level may be a misspelling of a level that is this many times as common.
RARER = 5
MOST_LEVELS = 200


def far_off_codes(checked: Checked) -> Iterator[str]:
    """Warn of numbers such as 999 or −9 that lie far from the other values of their column."""
    spec, rows = checked.spec, checked.rows.frame
    measured: tuple[str, ...] = (
        ("response", "entry") if "start" in spec.roles else ("time", "response", "entry")
    )
    measured = measured if checked.shaped is None else ()  # the user's own times were checked already
    exempt = {name for role, names in spec.columns.items() if role not in measured for name in names}
    exempt |= {
        variable.name for variable in checked.variables if CODE_NUMBERS.isdisjoint(variable.span or ())
    }
    for name in (name for name in rows.columns if name not in exempt):
        column = rows[name].dropna()
        if "interval" in spec.roles and name == spec.roles["event"]:
            column = column[checked.events.flags[rows[name].notna()]]  # a right end may be infinite
        values = _numbers_of(column)
        if values is not None and (codes := _far_off(values)) and not _is_settled(name, checked):
            others = values[~np.isin(values, codes)]
            counts = listing(f"{code:.10g} (n = {np.sum(values == code)})" for code in codes)
            yield (
                f"Column {name!r} has {counts}, while its other values run from {others.min():g} to "
                f"{others.max():g}. {_if_missing(name, [f'{code:.10g}' for code in codes])}"
            )


def doubtful_levels(checked: Checked) -> Iterator[str]:
    """Warn of levels that look like codes for a missing value, or like misspellings of another level."""
    spec, rows = checked.spec, checked.rows.frame
    for name, column in text_columns(rows, categories=True):
        is_outcome = name in spec.columns.get("event", ())
        has_levels = is_outcome or name in (*checked.columns.references, *(spec.strata or ()))
        has_role = any(name in names for names in spec.columns.values())
        if not (has_levels or not (has_role or is_numeric(column))):
            continue
        counts = as_factor(column.dropna()).counts()
        codes = {level: count for level, count in counts.items() if looks_missing(level)}
        if codes and not is_outcome and not _is_settled(name, checked):
            yield f"Column {name!r} has {with_counts(codes)} as a level. {_if_missing(name, list(codes))}"
        if name not in checked.columns.exact_levels:
            yield from _spellings(column, counts)


def _is_settled(name: str, checked: Checked) -> bool:
    """Whether `missing_values` lists this column's codes, in which case the column has no others."""
    codes = checked.spec.missing_values
    return isinstance(codes, Mapping) and codes_for(name, codes) is not None


def _if_missing(name: str, codes: list[str]) -> str:
    """The advice on how to tell the config that these codes do, or don't, stand for a missing value."""

    def line(missing: list[str]) -> str:
        listed = ", ".join(code if re.fullmatch(r"-?[\d.]+", code) else as_yaml(code) for code in missing)
        return f"missing_values: {{{as_yaml(name)}: [{listed}]}}"

    return f"If that stands for a missing value, add {line(codes)}. If it doesn't, add {line([])}."


def _numbers_of(column: pd.Series) -> Floats | None:
    """The column's values if all are plain numbers, and otherwise None."""
    is_plain = column.dtype.kind in "iuf" or pd.to_numeric(column.astype(str), errors="coerce").notna().all()
    return as_numbers(column) if len(column) and is_plain and column.dtype != "category" else None


def _far_off(values: Floats) -> list[float]:
    """The values among `CODE_NUMBERS` that lie well below or above all the other values."""
    if CODE_NUMBERS.isdisjoint([values.min(), values.max()]):
        return []
    distinct, counts = np.unique(values, return_counts=True)
    is_code = np.isin(distinct, list(CODE_NUMBERS))
    if (~is_code).sum() < 2:
        return []
    low, high = distinct[~is_code][[0, -1]]
    far_off = []
    for code, count in zip(distinct[is_code].tolist(), counts[is_code].tolist(), strict=True):
        gap = max(low - code, code - high) / (high - low)
        is_digit, is_measured = abs(code) < 10, len(distinct) > FEW_LEVELS
        # Measurements seldom tie at an extreme, or go below 0 at one value alone.
        if (
            (gap > 1 and (count > 1 or not is_digit))
            or (gap > 0.2 and count > 2 and not is_digit and is_measured)
            or (code < 0 <= low and (code < -1 or is_measured))
        ):
            far_off.append(code)
    return far_off


def _spellings(column: pd.Series, counts: dict[str, int]) -> Iterator[str]:
    """Warn of levels that were merged for differing only in case, and of levels that resemble another."""
    line = f"exact_levels: {as_yaml_list([column.name])}"
    typed = Counter[str]()
    for value, count in column.value_counts().items():
        typed[level_name(value)] += count
    typed = +typed
    if len(typed) > len(counts):
        keys = Counter(map(folded, typed))
        ordered = sorted(typed, key=lambda name: (folded(name), name))
        merged = {name: typed[name] for name in ordered if keys[folded(name)] > 1}
        yield (
            f"Column {column.name!r} has spellings that differ only in case, and were taken as one level: "
            f"{with_counts(merged)}. If case matters, as it does in genotypes, add {line}. If it doesn't, "
            "spell each level one way."
        )
    for level, count in counts.items() if len(counts) <= MOST_LEVELS else ():
        alike = (other for other in counts if (counts[other], other) > (count, level))
        for other in alike:
            if _differ_in_marks(level, other) or (RARER * count <= counts[other] and _is_slip(level, other)):
                yield (
                    f"Column {column.name!r} has the level {level!r} (n = {count}), which resembles "
                    f"{other!r} (n = {counts[other]}). Correct its spelling, "
                    f"or if they do differ, add {line}."
                )
                break


def _differ_in_marks(first: str, second: str) -> bool:
    """Whether two levels differ only in spaces or punctuation. Signs and marks before a digit do count."""
    marks = r"[.,;:'\"`_!](?!\d)|(?<!\d)-(?=[^\W\d])|\s"
    bare = [re.sub(marks, "", folded(name)) for name in (first, second)]
    return bare[0] == bare[1] != "" and folded(first) != folded(second)


def _is_slip(first: str, second: str) -> bool:
    """Whether two levels differ by one letter that was added, lost, changed or swapped with the next.

    Short words, stages such as IIIA and genotypes such as ACGT are never taken for slips.
    """
    words = [folded(name).split() for name in (first, second)]
    pairs = [pair for pair in zip(*words, strict=False) if pair[0] != pair[1]]
    if len(words[0]) != len(words[1]) or len(pairs) != 1:
        return False
    short, long = sorted(pairs[0], key=len)
    is_code = re.fullmatch("[ivx]+[a-d]?|[acgt]+", long)
    if is_code or len(long) < 4 or short[0] != long[0] or not (short + long).isalpha():
        return False
    k = next((k for k, (one, other) in enumerate(zip(short, long, strict=False)) if one != other), len(short))
    swapped = short[k : k + 2] == long[k : k + 2][::-1] and short[k + 2 :] == long[k + 2 :]
    changed = len(short) == len(long) and (short[k + 1 :] == long[k + 1 :] or swapped)
    return changed or short[k:] == long[k + 1 :]
