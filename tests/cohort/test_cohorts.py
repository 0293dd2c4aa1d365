"""The faults of real exports, each put into the veteran trial.

The right answer is the fit of the clean table, which test_reference.py holds to R's. Each warning must give
a line of config that, pasted in, gives that answer and ends the warning.
"""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import survpkg
from survpkg import InputError
from survpkg.cohort.preparation import prepare
from survpkg.config.dataset import Dataset
from tests.support import EXAMPLES, ROOT, fit_veteran

LINE = re.compile(
    r"\b(time|event|missing_values|exact_levels|id|cluster|variance): (\{.*?[\]}]\}|\[.*?\]|\w+(\.\w+)?)"
)


def fit(frame, **settings):
    return fit_veteran(frame, **{"penalty": "none"} | settings)


def lines_in(message):
    return [yaml.safe_load(match[0]) for match in LINE.finditer(message)]


def the_warning(result, words):
    (warning,) = (each for each in result.warnings if words in each)
    return warning


def assert_settled(frame, words, clean, line=0, **settings):
    """The warning's own line gives the fit of the clean table, and no such warning."""
    warning = the_warning(fit(frame, **settings), words)
    mended = fit(frame, **settings | lines_in(warning)[line])
    assert not any(words in each for each in mended.warnings)
    columns = ["estimate", "se"]
    assert_allclose(mended.coefficients[columns], clean.coefficients[columns], rtol=1e-7)


def split_times(veteran, end=None):
    dead, end = veteran.status == 1, veteran.time if end is None else end
    return veteran.assign(to_death=end.where(dead), last_contact=end.where(~dead)).drop(columns="time")


def test_a_time_in_two_columns_is_joined_and_both_messages_say_how(veteran):
    frame = split_times(veteran)
    with pytest.raises(InputError, match=re.escape("time: [to_death, last_contact]")) as error:
        fit(frame, time="to_death")
    assert "missing: drop" not in str(error.value)
    assert_settled(frame, "0% of them are events", fit(veteran), time="to_death", missing="drop")
    with pytest.raises(InputError, match=re.escape("time: [to_death, last_contact]")):
        fit(frame, time="last_contact")


@pytest.mark.parametrize("form", [None, "%d/%m/%Y"])
def test_an_end_date_in_two_columns_is_joined(veteran, form):
    start = pd.Series(pd.date_range("2001-01-01", periods=len(veteran)))
    dates = [start, start + pd.to_timedelta(veteran.time, "D")]
    start, end = (each.dt.strftime(form) if form else each for each in dates)
    frame = split_times(veteran, end).assign(seen=start)
    assert_settled(
        frame, "differ sharply", fit(veteran), time={"start": "seen", "end": "to_death"}, missing="drop"
    )


def test_times_that_contradict_the_status_are_named(veteran):
    frame = split_times(veteran).assign(last_contact=veteran.time.where(veteran.status == 0, 1))
    assert "128 events" in the_warning(
        fit(frame, time=["last_contact", "to_death"]), "[to_death, last_contact]"
    )
    frame.loc[4, "to_death"] = np.nan
    assert "index 4" in the_warning(fit(frame, time=["to_death", "last_contact"]), "an event, but no time")
    frame.loc[4, "last_contact"] = np.nan
    with pytest.raises(InputError, match=re.escape("missing in 'to_death or last_contact' (1: index 4)")):
        fit(frame, time=["to_death", "last_contact"])


def test_a_covariate_that_is_missing_in_survivors_gets_a_warning(pbc):
    frame = pbc.assign(age=pbc.age.mask((pbc.status != 2) & (pbc.index % 2 == 0)))
    result = survpkg.fit(
        frame, time="time", event={"column": "status", "values": [2]}, covariates=["age"], missing="drop"
    )
    assert "'age' has the most empty cells" in the_warning(result, "0% of them are events")


@pytest.mark.parametrize(
    "name", ["case_id", "PATIENT_ID", "bcr_patient_barcode", "USUBJID", "cases.submitter_id"]
)
def test_a_patient_in_two_rows_counts_once(veteran, name):
    frame = veteran.assign(**{name: "P" + veteran.index.astype(str)})
    frame = pd.concat([frame.assign(therapy="drug"), frame[:50].assign(therapy="radiation")])
    assert_settled(frame, "137 patients in 187 rows", fit(veteran))


@pytest.mark.parametrize("copies", [3, 137])
def test_copied_rows_are_noticed_without_an_identifier(veteran, copies):
    assert the_warning(
        fit(pd.concat([veteran, veteran[:copies]])), f"{copies} of the {137 + copies} rows are copies"
    )


def test_rows_that_are_equal_by_chance_are_no_copies():
    draw = np.random.default_rng(0)
    frame = pd.DataFrame(draw.integers(2, size=(3000, 4)), columns=["a", "b", "c", "e"])
    frame["t"] = np.ceil(12 * draw.exponential(size=3000) / np.exp(frame.a + frame.b))
    frame["site_id"] = draw.integers(200, size=3000)
    settings = {"covariates": ["a", "b", "c"], "ties": "efron", "penalty": "none"}
    assert survpkg.fit(frame, time="t", event="e", **settings).warnings == ()


