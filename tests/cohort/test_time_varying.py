"""`time_varying`: the pieces against a plain twin, the fits against R, and a patient as one patient."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survpkg
from survpkg.cohort.assembly.steps import assemble
from survpkg.cohort.splits import VALIDATION, assign_folds
from survpkg.cohort.subjects import read_subjects
from survpkg.config.dataset import Dataset, DesignSpec
from survpkg.config.project import Call
from survpkg.estimators.interface import sample_size
from survpkg.pipeline.prepare import from_artifact, to_artifact
from tests.cohort.test_follow_up import assert_as_in_r, design_of
from tests.support import ROOT, chain_of

COX = {"penalty": "none", "ties": "efron"}
KEYS = {"time": "time", "event": "dead", "id": "id"}
FLAG = {"treated": {"from": "since"}}
PATIENTS = pd.DataFrame(
    {
        "id": list("abcd"),
        "time": [9, 6, 4, 8],
        "dead": [1, 1, 0, 1],
        "x": [1.0, 3, 2, 5],
        "since": [4, 6, 0, None],
    }
)
VISITS = pd.DataFrame({"id": list("aabbd"), "day": [0, 5, 2, 6, -1], "lab": [1.0, 2, 3, 4, 5]})


def measured(table=VISITS, **keys):
    return {"labs": {"table": table, "time": "day", **keys}}


@pytest.fixture
def trial(pbc):
    """The settings and the patients of the trial in primary biliary cirrhosis, with its later visits."""
    visits = survpkg.read_table(ROOT / "tests/reference/pbcseq.csv")
    patients = pbc.iloc[:312][["id", "time", "status", "age", "bili", "sex", "chol"]]
    keys = {"time": "time", "event": {"column": "status", "values": [2], "censored": [0, 1]}, "id": "id"}
    keys |= {"time_varying": measured(visits), "covariates": ["age", "log(bili)", "log(protime)"]}
    return patients.assign(w=0.5 + patients.id % 7 / 3), keys | COX


def plain_value(changes, column, time, own):
    """A column's value just after a time, by looking through a patient's changes."""
    filled = changes[changes[column].notna() & (changes.day <= time)].sort_values("day")
    return filled[column].iloc[-1] if len(filled) else own


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(k, marks=pytest.mark.slow) for k in range(2, 16))])
def test_the_pieces_are_those_of_a_plain_twin(seed):
    generator, size = np.random.default_rng(seed), 12
    entry = generator.integers(3, size=size) * (seed % 3 == 0)
    frame = pd.DataFrame({"id": generator.permutation(size), "entry": entry, "dead": np.arange(size) % 4 > 0})
    frame["time"], frame["a"] = entry + generator.integers(1, 9, size), generator.choice([np.nan, 7], size)
    frame["since"] = generator.choice([np.nan, *range(-1, 9)], size)
    visits = pd.DataFrame(generator.integers([0, -2], [size + 2, 11], (60, 2)), columns=["id", "day"])
    visits = visits.drop_duplicates()
    visits["a"], visits["b"] = generator.choice([np.nan, 1, 2, 3], (2, len(visits)))
    landmark, end = (2 if seed % 2 else None), (6 if seed % 4 < 2 else None)
    keys = {"entry": "entry", "landmark": landmark, "censor_at": end, "time_varying": FLAG | measured(visits)}
    table = assemble(frame, DesignSpec.parse(KEYS | keys))

    expected, zero = [], landmark or 0
    for row in frame.itertuples():
        own, last = visits[visits.id == row.id], min(row.time, zero + (end or np.inf))
        days = {*own.day[own.a.notna() | own.b.notna()], row.since}
        starts = [row.entry, *sorted(day for day in days if row.entry < day < last)]
        if landmark:
            starts = [landmark] if row.entry <= landmark < row.time else []
        for start, stop in zip(starts, [*starts[1:], last], strict=False):
            values = plain_value(own, "a", start, row.a), plain_value(own, "b", start, np.nan)
            dead = row.dead and stop == row.time
            expected.append((row.id, start - zero, stop - zero, dead, row.since <= start, *values))
    found = table.frame.assign(dead=table.frame.dead == "true")
    columns = ["id", table.spec.entry, *table.spec.time, "dead", "treated", "a", "b"]
    assert_allclose(found[columns].to_numpy(float), np.array(expected, float))


@pytest.mark.parametrize(
    ("case", "more"),
    [
        ("pbc", {}),
        ("pbc_robust", {"variance": "robust"}),
        ("pbc_weighted", {"case_weights": "w"}),
        ("pbc_platelets", {"covariates": ["age", "platelet"], "missing": "drop"}),
        ("pbc_landmark", {"landmark": 730, "censor_at": 1826}),
    ],
)
def test_measurements_give_the_fit_of_tmerge_and_coxph(trial, case, more):
    assert_as_in_r(survpkg.fit(trial[0], **trial[1] | more, checks=False), case)


def test_a_flag_from_a_date_gives_the_fit_of_tmerge_and_coxph():
    frame = survpkg.read_table(ROOT / "tests/reference/stanford.csv")
    keys = {"time": {"start": "accept.dt", "end": "fu.date"}, "event": "fustat", "id": "id", "checks": False}
    keys |= {"time_varying": {"grafted": {"from": "tx.date"}}, **COX}
    with pytest.raises(survpkg.InputError, match=r"'fu\.date' gives a time of 0 in index 14"):
        survpkg.fit(frame, **keys)
    assert_as_in_r(survpkg.fit(frame.drop(14), **keys), "stanford")


def waiting_list(size):
    """Patients who are treated at a random time if they live that long, to no effect."""
    generator = np.random.default_rng(1)
    life, wait = generator.exponential(10, (2, size))
    frame = pd.DataFrame({"id": np.arange(size), "time": life.clip(max=25), "dead": life < 25})
    return frame.assign(x=generator.normal(size=size), since=np.where(wait < frame.time, wait, np.nan))


def test_a_treatment_with_no_effect_gets_no_immortal_time():
    frame, keys = waiting_list(3000), KEYS | COX | {"checks": False}
    ever = survpkg.fit(frame.assign(since=frame.since.notna()), **keys).coefficients.iloc[1]
    flag = survpkg.fit(frame, **keys, time_varying=FLAG).coefficients.iloc[1]
    assert np.exp(ever.estimate) < 0.5
    assert abs(flag.estimate) < 2.5 * flag.effect_se < 0.15


@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [
        {"resampling": {"replicates": 5}, "validation": {"folds": 3}},
        {"variance": "robust", "error": "po", "penalty": "none"},
        {"periods": {"x": [5]}, "validation": {"holdout": 0.3}},
        {"missing": "impute", "imputation": {"count": 2, "sweeps": 2}},
        {"initial": "firth", "penalty": "none"},
    ],
)
def test_further_cuts_change_nothing(more):
    frame = waiting_list(150)
    frame["x"] = frame.x.mask((frame.id % 9 == 0) & ("missing" in more))
    idle = pd.DataFrame({"id": frame.id.repeat(3), "day": np.tile([0, 2.5, 7], 150), "lab": 1})
    keys = KEYS | more | {"covariates": ["x", "treated"]}
    fits = [survpkg.fit(frame, **keys, time_varying=FLAG | cuts) for cuts in ({}, measured(idle))]
    for name in ("coefficients", "path", "validation", "assumptions", "characteristics", "observed", "flow"):
        pd.testing.assert_frame_equal(*(getattr(fit, name) for fit in fits), rtol=1e-5, atol=1e-7)
    pd.testing.assert_frame_equal(*(fit.residuals() for fit in fits), rtol=1e-5, atol=1e-7)
    assert fits[1].residuals().id.tolist() == frame.id.astype(str).tolist()
    assert fits[1]._fitted.census.size == 150


def test_replicates_folds_and_criteria_take_whole_patients(trial):
    chain = chain_of(trial[0], **trial[1])
    design = from_artifact(None, to_artifact(None, chain.design))
    assert (design.overview.rows, design.overview.pieces, chain.spec.variance) == (312, 1807, "model")
    assert design.overview.censored_codes == {"0": 168, "1": 19}
    assert (chain.census.noun, chain.census.size, chain.census.events) == ("patients", 312, 125)
    assert (
        sample_size(design, chain.spec)
        == sample_size(design, chain.spec.model_copy(update={"variance": "robust"}))
        == 312
    )
    draws = design.multiplier_draws("model")(np.random.default_rng(0))
    by_piece = pd.DataFrame({"draw": draws, "fold": assign_folds(design, 4, 0, VALIDATION)})
    by_patient = by_piece.groupby(design.identifiers.id.to_numpy())
    assert (by_patient.nunique() == 1).all(axis=None)
    assert by_piece.draw.nunique() == 312
    assert by_patient.fold.first().value_counts().tolist() == [78] * 4


def test_time_before_a_first_value_follows_the_missing_rule():
    keys = KEYS | {"time_varying": measured(), "covariates": ["lab"]}
    with pytest.raises(survpkg.InputError, match=r"'lab' \(2: index 1, 2\). Under time_varying"):
        design_of(PATIENTS, **keys)
    design = design_of(PATIENTS, **keys, missing="drop")
    assert design.outcome.entry.tolist() == [0, 5, 2, 0]
    overview = design.overview
    assert (overview.rows, overview.incomplete_rows, overview.shortened_rows) == (3, 1, 1)
    assert overview.missing == {"lab": 1}
    assert any("Of the 3 patients analysed, 1 lacked a value of 'lab'" in doubt for doubt in overview.doubts)
    with pytest.raises(survpkg.InputError, match="impute can't fill in a covariate of time_varying"):
        survpkg.fit(PATIENTS, **keys, missing="impute")


def test_copies_empty_times_and_weights_of_0_are_counted_in_patients():
    frame = pd.concat([PATIENTS, PATIENTS.iloc[:1], PATIENTS.iloc[:1].assign(id="e", time=np.nan)])
    frame = frame.assign(w=[1, 0, 1, 1, 1, 1], lab=0)
    keys = {"time_varying": FLAG | measured(), "case_weights": "w", "missing": "drop"}
    overview = design_of(frame, **KEYS | keys).overview
    assert (overview.copied_rows, overview.zero_weight_rows, overview.incomplete_rows) == (1, 1, 1)
    assert (overview.rows, overview.pieces, overview.missing) == (3, 5, {"time": 1})


def test_measurements_may_be_levels_at_dates_under_another_key():
    start = pd.Timestamp("2021-03-20")
    frame = PATIENTS.assign(on=start, time=start + pd.to_timedelta(PATIENTS.time, "D"))
    frame["grade"] = pd.Categorical(["low"] * 4, ["low", "high"])
    days = (start + pd.to_timedelta(VISITS.day, "D")).dt.strftime("%d/%m/%Y")
    visits = pd.DataFrame({"who": VISITS.id, "day": days, "grade": [None, "high", "high", "low", "high"]})
    keys = {"time": {"start": "on", "end": "time"}, "time_varying": measured(visits, by={"id": "who"})}
    design = design_of(frame, **KEYS | keys, covariates=["grade"])
    assert design.outcome.time.tolist() == [5, 9, 2, 6, 4, 8]
    assert (design.encoder.names, design.matrix[:, 0].tolist()) == (["grade[high]"], [0, 1, 0, 1, 0, 1])


def test_a_column_may_be_constant_at_the_start():
    keys = KEYS | {"where": "x > 0", "levels": {"grade": ["low", "high"]}}
    visits = VISITS.assign(lab=[False, True, True, True, False], grade=["low", "low", "high", "low", "high"])
    design = design_of(
        PATIENTS.drop(columns="since").assign(lab=0, grade="low"), **keys, time_varying=measured(visits)
    )
    assert design.encoder.names == ["x", "lab", "grade[high]"]
    assert design.matrix[:, 1:].T.tolist() == [[0, 1, 0, 1, 0, 0], [0, 0, 0, 1, 0, 1]]


def test_a_patients_own_start_stop_rows_are_cut_further():
    frame = PATIENTS.assign(
        id=["a", "a", "c", "d"], entry=[6, 0, 0, 0], since=[4, 4, 0, None], dead=[1, 0, 0, 1]
    )
    design = design_of(frame, **KEYS, entry="entry", cluster="id", time_varying=FLAG)
    assert design.outcome.time.tolist() == [9, 4, 6, 4, 8]
    assert design.values["treated"].tolist() == [1, 0, 1, 1, 0]


@pytest.mark.parametrize(
    ("frame", "keys", "doubt"),
    [
        (PATIENTS, {"time_varying": FLAG}, "'since' is at or after the end of follow-up in 1 of the 4 rows"),
        (PATIENTS.assign(since=[4, -9, -9, 1]), {"time_varying": FLAG}, "before the start of follow-up"),
        (PATIENTS.assign(since=[4, 0, 0, 1]), {"time_varying": FLAG}, "If 0 means never"),
        (PATIENTS.iloc[:3], {}, "1 of the 5 measurements belong to no patient"),
        (
            PATIENTS,
            {"time_varying": measured(VISITS.assign(day=[0, None, 2, 6, 1]))},
            "'day' is empty in 1 of the 5 rows",
        ),
        (
            PATIENTS,
            {"time_varying": measured(VISITS.assign(day=VISITS.day + 45000))},
            "no measurement comes early",
        ),
        (PATIENTS, {"derive": {"twice": "2 * lab"}}, "derive.twice uses the data set's own 'lab'"),
    ],
)
def test_a_doubtful_change_gets_a_warning(frame, keys, doubt):
    spec = DesignSpec.parse(KEYS | {"time_varying": measured(), "missing": "drop"} | keys)
    assert any(doubt in each for each in assemble(frame.assign(lab=0), spec).record.doubts)


@pytest.mark.parametrize(
    ("frame", "keys", "message"),
    [
        (PATIENTS, {"id": None}, "id: is required with time_varying"),
        (PATIENTS, {"covariates": ["since"]}, "List 'treated' in its place"),
        (PATIENTS, {"time_varying": {"x": {"from": "since"}}}, "there is a column 'x' already"),
        (PATIENTS, {"time_varying": {"t": {"form": "since"}}}, "Did you mean 'from'"),
        (PATIENTS, {"time_varying": {"t": {"from": "since", "time": "day"}}}, "no meaning beside from"),
        (PATIENTS, {"group_by": "treated"}, "time_varying.treated: 'treated' can't change"),
        (PATIENTS.assign(since=["4", "Unknown", "1", None]), {}, "treated.from: .* has text .'Unknown'"),
        (PATIENTS.assign(since="2020-01-01"), {}, "follow-up has no start date"),
        (PATIENTS.assign(id=list("aabc")), {"cluster": "id"}, "time_varying: .* several rows at one time"),
        (
            PATIENTS.assign(id=list("aabc"), time=9, since=1),
            {},
            "time_varying a patient has one row at a time",
        ),
        (
            PATIENTS,
            {"time_varying": measured(VISITS.assign(day=1))},
            "labs: .* different values .* 0, 1, 2, 3",
        ),
        (PATIENTS, {"time_varying": measured(VISITS.assign(day=[0, None, 2, 6, 1]))}, "'day' is empty"),
        (PATIENTS, {"time_varying": measured(VISITS.assign(dead=0))}, "'dead' can't change"),
        (
            PATIENTS.assign(lab="low"),
            {"time_varying": measured()},
            "numbers in one table and text in the other",
        ),
    ],
)
def test_a_mistake_is_named(frame, keys, message):
    with pytest.raises(survpkg.InputError, match=message):
        design_of(frame, **KEYS | {"time_varying": FLAG} | keys)


@pytest.mark.parametrize(
    "more",
    [
        {"estimator": "buckley_james"},
        {"estimator": "marginal"},
        {"estimator": "npmle", "error": "po"},
        {"event": {"column": "dead", "values": [1], "competing": [2]}},
        {"profile_odds_rate": True},
        {"validation": {"folds": 2, "times": [1]}},
    ],
)
def test_what_needs_fixed_covariates_is_refused_unless_a_landmark_fixes_them(more):
    keys = KEYS | {"time_varying": FLAG} | more
    with pytest.raises(survpkg.InputError, match="time_varying"):
        Call.parse(keys)
    assert "time_varying" not in Call.parse(keys | {"landmark": 1}).roles


def test_the_stored_settings_give_the_same_keys():
    changing = FLAG | {"labs": {"path": "visits.csv", "time": "day", "columns": "lab"}}
    endpoint = {"first_of": {"time": "time", "event": "dead"}}
    spec = Dataset.parse({"path": "a.csv", "id": "id", "endpoint": endpoint, "time_varying": changing})
    assert Dataset.from_stored(json.loads(json.dumps(spec.model_dump(mode="json"), sort_keys=True))) == spec


@pytest.mark.slow
def test_a_validation_file_has_its_own_patients(trial, tmp_path):
    (frame, keys), path = trial, tmp_path / "other.csv"
    frame.iloc[200:].to_csv(path, index=False)
    fit = survpkg.fit(frame.iloc[:200], **keys, validation={"path": str(path)})
    found = fit.validation.set_index("measure").value
    assert (found["rows"], found["rows_left_out"]) == (112, 0)
    with pytest.raises(survpkg.InputError, match="has the id of a fitted patient in row 2"):
        survpkg.fit(frame.iloc[:201], **keys, validation={"path": str(path)})


def test_a_key_of_measurements_must_agree_in_the_rows_that_are_merged():
    rows = pd.DataFrame(
        {"id": [1, 1, 2], "chart": [7, 8, 9], "t": [5, None, 6], "e": [1, None, 1], "lab": [None, 1, 2]}
    )
    visits = pd.DataFrame({"chart": [7, 9], "day": [2, 3], "lab": [4, 5]})
    labs = {"labs": {"table": visits, "by": "chart", "time": "day"}}
    keys = {"time": "t", "event": "e", "id": "id", "covariates": ["lab"], "time_varying": labs}
    with pytest.raises(survpkg.InputError, match=r"time_varying\.labs: column 'chart'"):
        design_of(rows, **keys)


def test_a_flag_of_0_is_not_a_code_for_missing_in_a_new_patient():
    rows = pd.DataFrame({"id": range(1, 7), "t": range(2, 8), "e": 1, "day": [1, 0, 1, 0, 0, 2]})
    keys = {"time": "t", "event": "e", "id": "id", "missing_values": [0]}
    design = design_of(rows, **keys, time_varying={"treated": {"from": "day"}})
    values, _ = read_subjects(pd.DataFrame({"treated": [0, 1]}), design.overview, design.encoder)
    assert values["treated"].tolist() == [0, 1]
