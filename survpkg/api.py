"""The Python interface: the workflow's stages, run in memory."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Never

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from survpkg.cohort.labelling import check_presentation
from survpkg.config.dataset import Presentation
from survpkg.config.project import Call, EquationsCall
from survpkg.config.reader import FileSpec
from survpkg.errors import InputError, located
from survpkg.estimators.users.equations import UsersModel
from survpkg.estimators.users.function import UsersFunction
from survpkg.model import Model, load_model
from survpkg.numerics.arrays import Floats
from survpkg.pipeline.chain import Chain
from survpkg.reading.files import read_file
from survpkg.reading.frames import as_frame
from survpkg.results import SUMMARISE
from survpkg.results.analysis import analyse_table
from survpkg.results.fit import Fit
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.stored import OUTDATED_WARNING, read_analysis

__all__ = ["Fit", "Model", "fit", "fit_equations", "load", "load_model", "read_table"]

Keys = Mapping[str, Any]
Codes = Sequence[str | float] | Mapping[str, Sequence[str | float]]


def read_table(
    path: str | PathLike[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    skip_rows: Sequence[int] = (),
    missing_values: Codes = (),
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


def fit(
    frame: pd.DataFrame,
    *,
    time: str | Sequence[str] | Keys | None = None,
    event: str | Keys | None = None,
    response: str | None = None,
    covariates: Sequence[str] | None = None,
    categorical: Keys | None = None,
    exact_levels: Sequence[str] = (),
    missing: Literal["error", "drop", "impute", "model"] = "error",
    missing_values: Codes = (),
    case_weights: str | None = None,
    strata: str | Sequence[str] | None = None,
    entry: str | None = None,
    cluster: str | None = None,
    id: str | None = None,
    join: Mapping[str, Keys] | None = None,
    derive: Mapping[str, str] | None = None,
    where: str | Sequence[str] | Mapping[str, str] | None = None,
    endpoint: Keys | None = None,
    landmark: float | None = None,
    censor_at: float | None = None,
    time_varying: Mapping[str, Keys] | None = None,
    levels: Mapping[str, Sequence[str | float]] | None = None,
    exposure: str | Keys | None = None,
    estimator: Literal["ee", "npmle", "marginal", "buckley_james", "gehan", "aipw"] | None = None,
    error: Literal["ph", "po", "probit"] | Keys | None = None,
    hazard: Literal["subdistribution", "cause_specific"] | None = None,
    censoring_by: str | Sequence[str] | None = None,
    ties: Literal["breslow", "efron", "grouped"] | None = None,
    variance: Literal["model", "robust"] | None = None,
    initial: Literal["unpenalized", "ridge", "firth"] = "unpenalized",
    smooth: Sequence[Keys] = (),
    periods: Mapping[str, Sequence[float]] | None = None,
    imputation: Keys | None = None,
    integration: Literal["exact"] | Keys | None = None,
    max_weight: float | None = None,
    penalty: Literal["alasso", "lasso", "scad", "hard", "elastic_net", "log", "none"] | Keys = "alasso",
    criterion: Literal["bic", "gcv", "aic", "ebic", "effective_bic", "cv", "plug_in"] = "bic",
    lambdas: ArrayLike | None = None,
    solver: Literal["one_step", "iterated"] | None = None,
    unpenalized: Sequence[str] = (),
    grouped: bool = False,
    hierarchy: bool = True,
    screen: Keys | None = None,
    inference: Keys | None = None,
    resampling: Keys | None = None,
    validation: Keys | None = None,
    checks: bool = True,
    profile_odds_rate: bool = False,
    seed: int = 1,
    group_by: str | None = None,
    labels: Mapping[str, str] | None = None,
    per: Mapping[str, float] | None = None,
    time_unit: str | None = None,
    **unknown: Never,
) -> Fit:
    """Fit one analysis, and get the numbers that the workflow would.

    The keywords are the config's keys, which config/README.md describes in full.

    Args:
        frame: a row for each patient, as a pandas or polars DataFrame or a pyarrow Table.
        time: the column of times; a list, of which each row takes the first that is filled; or two dates,
            as {"start": A, "end": B}. With no `event`, {"left": A, "right": B} are the ends of an interval.
        event: a column coded 0/1, or {"column": "status", "values": [2], "competing": [1]}.
        response: in place of a time, the column that a linear model explains.
        covariates: columns, transforms such as "log(bili)" and products such as "age:trt". By default,
            every column that has no other role.
        categorical: the reference level of each factor, by column. It also makes a numeric column a factor.
        exact_levels: text columns whose levels may differ in case alone.
        missing: what to do about empty cells: refuse them, drop their rows, impute them, or under "aipw"
            model why they are empty.
        missing_values: codes that mean missing, as a list for every column or as a list by column.
        case_weights: a column of weights.
        strata: columns whose combinations each get a baseline of their own.
        entry: a column of entry times, for delayed entry or start-stop rows.
        cluster: a column that marks the rows that aren't independent.
        id: the column that identifies a patient, so that a repeated row counts once.
        join: other tables whose columns to add, such as {"genes": {"table": genes, "by": "sample"}}.
        derive: new columns, such as {"bmi": "weight / height^2"}.
        where: the rows to keep: a rule such as "nodes > 0", a list of rules, or rules by their labels.
        endpoint: in place of time and event, the first of several events, as {"first_of": [{"time": "rtime",
            "event": "recur"}, {"time": "dtime", "event": "death"}]}. "competing" is a second such list.
        landmark: a time from which the clock restarts, for the patients who are still free of events then.
        censor_at: the time at which follow-up ends, counted from any landmark.
        time_varying: covariates that change: a flag, as {"grafted": {"from": "graft_day"}}, or measurements,
            as {"labs": {"table": visits, "by": "id", "time": "day", "columns": ["bili"]}}. It needs id.
        levels: the order of each factor's levels, such as {"stage": ["I", "II", "III"]}.
        exposure: the treatment or exposure whose effect is the question: a column, or a mapping such as
            {"column": "rx", "times": [1826], "subgroups": ["sex"], "adjust": {"crude": []}}. For a number,
            "values" lists those to compare.
        estimator: the first three fit a transformation model, and the others a linear model. The default
            is "ee", or for two ends or grouped ties "npmle".
        error: the transformation model: proportional hazards (the default), proportional odds, probit or
            {"odds_rate": r}.
        hazard: with competing events, whether to model the incidence (the default) or each cause's hazard.
        censoring_by: columns whose combinations each get a censoring curve of their own, in the weights of a
            subdistribution model and of the Brier score.
        ties: the rule for tied event times. "breslow" is the default, and "efron" is the more accurate.
            "grouped" is for very coarse times.
        variance: "robust" is the default with clusters or sampling weights, and "model" otherwise.
        initial: "ridge" gives a first fit where terms are collinear or outnumber the events. "firth" gives
            finite estimates and intervals where a level has no events, or events are few.
        smooth: curves and varying coefficients, such as [{"of": "age"}, {"of": "age", "by": "trt"}]. A
            restricted cubic spline is {"of": "bmi", "basis": "natural", "knots": 4, "reference": 25}.
        periods: the times at which a covariate's effect may change, such as {"trt": [100]}.
        imputation: for missing="impute", such as {"count": 40, "auxiliary": ["stage"]}.
        integration: for "marginal": "exact", or {"importance": draws}.
        max_weight: for "aipw": the most patients that a complete row may stand for.
        penalty: its name, or a mapping with its parameters, such as {"name": "scad", "a": 3}.
        criterion: how the penalty's strength λ is chosen.
        lambdas: the values of λ to choose from; by default, a range that suits the data.
        solver: for "ee": one step from the first fit (the default), or as many as convergence takes.
        unpenalized: covariates that always stay in the model.
        grouped: whether a factor's levels are kept or dropped together.
        hierarchy: whether a product is kept only with its parts.
        screen: for thousands of covariates, how many to pass on, such as {"keep": 50}.
        inference: the adjusted effects' method and false discovery rate, such as {"fdr": 0.05}.
        resampling: replicates, for intervals that allow for the selection, such as {"replicates": 500}.
        validation: how to score the predictions, such as {"folds": 5} or {"external": frame, "times": [5]}.
        checks: whether to test that each effect is constant over time and linear.
        profile_odds_rate: whether to estimate which `error` fits best.
        seed: for all that is random.
        group_by: the column that divides Table 1 and the observed curves.
        labels: what the report calls a column or a level, such as {"bili": "Bilirubin", "sex[f]": "Female"}.
        per: the change in a covariate that its ratio refers to, such as {"age": 10}.
        time_unit: such as "days", for the report.
        **unknown: none. A misspelt keyword gets an `InputError` that names the nearest one.

    Returns:
        The `Fit`, with its tables, `summary`, `plot`, `report` and predictions.

    Raises:
        InputError: a setting or the data can't be used.
        ConvergenceError: there is no finite solution, or over a tenth of the replicates failed.

    Example:
        fit(frame, time="time", event="status", error="po", resampling={"replicates": 500})
    """
    given, defaults = locals(), fit.__kwdefaults__ or {}
    settings = {key: given[key] for key, default in defaults.items() if given[key] is not default}
    return Fit._of(analyse(frame, settings | unknown))


def analyse(frame: pd.DataFrame, settings: dict[str, Any]) -> FittedAnalysis:
    """Check the keywords of `fit`, and run every stage on the table."""
    frame = as_frame(frame)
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

    Returns:
        The `Fit`. It has no patients, so it can't predict and has no report.

    Raises:
        InputError: an argument, or what `equations` returns, can't be used.
        ConvergenceError: no root was found, or over a tenth of the replicates failed.

    Example:
        fit_equations(lambda b, w: X.T @ (w * (y - X @ b)), terms=names, rows=len(y))
    """
    call = EquationsCall.parse(_plain(settings))
    spec, function = call.analysis(), UsersFunction.checked(equations, terms, rows, scale, start)
    with located("unpenalized"):
        function.encoder.terms_of(spec.unpenalized)
    chain = Chain.of(function.design(), spec, call.seed)
    chain.model = UsersModel.of(function)
    return Fit._of(chain[SUMMARISE])


