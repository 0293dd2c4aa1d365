import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from survpkg import InputError, read_table
from survpkg.config.dataset import Period
from survpkg.reading.dates import days_between
from tests.support import fit_veteran


def days(start, end, **keys):
    period = Period(start="a", end="b", **keys)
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
