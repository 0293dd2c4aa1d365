import numpy as np
import pytest
from numpy.testing import assert_allclose

import survpkg
from survpkg.config.population import Population
from survpkg.config.project import Project
from survpkg.pipeline import PREPARE
from survpkg.studies.simulation.sampling import Sampler
from tests.support import VETERAN, chain_of

REAL = {"dataset": "trial", "coefficients": {"karno": -0.03, "celltype[adeno]": 0.8}}


@pytest.fixture
def design(veteran):
    return chain_of(veteran, **VETERAN)[PREPARE]


def test_a_sample_no_larger_than_the_cohort_has_no_patient_twice(veteran, design):
    frame = Sampler.of(Population.parse(REAL), design=design).draw(137, np.random.default_rng(0))
    assert_allclose(np.sort(frame.age), np.sort(veteran.age - veteran.age.mean()))


@pytest.mark.parametrize("standardize", [False, True])
def test_a_large_sample_gives_back_the_coefficients_and_the_censoring(veteran, design, standardize):
    sampler = Sampler.of(Population.parse(REAL | {"standardize": standardize}), 0.3, design)
    frame = sampler.draw(20_000, np.random.default_rng(0))
    table = survpkg.fit(frame, time="time", event="event").coefficients
    assert (np.abs(table.effect - [0, 0.8, 0, 0, -0.03, 0, 0, 0]) < 4 * table.effect_se).all()
    assert frame.karno.std() == pytest.approx(1 if standardize else veteran.karno.std(), rel=0.03)
    assert frame.event.mean() == pytest.approx(0.7, abs=0.015)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"coefficients": {"karmo": 1}}, "design.coefficients: .*'karno'"),
        ({"count": 9}, "has only 8 terms"),
        ({"count": 2}, "design.coefficients: "),
    ],
)
def test_a_term_that_the_data_set_lacks_is_refused(design, changes, message):
    with pytest.raises(survpkg.InputError, match=message):
        Sampler.of(Population.parse(REAL | changes), design=design)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (REAL, "design.dataset: there is no data set 'trial'"),
        (REAL | {"coefficients": [1]}, "must name its terms"),
        (REAL | {"correlation": 0.5}, "correlation: has no meaning"),
        ({"coefficients": {"z1": 1}}, "count: must be the number of terms"),
        ({"coefficients": {"z5": 1}, "count": 4}, "there is no 'z5'"),
        ({"coefficients": [1], "standardize": True}, "standardize: has no meaning"),
    ],
)
def test_a_design_without_meaning_is_refused(design, message):
    with pytest.raises(survpkg.InputError, match=message):
        Project.parse({"simulations": {"s": {"design": design, "rows": 50, "analyses": {"a": {}}}}})
