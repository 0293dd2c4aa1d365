"""design.parquet."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from survpkg.artifacts.storage import Artifact, read_artifact
from survpkg.data.design import Design, Outcome, Overview

# Keeps a covariate named "weight" or "time" apart from the column with that role.
TERM_PREFIX = "term:"


def design_artifact(design: Design) -> Artifact:
    columns = {**vars(design.outcome), "weight": design.weights, "cluster": design.cluster}
    columns["kernel"] = design.kernel_values
    terms = zip(design.overview.names, design.matrix.T, strict=True)
    columns |= {TERM_PREFIX + name: values for name, values in terms}
    table = pd.DataFrame({name: values for name, values in columns.items() if values is not None})
    return Artifact("design", table, {"overview": asdict(design.overview)})


def read_design(path: Path) -> Design:
    artifact, _ = read_artifact(path, "design")
    overview = overview_of(artifact)
    columns: dict[str, Any] = {
        name: artifact.table[name].to_numpy(copy=True) for name in artifact.table.columns
    }
    return Design(
        overview=overview,
        outcome=Outcome(columns["time"], columns["event"], columns.get("entry"), columns["stratum"]),
        matrix=np.array([columns[TERM_PREFIX + name] for name in overview.names])
        .reshape(-1, overview.rows)
        .T,
        weights=columns["weight"],
        cluster=columns.get("cluster"),
        kernel_values=columns.get("kernel"),
    )


def overview_of(artifact: Artifact) -> Overview:
    """The overview in an artifact's details."""
    return TypeAdapter(Overview).validate_python(artifact.details["overview"])
