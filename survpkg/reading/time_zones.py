"""Days between dates that have a time zone.

A date is often stored as its local midnight. Two midnights on either side of a change to daylight saving are
not a whole number of days apart, so the hours that elapsed would split ties and give fractions of a day.
"""

import numpy as np
import pandas as pd

from survpkg.numerics.arrays import Floats

SECONDS_A_DAY = 86_400
# How far daylight saving moves a clock, in seconds.
CLOCK_CHANGE = 3600
# A time of day, and then its offset from UTC.
OFFSET = r"(\d:\d\d(?:\.\d+)?(?: ?[AP]M)?) ?(?:Z|[+-]\d\d(?::?\d\d)?)"


def without_offsets(text: pd.Series) -> pd.Series:
    """Dates as their local clock showed them: `2024-07-01 00:00+02:00` becomes `2024-07-01 00:00`."""
    return text.str.replace(OFFSET, r"\1", regex=True)


def zoned_days(elapsed: Floats, start_clock: pd.Series, end_clock: pd.Series) -> Floats:
    """The days from each start to its end, given the seconds that elapsed and the local times of both.

    Dates are counted by the calendar. Other times of day keep the time that elapsed.
    """
    on_clocks = (end_clock - start_clock).dt.total_seconds().to_numpy()
    starts_at_midnight = (start_clock == start_clock.dt.normalize()).to_numpy()
    are_dates = (on_clocks % SECONDS_A_DAY == 0) | (
        starts_at_midnight & (np.abs(on_clocks - elapsed) <= CLOCK_CHANGE)
    )
    seconds = np.where(are_dates, on_clocks, elapsed)
    # Midnights that were converted to another zone, often UTC, can be recognised only by being whole days
    # apart, give or take a change of the clocks.
    whole = np.rint(seconds / SECONDS_A_DAY)
    rest = np.abs(seconds - whole * SECONDS_A_DAY)
    return whole if ((rest == 0) | ((rest == CLOCK_CHANGE) & (whole > 0))).all() else seconds / SECONDS_A_DAY
