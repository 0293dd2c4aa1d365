import re
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from survpkg import InputError, read_table
from survpkg.config.reader import BetweenDates
from survpkg.reading.columns import with_clean_text
from survpkg.reading.dates import days_between
from tests.support import fit_veteran


def days(start, end, **keys):
    period = BetweenDates(start="a", end="b", **keys)
    return days_between(pd.DataFrame({"a": start, "b": end}), period, {"b": np.ones(len(start), bool)})


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y %H:%M", "%d%b%Y", "%B %d, %Y", "%Y-%m-%dT%H:%M:%SZ"],
)
def test_two_dates_give_the_fit_of_their_days(veteran, tmp_path, form):
    start = pd.Series(pd.date_range("1970-01-01", periods=len(veteran), freq="5D"))
    end = start + pd.to_timedelta(veteran.time, "D")
    veteran.assign(a=start.dt.strftime(form), b=end.dt.strftime(form)).to_csv(tmp_path / "t.csv", index=False)
    fit, expected = (
        fit_veteran(read_table(tmp_path / "t.csv"), time={"start": "a", "end": "b"}),
        fit_veteran(veteran),
    )
    assert_frame_equal(fit.baseline, expected.baseline)


def test_one_column_or_a_format_settles_the_order():
    # 2020 is a leap year: 1 February to 13 March is 29 + 12 days.
    assert_array_equal(days(["01/02/2020"], ["13/03/2020"]), [41])
    assert_array_equal(days(["01/02/20"], ["01/03/20"], format="%d/%m/%y"), [29])
    assert_array_equal(days(["01/02/20"], ["01/03/20"], format="%m/%d/%y"), [1])
    assert_array_equal(days([20200201], [20200301], format="%Y%m%d"), [29])


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        (["01/02/2020"], ["01/03/2020"], "'a' could have its day and month either way round ('01/02/2020')"),
        (["01/02/20"], ["13/03/20"], "'a' has no date that can be read ('01/02/20')"),
        (["2020-01-01"] * 3, ["2020-02-01", "2020-02-01", "3/4/2020"], "can be read ('3/4/2020') in index 2"),
        (["2020-01-01"], ["2020-02-30"], "'b' has no date that can be read"),
        (["2020-01-02"], ["2020-01-01"], "'b' is before 'a' in index 0"),
        ([43831], [43900], "'a' holds numbers, not dates"),
    ],
)
def test_a_doubtful_date_is_not_guessed(start, end, message):
    with pytest.raises(InputError, match=re.escape(message)):
        days(start, end)


ZONED = {
    "with their zone": lambda dates: dates,
    "at noon": lambda dates: (dates.dt.tz_localize(None) + pd.Timedelta(hours=12)).dt.tz_localize(
        dates.dt.tz
    ),
    "as text": lambda dates: dates.astype("str"),
    "in UTC": lambda dates: dates.dt.tz_convert("UTC"),
    "as text in UTC": lambda dates: dates.dt.tz_convert("UTC").dt.strftime("%Y-%m-%dT%H:%M:%SZ"),
    "as objects": lambda dates: pd.Series(
        [datetime.fromisoformat(str(each)) for each in dates], dtype=object
    ),
    "from Arrow": lambda dates: dates.astype(pd.ArrowDtype(pa.timestamp("us", str(dates.dt.tz)))),
}


def midnights(zone):
    """Starts all through two years, their ends, and the days between them."""
    start, count = pd.Series(pd.date_range("2019-01-01", periods=60, freq="11D")), np.arange(60) % 4 * 100
    return start.dt.tz_localize(zone), (start + pd.to_timedelta(count, "D")).dt.tz_localize(zone), count


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Pacific/Auckland"])
@pytest.mark.parametrize("stored", ZONED.values(), ids=ZONED)
def test_daylight_saving_leaves_the_days_whole(zone, stored):
    start, end, count = midnights(zone)
    frame = with_clean_text(pd.DataFrame({"a": stored(start), "b": stored(end)}))
    assert_array_equal(days(frame.a, frame.b), count)


@pytest.mark.parametrize("form", ["with their zone", "as text", "as objects", "from Arrow"])
def test_a_date_with_a_zone_and_one_without_are_whole_days_apart(form):
    start, end, count = midnights("America/New_York")
    frame = with_clean_text(pd.DataFrame({"a": start.dt.date, "b": ZONED[form](end)}))
    assert_array_equal(days(frame.a, frame.b), count)


def test_a_format_may_have_an_offset():
    start, end = ["01/03/2020 00:00 +0100"] * 2, ["01/04/2020 00:00 +0200", "01/04/2020 12:00 +0200"]
    assert_array_equal(days(start, end, format="%d/%m/%Y %H:%M %z"), [31, 31.5])


def test_times_of_day_keep_the_hours_that_elapsed():
    # The clocks went forward that night, and the second patient was flown from London to New York.
    start = ["2020-03-28T22:00+01:00", "2020-01-01T10:00Z"]
    assert_array_equal(days(start, ["2020-03-29T05:00+02:00", "2020-01-01T17:00-05:00"]), [0.25, 0.5])


@pytest.mark.parametrize("write", ["to_csv", "to_parquet"])
def test_a_file_of_zoned_dates_gives_the_fit_of_their_days(veteran, tmp_path, write):
    start = pd.Series(pd.date_range("2015-01-01", periods=len(veteran), freq="5D"))
    end = (start + pd.to_timedelta(veteran.time, "D")).dt.tz_localize("Europe/Berlin")
    died = veteran.status == 1
    frame = veteran.assign(a=start.dt.tz_localize("Europe/Berlin"), b=end.where(died), c=end.mask(died))
    getattr(frame, write)(tmp_path / "table", index=False)
    fit = fit_veteran(read_table(tmp_path / "table"), time={"start": "a", "end": ["b", "c"]})
    assert_frame_equal(fit.baseline, fit_veteran(veteran).baseline)
