"""Which keys of two tables match, and what is said of those that nearly do."""

from typing import Any

import numpy as np
import pandas as pd
import pytest

from survpkg.cohort.assembly.keys import EMPTY, Keys, match_keys
from survpkg.errors import InputError


def keys_of(ours: Any, theirs: Any) -> Keys:
    return match_keys(pd.DataFrame({"id": ours}), pd.DataFrame({"id": theirs}), "id")


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ([7, 8], [9.0, 7.0]),
        ([7, 8], ["x", " 7 "]),
        ([7.0, 8.5], ["8.25", "7.0"]),
        (pd.Categorical([7, 8]), pd.array([None, 7], "Int64")),
        (pd.Categorical(["a", "b"]), np.array([3, "a"], object)),
        ([2**60 + 1, 2**60], ["x", str(2**60 + 1)]),
        (pd.to_datetime(["2020-01-02", "2020-01-03"]), ["never", "2020-01-02"]),
    ],
)
def test_a_key_matches_whatever_type_holds_it(ours: Any, theirs: Any) -> None:
    keys = keys_of(ours, theirs)
    assert keys.ours[0] == keys.theirs[1]
    assert (keys.matched.tolist(), keys.used.tolist()) == ([True, False], [False, True])


def test_an_empty_key_matches_no_other_empty_key() -> None:
    keys = keys_of(["a", None, " ", "NA"], [None, "a", "", "NA"])
    assert keys.ours.tolist() == [0, EMPTY, EMPTY, EMPTY]
    assert keys.matched.tolist() == [True, False, False, False]


def test_a_key_of_two_columns_must_match_in_both() -> None:
    ours = pd.DataFrame({"site": ["a", "a", "b", None], "no": [1, 2, 1, 1]})
    theirs = pd.DataFrame({"Centre": ["b", "a", None], "no": [2, 1, 1]})
    keys = match_keys(ours, theirs, {"site": "centre", "no": "no"})
    assert keys.matched.tolist() == [True, False, False, False]
    assert keys.their_columns == ("Centre", "no")
    with pytest.raises(InputError, match="no row matches in all of 'site' and 'no'"):
        match_keys(ours[1:], theirs, {"site": "centre", "no": "no"})


@pytest.mark.parametrize(
    ("ours", "theirs", "message"),
    [
        (["007", "123"], [7, 123], "nearly match: '007' in the data set and '7' in this table"),
        (
            ["p1", "p2"],
            ["P1", "P2"],
            "no row matches, but some keys nearly do: 'p1' in the data set and 'P1'",
        ),
        (["TCGA-A1-0001"], ["TCGA.A1.0001"], "some keys nearly do"),
        (["TCGA-A1-0001-01A"], ["TCGA-A1-0001"], r'derive: {key: "left\(id, 12\)"}, and set by: {key: id}'),
        (["TCGA-A1-0001"], ["TCGA-A1-0001-01A"], r'derive: {key: "left\(id, 12\)"}, and set by: {id: key}'),
        (["TCGA-A1-0001"], ["tcga.a1.0001.01a"], "starts like the other, spelt otherwise"),
        ([1, 2], [10, 20], "holds '1', '2', and this table's 'id' holds '10', '20'. Name the columns"),
        (["P1", "P2"], ["P10", "P20"], "'P10', 'P20'. Name the columns"),
        (["P10-01", "P100-01"], ["P10", "P100"], "one more part: 'P10-01' in the data set and 'P10'"),
        (["P10", "P11"], ["P10-01", "P110-01"], "one more part: 'P10' in the data set and 'P10-01'"),
        (["TCGA-A1-0001", "none"], ["TCGA-A1-0001-01A"], r"left\(id, 12\)"),
        ([1, 2], [np.nan, np.nan], "column 'id' of this table is empty"),
        ([1, 2], [1.0, 1e17], "may have been rounded"),
        ([1, 2], [[1], [2]], "can't be keys"),
    ],
)
def test_keys_that_cannot_be_matched_are_refused(ours: Any, theirs: Any, message: str) -> None:
    with pytest.raises(InputError, match=message):
        keys_of(ours, theirs)


@pytest.mark.parametrize("theirs", [["P1", "p1"], ["P1", "P2-01"]])
def test_a_weaker_likeness_is_a_warning_and_no_match(theirs: list[str]) -> None:
    keys = keys_of(["P1", "P2"], theirs)
    assert keys.used.tolist() == [True, False]
    assert repr(theirs[1]) in keys.doubts[0]
