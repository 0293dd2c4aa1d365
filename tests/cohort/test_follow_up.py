"""`endpoint`, `landmark` and `censor_at`, on rows that are worked out by hand and against R."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survpkg
from survpkg.cohort.preparation import prepare
from survpkg.config.dataset import DesignSpec
from tests.support import ROOT

RELAPSE, DEATH = {"time": "rtime", "event": "recur"}, {"time": "dtime", "event": "death"}
EITHER = {"first_of": [RELAPSE, DEATH]}
PLAIN = {"time": "dtime", "event": "death"}
ROWS = pd.DataFrame(
    [
        (2, 1, 9, 1),  # a relapse, and then death
        (5, 0, 5, 1),  # death alone
        (4, 0, 7, 0),  # neither, and relapses were looked for only until 4
        (3, 0, 8, 1),  # death after the search for relapses had ended
        (6, 1, 6, 1),  # both at once
        (1, 0, 1, 0),
    ],
    columns=["rtime", "recur", "dtime", "death"],
).assign(x=[3.0, 1, 4, 1, 5, 9])


def design_of(frame, **keys):
    return prepare(frame, DesignSpec.parse(keys))


def excluded(design):
    return {each.reason: each.removed for each in design.overview.assembly.exclusions}


def assert_as_in_r(fit, case):
    table = pd.read_csv(ROOT / "tests/reference/follow_up.csv")
    estimate, se = (table.value[table.case == name].to_numpy() for name in (case, f"{case}_se"))
    assert_allclose((fit.coefficients.estimate - estimate) / se, 0, atol=1e-5)
    assert_allclose(fit.coefficients.se, se, rtol=1e-5)


def test_the_earliest_event_wins_and_else_the_earliest_end_of_follow_up():
    design = design_of(ROWS, endpoint=EITHER)
    assert design.outcome.time.tolist() == [2, 5, 4, 8, 6, 1]
    assert design.outcome.event.tolist() == [1, 1, 0, 1, 1, 0]
    assert [part.count for part in design.overview.assembly.endpoint] == [2, 2]
    assert design.encoder.names == ["x"]
    assert design.overview.roles == {"time": "rtime or dtime", "event": "recur or death"}
    (doubt,) = design.overview.doubts
    assert doubt.startswith("1 event comes after the follow-up of another part")
    assert "(index 3)" in doubt


def test_an_event_wins_over_a_competing_one_at_the_same_time():
    design = design_of(ROWS, endpoint={"first_of": RELAPSE, "competing": DEATH})
    assert design.outcome.event.tolist() == [1, 0, 0, 0, 1, 0]
    assert design.outcome.competing.tolist() == [0, 1, 0, 1, 0, 0]
    assert design.overview.competing_codes == {"death": 2}


def test_a_parts_own_competing_codes_compete():
    death = {"time": "dtime", "event": {"column": "death", "values": ["ill"], "competing": ["other"]}}
    frame = ROWS.assign(death=["ill", "other", "alive", "ill", "other", "alive"])
    design = design_of(frame, endpoint={"first_of": [RELAPSE, death]})
    assert design.outcome.event.tolist() == [1, 0, 0, 1, 1, 0]
    assert design.overview.competing_codes == {"death other": 1}


def test_a_part_may_have_no_events():
    assert design_of(ROWS.assign(death=0), endpoint=EITHER).overview.events == 2


def test_the_parts_may_be_dates_and_several_columns():
    start = pd.Timestamp("2020-01-20")
    seen, relapsed = (start + pd.to_timedelta(ROWS[name], "D") for name in ("dtime", "rtime"))
    frame = ROWS.assign(on=start, rtime=relapsed.where(ROWS.recur == 1), dtime=seen.dt.strftime("%d/%m/%Y"))
    ends = {"recur": ["rtime", "dtime"], "death": "dtime"}
    parts = [{"time": {"start": "on", "end": end}, "event": event} for event, end in ends.items()]
    assert design_of(frame, endpoint={"first_of": parts}).outcome.time.tolist() == [2, 5, 7, 8, 6, 1]


def test_an_empty_part_follows_the_missing_rule_under_its_own_name():
    frame = ROWS.assign(recur=[1, 0, 0, 0, 1, None], x=[np.nan, 1, 4, 1, 5, 9])
    with pytest.raises(survpkg.InputError, match=r"first_of.0: values are missing in 'recur' \(1: index 5\)"):
        design_of(frame, endpoint=EITHER)
    overview = design_of(frame, endpoint=EITHER, landmark=1.5, censor_at=5, missing="drop").overview
    assert (overview.missing, overview.incomplete_rows) == ({"recur": 1, "x": 1}, 2)
    assert ([part.count for part in overview.assembly.endpoint], overview.assembly.events_cut) == ([1, 1], 1)


def test_a_landmark_keeps_those_who_are_followed_beyond_it():
    design = design_of(ROWS.assign(since=[0, 4, 0, 5.5, 5, 0]), **PLAIN, entry="since", landmark=5)
    assert excluded(design) == {"early_event": 1, "early_censoring": 1, "late_entry": 1}
    assert design.outcome.time.tolist() == [4, 2, 1]
    assert design.outcome.entry.tolist() == [0, 0, 0]


def test_censor_at_counts_from_the_landmark_and_keeps_an_event_at_the_end():
    design = design_of(ROWS, **PLAIN, landmark=2, censor_at=4)
    assert design.outcome.time.tolist() == [4, 3, 4, 4, 4]
    assert design.outcome.event.tolist() == [0, 1, 0, 0, 1]
    assert design.overview.assembly.events_cut == 2


def test_times_that_differ_by_rounding_stay_equal():
    frame = ROWS.assign(dtime=[0.1 + 0.2, 0.3, 0.29 + 0.41, 0.7, 0.1 + 0.19, 0.9], death=1)
    outcome = design_of(frame, **PLAIN, landmark=0.29, censor_at=0.41).outcome
    assert outcome.time.tolist() == [0.01, 0.01, 0.41, 0.41, 0.41]
    assert outcome.event.tolist() == [1, 1, 1, 1, 0]


def test_the_users_codes_stay_even_if_the_landmark_removes_one():
    frame = ROWS.assign(death=["dead", "graft", "alive", "dead", "dead", "lost"])
    event = {"column": "death", "values": ["dead"], "competing": ["graft"], "censored": ["alive", "lost"]}
    overview = design_of(frame, time="dtime", event=event, landmark=2, censor_at=6).overview
    assert (overview.event_codes, overview.competing_codes) == (("dead",), {"graft": 1})
    assert overview.censored_codes == {"alive": 1, "censored": 1}


def test_a_time_that_was_worked_out_is_no_code_for_a_missing_value():
    frame = ROWS.assign(dtime=[101, 50, 70, 80, 60, 99], follow_up=1.0 * np.arange(6))
    design = design_of(frame, **PLAIN, landmark=2, missing_values=[99], missing="drop")
    assert design.outcome.time.tolist() == [99, 48, 68, 78, 58]
    assert design.values["follow_up"].tolist() == [0, 1, 2, 3, 4]


def test_censor_at_cuts_start_stop_rows(heart):
    keys = {"time": "stop", "entry": "start", "event": "event", "cluster": "id", "covariates": ["age"]}
    design, begun = design_of(heart, **keys, censor_at=36), heart[heart.start < 36]
    assert excluded(design) == {"past_the_end": (heart.start >= 36).sum()}
    assert design.outcome.time.tolist() == begun.stop.clip(upper=36).tolist()
    assert design.overview.events == heart.event[heart.stop <= 36].sum()
    for patient in ({"cluster": "id"}, {"id": "id"}, {"cluster": None}):
        with pytest.raises(survpkg.InputError, match="landmark: can't go with start-stop rows"):
            design_of(heart, **keys | patient, landmark=30)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"endpoint": EITHER, "time": "dtime"}, "time: has no meaning beside endpoint"),
        ({"endpoint": {"first_of": DEATH, "competing": DEATH}}, "competing.0: is the same as first_of.0"),
        ({"endpoint": {"first_of": [{"time": "dtime"}]}}, "first_of.0.event: is required"),
        ({"endpoint": EITHER, "covariates": ["x", "rtime"]}, "'rtime' is already the time column"),
        ({"endpoint": EITHER, "covariates": ["x", "log(rtime)"]}, "'rtime' already gives a time or an event"),
        ({"endpoint": {"first_of": {"time": "dtim", "event": "death"}}}, "first_of.0: time: .* mean 'dtime'"),
        ({"response": "dtime", "landmark": 1}, "landmark: needs a time"),
        (PLAIN | {"landmark": 365}, "nobody who is followed at 365 has the event later. The longest .* is 9"),
        (PLAIN | {"censor_at": 4}, "censor_at: there is no event within 4"),
    ],
)
def test_a_mistake_is_named(keys, message):
    with pytest.raises(survpkg.InputError, match=message):
        design_of(ROWS, **keys)


@pytest.fixture
def relapses(rotterdam):
    return rotterdam.join(survpkg.read_table(ROOT / "tests/reference/rotterdam_recurrences.csv"))


def test_rotterdams_endpoint_at_five_years_is_that_of_r(relapses):
    keys = {"covariates": ["age", "nodes"], "penalty": "none", "ties": "efron", "checks": False}
    fit = survpkg.fit(relapses, endpoint=EITHER, censor_at=1826, **keys)
    assert fit._fitted.census.events == 1275
    assert_as_in_r(fit, "rotterdam")


@pytest.mark.slow
def test_a_validation_file_gets_the_same_follow_up(relapses, tmp_path):
    fitted, other = relapses.iloc[::2], relapses.iloc[1::2].copy()
    time = other.rtime.where(other.recur >= other.death, other.dtime)
    other.loc[other.index[time > 365][:7], "recur"] = None
    other.to_csv(tmp_path / "other.csv", index=False)
    keys = {"endpoint": EITHER, "landmark": 365, "censor_at": 1461, "covariates": ["age", "nodes"]}
    fit = survpkg.fit(fitted, **keys, missing="drop", validation={"path": str(tmp_path / "other.csv")})
    found = fit.validation.set_index("measure").value
    assert (found["rows_excluded"], found["rows_left_out"]) == ((time <= 365).sum(), 7)
    assert found["rows"] == (time > 365).sum() - 7
    assert found["events"] == ((other.recur + other.death > 0) & time.between(366, 1826)).sum()


@pytest.mark.parametrize(
    "keys",
    [
        PLAIN | {"censor_at": 5},
        {"time": "t", "event": "e", "derive": {"t": "min(dtime, 5)", "e": "death == 1 and dtime <= 5"}},
    ],
)
def test_two_eyes_that_are_censored_together_are_not_copies(keys):
    # Only the last row is a copy. The eyes of patients 1 and 2 differ, but only after time 5.
    eyes = pd.DataFrame(
        {"id": [1, 1, 2, 2, 3, 3, 4, 4], "dtime": [7, 9, 8, 8, 2, 4, 3, 3], "death": [0, 0, 1, 0, 1, 0, 1, 1]}
    )
    design = design_of(eyes.assign(x=eyes.id % 2), id="id", cluster="id", covariates=["x"], **keys)
    assert design.outcome.time.tolist() == [5, 5, 5, 5, 2, 4, 3]
    assert design.overview.copied_rows == 1


def test_a_competing_event_after_censor_at_still_tells_two_eyes_apart():
    eyes = pd.DataFrame({"id": [1, 1, 2, 3], "t": [8, 8, 2, 3], "end": [2, 0, 1, 1], "x": [1, 1, 0, 2]})
    event = {"column": "end", "values": [1], "competing": [2]}
    design = design_of(eyes, time="t", event=event, id="id", cluster="id", censor_at=5)
    assert design.outcome.time.tolist() == [5, 5, 2, 3]
    assert design.overview.assembly.events_cut == 0
