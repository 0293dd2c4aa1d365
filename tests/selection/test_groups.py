import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import survpkg
from tests.support import fit_veteran


def test_each_fit_meets_the_conditions_of_the_group_lasso(veteran):
    """For ½ mean(r²) + λ Σ √d sd(X b), a group's fit of the residuals r has the sd λ√d, or less at b = 0."""
    settings = {"estimator": "aipw", "penalty": "lasso", "grouped": True}
    fit = survpkg.fit(veteran, response="karno", covariates=["celltype", "age"], **settings)
    matrix = pd.get_dummies(veteran.celltype, drop_first=True).assign(age=veteran.age).to_numpy(float)
    matrix, response = matrix - matrix.mean(axis=0), veteran.karno.to_numpy() - veteran.karno.mean()
    assert {0, 4} < set(fit.selection.df)
    for _, step in fit.path.groupby("step"):
        estimate, strength = step.estimate.to_numpy(), step["lambda"].iloc[0]
        for group in ([0, 1, 2], [3]):
            pull = matrix[:, group] @ np.linalg.lstsq(matrix[:, group], response - matrix @ estimate)[0]
            share, limit = matrix[:, group] @ estimate[group], strength * np.sqrt(len(group))
            if share.any():
                assert_allclose(pull, limit * share / share.std(), atol=1e-5)
            else:
                assert pull.std() <= limit


def test_with_no_penalty_left_the_errors_are_those_without_groups(veteran):
    settings = {"lambdas": [0], "resampling": {"replicates": 5, "method": "influence"}}
    grouped, plain = (fit_veteran(veteran, **settings, grouped=flag).coefficients for flag in (True, False))
    single = ["se_curvature", "se_all_terms"]  # these formulas are for a penalty on single terms
    assert grouped[single].isna().all(axis=None)
    assert_frame_equal(grouped.drop(columns=single), plain.drop(columns=single), rtol=1e-5)
