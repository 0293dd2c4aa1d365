"""The artifacts between the design and the summary. Each value has a function out and a function back."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path as File

import numpy as np
import pandas as pd

from survpkg.artifacts.design import overview_of
from survpkg.artifacts.migrations import upgraded
from survpkg.artifacts.storage import Artifact, read_artifact
from survpkg.data.design import Overview
from survpkg.estimators.interface import Estimate, KernelStart
from survpkg.inference.perturbation import Replicate
from survpkg.numerics.arrays import Floats
from survpkg.results.tables import path_table, selection_table
from survpkg.selection.criteria import Selection
from survpkg.selection.path import Path


def initial_artifact(initial: Estimate, overview: Overview) -> Artifact:
    columns = {
        "term": overview.names,
        "estimate": initial.coefficients,
        "se": np.sqrt(np.diag(initial.covariance)),
        "covariance": list(initial.covariance) if initial.failure is None else None,
    }
    details: dict[str, object] = {
        "overview": asdict(overview),
        "failure": initial.failure,
        "cycle": initial.cycle,
    }
    if initial.curve is not None:
        details["curve"] = {key: np.asarray(value).tolist() for key, value in vars(initial.curve).items()}
    return Artifact("initial", pd.DataFrame(columns), details)


def read_initial(file: File) -> tuple[Estimate, Overview]:
    artifact, _ = read_artifact(file, "initial")
    table, terms = artifact.table, len(artifact.table)
    if (failure := artifact.details["failure"]) is not None:
        return Estimate.missing(terms, failure), overview_of(artifact)
    covariance = np.array(table["covariance"].tolist()).reshape(terms, terms)
    if (curve := artifact.details.get("curve")) is not None:
        curve = KernelStart(np.array(curve["lines"]), curve["bandwidth"], np.array(curve["nodes"]))
    estimate = Estimate(
        table["estimate"].to_numpy(), covariance, curve=curve, cycle=artifact.details.get("cycle")
    )
    return estimate, overview_of(artifact)


def weights_artifact(weights: Floats, names: list[str]) -> Artifact:
    return Artifact("weights", pd.DataFrame({"term": names, "weight": weights}), {})


def read_weights(file: File) -> Floats:
    return read_artifact(file, "weights")[0].table["weight"].to_numpy()


def path_artifact(path: Path, names: list[str]) -> Artifact:
    keys = ("size", "floor", "stopped_at", "squares", "separated", "candidates")
    details = {key: getattr(path, key) for key in keys}
    return Artifact("path", path_table(names, path), details)


def read_path(file: File) -> Path:
    artifact, _ = read_artifact(file, "path")
    if artifact.table.empty:
        return Path.without_terms(artifact.details["size"], artifact.details["floor"])
    steps = upgraded("path", artifact.table).drop_duplicates("step")
    return Path(
        lambdas=steps["lambda"].to_numpy(),
        lambda2=steps["lambda2"].to_numpy(),
        coefficients=artifact.table["estimate"].to_numpy().reshape(len(steps), -1),
        loss=steps["loss"].to_numpy(),
        effective_df=steps["effective_df"].to_numpy(),
        cycles=steps["cycle"].to_numpy(),
        **artifact.details,
    )


def selection_artifact(selection: Selection, path: Path) -> Artifact:
    return Artifact("selection", selection_table(path, selection), {})


def read_selection(file: File) -> Selection:
    return Selection(read_artifact(file, "selection")[0].table["criterion"].to_numpy())


def replicates_artifact(replicates: Sequence[Replicate], names: list[str], sparse: bool = False) -> Artifact:
    """A row for each replicate and term. If `sparse`, only the first term gets a row for a 0 or a failure."""
    estimates = np.array([replicate.coefficients for replicate in replicates])
    stored = np.nan_to_num(estimates) != 0 if sparse else np.ones(estimates.shape, bool)
    stored[:, 0] = True
    owner, term = np.nonzero(stored)
    columns = {
        "replicate": np.array([replicate.number for replicate in replicates])[owner],
        "lambda": np.array([replicate.strength for replicate in replicates])[owner],
        "term": pd.array(names, dtype="str").take(term),
        "estimate": estimates[stored],
        "failure": pd.array([replicate.failure for replicate in replicates], dtype="str").take(owner),
        "baseline": [
            None if later else replicates[k].baseline for k, later in zip(owner.tolist(), term, strict=True)
        ],
    }
    return Artifact("replicates", pd.DataFrame(columns), {})


def read_replicates(file: File, names: list[str]) -> list[Replicate]:
    table = read_artifact(file, "replicates")[0].table
    heads = table.drop_duplicates("replicate")
    estimates = np.zeros((len(heads), len(names)))
    estimates[pd.factorize(table["replicate"])[0], pd.Index(names).get_indexer(pd.Index(table["term"]))] = (
        table["estimate"]
    )
    estimates[heads["failure"].notna()] = np.nan
    failures = [None if pd.isna(failure) else failure for failure in heads["failure"]]
    return list(map(Replicate, heads["replicate"], heads["lambda"], estimates, heads["baseline"], failures))
