"""The jobs of a data set: fetching it from SurvSet, and preparing its design."""

from dataclasses import replace
from pathlib import Path

from survpkg.basics.text import printable
from survpkg.cohort.facts import data_facts
from survpkg.cohort.preparation import prepare
from survpkg.config.dataset import Dataset
from survpkg.config.smooth import SmoothSpec
from survpkg.pipeline.artifacts import Artifact, write_artifact
from survpkg.pipeline.prepare import to_artifact
from survpkg.pipeline.stamps import Settings
from survpkg.reading.files import read_file
from survpkg.reading.survset import SOURCE, read_survset
from survpkg.workflow.jobs import Inputs


def fetch(settings: Settings, _: Inputs, output: Path) -> None:
    """Store a data set of SurvSet as an artifact."""
    write_artifact(output, Artifact("source", read_survset(settings["survset"]).frame), settings)


def prepare_design(settings: Settings, inputs: Inputs, output: Path) -> None:
    """Read a data set's file, store its design, and print the facts of the data to the log."""
    spec = Dataset.from_stored(settings)
    table = read_file(Path(spec.path or inputs["source"][0]), spec)
    source = table.source if spec.survset is None else (SOURCE.format(spec.survset),)
    design = prepare(
        table.frame, spec, SmoothSpec.from_stored(settings).smooth, source, **settings.get("preparing", {})
    )
    assert design.identifiers is not None
    numbers = design.identifiers.index
    design = replace(
        design,
        identifiers=design.identifiers.assign(row=numbers).set_axis(table.frame.index.get_indexer(numbers)),
    )
    write_artifact(output, to_artifact(None, design), settings)
    print(*map(printable, data_facts(design)), sep="\n")
