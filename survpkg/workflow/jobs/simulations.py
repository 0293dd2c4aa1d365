"""The jobs of a simulation study."""

from itertools import groupby
from pathlib import Path

import pandas as pd

from survpkg.cohort.design import Design
from survpkg.config.population import Population
from survpkg.config.simulation import Scenario, SimulatedAnalysis, Simulation
from survpkg.pipeline.artifacts import Artifact, read_artifact, write_artifact
from survpkg.pipeline.prepare import from_artifact
from survpkg.pipeline.stage import numbers_of
from survpkg.pipeline.stamps import Settings
from survpkg.studies.simulation.fitting import simulate_batch
from survpkg.studies.simulation.scores import score_fits
from survpkg.workflow.jobs import Inputs


def simulate(settings: Settings, inputs: Inputs, output: Path) -> None:
    """Simulate and fit one batch of data sets, for one scenario and one analysis."""
    table = simulate_batch(
        population=Population.parse(settings["design"]),
        scenario=Scenario(settings["rows"], settings["censoring"]),
        analysis=SimulatedAnalysis.parse(settings["analysis"]),
        seed=settings["seed"],
        numbers=numbers_of(settings["part"]),
        design=_design(inputs),
    )
    write_artifact(output, Artifact("fits", table), settings)
    print(f"{table['failure'].count()} of {table['dataset'].nunique()} data sets failed.")


def score(settings: Settings, inputs: Inputs, output: Path) -> None:
    """Score the fits of all the batches of a study, and store the table of scores."""
    spec = Simulation.from_stored(settings)
    scenarios = {scenario.name: scenario for scenario in spec.scenarios}
    fits = {
        (scenarios[folder.parent.name], folder.name): pd.concat(
            read_artifact(file, "fits")[0].table for file in files
        )
        for folder, files in groupby(inputs["fits"], lambda file: file.parent)
    }
    scored = score_fits(fits, spec, _design(inputs))
    details = {"warnings": scored.warnings}
    write_artifact(output, Artifact("scores", scored.scores, details, with_csv=True), settings)


def _design(inputs: Inputs) -> Design | None:
    return (
        from_artifact(None, read_artifact(inputs["design"][0], "design")[0]) if "design" in inputs else None
    )
