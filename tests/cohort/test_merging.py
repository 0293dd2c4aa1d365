"""With `id`, a patient's rows that only fill each other's gaps are one row."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from survpkg import InputError
from survpkg.cohort.assembly.record import Assembly
from survpkg.cohort.assembly.steps import assemble
from survpkg.cohort.preparation import prepare
from survpkg.config.dataset import DesignSpec
from survpkg.config.smooth import Smooth

KEYS = {"time": "time", "event": "status", "id": "patient", "covariates": ["log(karno)", "celltype"]}


def spec(**keys):
    return DesignSpec.parse(KEYS | keys)


@pytest.fixture
def patients(veteran):
    return veteran.assign(patient=np.arange(len(veteran)))


@pytest.fixture
def visits(patients):
    """The covariates in each patient's first row, and the outcome in a second."""
    first = patients.drop(columns=["time", "status"]).assign(visit="baseline")
    last = patients[["patient", "time", "status"]].assign(visit="end", celltype=" NA")
    return pd.concat([first, last], ignore_index=True)


@pytest.mark.parametrize("missing", ["error", "drop", "impute"])
def test_merged_rows_give_the_design_of_the_plain_table(patients, visits, missing):
    merged, plain = (prepare(table, spec(missing=missing)) for table in (visits, patients))
    assert_array_equal(merged.matrix, plain.matrix)
    assert_array_equal(merged.outcome.time, plain.outcome.time)
    record = merged.overview.assembly
    assert (record.rows_read, record.patients_read) == (274, 137)
    assert [(each.reason, each.removed, each.left) for each in record.exclusions] == [("merged", 137, 137)]


def test_random_gaps_are_filled_as_pandas_fills_them(patients):
    random = np.random.default_rng(1)
    rows = patients.sample(400, replace=True, random_state=random).reset_index(drop=True)
    rows = rows.mask(random.random(rows.shape) < 0.3).assign(patient=rows.patient)
    merged = assemble(rows, spec(covariates=None)).frame.drop_duplicates().set_index("patient")
    pd.testing.assert_frame_equal(merged.sort_index(), rows.groupby("patient").first())


def test_nothing_is_recorded_for_unique_ids_or_plain_copies(patients):
    assert assemble(patients, spec()).record == Assembly()
    overview = prepare(pd.concat([patients, patients]), spec()).overview
    assert (overview.assembly, overview.copied_rows) == (Assembly(), 137)


def test_a_column_with_two_values_is_refused_only_by_an_analysis_that_uses_it(visits):
    visits.loc[137, "age"] = 1  # the first patient's second row
    assert prepare(visits, spec()).overview.rows == 137
    for keys in (
        {"smooth": [Smooth.parse({"of": "age"})]},
        {"auxiliary": ["age"]},
        {"censoring_by": ["visit"]},
    ):
        with pytest.raises(InputError, match="differs between the rows of the patient who starts in index 0"):
            prepare(visits, spec(missing="impute"), **keys)


def test_rows_that_disagree_in_a_covariate_are_named(visits):
    visits.loc[137, "karno"] = 1
    with pytest.raises(
        InputError, match="can't be merged, since they also disagree, as index 0, 137 do in 'karno'"
    ):
        prepare(visits, spec())
    overview = prepare(visits, spec(missing="drop")).overview
    assert overview.rows == 136
    assert "can't be merged" in overview.doubts[0]


def test_a_full_row_keeps_its_own_values_where_missing_drops_the_others(patients):
    later = patients[["patient"]].assign(age=patients.age + 1)
    design = prepare(pd.concat([patients, later]), spec(missing="drop"), [Smooth.parse({"of": "age"})])
    assert_array_equal(design.values["age"], patients.age)


def test_the_rows_of_a_cluster_keep_their_gaps(patients):
    other_eyes = patients.assign(
        time=patients.time.where(patients.index < 5, patients.time + 1), karno=np.nan
    )
    assert assemble(pd.concat([patients, other_eyes]), spec(cluster="patient")).record == Assembly()
    both_censored = pd.concat([patients, patients.assign(karno=np.nan)])
    assert assemble(both_censored, spec(cluster="patient")).record == Assembly()


def test_the_patients_of_a_centre_are_merged(visits):
    assert prepare(visits, spec(cluster="diagtime")).overview.rows == 137


def test_rows_are_merged_and_derived_again_once_where_has_chosen(patients, visits):
    rows = pd.concat([visits, patients[["patient"]].assign(visit="screening", karno=5)], ignore_index=True)
    derive = {"ratio": "karno / time", "is_wanted": "visit != 'screening'"}
    frame = assemble(rows, spec(derive=derive, where="is_wanted", covariates=["ratio"])).frame
    assert_array_equal(frame["ratio"], patients.karno / patients.time)


def test_a_rule_can_choose_the_rows_of_redcaps_main_form(patients):
    repeats = patients[["patient"]].assign(redcap_repeat_instrument="labs")
    table = assemble(pd.concat([patients, repeats]), spec(where="missing(redcap_repeat_instrument)"))
    assert_array_equal(table.frame["time"], patients.time)
