"""Storing one job's effects as an artifact, and reading them back."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from survpkg.pipeline.artifacts import Artifact
from survpkg.pipeline.wald import Effects

# The fields that are stored beside the table, with their types.
DETAILS: dict[str, Any] = {
    "failures": dict[str, str],
    "warning": str | None,
    "predictors": int | None,
    "factors": dict[str, tuple[float, int, float]],
    "profiles": dict[str, tuple[float, float, float]],
    "unbounded": list[str],
    "curves": dict[str, tuple[float, ...]],
    "curve_tests": dict[str, dict[str, tuple[float, int, float]]],
}
TERMS = {"terms": dict[str, tuple[float, float, float]]}


def to_artifact(_: object, effects: Effects) -> Artifact:
    values = np.array(list(effects.terms.values())).reshape(-1, 3)
    table = pd.DataFrame(values, columns=["effect", "se", "degrees"])
    table.insert(0, "term", pd.Series(list(effects.terms), dtype="str"))
    details = {key: _as_json(getattr(effects, key)) for key in DETAILS}
    if effects.covariance is not None and len(table):  # the rows of the terms that have an effect
        table["covariance"] = list(effects.covariance[~np.isnan(effects.covariance.diagonal())])
    if effects.typical is not None:
        details["typical"] = {key: _as_json(getattr(effects.typical, key)) for key in DETAILS | TERMS}
    return Artifact("effects", table, details)


def from_artifact(_: object, artifact: Artifact) -> Effects:
    table, details = artifact.table, artifact.details
    rows = table[["term", "effect", "se", "degrees"]].itertuples(index=False)
    effects = replace(_read(details, DETAILS), terms={term: tuple(values) for term, *values in rows})
    if "covariance" in table:
        known = np.stack(table["covariance"].tolist())
        effects.covariance = np.full((known.shape[1],) * 2, np.nan)
        effects.covariance[~np.isnan(known[0])] = known
    if "typical" in details:
        effects.typical = _read(details["typical"], DETAILS | TERMS)
    return effects


def _as_json(value: object) -> object:
    """The value with each infinity and NaN written as text, since JSON has neither."""
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return list(map(_as_json, value))
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _read(details: Any, types: dict[str, Any]) -> Effects:
    return Effects(**{key: TypeAdapter(kind).validate_python(details[key]) for key, kind in types.items()})
