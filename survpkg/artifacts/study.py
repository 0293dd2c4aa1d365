"""The artifacts of a validation's splits, and of the profile likelihood."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survpkg.artifacts.storage import Artifact, read_artifact
from survpkg.data.design import Outcome
from survpkg.estimators.interface import RateProfile
from survpkg.results.accuracy import HeldOut
from survpkg.results.tables import odds_rate_table


def held_out_artifact(split: HeldOut) -> Artifact:
    columns = {**vars(split.outcome), "weight": split.weights, "cluster": split.cluster}
    columns |= {"risk": split.risk, "high_risk": split.high_risk, "survival": list(split.survival)}
    table = pd.DataFrame({name: values for name, values in columns.items() if values is not None})
    details = {"times": split.times.tolist(), "terms": split.terms, "left_out": split.left_out}
    details["doubts"] = split.doubts
    return Artifact("held_out", table, details)


def read_held_out(file: Path) -> HeldOut:
    artifact, _ = read_artifact(file, "held_out")
    columns: dict[Any, Any] = {name: column.to_numpy(copy=True) for name, column in artifact.table.items()}
    return HeldOut(
        outcome=Outcome(columns["time"], columns["event"], columns.get("entry"), columns["stratum"]),
        weights=columns["weight"],
        cluster=columns.get("cluster"),
        risk=columns["risk"],
        high_risk=columns["high_risk"],
        times=np.array(artifact.details["times"]),
        survival=np.stack(columns["survival"]),
        terms=artifact.details["terms"],
        left_out=artifact.details["left_out"],
        doubts=artifact.details["doubts"],
    )


def profile_artifact(profile: RateProfile) -> Artifact:
    details = {"estimate": profile.estimate, "lower": profile.lower, "upper": profile.upper}
    return Artifact("profile", odds_rate_table(profile), details)


def read_profile(file: Path) -> RateProfile:
    artifact, _ = read_artifact(file, "profile")
    rates, values = artifact.table.to_numpy().T
    return RateProfile(rates, values, **artifact.details)
