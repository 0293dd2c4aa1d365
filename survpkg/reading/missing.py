"""Codes for a missing value: the standard ones, the well-known ones of registries, and the user's own."""

import re
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from survpkg.basics.text import folded
from survpkg.config.reader import level_name

Codes = Sequence[str] | Mapping[str, Sequence[str]]

MISSING = ["", "NA", "na", "N/A", "n/a", "NaN", "nan", ".", "#N/A"]

# The codes that registries and databases export. Among numbers they mean missing, but in text they may be
# levels. "None", "ND" and a single dash are not here, since among numbers they may mean 0.
_WORDS = (
    r"not[ _]?(available|applicable|reported|evaluated|recorded|specified|stated|known|done|assessed|given)"
    r"|not allowed to collect|unknown|unk|unspecified|unavailable|missing|null|no data|n\.?/?a\.?|nan|nat"
    r"|blank\(s\)"
)
_SYMBOLS = rf"'?-{{2,}}|\?+|#null!|\\n|\.[a-z_]|[\[(<]({_WORDS}|discrepancy|pending|completed)[\])>]"
KNOWN_SYMBOL = re.compile(_SYMBOLS)
KNOWN_CODE = re.compile(f"{_WORDS}|{_SYMBOLS}")


def looks_missing(text: str) -> bool:
    """Whether text is a well-known code for a missing value, such as `[Not Available]` or `'--`."""
    return KNOWN_CODE.fullmatch(folded(text)) is not None


def known_codes_in(column: pd.Series) -> list[str]:
    """The well-known codes for a missing value that occur in a column."""
    return [value for value in column.dropna().unique() if isinstance(value, str) and looks_missing(value)]


def codes_for(column: str, codes: Codes) -> Sequence[str] | None:
    """The user's `missing_values` for one column. None if they are given by column, and not for this one."""
    if not isinstance(codes, Mapping):
        return codes
    if column in codes:
        return codes[column]
    return next((listed for name, listed in codes.items() if folded(name) == folded(column)), None)


def without_codes(frame: pd.DataFrame, codes: Codes) -> pd.DataFrame:
    """The table with an empty cell for each of these codes. A number matches in any spelling."""
    frame = frame.copy(deep=False) if codes else frame
    for position, name in enumerate(frame.columns if codes else ()):
        column = frame.iloc[:, position]
        if (listed := codes_for(str(name), codes)) and (matches := _matches(column, listed)):
            frame.isetitem(position, without_values(column, matches).array)
    return frame


def without_values(column: pd.Series, values: Sequence[object]) -> pd.Series:
    """The column with an empty cell in place of each of these values."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_categories(values)
    return column.mask(column.isin(values))


def _matches(column: pd.Series, codes: Sequence[str]) -> list[object]:
    """The values in a column that the user's codes stand for."""
    numbers, spellings = set(_numbers_among(codes)), set(map(folded, codes))
    if column.dtype.kind in "iuf":
        return [number for number in numbers if (column == number).any()]
    if column.dtype.kind == "M":
        days = [code for code in codes if re.match(r"\d{4}-", code)]
        dates = pd.to_datetime(days, format="ISO8601", errors="coerce")
        return [date for date in dates if (column == date).any()]
    names = {value: level_name(value) for value in column.dropna().unique().tolist()}
    alike = {name for name in names.values() if numbers.intersection(_numbers_among([name]))}
    return [value for value, name in names.items() if name in alike or folded(name) in spellings]


def _numbers_among(codes: Iterable[str]) -> list[float]:
    plain = (code.replace("−", "-") for code in codes)
    return [float(code) for code in plain if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", code)]
