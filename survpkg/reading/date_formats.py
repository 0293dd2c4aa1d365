"""Dates in Stata, SPSS and SAS files, which store them as numbers that only a display format marks."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survpkg.config.reader import level_name

DAY = 86_400
EARLIEST, LATEST = np.datetime64("1000-01-01", "us"), np.datetime64("9999-12-31T23:59:59", "us")


@dataclass(frozen=True)
class Clock:
    """How the numbers under some display formats count time from `origin`.

    `formats` is a regular expression. A unit lasts `seconds`, or else there are `per_year` units to a year.
    """

    formats: str
    origin: str | None  # None for a duration
    seconds: float = 1
    per_year: int | None = None


CLOCKS = {
    "Stata": [
        Clock(r"%-?(td|d).*", "1960-01-01", DAY),
        Clock(r"%-?tc.*", "1960-01-01", 0.001),
        Clock(r"%-?tw.*", "1960-01-01", per_year=52),
        Clock(r"%-?tm.*", "1960-01-01", per_year=12),
        Clock(r"%-?tq.*", "1960-01-01", per_year=4),
        Clock(r"%-?th.*", "1960-01-01", per_year=2),
    ],
    "SPSS": [
        Clock(r"([aejs]?date|datetime|ymdhms|qyr|moyr|wkyr)[\d.]*", "1582-10-14"),
        Clock(r"[dm]?time[\d.]*", None),
    ],
    "SAS": [
        Clock(
            r"(date|(ddmmyy|mmddyy|yymmdd|mmyy|yymm|yyqr?)[bcdnps]?|monyy|yymon|monname|month|qtrr?|year|day"
            r"|week(dat[ex]|day|[uvw])|worddat[ex]|julian|julday|downame|(e|b|is)8601da|nldate[a-z]*"
            r"|eurdf(dd|de|dn|dwn|mn|my|wdx|wkx)|minguo|nengo)[\d.]*",
            "1960-01-01",
            DAY,
        ),
        Clock(
            r"(datetime|dateampm|mdyampm|dt(date|monyy|wkdatx|year|yyqc)|(e|b|is)8601d[ntxz]|nldatm[a-z]*"
            r"|eurdfdt)[\d.]*",
            "1960-01-01",
        ),
        Clock(r"(time|timeampm|tod|hhmm|hour|mmss|(e|b|is)8601tm)[\d.]*", None),
    ],
}


def as_displayed(column: pd.Series, package: str, form: str) -> pd.Series:
    """A column of numbers as dates or durations, if its display format `form` shows them so.

    If some number can't be a date, the column becomes text, and raises an error only if an analysis uses it.
    """
    clock = next((clock for clock in CLOCKS[package] if re.fullmatch(clock.formats, form.lower())), None)
    if clock is None:
        return column
    values = column.to_numpy(np.float64)
    known = np.abs(values) * (clock.seconds if clock.per_year is None else DAY * 366 / clock.per_year) < 1e12
    counts = np.where(known, values, 0)
    if clock.per_year is None:
        times = np.rint(counts * clock.seconds * 1e6).astype("timedelta64[us]")
        times = times if clock.origin is None else np.datetime64(clock.origin) + times
    else:
        times = _first_days(counts.astype(np.int64), np.datetime64(clock.origin, "Y"), clock.per_year)
    if clock.origin is not None:
        known &= (times >= EARLIEST) & (times <= LATEST)
    converted, unknown = pd.Series(times, column.index).where(known), column.notna() & ~known
    if unknown.any():
        return converted.astype("str").mask(unknown, column.map(level_name, na_action="ignore"))
    return converted


def _first_days(counts: np.ndarray, origin: np.datetime64, per_year: int) -> np.ndarray:
    """The first day of each week, month, quarter or half-year, counted from `origin`."""
    years, parts = np.divmod(counts, per_year)
    within = (7 * parts).astype("m8[D]") if per_year == 52 else (12 // per_year * parts).astype("m8[M]")
    return (origin + years.astype("m8[Y]") + within).astype("datetime64[us]")
