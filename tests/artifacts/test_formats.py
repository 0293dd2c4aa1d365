"""Results stored in every format so far still open. The stored files are never made again."""

from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import survpkg
from survpkg.artifacts.storage import FORMAT_VERSION

# The rows of curves, path, selection and baseline.
ROWS = {1: [101, 12, 1, 97], 2: [108, 4, 1, 97]}


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_analysis_opens_whole(version):
    directory = Path(__file__).parent / f"format_{version}"
    fit, expected = survpkg.load(directory), pd.read_csv(directory / "coefficients.csv")
    assert_frame_equal(fit.coefficients[expected.columns], expected)
    assert [len(table) for table in (fit.curves, fit.path, fit.selection, fit.baseline)] == ROWS[version]


def test_curves_of_format_1_gain_empty_columns():
    old, new = (survpkg.load(Path(__file__).parent / f"format_{version}").curves for version in (1, 2))
    assert old.dtypes.to_dict() == new.dtypes.to_dict()
    assert old.columns[old.notna().all()].tolist() == ["term", "x", "estimate", "lower", "upper"]
