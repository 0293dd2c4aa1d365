"""The stage of the path: the penalized fit at each λ."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from survpkg.pipeline import PATH, PREPARE, SELECT, WEIGHTS
from survpkg.pipeline.artifacts import Artifact
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.weights import groups_of
from survpkg.pipeline.work import Work
from survpkg.selection.criteria import plug_in_strength
from survpkg.selection.path import Path, trace
from survpkg.selection.penalties import PenaltyFamily, families_of

# The fields of a path that have no place in its table.
DETAILS = ("size", "floor", "stopped_at", "squares", "separated", "candidates")


def compute(chain: Chain) -> Path:
    groups, model, spec, weights = groups_of(chain), chain.model, chain.spec, chain[WEIGHTS]
    loss = groups.loss(chain.loss)
    path = trace(loss, _families(chain), weights, [plug_in_strength(loss)] if spec.plug_in else spec.lambdas)
    fits, candidates = groups.back(path.coefficients), len(chain[PREPARE].encoder.terms)
    separated = [k for k, fit in enumerate(fits) if not path.lambda2[k] and model.nearly_separates(fit)]
    return replace(path, coefficients=fits / chain.scale, separated=separated, candidates=candidates)


def chosen_family(chain: Chain) -> PenaltyFamily:
    """The penalty, among those of the path, whose ridge λ₂ is that of the chosen step."""
    lambda2 = chain[PATH].lambda2[chain[SELECT].step]
    return min(_families(chain), key=lambda family: abs(family.lambda2 - lambda2))


def _families(chain: Chain) -> list[PenaltyFamily]:
    families, bounds = families_of(chain.spec.penalty, chain.model.random_weights), groups_of(chain).bounds
    return [replace(family, bounds=bounds) for family in families]


def to_artifact(chain: Chain, path: Path) -> Artifact:
    """The path as a table, with a row for each step and term."""
    names = chain.design.encoder.names
    steps, each = len(path.lambdas), partial(np.repeat, repeats=len(names))
    columns = {
        "step": each(np.arange(steps)),
        "lambda": each(path.lambdas),
        "lambda2": each(path.lambda2),
        "term": pd.array(pa.concat_arrays([pa.array(names, pa.large_string())] * steps), dtype="str"),
        "estimate": path.coefficients.flatten(),
        "loss": each(path.loss),
        "effective_df": each(path.effective_df),
        "cycle": each(path.cycles),
    }
    return Artifact("path", pd.DataFrame(columns, copy=False), {key: getattr(path, key) for key in DETAILS})


def from_artifact(_: Chain, artifact: Artifact) -> Path:
    if artifact.table.empty:
        return Path.without_terms(artifact.details["size"], artifact.details["floor"])
    steps = artifact.table.drop_duplicates("step")
    return Path(
        lambdas=steps["lambda"].to_numpy(),
        lambda2=steps["lambda2"].to_numpy(),
        coefficients=artifact.table["estimate"].to_numpy().reshape(len(steps), -1),
        loss=steps["loss"].to_numpy(),
        effective_df=steps["effective_df"].to_numpy(),
        cycles=steps["cycle"].to_numpy(),
        **artifact.details,
    )


WORK = Work(compute, to_artifact, from_artifact)
