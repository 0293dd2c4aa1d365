"""The chosen fit's standard errors by each of the papers' formulas."""

import numpy as np

from survpkg.numerics.arrays import Floats, Integers
from survpkg.pipeline import INITIAL, PATH, WEIGHTS
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.path import chosen_family
from survpkg.pipeline.weights import groups_of
from survpkg.results.tables import standard_errors
from survpkg.selection.covariances import sandwich, with_random_weights
from survpkg.selection.groups import sizes

COLUMNS = ("se_formula", "se_sandwich", "se_curvature", "se_all_terms")


def formula_errors(chain: Chain) -> tuple[dict[str, Floats], Integers, Floats]:
    """Each column, for the terms fitted. Then terms that include the kept ones, and their covariance."""
    groups, family, coefficients = groups_of(chain), chosen_family(chain), chain.coefficients * chain.scale
    solution, size, linear = groups.forward(coefficients), chain[PATH].size, chain.design.encoder.linear
    ridge = size * family.ridge(chain.strength, solution, chain[WEIGHTS])
    # Without an unpenalized fit the terms may be very many, and those that were dropped are left out.
    is_whole = family.exponent is not None or (
        chain[INITIAL].failure is None and chain.design.why_no_full_fit is None
    )
    terms = np.union1d(
        np.flatnonzero((sizes(solution, groups.bounds) > 0) | ~linear | is_whole), groups.sheared
    )
    bend = size * family.penalty(chain.strength).second_derivative(solution, chain[WEIGHTS])[terms]
    groups, kept, scale = groups.among(terms), solution[terms] != 0, chain.scale[terms]
    plain = chain.model.precision_among(chain.initial, coefficients, terms)
    precision = groups.precision(plain)
    found = {"se_sandwich": sandwich(precision, kept, ridge)}
    if family.exponent is None:
        found["se_formula"] = sandwich(precision, kept)
    else:
        found["se_formula"] = with_random_weights(precision, kept, family.exponent * ridge)
    if family.bounds is None:  # a group's penalty has no second derivative of that form
        found["se_curvature"] = sandwich(precision, kept, bend[kept])
        if is_whole:
            whole = chain.model.whole_precision(chain.initial, coefficients, plain)
            found["se_all_terms"] = sandwich(
                groups.precision(whole), np.isfinite(bend), bend[np.isfinite(bend)]
            )
    covariances = {name: groups.covariance(each) / np.outer(scale, scale) for name, each in found.items()}
    errors = {name: np.full(len(solution), np.nan) for name in COLUMNS}
    for name, covariance in covariances.items():
        errors[name][terms] = standard_errors(covariance)
    return errors, terms, covariances["se_formula"]
