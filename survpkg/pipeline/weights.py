"""The penalty's weight on each standardised coefficient."""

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

# A product's slope on a part is never quite 0, so that keeping the product keeps the part even in a balanced
# design.
LEAST_SLOPE = 1e-12


def compute(chain: Chain) -> Floats:
    initial, encoder, spec = chain[INITIAL], chain.design.encoder, chain.spec
    if initial.failure is not None and spec.penalty.needs_initial:
        raise ConvergenceError(initial.failure)
    unpenalized, groups = encoder.terms_of(spec.unpenalized) | ~encoder.linear, groups_of(chain)
    for product, parts in encoder.parts_of_products().items() if encoder.hierarchy else ():
        unpenalized[parts] |= unpenalized[product]
    magnitudes = sizes(groups.forward(initial.coefficients * chain.scale), groups.bounds)
    return penalty_weights(spec.penalty, magnitudes, unpenalized)


def groups_of(chain: Chain) -> Groups:
    design = chain.design
    if not (design.encoder.hierarchy and (parts := design.encoder.parts_of_products())):
        return Groups.of(_correlations(design) if chain.spec.grouped else {}, len(chain.scale))
    # The penalty sees each product less its regression on its parts, which is the same wherever their zeros
    # lie.
    sheared = np.unique([position for product, own in parts.items() for position in (product, *own)])
    covariance, shear = _covariance(design, sheared.tolist()), np.eye(len(sheared))
    for product, own in ((sheared.searchsorted(k), sheared.searchsorted(each)) for k, each in parts.items()):
        slopes = np.linalg.lstsq(covariance[np.ix_(own, own)], covariance[own, product], rcond=1e-12)[0]
        left = max(covariance[product, product] - slopes @ covariance[own, product], 1e-12)
        shear[own, product] = -np.where(np.abs(slopes) < LEAST_SLOPE, LEAST_SLOPE, slopes)
        shear[:, product] /= np.sqrt(left)
    correlations = _correlations(design, sheared, shear.T @ covariance @ shear) if chain.spec.grouped else {}
    return replace(Groups.of(correlations, len(chain.scale)), shear=shear, sheared=sheared)


def _correlations(
    design: Design, sheared: Integers | None = None, known: Floats | None = None
) -> dict[int, Floats]:
    """Those among the terms of each covariate that has several, by the first one's position.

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
                own = _covariance(design, positions)
            else:
                own = known[np.ix_(*[sheared.searchsorted(positions)] * 2)]
            # They may be collinear.
            correlations[positions[0]] = own + 1e-10 * max(np.trace(own), 1) * np.eye(len(own))
    return correlations


def _covariance(design: Design, positions: list[int]) -> Floats:
    """Of standardised terms. Empty cells take their column's median before any product is made."""
    matrix = design.matrix
    if np.isnan(matrix).any():
        medians = {
            name: np.nanquantile(design.values[name][design.covariate_weights > 0], 0.5, method="lower")
            for name in design.encoder.sources
        }
        values = {name: np.nan_to_num(design.values[name], nan=median) for name, median in medians.items()}
        matrix = design.encoder.encode({**design.values, **values}, len(matrix))
    return np.atleast_2d(
        np.cov(
            (matrix[:, positions] / design.encoder.scale[positions]).T,
            aweights=design.covariate_weights,
            bias=True,
        )
    )


def to_artifact(chain: Chain, weights: Floats) -> Artifact:
    return Artifact("weights", pd.DataFrame({"term": chain.design.encoder.names, "weight": weights}))


def from_artifact(_: Chain, artifact: Artifact) -> Floats:
    """A copy, since numba compiles a kernel again for a read-only array, and that one may round otherwise."""
    return artifact.table["weight"].to_numpy(copy=True)


WORK = Work(compute, to_artifact, from_artifact)
