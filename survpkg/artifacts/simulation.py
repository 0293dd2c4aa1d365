"""The artifacts of a simulation study."""

from pathlib import Path

import pandas as pd

from survpkg.artifacts.stamps import Settings
from survpkg.artifacts.storage import Artifact, read_artifact, replacing, write_artifact
from survpkg.config.simulation import Simulation
from survpkg.simulation.scores import Study


def read_fits(file: Path) -> pd.DataFrame:
    return read_artifact(file, "fits")[0].table


def write_study(file: Path, csv: Path, study: Study, settings: Settings) -> None:
    with replacing(csv) as scratch:
        study.scores.to_csv(scratch, index=False)
    write_artifact(file, Artifact("scores", study.scores, {"warnings": study.warnings}), settings)


def read_study(file: Path) -> Study:
    artifact, settings = read_artifact(file, "scores")
    return Study(artifact.table, tuple(artifact.details["warnings"]), Simulation.from_stored(settings))
