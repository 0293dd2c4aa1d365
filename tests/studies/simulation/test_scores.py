import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from survpkg.config.simulation import Scenario, Simulation
from survpkg.studies.simulation import averages
from survpkg.studies.simulation.scores import score_fits

NAN = np.nan


def test_a_study_of_three_fits_and_a_failure_has_the_scores_worked_out_by_hand():
    design = {"coefficients": [1, 0], "distributions": {"z2": {"bernoulli": 0.5}}}
    spec = Simulation.parse({"design": design, "rows": 9, "datasets": 4, "analyses": {"a": {}}})
    fits = pd.DataFrame(
        {
            "dataset": [1, 1, 2, 2, 3, 3, 4],
            "term": [*["z1", "z2"] * 3, None],
            "initial": [2, 2, 2, 2, 2, 2, NAN],
            "estimate": [1.5, 0, 0, 0, 3, 2, NAN],
            "se": [0.2, NAN, NAN, NAN, 2, 0.5, NAN],
            "se_formula": [0.3, NAN, NAN, NAN, 2, 0.5, NAN],
            "lower": [0.9, NAN, NAN, NAN, 2, 1, NAN],
            "upper": [2.0, NAN, NAN, NAN, 4, 3, NAN],
            "effect": [1.5, 0.1, 0.5, NAN, 3, 2, NAN],
            "effect_lower": [0.5, -0.9, -0.5, NAN, 2, 1, NAN],
            "effect_upper": [2.5, 1.1, 1.5, NAN, 4, 3, NAN],
            "discovery": [1, 0, 0, 0, 1, 1, NAN],
            "initial_se": 0.4,
            "failure": [None] * 6 + ["no root."],
        }
    ).assign(se_sandwich=NAN, censored=0.25, incomplete=0.0, failed_replicates=[1, 1, 0, 0, 2, 2, NAN])
    study = score_fits({(Scenario(9, None), "a"): fits}, spec)
    scores = study.scores.fillna({"term": ""}).set_index(["term", "measure"])

    # The errors are (0.5, 0), (−1, 0) and (2, 2). The covariance is diag(1, 1/4) and the mean products
    # diag(1, 1/2), so they weigh 1/4, 1, 5 and 1/4, 1, 6. The initial fit's error, (1, 2), weighs 3.
    expected = {
        "": {"fitted": 3, "failed": 1, "failed_replicates": 3, "mse": 6.25 / 3, "median_mse": 1},
        "z1": {"bias": 0.5, "sd": 1.5, "robust_sd": 1.5 / 0.6744898, "se": 1.1, "se_over_sd": 1.1 / 1.5},
        "z2": {"kept": 1 / 3, "mse": 4 / 3, "coverage": 2 / 3},
    }
    expected[""] |= {
        "gmse": 7.25 / 3,
        "mrme": 1 / 3,
        "size": 1,
        "correct_zeros": 2 / 3,
        "incorrect_zeros": 1 / 3,
    }
    # 1.5 ± 1.96 × 0.2 misses 1, where ± 1.96 × 0.3 holds it. 3 ± 1.96 × 2 holds it, and a dropped z1 misses.
    expected["z1"] |= {"coverage": 1 / 3, "coverage_normal": 1 / 3, "coverage_formula": 2 / 3}
    # The three data sets' effects cover 2 of 2, 1 of 1 and 0 of 2. Only the last has a false discovery, of
    # two.
    expected[""] |= {
        "effect_coverage": 2 / 3,
        "fdr": 1 / 6,
        "true_discoveries": 2 / 3,
        "effects_missing": 1 / 6,
    }
    expected[""] |= {"effect_width": 1 / (1.959964 * 0.4)}
    expected["z2"] |= {"effect_coverage": 1 / 2, "discovered": 1 / 2, "effect_bias": 1.05}
    for term, measures in expected.items():
        assert_allclose(scores.value[term][list(measures)], list(measures.values()), rtol=1e-6)
    assert scores.mc_error["z1", "bias"] == pytest.approx(1.5 / 3**0.5)
    assert study.warnings == (
        "a failed on 1 of 4 data sets with 9 rows, which its scores leave out. Most often: no root.",
    )


@pytest.mark.parametrize(
    "average",
    [
        averages.mean,
        averages.median,
        averages.standard_deviation,
        averages.robust_deviation,
        lambda values: averages.mean_over_deviation(np.abs(values), values),
    ],
)
def test_a_monte_carlo_error_is_the_spread_of_repeated_studies(average):
    studies = np.random.default_rng(1).standard_normal((300, 100))
    values, errors = np.array([average(study) for study in studies]).T
    # The spread of 300 values is itself known to 4%.
    assert errors.mean() == pytest.approx(values.std(ddof=1), rel=0.16)
