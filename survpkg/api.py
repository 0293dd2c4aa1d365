"""The Python interface: the workflow's stages, run in memory."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from survpkg.config.dataset import FileSpec
from survpkg.config.project import Call, EquationsCall
from survpkg.errors import InputError, located
from survpkg.estimators.users.equations import UsersModel
from survpkg.estimators.users.function import UsersFunction
from survpkg.numerics.arrays import Floats
from survpkg.pipeline.chain import Chain
from survpkg.reading.files import read_file
from survpkg.results import SUMMARISE
from survpkg.results.analysis import analyse_table
from survpkg.results.stored import OUTDATED_WARNING, read_summary
from survpkg.results.summary import Fit, Summary

__all__ = ["Fit", "fit", "fit_equations", "load", "read_table"]


def read_table(
    path: str | PathLike[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    skip_rows: Sequence[int] = (),
    missing_values: Sequence[str | float] | Mapping[str, Sequence[str | float]] = (),
) -> pd.DataFrame:
    """Read a CSV, Excel, Parquet, Stata, SPSS or SAS file as the workflow does. See docs/data.md.

    Args:
        path: the file.
        sheet: a workbook's sheet, by name; the first by default.
        encoding: a text file's code page, if it isn't Unicode or Windows-1252.
        decimal: "point" or "comma", if the file leaves a doubt.
        header_row: the row of the column names, from 1, if the reader's own choice is wrong.
        skip_rows: rows that hold no patient, numbered as an editor shows them.
        missing_values: codes that mean missing, as a list for every column or as a list by column.

    Returns:
        The table, with its rows numbered from 0.

    Raises:
        InputError: the file is missing or can't be read as one table.

    Example:
        read_table("clinical.tsv", skip_rows=[2], missing_values={"age": [999]})
    """
    keys = {"sheet": sheet, "encoding": encoding, "decimal": decimal, "header_row": header_row}
    spec = FileSpec.parse(_plain(keys | {"skip_rows": skip_rows, "missing_values": missing_values}))
    with located(str(path)):
        return read_file(Path(path), spec).frame.reset_index(drop=True)


def fit(frame: pd.DataFrame, **settings: Any) -> Fit:
    """Fit one analysis, and get the numbers that the workflow would.

    Args:
        frame: a row for each patient.
        **settings: `seed`, and the config's keys for a data set and an analysis, without `path` and
            `dataset`. config/README.md describes them all.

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
    if of_files := [key for key in settings if key in FileSpec.model_fields and key not in Call.model_fields]:
        raise InputError(
            f"{of_files[0]}: concerns a file, and this table is already read. Give it to read_table."
        )
    call = Call.parse(_plain(settings))
    return analyse_table(frame, call, call, call.seed)


def fit_equations(
    equations: Callable[[Floats, Floats], ArrayLike],
    *,
    terms: Sequence[str],
    rows: int,
    scale: ArrayLike | None = None,
    start: ArrayLike | None = None,
    **settings: Any,
) -> Fit:
    """Select among the coefficients of your own estimating function. docs/equations.md has an example.

    Args:
        equations: U(coefficients, weights), with an entry for each term. It must count row i `weights[i]`
            times, and point as a score does: Uⱼ falls as coefficient j rises. It may be discontinuous.
        terms: a name for each coefficient.
        rows: how many independent rows, and so weights, there are.
        scale: each term's standard deviation, so that the penalty treats them alike; 1 by default.
        start: where to look for the root; 0 by default.
        **settings: `penalty`, `criterion`, `lambdas`, `unpenalized`, `resampling` and `seed`, as for `fit`.

    Raises:
        InputError: an argument, or what `equations` returns, can't be used.
        ConvergenceError: no root was found, or over a tenth of the replicates failed.
    """
    call = EquationsCall.parse(_plain(settings))
    spec, function = call.analysis(), UsersFunction.checked(equations, terms, rows, scale, start)
    with located("unpenalized"):
        function.encoder.terms_of(spec.unpenalized)
    chain = Chain.of(function.design(), spec, call.seed)
    chain.model = UsersModel.of(function)
    return chain[SUMMARISE].fit


def load(directory: str | PathLike[str]) -> Fit:
    """Open an analysis that the workflow has run, such as "results/analyses/veteran_po".

    Raises:
        InputError: an artifact is missing, damaged, from a later version, or from an unfinished run.

    Warns:
        UserWarning: a later run set out to replace these results, and failed or is still going.
    """
    stored = read_summary(Path(directory)).fit
    if OUTDATED_WARNING in stored.warnings:
        warnings.warn(f"{directory}: {OUTDATED_WARNING}", stacklevel=2)
    return stored


def _plain(value: object) -> object:
    """Settings as a config file would hold them, where a caller passed numpy or pandas values."""
    if isinstance(value, np.generic | np.ndarray | pd.Index):
        return value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value
