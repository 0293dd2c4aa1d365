"""The tables by which a reader can judge the imputations."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from survpkg.data.design import ROW, Design
from survpkg.errors import listing
from survpkg.imputation.sampler import Imputation
from survpkg.numerics.arrays import Floats

QUANTILES = {"lower quartile": 0.25, "median": 0.5, "upper quartile": 0.75}
# The imputed values are still on the move if their mean shifts over the second half of the sweeps by this
# many of the column's standard deviations, and by this many standard errors.
DRIFT, DRIFT_ERRORS = 0.1, 4

Rows = list[tuple[object, ...]]


def levels_in(design: Design) -> dict[str, list[str]]:
    variables = (*design.encoder.covariates, *design.overview.auxiliary)
    return {variable.name: list(variable.levels) for variable in variables if variable.levels}


def cell_table(design: Design, imputations: Sequence[Imputation]) -> pd.DataFrame:
    """A row for each imputed cell. A factor's `value` is the position of its `level`."""
    names, levels = list(imputations[0].values) if imputations else [], levels_in(design)
    rows = [design.values[ROW][np.isnan(design.values[name])].astype(np.int64) for name in names]
    column = np.tile(np.repeat(np.arange(len(names)), [len(own) for own in rows]), len(imputations))
    values = np.concatenate([[], *(each.values[name] for each in imputations for name in names)])
    labels, label = list[str | None]([None]), np.zeros(len(values), np.int64)
    for position, name in enumerate(names):
        if name in levels:
            label[column == position] = len(labels) + values[column == position]
            labels += levels[name]
    return pd.DataFrame(
        {
            "imputation": np.repeat([each.number for each in imputations], sum(map(len, rows))).astype(
                np.int64
            ),
            "row": np.tile(np.concatenate([np.empty(0, np.int64), *rows]), len(imputations)),
            "column": pd.array(names, dtype="str").take(column),
            "value": values,
            "level": pd.array(labels, dtype="str").take(label),
        }
    )


def observed_and_imputed(design: Design, imputations: Sequence[Imputation]) -> Rows:
    """A number's mean and quartiles, or the share of each of a factor's levels."""
    rows, levels = list[tuple[object, ...]](), levels_in(design)
    for name in imputations[0].values:
        both = _observed(design, name), np.concatenate([each.values[name] for each in imputations])
        if name in levels:
            rows += [
                (name, "share", level, *((own == code).mean() for own in both))
                for code, level in enumerate(levels[name])
            ]
        else:
            rows.append((name, "mean", None, *(own.mean() for own in both)))
            rows += [
                (name, key, None, *(np.quantile(own, at) for own in both)) for key, at in QUANTILES.items()
            ]
    return rows


def trace(design: Design, imputations: Sequence[Imputation]) -> Rows:
    return [
        (name, sweep, means.mean(), means.std(ddof=1))
        for name in imputations[0].means
        for sweep, means in enumerate(_standardised_means(design, imputations, name).T, 1)
    ]


def drift_warnings(design: Design, imputations: Sequence[Imputation]) -> Iterator[str]:
    drifting = []
    for name, own in imputations[0].means.items():
        means = _standardised_means(design, imputations, name)
        shifts = means[:, -1] - means[:, (len(own) - 1) // 2]
        if abs(shifts.mean()) > max(DRIFT, DRIFT_ERRORS * shifts.std(ddof=1) / np.sqrt(len(shifts))):
            drifting.append(name)
    if drifting:
        yield (
            f"The imputed values of {listing(drifting)} were still moving after {len(own)} sweeps. Set "
            f"imputation: {{sweeps: {3 * len(own)}}}."
        )


def _observed(design: Design, name: str) -> Floats:
    return design.values[name][~np.isnan(design.values[name])]


def _standardised_means(design: Design, imputations: Sequence[Imputation], name: str) -> Floats:
    """By imputation and sweep: how far the imputed values' mean is from the observed ones', in their SDs."""
    observed = _observed(design, name)
    return (np.array([each.means[name] for each in imputations]) - observed.mean()) / (observed.std() or 1)
