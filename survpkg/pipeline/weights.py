"""The stage of the weights: how much the penalty charges for each standardised coefficient."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from survpkg.cohort.design import Design
from survpkg.errors import ConvergenceError
from survpkg.numerics.arrays import Floats, Integers
from survpkg.pipeline import INITIAL
from survpkg.pipeline.artifacts import Artifact
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.work import Work
from survpkg.selection.groups import Groups, sizes
from survpkg.selection.penalties import penalty_weights

# A product's slope on a part is never 0, so that keeping the product keeps the part in a balanced design too.
LEAST_SLOPE = 1e-12


def compute(chain: Chain) -> Floats:
    initial, encoder, spec = chain[INITIAL], chain.design.encoder, chain.spec
    if initial.failure is not None and spec.penalty.needs_initial:
        raise ConvergenceError(initial.failure)
    unpenalized = encoder.terms_of(spec.unpenalized) | encoder.of_exposure | ~encoder.linear
    groups = groups_of(chain)
    for product, parts in encoder.parts_of_products().items() if encoder.hierarchy else ():
        unpenalized[parts] |= unpenalized[product]
    magnitudes = sizes(groups.forward(initial.coefficients * chain.scale), groups.bounds)
    return penalty_weights(spec.penalty, magnitudes, unpenalized)


def groups_of(chain: Chain) -> Groups:
    """The coordinates in which the penalty sees the terms, and the groups that it selects together."""
    design = chain.design
    if not (design.encoder.hierarchy and (parts := design.encoder.parts_of_products())):
        return Groups.of(_correlations(design) if chain.spec.grouped else {}, len(chain.scale))
    # The penalty sees each product less its regression on its parts, so the parts' zeros don't matter.
    sheared = np.unique([position for product, lower in parts.items() for position in (product, *lower)])
    covariance, shear = _covariance(design, sheared.tolist()), np.eye(len(sheared))
    for position, positions in parts.items():
        product, lower = sheared.searchsorted(position), sheared.searchsorted(positions)
        slopes = np.linalg.lstsq(covariance[np.ix_(lower, lower)], covariance[lower, product], rcond=1e-12)[0]
        left = max(covariance[product, product] - slopes @ covariance[lower, product], 1e-12)
        shear[lower, product] = -np.where(np.abs(slopes) < LEAST_SLOPE, LEAST_SLOPE, slopes)
        shear[:, product] /= np.sqrt(left)
    correlations = _correlations(design, sheared, shear.T @ covariance @ shear) if chain.spec.grouped else {}
    return replace(Groups.of(correlations, len(chain.scale)), shear=shear, sheared=sheared)


def _correlations(
    design: Design, sheared: Integers | None = None, known: Floats | None = None
) -> dict[int, Floats]:
    """The correlations among the terms of each covariate that has several, by the first term's position.

    `known` is the covariance of the `sheared` terms.
    """
    correlations = {}
    for _, group in groupby(enumerate(design.encoder.linear_terms), lambda pair: pair[1].covariate):
        positions, terms = map(list, zip(*group, strict=True))
        if len(terms) > 1 and terms[0].reference is not None and terms[0].window is None:  # a factor's levels
            shares = np.array([term.mean for term in terms])
            root_odds = np.sqrt(shares / (1 - shares))
            correlations[positions[0]] = np.diag(1 / (1 - shares)) - np.outer(root_odds, root_odds)
        elif len(terms) > 1:
            if sheared is None or known is None or positions[0] not in sheared:
                block = _covariance(design, positions)
            else:
                block = known[np.ix_(*[sheared.searchsorted(positions)] * 2)]
            # The terms may be collinear.
            correlations[positions[0]] = block + 1e-10 * max(np.trace(block), 1) * np.eye(len(block))
    return correlations


def _covariance(design: Design, positions: list[int]) -> Floats:
    """The covariance of some standardised terms.

    An empty cell takes its column's median before any product is made.
    """
    matrix = design.matrix
    if np.isnan(matrix).any():
        medians = {
            name: np.nanquantile(design.values[name][design.covariate_weights > 0], 0.5, method="lower")
            for name in design.encoder.sources
        }
        values = {name: np.nan_to_num(design.values[name], nan=median) for name, median in medians.items()}
        matrix = design.encoder.encode({**design.values, **values}, len(matrix))
    standardised = matrix[:, positions] / design.encoder.scale[positions]
    return np.atleast_2d(np.cov(standardised.T, aweights=design.covariate_weights, bias=True))


def to_artifact(chain: Chain, weights: Floats) -> Artifact:
    return Artifact("weights", pd.DataFrame({"term": chain.design.encoder.names, "weight": weights}))


def from_artifact(_: Chain, artifact: Artifact) -> Floats:
    """The weights, copied: numba compiles a function again for a read-only array, and may round otherwise."""
    return artifact.table["weight"].to_numpy(copy=True)


WORK = Work(compute, to_artifact, from_artifact)
