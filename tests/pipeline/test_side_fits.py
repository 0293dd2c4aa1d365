"""Variants of a chain, and the side fits that are made from them."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from survpkg.errors import ConvergenceError
from survpkg.pipeline import INITIAL, PREPARE
from survpkg.pipeline.side_fits import side_models
from tests.support import VETERAN, chain_of

IMPUTING = {"missing": "impute", "imputation": {"count": 3, "sweeps": 2}}


@pytest.fixture
def imputed(veteran):
    return chain_of(veteran.assign(karno=veteran.karno.mask(veteran.index % 3 == 0)), **VETERAN, **IMPUTING)


def test_a_variant_is_the_analysis_that_its_settings_would_give(veteran):
    chain, efron = chain_of(veteran, **VETERAN), chain_of(veteran, **VETERAN, ties="efron")
    breslow = chain[INITIAL].coefficients
    assert_array_equal(chain.variant(ties="efron")[INITIAL].coefficients, efron[INITIAL].coefficients)
    assert not np.allclose(breslow, efron[INITIAL].coefficients)


def test_a_variant_shares_the_imputations_even_of_another_model(imputed):
    assert imputed.variant(error="po").imputations is imputed.imputations


def test_the_pooled_fit_is_the_mean_of_those_per_imputation(imputed):
    fits = [each[INITIAL].coefficients for each in imputed.per_imputation()]
    assert len(fits) == 3
    assert_allclose(np.mean(fits, axis=0), imputed[INITIAL].coefficients)
    assert_allclose([model.fit().coefficients / scale for model, scale in side_models(imputed)], fits)


def test_a_detached_chain_is_pickled_with_its_imputations(imputed):
    restored = pickle.loads(pickle.dumps(imputed.detached())).variant(imputed[PREPARE])
    assert_array_equal(restored[INITIAL].coefficients, imputed[INITIAL].coefficients)


def test_a_side_fit_borrows_no_ridge(veteran):
    chain = chain_of(veteran.assign(status=veteran.status.mask(veteran.celltype == "large", 0)), **VETERAN)
    assert chain.borrows_ridge
    assert np.isfinite(chain[INITIAL].coefficients).all()
    ((model, _),) = side_models(chain)
    with pytest.raises(ConvergenceError):
        model.fit()
