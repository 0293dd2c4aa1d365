import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from survpkg.config.simulation import Simulation
from survpkg.studies.simulation.fitting import simulate_batch
from survpkg.studies.simulation.sampling import Sampler
from tests.support import STUDY


def simulate(study, name, numbers=range(1, 5), seed=1):
    spec = Simulation.parse(study)
    return simulate_batch(spec.design, spec.scenarios[0], spec.analyses[name], seed, numbers)


def test_batches_change_no_number_and_the_seed_changes_them_all():
    whole = simulate(STUDY, "default")
    parts = [simulate(STUDY, "default", numbers) for numbers in (range(1, 2), range(2, 5))]
    assert_frame_equal(pd.concat(parts, ignore_index=True), whole, check_exact=True)
    assert whole.initial.dropna().is_unique
    assert set(simulate(STUDY, "default", seed=2).initial.dropna()).isdisjoint(whole.initial)


def test_the_oracle_is_least_squares_on_the_true_terms_of_the_same_data(monkeypatch):
    frames, draw = [], Sampler.draw
    monkeypatch.setattr(Sampler, "draw", lambda *arguments: frames.append(draw(*arguments)) or frames[-1])
    analyses = {
        "all": {"estimator": "aipw"},
        "oracle": {"estimator": "aipw", "oracle": True, "penalty": "none"},
    }
    study = {"design": {"coefficients": [1, 0, 2], "sigma": 1}, "rows": 30, "analyses": analyses}
    everything, oracle = (simulate(study, name, range(1, 2)) for name in analyses)
    assert_frame_equal(*frames)
    _, z1, z3 = np.linalg.lstsq(frames[0].assign(one=1)[["one", "z1", "z3"]], frames[0].y)[0]
    assert_allclose(oracle.estimate, [z1, 0, z3])
    assert_allclose(oracle.initial, everything.initial)


@pytest.mark.parametrize(("by", "basis"), [(None, "spline"), ("dose", "spline"), (None, "kernel")])
def test_a_curve_is_compared_with_the_truth_at_the_level_that_it_is_fitted_at(by, basis):
    """The curve's mean is 3, so centring the truth wrongly would cost a RASE of 3."""
    distributions = {name: {"uniform": [0, 1]} for name in ("x", by) if name}
    curves = [{"of": "x", "by": by, "shape": "3 + cos(pi * x)"}]
    study = {
        "design": {"coefficients": [1], "distributions": distributions, "curves": curves},
        "rows": 3000,
        "analyses": {"a": {"penalty": "none", "smooth": [{"of": "x", "by": by, "basis": basis}]}},
    }
    _, curve = simulate(study, "a", range(1, 2)).itertuples()
    assert curve.term == ("dose:x" if by else "x")
    assert 0 < curve.rase < 0.25


def test_a_data_set_that_cant_be_fitted_keeps_its_row_and_its_cause():
    fits = simulate(STUDY | {"rows": 2}, "default")
    assert fits.dataset.tolist() == [1, 2, 3, 4]
    assert fits.failure.notna().all()
    assert fits.estimate.isna().all()
