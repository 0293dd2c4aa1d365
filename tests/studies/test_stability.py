import numpy as np
from numpy.testing import assert_allclose

from survpkg.api import analyse
from survpkg.studies.stability.frequencies import Stability
from tests.support import VETERAN


def test_a_case_worked_by_hand():
    # Of 100 replicates, 60 keep a and c, 30 keep b and c, and 10 keep c alone. So a and b are never kept
    # together, where chance would give 0.6 × 0.3.
    draws = np.repeat([[2.0, 0, 1], [0, -3, 2], [0, 0, 3]], [60, 30, 10], axis=0)
    found = Stability(["a", "b", "c"], draws, np.ones(3, bool), draws, np.array([1.0, -1, 1.5]))
    assert found.models() == [
        (["a", "c"], 0.6, False),
        (["b", "c"], 0.3, False),
        (["c"], 0.1, False),
        (["a", "b", "c"], 0, True),
    ]
    assert found.stand_ins() == [("a", "b", 0, 0.6 * 0.3)]
    assert found.when_kept() == [("c", 1, 1.5, 1.5), ("a", 0.6, 2, 1), ("b", 0.3, -3, -1)]


def test_near_copies_stand_in_for_each_other_and_the_frequencies_are_the_fits(veteran):
    frame = veteran.assign(twin=veteran.karno + np.random.default_rng(0).normal(0, 3, len(veteran)))
    keys = {"covariates": ["age", "celltype", "karno", "twin"], "resampling": {"replicates": 60}}
    summary = analyse(frame, VETERAN | keys)
    found, table = Stability.of(summary), summary.results.coefficients.set_index("term")
    assert found.stand_ins()[0][:2] == ("karno", "twin")
    names, shares, *_ = zip(*found.when_kept(), strict=True)
    assert_allclose(shares, table.selection_frequency[list(names)])


def test_there_is_none_unless_replicates_repeat_the_selection(veteran):
    for resampling in ({}, {"replicates": 5, "method": "influence"}):
        assert Stability.of(analyse(veteran, VETERAN | {"resampling": resampling})) is None
