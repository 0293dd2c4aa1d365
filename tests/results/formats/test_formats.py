"""Results stored in every format so far still open. The stored files are never made again."""

from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import survpkg
from survpkg.pipeline.stamps import FORMAT_VERSION
from survpkg.studies.simulation.scores import read_scores
from tests.support import TABLES

# The rows of curves, path, selection and baseline.
ROWS = {1: [101, 12, 1, 97], 2: [108, 4, 1, 97], 3: [0, 56, 8, 0], 4: [0, 56, 8, 0], 5: [101, 24, 2, 97]}
ROWS[7] = ROWS[6] = ROWS[5]
ROWS[10] = ROWS[9] = ROWS[8] = [101, 24, 2, 86]


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_analysis_opens_whole(version):
    directory = Path(__file__).parent / f"format_{version}"
    fit, expected = survpkg.load(directory), pd.read_csv(directory / "coefficients.csv")
    assert_frame_equal(fit.coefficients[expected.columns], expected)
    assert [len(table) for table in (fit.curves, fit.path, fit.selection, fit.baseline)] == ROWS[version]


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION))
def test_an_earlier_format_has_todays_columns(version):
    old, new = (survpkg.load(Path(__file__).parent / f"format_{each}") for each in (version, FORMAT_VERSION))
    for table in set(TABLES) - {"covariance"}:  # whose columns are the terms
        assert getattr(old, table).dtypes.to_dict() == getattr(new, table).dtypes.to_dict()
    assert old.curves.simultaneous_lower.hasnans == (version == 1)
    assert (old.selection.cycle == 1).all()
    assert (old.intercept is None, old.missingness.empty) == (version not in (3, 4),) * 2
    assert (old.diagnostics == {}) == (version not in (3, 4, 9))


@pytest.mark.parametrize("version", [4, 6, FORMAT_VERSION])
def test_the_write_up_of_an_earlier_format_warns_that_its_methods_may_have_differed(version):
    page = survpkg.load(Path(__file__).parent / f"format_{version}")._repr_html_()
    assert ("An earlier version of survpkg stored these results" in page) == (version < FORMAT_VERSION)


def test_a_stored_exposure_keeps_its_tables_and_its_write_up():
    directory = Path(__file__).parent / "format_9"
    fit = survpkg.load(directory)
    assert_frame_equal(fit.contrasts, pd.read_parquet(directory / "contrasts.parquet"))
    assert set(fit.contrasts.adjustment) == {"observed", "crude", "adjusted"}
    assert "karno was associated with the outcome" in fit._repr_html_()


def test_a_stored_study_opens_whole():
    directory = Path(__file__).parent / "format_4"
    study = read_scores(directory / "scores.parquet")
    assert_frame_equal(study.scores, pd.read_csv(directory / "scores.csv"))
    assert list(study.spec.analyses) == ["default", "oracle"]


def test_a_stored_cohort_keeps_its_flow_and_derives_the_columns_of_new_patients():
    directory = Path(__file__).parent / "format_8"
    fit = survpkg.load(directory)
    assert_frame_equal(fit.flow, pd.read_parquet(directory / "flow.parquet"))
    assert fit.flow.rule.tolist() == ["rows read", "no match in scores", "under 75", "event by the landmark"]
    new = pd.DataFrame({"trt": [1], "celltype": "adeno", "karno": 60, "age": 60, "assessed": 1})
    raw, derived = (
        fit.predict_survival(new.assign(**each), [30]) for each in ({"prior": 10}, {"pretreated": True})
    )
    assert_frame_equal(raw, derived)
