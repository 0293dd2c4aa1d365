"""Storing a design as design.parquet, and reading it back. `survpkg.cohort.preparation` makes the design."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from survpkg.cohort.design import Design, RowLinks
from survpkg.cohort.overview import Overview
from survpkg.numerics.arrays import Floats
from survpkg.outcomes import kind_of
from survpkg.pipeline.artifacts import Artifact
from survpkg.pipeline.work import Work
from survpkg.terms.encoder import Encoder
from survpkg.terms.periods import START

# These keep a covariate named "weight" or "time" apart from the column with that role.
TERM, SOURCE = "term:", "source:"
# Stored rows are labelled as `read_table` labels them.
POSITION = "position"
# A row's position in the assembled table, which is stored only if it differs from that in the user's.
ASSEMBLED = "assembled_position"
# The stored name of each of the `RowLinks`. A column's name is trimmed, so none can be one of these.
LINKS = {"person": " person", "continues": " continues", "table_row": " row"}
LINKS |= {"imputed_with": " patient", "cut_from": " place", "piece_of": " piece"}


def to_artifact(_: object, design: Design) -> Artifact:
    columns: dict[str, Any] = {**design.outcome.columns(), "weight": design.weights}
    columns |= {"cluster": design.cluster, "kernel": design.kernel_values}
    columns |= zip((TERM + name for name in design.encoder.names), design.matrix.T, strict=True)
    columns |= {SOURCE + name: x for name, x in _sources(design).items() if TERM + name not in columns}
    if design.identifiers is not None:
        place = slice(None) if design.links.cut_from is None else design.links.cut_from
        identifiers = design.identifiers.reset_index(names=POSITION)
        columns |= {str(name): column.array[place] for name, column in identifiers.items()}
        if not np.array_equal(design.table_rows, design.identifiers.index):
            columns[ASSEMBLED] = design.table_rows[place]
    table = pd.DataFrame({name: values for name, values in columns.items() if values is not None})
    overview = described(design.overview, design.encoder)
    return Artifact("design", table, {"overview": overview, "why_no_full_fit": design.why_no_full_fit})


def _sources(design: Design) -> dict[str, Floats]:
    """The design's values, and then its links as numbers, in the order in which they are stored."""
    links = {LINKS[name]: link for name, link in vars(design.links).items() if link is not None}
    sources = {**design.values, **{name: link.astype(np.float64) for name, link in links.items()}}
    # What a cut into periods makes comes last. That includes the patients, unless the table marks them.
    for name in [START, " place"] if design.overview.clusters_patients else [START, " place", " patient"]:
        if name in sources:
            sources[name] = sources.pop(name)
    return sources


def from_artifact(_: object, artifact: Artifact) -> Design:
    (overview, encoder), table = descriptions_in(artifact), artifact.table
    matrix = np.array(table[[TERM + name for name in encoder.names]], np.float64, order="F")
    columns: dict[str, Any] = {
        name: table[name].to_numpy(copy=True) for name in table.columns if not name.startswith(TERM)
    }
    terms = dict(zip(encoder.names, matrix.T, strict=True))
    values = {name: terms[name] if name in terms else columns[SOURCE + name] for name in encoder.sources}
    values |= {name.removeprefix(SOURCE): columns[name] for name in columns if name.startswith(SOURCE)}
    links = {
        name: values.pop(stored).astype(bool if name == "continues" else np.int64)
        for name, stored in LINKS.items()
        if stored in values
    }
    outcome, why = kind_of(overview.roles).from_columns(columns), artifact.details["why_no_full_fit"]
    cohort = (overview, outcome, values, columns["weight"], columns.get("cluster"))
    design = Design(*cohort, links=RowLinks(**links), encoder=encoder, matrix=matrix, why_no_full_fit=why)
    identifiers = table[design.first_pieces].filter([POSITION, "row", "id"]).set_index(POSITION)
    table_rows = columns.get(ASSEMBLED, columns[POSITION])[design.first_pieces]
    return replace(design, identifiers=identifiers.rename_axis(None), table_rows=table_rows)


def described(overview: Overview, encoder: Encoder) -> dict[str, Any]:
    """An overview and an encoder as one mapping, as an artifact's details hold them."""
    return asdict(overview) | asdict(encoder)


def descriptions_in(artifact: Artifact) -> tuple[Overview, Encoder]:
    """The overview and the encoder in an artifact's details."""
    stored = artifact.details["overview"]
    return TypeAdapter(Overview).validate_python(stored), TypeAdapter(Encoder).validate_python(stored)


WORK = Work(to_artifact=to_artifact, from_artifact=from_artifact)
