"""The penalty's weight on each standardised coefficient."""

import pandas as pd

from survpkg.artifacts.storage import Artifact
from survpkg.errors import ConvergenceError
from survpkg.numerics.arrays import Floats
from survpkg.pipeline import INITIAL
from survpkg.pipeline.chain import Chain
from survpkg.selection.groups import Groups, sizes
from survpkg.selection.penalties import penalty_weights


def compute(chain: Chain) -> Floats:
    initial, encoder, spec = chain[INITIAL], chain.design.encoder, chain.spec
    if initial.failure is not None and spec.penalty.needs_initial:
        raise ConvergenceError(initial.failure)
    unpenalized, groups = encoder.terms_of(spec.unpenalized) | ~encoder.linear, groups_of(chain)
    magnitudes = sizes(groups.forward(initial.coefficients * chain.scale), groups.bounds)
    return penalty_weights(spec.penalty, magnitudes, unpenalized)


def groups_of(chain: Chain) -> Groups:
    correlations = chain.design.encoder.factor_correlations() if chain.spec.grouped else {}
    return Groups.of(correlations, len(chain.scale))


def to_artifact(chain: Chain, weights: Floats) -> Artifact:
    return Artifact("weights", pd.DataFrame({"term": chain.design.encoder.names, "weight": weights}))


def from_artifact(_: Chain, artifact: Artifact) -> Floats:
    return artifact.table["weight"].to_numpy()
