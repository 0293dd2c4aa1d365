"""The Python interface: the workflow's stages, run in memory."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survpkg import stages
from survpkg.artifacts.summary import read_summary
from survpkg.config.project import Call
from survpkg.data.preparation import prepare
from survpkg.data.tables import read_rows
from survpkg.errors import InputError, located
from survpkg.models.estimators import build_model
from survpkg.results.summary import Fit, Summary

__all__ = ["Fit", "fit", "load", "read_table"]


def read_table(path: str | PathLike[str]) -> pd.DataFrame:
    """Read a CSV or Parquet file as the workflow does.

    Raises:
        InputError: the file is missing or can't be read as one table.
    """
    with located(str(path)):
        return read_rows(Path(path)).reset_index(drop=True)


def fit(frame: pd.DataFrame, **settings: Any) -> Fit:
    """Fit one analysis, and get the numbers that the workflow would.

    Args:
        frame: a row for each patient.
        **settings: `seed`, and the config's keys for a data set and an analysis, without `path` and
            `dataset`. `time` and `event` are required. config/README.md describes them all.

    Raises:
        InputError: a setting or the data can't be used.
        ConvergenceError: there is no finite solution, or over a tenth of the replicates failed.

    Example:
        fit(frame, time="time", event="status", error="po", resampling={"replicates": 500})
    """
    return analyse(frame, settings).fit


def analyse(frame: pd.DataFrame, settings: dict[str, Any]) -> Summary:
    """Every stage in turn."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"the data must be a pandas DataFrame, not {type(frame).__name__}. See read_table.")
    call = Call.parse(_plain(settings))
    spec = call.with_defaults_for(call, call.seed)
    design = prepare(frame, spec, spec.smooth)
    stages.check(design, spec)

    model, overview = build_model(design, spec), design.overview
    initial = stages.fit_initial(model, overview, spec)
    weights = stages.compute_weights(initial, overview, spec)
    path = stages.trace_path(model, overview, initial, weights, spec, spec.plug_in)
    numbers = range(1, spec.resampling.replicates + 1)
    return stages.summarise(
        model=model,
        overview=overview,
        initial=initial,
        weights=weights,
        path=path,
        selection=stages.select(path, spec),
        replicates=stages.resample(model, overview, initial, spec, spec.seed, numbers),
        spec=spec,
    )


def load(directory: str | PathLike[str]) -> Fit:
    """Open an analysis that the workflow has run, such as "results/analyses/veteran_po".

    Raises:
        InputError: an artifact is missing, damaged, from a later version, or from an unfinished run.
    """
    return read_summary(Path(directory)).fit


def _plain(value: object) -> object:
    """Settings as a config file would hold them, where a caller passed numpy or pandas values."""
    if isinstance(value, np.generic | np.ndarray | pd.Index):
        return value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