def load(
    directory: str | PathLike[str],
    *,
    labels: Mapping[str, str] | None = None,
    per: Mapping[str, float] | None = None,
    time_unit: str | None = None,
) -> Fit:
    """Open an analysis that the workflow has run.

    Args:
        directory: the analysis's folder under results/analyses/.
        labels: as for `fit`. The config's labels belong to its report, and aren't stored with an analysis.
        per: as for `fit`.
        time_unit: as for `fit`.

    Returns:
        The `Fit`, with the same numbers as `fit` gives.

    Raises:
        InputError: an artifact is missing, damaged, from a later version, or from an unfinished run.

    Warns:
        UserWarning: a later run found these results out of date, and has not replaced them.

    Example:
        load("results/analyses/veteran_po", per={"age": 10}).summary()
    """
    presentation = Presentation.parse(
        _plain({"labels": labels or {}, "per": per or {}, "time_unit": time_unit})
    )
    fitted = read_analysis(Path(directory))
    # The table's other columns aren't stored, so any labelled name counts as a column.
    check_presentation(presentation, presentation.labels, [fitted.encoder])
    stored = Fit._of(fitted.presented(presentation))
    if OUTDATED_WARNING in stored.warnings:
        warnings.warn(f"{directory}: {OUTDATED_WARNING}", stacklevel=2)
    return stored


def _plain(value: object) -> object:
    """Convert any numpy or pandas values in the settings to the plain values that a config file holds.

    A whole table, such as that of a join, stays as it is.
    """
    if isinstance(value, np.generic | np.ndarray | pd.Index):
        return value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value