def test_a_patients_differing_rows_need_a_cluster(veteran):
    frame = veteran.assign(patient=veteran.index // 2)
    with pytest.raises(InputError, match=r"68 patients with several rows that differ.* add cluster: patient"):
        fit(frame, id="patient")
    assert_frame_equal(
        fit(frame, id="patient", cluster="patient").coefficients, fit(frame, cluster="patient").coefficients
    )
    with pytest.raises(InputError, match="more than one cluster"):
        fit(frame.assign(site=frame.index % 20), id="patient", cluster="site")


@pytest.mark.parametrize("name", ["CNSR", "censored", "is_alive", "Survived", "OS.censor"])
def test_a_flag_that_speaks_of_censoring_is_doubted(veteran, name):
    assert_settled(veteran.assign(**{name: 1 - veteran.status}), "upside down", fit(veteran), event=name)
    assert_settled(veteran.assign(**{name: veteran.status}), "upside down", fit(veteran), line=1, event=name)


@pytest.mark.parametrize(
    ("codes", "unknown"), [(["Alive", "Dead"], "[Not Available]"), ([0, 1], 9), ([0, 1], "?")]
)
def test_an_unknown_status_is_not_censoring(veteran, codes, unknown):
    frame = veteran.assign(
        status=[unknown if row < 9 else codes[code] for row, code in veteran.status.items()]
    )
    event = {"column": "status", "values": [codes[1]]}
    assert_settled(frame, "looks like an unknown status", fit(veteran[9:]), event=event, missing="drop")


def test_a_misspelt_censored_code_is_refused(veteran):
    with pytest.raises(InputError, match=re.escape("event.censored: no row has '2'")):
        fit(veteran, event={"column": "status", "values": [1], "censored": [2]}, missing="drop")


def test_a_third_code_is_said_to_make_the_model_cause_specific(veteran):
    frame = veteran.assign(status=veteran.status.mask(veteran.index < 20, 2))
    clean = fit(frame.assign(status=frame.status == 1))
    assert_settled(frame, "overstate the risk", clean, event={"column": "status", "values": [1]})


@pytest.mark.parametrize("code", ["'--", "[Not Available]", "Unknown", "NULL", "not reported", "?"])
@pytest.mark.slow
def test_a_well_known_code_is_missing_among_numbers_and_doubted_in_text(veteran, tmp_path, code):
    def with_code(name):
        return veteran.assign(**{name: veteran[name].astype(object).mask(veteran.index < 9, code)})

    for name in ("age", "time", "status", "trt"):
        with_code(name).to_csv(tmp_path / "t.csv", index=False)
        for frame in (with_code(name), survpkg.read_table(tmp_path / "t.csv")):
            assert_frame_equal(fit(frame, missing="drop").coefficients, fit(veteran[9:]).coefficients)
    assert_settled(with_code("celltype"), "as a level", fit(veteran[9:]), missing="drop")
    kept = fit(with_code("trt"), categorical={"trt": 1}, missing_values={"trt": []}, checks=False)
    assert (f"trt[{code}]" in set(kept.coefficients.term), kept.warnings) == (True, ())


@pytest.mark.parametrize(
    ("name", "code"), [("age", 999), ("age", -99), ("age", -1), ("karno", 888), ("trt", 9), ("time", 9999)]
)
def test_a_far_off_code_is_doubted(veteran, name, code):
    frame = veteran.assign(**{name: veteran[name].mask(veteran.index < 6, code)})
    assert_settled(frame, f"{name!r} has {code} (n = 6)", fit(veteran[6:]), missing="drop")
    assert_settled(frame, f"{name!r} has {code} (n = 6)", fit(frame), line=1)


def test_missing_values_hold_for_new_subjects_and_must_name_a_column(veteran):
    with pytest.raises(InputError, match="column 'age' is empty in index 0"):
        fit(veteran, missing_values={"AGE": [999]}).predict_risk(veteran[:1].assign(age=999.0))
    with pytest.raises(InputError, match="missing_values: there is no column 'ages'"):
        fit(veteran, missing_values={"ages": [999]})


def test_start_stop_rows_need_a_cluster_and_must_not_overlap(heart):
    keys = {"time": "stop", "entry": "start", "event": "event", "covariates": ["age"], "penalty": "none"}
    assert survpkg.fit(heart, **keys, cluster="id").warnings == ()
    assert "cluster: id" in the_warning(survpkg.fit(heart, **keys), "BIC counts rows")
    assert "69 rows" in the_warning(survpkg.fit(heart.drop(columns="id"), **keys), "BIC counts rows")
    assert "69 in all" in the_warning(
        survpkg.fit(heart.assign(start=heart.start / 2), **keys, cluster="id"), "overlap"
    )


def test_delayed_entry_is_not_taken_for_start_stop_rows(veteran):
    frame = veteran.assign(entered=veteran.age, left=veteran.age + np.ceil(veteran.time / 30))
    assert not any("start-stop" in text for text in fit(frame, time="left", entry="entered").warnings)


def test_a_time_past_follow_up_gets_a_warning(veteran):
    plain, stratified = fit(veteran), fit(veteran, strata="trt", covariates=["celltype"])
    plain.predict(veteran, [999])
    with pytest.warns(UserWarning, match="1825 is past the end of follow-up, which is 999 in 'time'"):
        plain.predict_survival(veteran, [30, 1825])
    with pytest.warns(UserWarning, match="which is 553 in 'time' in a stratum"):
        stratified.predict(veteran[:1], [600])


def test_case_tells_levels_apart_where_it_is_meant_to(veteran):
    codes = veteran.index % 3
    frame, clean = (
        veteran.assign(g=np.array(levels)[codes]) for levels in (["AA", "Aa", "aa"], ["x", "y", "z"])
    )
    frame.loc[:9, "g"] = clean.loc[:9, "g"] = "zz"
    keys = {"covariates": ["g"], "categorical": {}}
    assert_settled(frame, "differ only in case", fit(clean, **keys), **keys)
    for exact in (fit(frame.astype({"g": "category"}), **keys), fit(frame, **keys, exact_levels=["g"])):
        assert_allclose(exact.predict_risk(frame), fit(clean, **keys).predict_risk(clean))
    with pytest.raises(InputError, match="has not seen \\('ZZ'\\)"):
        exact.predict_risk(frame[:1].assign(g="ZZ"))


def test_identifiers_are_never_folded(veteran):
    frame = veteran.assign(number=veteran.index, code=[f"{'aA'[row % 2]}{row // 2}" for row in veteran.index])
    assert_allclose(fit(frame, cluster="code").coefficients.se, fit(frame, cluster="number").coefficients.se)
    assert_frame_equal(fit(frame, id="code").coefficients, fit(veteran).coefficients)


@pytest.mark.parametrize("typed", ["smallcell.", "small cell", "small-cell", "smalcell", "smallclel"])
def test_a_slip_names_the_level_that_it_resembles(veteran, typed):
    frame = veteran.assign(celltype=veteran.celltype.mask(veteran.index == 19, typed))
    assert the_warning(fit(frame), f"level {typed!r} (n = 1), which resembles 'smallcell'")


@pytest.mark.parametrize(
    "pair", [("Stage IIIA", "Stage IIIB"), ("ER+", "ER-"), ("<5", ">5"), ("male", "female")]
)
def test_levels_that_are_meant_to_differ_are_left_alone(veteran, pair):
    assert (
        fit(veteran.assign(g=np.where(veteran.index < 9, *pair)), covariates=["g"], categorical={}).warnings
        == ()
    )


def test_several_columns_make_the_strata(veteran):
    frame = veteran.assign(both=veteran.trt * 100 + veteran.prior)
    two, one = (fit(frame, covariates=["celltype", "age"], strata=by) for by in (["trt", "prior"], "both"))
    assert_frame_equal(two.coefficients, one.coefficients)
    assert_frame_equal(two.predict(frame[::-9], [30]), one.predict(frame[::-9], [30]))
    assert two.baseline.stratum[0] == "trt=1, prior=0"
    with pytest.raises(InputError, match="has not seen \\('trt=1, prior=0'\\)"):
        fit(frame[frame.both != 100], covariates=["celltype"], strata=["trt", "prior"]).predict_risk(frame)


@pytest.mark.parametrize("kind", ["timedelta64[s]", object, "str"])
def test_a_duration_is_a_time_in_days(veteran, kind):
    frame = veteran.assign(time=pd.to_timedelta(veteran.time, "D").astype(kind))
    assert_frame_equal(fit(frame).baseline, fit(veteran).baseline)


def test_a_validation_file_may_lack_a_code_and_gets_its_own_warnings(veteran, tmp_path):
    frame = veteran.assign(status=veteran.status.mask(veteran.index < 20, 2))
    frame[20:].assign(age=veteran.age.mask(veteran.index == 30, 999)).to_csv(tmp_path / "t.csv", index=False)
    result = fit(
        frame, event={"column": "status", "values": [1, 2]}, validation={"path": str(tmp_path / "t.csv")}
    )
    assert result.validation.set_index("measure").value["events"] == veteran.status[20:].sum()
    assert "t.csv" in the_warning(result, "'age' has 999")


@pytest.mark.parametrize("name", EXAMPLES["datasets"])
def test_the_examples_raise_no_doubt(name):
    spec = Dataset.parse(EXAMPLES["datasets"][name])
    doubts = prepare(survpkg.read_table(ROOT / spec.path), spec).overview.doubts
    assert ["cause-specific" in doubt for doubt in doubts] == [True] * (name == "pbc")  # it has transplants
