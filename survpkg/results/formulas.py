"""The chosen fit's standard errors by formula (docs/methods.md, "Standard errors by formula").

With G the information and V the variance of the score, the covariance of the selected terms is

    (G + R)⁻¹ V (G + R)⁻¹.

The matrix R is 0 for `se_formula`, and the penalty's ridge approximation for `se_sandwich`: (4.1) and (4.4)
in Zhang, Lu and Wang (2010). It is the penalty's second derivative for `se_curvature` (Johnson, Lin and Zeng,
2008, Theorem 1), and for `se_all_terms`, which includes the dropped terms. For the marginal likelihood with
the adaptive LASSO, `se_formula` adds the noise of the adaptive weights (Lu and Zhang, equation 17).
"""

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
    """The standard errors by each formula, the positions of some terms, and those terms' covariance.

    The terms include every term that the model keeps. The covariance is that of `se_formula`.
    """
    groups, family, coefficients = groups_of(chain), chosen_family(chain), chain.coefficients * chain.scale
    solution, size, linear = groups.forward(coefficients), chain[PATH].size, chain.design.encoder.linear
    ridge = size * family.ridge(chain.strength, solution, chain[WEIGHTS])
    # Without an unpenalized fit the terms may be very many, and those that were dropped are left out.
    has_full_fit = chain[INITIAL].failure is None and chain.design.why_no_full_fit is None
    is_whole = family.exponent is not None or has_full_fit
    is_included = (sizes(solution, groups.bounds) > 0) | ~linear | is_whole
    terms = np.union1d(np.flatnonzero(is_included), groups.sheared)
    curvature = size * family.penalty(chain.strength).second_derivative(solution, chain[WEIGHTS])[terms]
    groups, kept, scale = groups.among(terms), solution[terms] != 0, chain.scale[terms]
    plain = chain.model.precision_among(chain.initial, coefficients, terms)
    precision = groups.precision(plain)
    matrices = {"se_sandwich": sandwich(precision, kept, ridge)}
    if family.exponent is None:
        matrices["se_formula"] = sandwich(precision, kept)
    else:
        matrices["se_formula"] = with_random_weights(precision, kept, family.exponent * ridge)
    if family.bounds is None:  # a group's penalty has no second derivative of that form
        matrices["se_curvature"] = sandwich(precision, kept, curvature[kept])
        if is_whole:
            whole = chain.model.whole_precision(chain.initial, coefficients, plain)
            finite = np.isfinite(curvature)
            matrices["se_all_terms"] = sandwich(groups.precision(whole), finite, curvature[finite])
    scales = np.outer(scale, scale)
    covariances = {name: groups.covariance(matrix) / scales for name, matrix in matrices.items()}
    errors = {name: np.full(len(solution), np.nan) for name in COLUMNS}
    for name, covariance in covariances.items():
        errors[name][terms] = standard_errors(covariance)
    return errors, terms, covariances["se_formula"]
