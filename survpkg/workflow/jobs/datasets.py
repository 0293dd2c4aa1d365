"""The jobs of a data set: fetching it from SurvSet, preparing its design, and writing out its rows."""

from dataclasses import replace
from pathlib import Path

from survpkg.basics.text import printable
from survpkg.cohort.analysed import analysed_rows
from survpkg.cohort.assembly.steps import assemble
from survpkg.cohort.facts import data_facts
from survpkg.cohort.preparation import prepare
from survpkg.config.dataset import Dataset
from survpkg.config.smooth import SmoothSpec
from survpkg.pipeline.artifacts import Artifact, write_artifact
from survpkg.pipeline.prepare import to_artifact
from survpkg.pipeline.stamps import Settings
from survpkg.reading.files import read_file
from survpkg.reading.survset import SOURCE, read_survset
from survpkg.reading.table import Table
from survpkg.workflow.jobs import Inputs


def fetch(settings: Settings, _: Inputs, output: Path) -> None:
    """Store a data set of SurvSet as an artifact."""
    write_artifact(output, Artifact("source", read_survset(settings["survset"]).frame), settings)


def prepare_design(settings: Settings, inputs: Inputs, output: Path) -> None:
    """Read a data set's file, store its design, and print the facts of the data to the log."""
    spec = Dataset.from_stored(settings)
    table = _read(spec, inputs)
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


def write_cohort(settings: Settings, inputs: Inputs, output: Path) -> None:
    """Store a data set's rows as they are analysed, for the user to check in another tool."""
    spec = Dataset.from_stored(settings)
    rows = analysed_rows(assemble(_read(spec, inputs).frame, spec), settings["further_columns"])
    write_artifact(output, Artifact("cohort", rows), settings)
    print(f"{len(rows):,} rows of {rows.shape[1]:,} columns.")


def _read(spec: Dataset, inputs: Inputs) -> Table:
    return read_file(Path(spec.path or inputs["source"][0]), spec)
